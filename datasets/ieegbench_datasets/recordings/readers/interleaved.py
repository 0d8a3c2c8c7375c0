"""Samples that are stored one time point after another, each with all its channels."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.recordings.readers.raw import damaged


def read_interleaved(path: Path, start: int, frame: np.dtype, first: int, last: int) -> NDArray:
    """(channels, time), from the time points that begin at byte `start`, each one `frame`."""
    values = np.fromfile(path, frame, last - first, offset=start + first * frame.itemsize)
    if len(values) < last - first:
        raise damaged(path, "has become shorter since it was opened")
    return values.reshape(last - first, -1).T


def count_points(path: Path, start: int, frame_bytes: int, stated: int = 0) -> int:
    """The time points from byte `start` on. A file without the `stated` number is refused."""
    present, spare = divmod(max(0, path.stat().st_size - start), frame_bytes)
    if present < stated:
        raise damaged(path, f"is cut short: it holds {present:,} of its {stated:,} time points")
    if spare:
        raise damaged(path, "is cut short, in the middle of a time point")
    return present
