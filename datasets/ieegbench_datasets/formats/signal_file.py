"""What one signal file holds, whatever its format."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError

# Datasets are stored as float32, where anything larger would turn into infinity.
LARGEST_VALUE = float(np.finfo(np.float32).max)


@dataclass(frozen=True, eq=False)
class SignalFile:
    """`values` are (channels, time). `fs` is in Hz, and None unless the file gives it."""

    values: NDArray[np.float64]
    channels: list[str]
    fs: float | None = None


def numbered(count: int) -> list[str]:
    """The names of channels that have none."""
    return [str(number) for number in range(1, count + 1)]


def longer_axis(shape: tuple[int, ...], source: str) -> int:
    """Which axis of an unlabelled matrix is time: the longer, unless the two are alike."""
    short, long = sorted(shape)
    if short > 1 and (short == long or (short >= 32 and long < 4 * short)):
        raise InputError(
            f"{source}: with {shape[0]} rows and {shape[1]} columns, either could be the channels. "
            "Name the channels: in a header line, or as `ch_names` in a .npz or .mat file."
        )
    return int(shape[1] >= shape[0])
