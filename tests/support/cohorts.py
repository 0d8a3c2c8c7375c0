"""Small cohorts on disk, and loading them as a suite does."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from ieegbench.suites.datasets import load_entry
from ieegbench.suites.schema import DatasetEntry

CONTACTS = [f"A{number}" for number in range(1, 7)]


def write_recording(path, seed, seconds=60, fs=128):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 40, (len(CONTACTS), seconds * fs))
    values[:2] += np.roll(values[:2], 1, axis=1)  # The focus is smoother.
    signals = [
        edfio.EdfSignal(row, fs, label=name, physical_dimension="uV", physical_range=(-500, 500))
        for name, row in zip(CONTACTS, values, strict=True)
    ]
    edfio.Edf(signals).write(path)


def write_cohort(folder, patients=range(5), seconds=60, fs=128, **columns):
    """A table, and for each patient who has none yet an EDF file."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in patients:
        if not (folder / f"p{number}.edf").exists():
            write_recording(folder / f"p{number}.edf", number, seconds, fs)
    names = [f"p{number}" for number in patients]
    files = [f"{name}.edf" for name in names]
    table = pd.DataFrame({"patient": names, "recording": files, "focus": "A1, A2"} | columns)
    table.to_csv(folder / "ward.csv", index=False)
    return folder / "ward.csv"


def load(workers=None, dry_run=False, **entry):
    plain = {key: str(value) if isinstance(value, Path) else value for key, value in entry.items()}
    return load_entry(DatasetEntry(**plain), Path(), workers=workers, dry_run=dry_run)
