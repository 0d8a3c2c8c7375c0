"""What one signal file holds, whatever its format."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
