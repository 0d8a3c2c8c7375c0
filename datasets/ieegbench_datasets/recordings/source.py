"""What the reader of each format hands over, before any channel is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.recording import Position, Span


@dataclass(frozen=True, eq=False)
class Source:
    """Every channel of a file, under distinct names."""

    names: list[str]
    rates: list[float]
    spans: Sequence[Span]
    firsts: Sequence[int] | None
    """The stored point at which each span begins, unless they simply follow one another."""
    read: Callable[[list[int], int, int], NDArray[np.floating]]
    """Takes rows of one rate and a half-open range of stored points; gives µV."""
    unfit: dict[str, str] = field(default_factory=dict)
    """The channels that the file itself rules out, each with the reason."""
    coordinates: dict[str, Position] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def damaged(path: Path, cause: str) -> InputError:
    """The error for a broken file. `cause` must not quote it, as headers hold patients' names."""
    return InputError(f"{path}: {cause}. Copy or export the recording again.")
