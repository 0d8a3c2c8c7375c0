"""A whole file of any format that is read, as its stretches of continuous signal."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.reading import read_signals
from ieegbench_datasets.recordings.opening import is_recording, open_recording


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each of `parts` is (channels, time), under its start in seconds. A table or array has one."""

    parts: dict[float, NDArray[np.floating]]
    channels: list[str]
    fs: float | None
    notes: tuple[str, ...] = ()


def read_stretches(path: Path) -> Stretches:
    """A table's or array's channels, or the good brain channels of a clinical recording."""
    if not is_recording(path):
        content = read_signals(path)
        return Stretches({0.0: content.values}, content.channels, content.fs)
    recording = open_recording(path)
    if not recording.channels:
        raise InputError(f"{path}: has no good brain channel. `ieegbench inspect` says why.")
    limits.DATASET_VALUES.check(recording.duration * recording.fs * len(recording.channels), path)
    parts = {start: recording.read(start, end) for start, end in recording.spans}
    if not all(np.isfinite(values).all() for values in parts.values()):
        raise InputError(f"{path}: has missing or infinite values. Export the recording again.")
    dropped = [f"Dropped {name} ({reason})." for name, reason in recording.dropped.items()]
    return Stretches(dict(parts), recording.channels, recording.fs, (*recording.notes, *dropped))
