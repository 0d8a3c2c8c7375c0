# For your own patients: copy this file, replace the dataset by {cohort: PATH} or by hup, and
# remove the epochs.
name: wang2021-clinical
description: Wang 2021's Tables 6 and 7 on a simulated SEEG cohort, with shortened training
datasets: [simulated-seeg]
methods:
  # Section 2.3.3's band. Its upper edge gives way to the Nyquist rate.
  - {name: bilstm-attention, params: &clinical {band: [0.5, 256], epochs: 8}}
  - {name: cnn1d, params: *clinical}
  - {name: fusion, params: *clinical}
protocols: [within-patient-shuffled, within-patient, leave-patient-out-balanced, leave-patient-out]
