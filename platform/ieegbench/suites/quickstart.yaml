name: quickstart
description: Six quick methods on Bonn, shuffled and leak-free; simulated signals if Bonn is absent
datasets:
  - {name: bonn, fallback: simulated-focal}
methods: [chance, twin-lookup, svm, logistic, extra-trees, bilstm-attention]
protocols: [cv10, cv10-grouped]
