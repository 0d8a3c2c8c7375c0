"""Registered models on real recordings: the AUC on pt01, and the leading channels of a scalp EEG.

IEEGBENCH_DATA=... python benchmarks/localization.py bonn.svm bonn.logistic ...
"""

import sys

import numpy as np

from ieegbench.localization import localize
from ieegbench.prediction import load_model
from ieegbench.scoring.metrics import score
from ieegbench_datasets.folders import data_folder
from ieegbench_datasets.recordings import open_recording

FILES = ["pt01/pt01_84ch_3s.npz", "pt01/pt01_14ch_30s.npz", "recordings/scalp_test.edf"]

if __name__ == "__main__":
    for uri in sys.argv[1:]:
        model = load_model(uri)
        for file in (data_folder() / name for name in FILES):
            ranking = localize(model, open_recording(file)).ranking
            found = f"led by {', '.join(ranking['channel'][:3])}"
            if file.suffix == ".npz":
                with np.load(file) as arrays:
                    zone = ranking["channel"].isin(arrays["ch_names"][arrays["soz"].astype(bool)])
                found = f"AUC {score(zone, ranking['probability'])['auc']:.2f} for {zone.sum()}"
            print(f"{uri}, {file.name}: {ranking['called'].sum()}/{len(ranking)} called, {found}")
