name: sui2021
description: Sui 2021's Table 1 on Bern-Barcelona, beside leak-free folds
datasets: [bern]
methods: [tfcnn, mixed-cnn, tf-hybridnet]
protocols: [cv5, cv10, cv10-grouped]
