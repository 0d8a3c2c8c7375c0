name: mni-planted
description: Wang's clinical study and Yang's transfer beside the baselines, on planted onset zones
steps:
  # The paper's four protocols take a fit for each patient, so they run on the first eight.
  - datasets:
      - name: mni-planted
        params:
          patients: [mni001, mni002, mni003, mni005, mni006, mni007, mni008, mni009]
    methods:
      - spike-rate
      - band-abnormality
      - {name: bilstm-attention, params: &clinical {band: [0.5, 256], epochs: 8}}
      - {name: cnn1d, params: *clinical}
      - {name: fusion, params: *clinical}
    protocols: [within-patient-shuffled, within-patient, leave-patient-out-balanced, leave-patient-out]
    seeds: [0, 1, 2]
    register: false
  - datasets: [bern-50]
    methods: [{name: temporal-spectral, params: {epochs: 20, batch_size: 20}}]
    test_on: [mni-planted]
  - datasets: [mni-planted]
    methods:
      - spike-rate
      - band-abnormality
      - {name: temporal-spectral-transfer, params: {pretrained: bern-50.temporal-spectral}}
    protocols: [cv5-patients]
    seeds: [0, 1, 2]
    register: false
