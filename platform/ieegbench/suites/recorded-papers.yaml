name: recorded-papers
description: The papers' experiments on Bonn and the Bern preview, with seeds for a verdict; recorded
register: false
datasets: [bonn]
steps:
  # Wang's Table 5. A holdout tests 60 signals, so one seed is some 5 points off the mean.
  - methods: [feature-dnn, bilstm-attention, cnn1d, fusion]
    protocols: [holdout-70-30]
    seeds: {count: 100}
  # A hundred seeds left these two undecided.
  - {methods: [bilstm-attention, cnn1d], protocols: [holdout-70-30], seeds: {count: 200}}
  # Wang's Figure 8, on the preview.
  - datasets:
      - {name: bern-50-pairs, seconds: 1}
      - {name: bern-50-pairs, seconds: 5}
      - {name: bern-50-pairs, seconds: 15}
      - bern-50-pairs
    methods: [bilstm-attention, cnn1d, fusion]
    protocols: [holdout-70-30]
    seeds: {count: 10}
  # Chen's figures, which Yang quotes, and the same method with the signals' amplitude.
  - methods: [dwt-svm, {name: dwt-svm, params: {keep_amplitude: true}}]
    protocols: [cv10]
    seeds: {count: 5}
  - {datasets: [bern-50], methods: [dwt-svm], protocols: [leave-one-out], seeds: [0, 1, 2]}
  # The cited methods that were published on pairs.
  - datasets: [bern-50-pairs]
    methods: [emd-entropy, emd-dwt-knn, ewt-phase]
    protocols: [cv10]
    seeds: [0, 1, 2]
  # Yang's Tables 3 and 7, at full length and on nine folds.
  - methods:
      - {name: temporal-spectral, params: &mixed {precision: mixed}}
      - {name: temporal-spectral, params: {<<: *mixed, style_randomization: false}}
      - {name: temporal-spectral, params: {<<: *mixed, adversary: false}}
      - {name: temporal-spectral, params: {<<: *mixed, style_randomization: false, adversary: false}}
    protocols: [cv10-no-validation]
    seeds: [0, 1, 2]
  # Three seeds left the whole method undecided.
  - methods: [{name: temporal-spectral, params: *mixed}]
    protocols: [cv10-no-validation]
    seeds: {count: 4}
  # Of the ablations, this one is the quickest and lay farthest from the verdict's limit.
  - methods:
      - {name: temporal-spectral, params: {<<: *mixed, style_randomization: false, adversary: false}}
    protocols: [cv10-no-validation]
    seeds: {count: 10}
  # Whether scaling each signal to unit variance is what parts ours from Yang's figure.
  - methods: [{name: temporal-spectral, params: {<<: *mixed, keep_amplitude: true}}]
    protocols: [cv10-no-validation]
    seeds: [0]
