"""The `localization` suite on generated signals beside the real cohorts' sidecars.

    IEEGBENCH_DATA=... python benchmarks/rehearsal.py FOLDER

It shows that every step runs. Its scores say nothing about patients, so it prints none, and keeps
its store in FOLDER, apart from yours. Run it again to resume.
"""

import os
import sys
from pathlib import Path

import yaml
from generated_cohorts import write_beside_sidecars

import ieegbench
from ieegbench.suites.files import BUILT_IN_SUITES
from ieegbench_datasets.folders import data_folder

ONE_PATIENT_IN = {"ds004100": 2, "ds003876": 2, "ds005398": 8}


def main(folder: Path) -> None:
    for database, every in ONE_PATIENT_IN.items():
        target = folder / "data" / database.replace("ds004100", "hup")
        if not target.exists():
            write_beside_sidecars(data_folder() / "outcomes" / database, target, every)
    os.environ.update(IEEGBENCH_DATA=str(folder / "data"), IEEGBENCH_HOME=str(folder / "home"))
    suite = yaml.safe_load(BUILT_IN_SUITES["localization"].read_text())
    suite["steps"] = [step for step in suite["steps"] if step["datasets"] != ["mni-planted"]]
    suite["steps"][-1]["datasets"][0]["params"] |= {"seconds": 8, "lead": 3}  # Fragility is slow.
    rows = ieegbench.run(suite | {"register": False}, max_epochs=1)
    counts = rows.groupby(["dataset", "protocol"])[["method", "contact_auc_low", "outcome_auc"]]
    print("Rows, and how many have an interval and an outcome AUC:", counts.count(), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
