# For your own patients: copy this file, replace the dataset by {cohort: PATH} or by hup, and
# remove the epochs.
name: wang2021-clinical
description: Wang 2021's Tables 6 and 7 on a simulated SEEG cohort, with shortened training
datasets: [simulated-seeg]
methods:
  - {name: bilstm-attention, params: {epochs: 8}}
  - {name: cnn1d, params: {epochs: 8}}
  - {name: fusion, params: {epochs: 8}}
protocols: [within-patient-shuffled, within-patient, leave-patient-out-balanced, leave-patient-out]
