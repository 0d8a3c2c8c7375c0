name: recorded
description: Every focal method on Bonn and the Bern preview, sized for two cores; the recorded rows
register: false
methods:
  - chance
  - twin-lookup
  - svm
  - logistic
  - extra-trees
  - xgboost
  - dwt-svm
  - minirocket
  - feature-cnn
  - feature-dnn
  - lstm
  - bilstm
  - bilstm-attention
  - raw-dnn
  - cnn1d
  - fusion
  - {name: stacked-lstm, params: {precision: mixed}}
  - {name: tfcnn, params: {epochs: 20, precision: mixed}}
  - {name: mixed-cnn, params: {epochs: 15, precision: mixed}}
  - {name: tf-hybridnet, params: {epochs: 15, precision: mixed}}
  # Smaller batches keep the number of steps near that of the paper's 100 epochs.
  - {name: temporal-spectral, params: {epochs: 20, batch_size: 20, precision: mixed}}
steps:
  - {datasets: [bonn], protocols: [cv10, cv10-grouped]}
  - {datasets: [bern-50], protocols: [cv10-grouped]}
  # The rows that have a published figure on Bonn, at full length and under the paper's protocol.
  - datasets: [bonn]
    methods: [{name: temporal-spectral, params: {precision: mixed}}]
    protocols: [cv10]
  - datasets: [bonn]
    methods: [feature-dnn, bilstm-attention, cnn1d, fusion]
    protocols: [holdout-70-30]
    # A holdout tests 60 signals, so one seed's accuracy is some 5 points off the mean.
    seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19]
  - {datasets: [bonn], methods: [dwt-svm], protocols: [cv10], seeds: [0, 1, 2, 3, 4]}
  - {datasets: [bonn], methods: [ensemble], protocols: [cv10, cv10-grouped], seeds: [0, 1, 2]}
  - {datasets: [bern-50], methods: [ensemble], protocols: [cv10-grouped], seeds: [0, 1, 2]}
