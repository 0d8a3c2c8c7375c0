# For your own patients: copy this file, drop the first step, set pretrained to
# models:/bern.temporal-spectral@champion, and use {cohort: PATH, params: {study: seizures}}.
name: yang2023-transfer
description: Yang 2023's Tables 4 and 5 on a simulated scalp cohort, with shortened pre-training
steps:
  - datasets: [simulated-focal]
    methods: [{name: temporal-spectral, params: {epochs: 10, batch_size: 20}}]
    protocols: [holdout-70-30]
  # The paper's score is top_channel_accuracy.
  - datasets: [simulated-scalp]
    methods:
      - {name: temporal-spectral-transfer, params: {pretrained: simulated-focal.temporal-spectral}}
      - pearson-connectivity
    protocols: [leave-patient-out]
