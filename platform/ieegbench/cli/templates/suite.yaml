# A suite runs every method on every dataset, under every protocol and seed.
# `ieegbench run suite.yaml --dry-run` checks it, and `ieegbench list methods` shows the choices.
name: my-study

datasets:
  # Simulated patients, so that the suite runs as it is. Its scores say nothing about real ones.
  - simulated-seeg
  # For your own labelled segments, fill in segments.csv, and use this in place of the line above:
  # - segments.csv
  # For whole recordings, as a BIDS folder or a table of patients:
  # - {cohort: patients.csv}

methods:
  - chance      # Learns nothing, as a yardstick.
  - logistic    # Logistic regression on 70 features of each segment.
  # - {name: cnn1d, params: {epochs: 30}}
  # - my_module:MyEstimator    # Your own class, in my_module.py beside this file.

protocols:
  - cv5            # Shuffled, as in most papers. One patient's segments fall on both sides.
  - cv5-patients   # Tests on patients that the model has not seen. Needs five or more.

# Each seed gives other folds. Use three or more for a figure that you will report.
seeds: [0]
