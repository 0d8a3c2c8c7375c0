name: wang2021
description: Wang 2021 on public data (Tables 4, 5 and 9, Figures 8 and 9), beside leak-free folds
protocols: [holdout-70-30, cv10-grouped]
steps:
  # Table 4. Every run also records the times of Table 9.
  - datasets: [bern-pairs]
    methods:
      - svm
      - logistic
      - extra-trees
      - feature-cnn
      - feature-dnn
      - lstm
      - bilstm
      - bilstm-attention
      - raw-dnn
      - stacked-lstm
      - cnn1d
      - fusion
      - xgboost  # Figure 9: ieegbench importance bern-pairs
  # Table 5.
  - datasets: [bonn]
    methods: [feature-dnn, bilstm-attention, cnn1d, fusion]
  # Figure 8. The 20 s window is the first step's.
  - datasets:
      - {name: bern-pairs, seconds: 1}
      - {name: bern-pairs, seconds: 5}
      - {name: bern-pairs, seconds: 15}
    methods: [bilstm-attention, cnn1d, fusion]
    protocols: [holdout-70-30]
    register: false
