# For your own recordings: copy this file and name your manifest in place of this one.
name: scalp-seizures
description: Seizure detection on an excerpt of CHB-MIT, by patient, with and without the adversaries
datasets:
  - name: scalp-seizures
    manifest: $IEEGBENCH_DATA/scalp-seizures/clips.csv
    params: {window: 5}
    excerpt_of: chbmit
protocols: [cv5-patients]
seeds: [0, 1, 2]
register: false
steps:
  - methods: [chance, extra-trees, {name: extra-trees, params: {channel_pooling: mean}}]
    protocols: [cv5, cv10-grouped, cv5-patients]
  - methods: [ensemble]
    protocols: [cv5, cv5-patients]
  # A row per channel, and half of the rate and of the paper's maps, to suit two cores.
  - methods:
      - {name: cnn-transformer, params: &small {rows: 18, rate: 128, maps: [8, 16, 32, 16]}}
      - {name: edann-transformer, params: *small}
      - {name: cnn-lstm, params: *small}
      - {name: edann-lstm, params: *small}
  # Yang's two modules on real patients, on the channels' mean and with shortened training.
  - methods:
      - {name: temporal-spectral, params: &short {epochs: 15, batch_size: 20, precision: mixed}}
      - {name: temporal-spectral, params: {<<: *short, adversary: false}}
      - {name: temporal-spectral, params: {<<: *short, style_randomization: false}}
