"""A dataset's samples once their places are known, and before any is read."""

import io
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Protocol

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings import deferral
from ieegbench_datasets.recordings.origin import Origin
from ieegbench_datasets.signals import Signals
from ieegbench_datasets.unreadable import Unreadable

_MOST_IN_MEMORY = 256 * limits.MB
_BYTES = np.dtype(np.float32).itemsize


class Part(Protocol):
    """A recording, or as much of a long one as is read at a time."""

    @property
    def patient(self) -> str | None:
        """Whose it is, for errors."""

    @property
    def size(self) -> int:
        """The number of its values."""

    @property
    def origin(self) -> Origin | None:
        """All that decides its values, if it is read from a file whose reading was deferred."""

    def read(self) -> NDArray[np.float32]:
        """Its values, in one dimension."""


@dataclass(frozen=True, eq=False)
class PlannedSignals(Signals):
    """The buffer is empty. It would hold the `parts`, one after another."""

    parts: Sequence[Part]

    def __getitem__(self, index: int) -> NDArray[np.float32]:
        raise TypeError("these signals have not been read yet")


def signals_of(parts: Sequence[Part], layout: NDArray, source: str, fewer: str) -> Signals:
    """Read the parts, unless that is deferred. `fewer` says how to make the dataset smaller.

    The rows of `layout` are the starts, strides, channels and lengths of `Signals`.
    """
    starts, strides, channels, lengths = layout.astype(np.int64)
    if deferral.is_active() and all(part.origin for part in parts):
        return PlannedSignals(np.empty(0, np.float32), starts, strides, channels, lengths, parts)
    return Signals(_read_all(parts, source, fewer), starts, strides, channels, lengths)


def _read_all(parts: Sequence[Part], source: str, fewer: str) -> NDArray[np.float32]:
    """Into memory if they are small, and otherwise into a temporary file."""
    size = _BYTES * sum(part.size for part in parts)
    if size <= _MOST_IN_MEMORY:
        _write(parts, memory := io.BytesIO())
        return np.frombuffer(memory.getbuffer(), np.float32)
    folder = tempfile.gettempdir()
    problem = f"{source}: the dataset needs {size / limits.GB:,.1f} GB in {folder}"
    remedy = f"{fewer} Or set TMPDIR to a larger disk."
    if (free := shutil.disk_usage(folder).free) < size:
        raise InputError(f"{problem}, which has {free / limits.GB:,.1f} GB free. {remedy}")
    try:
        # Written first and mapped after, so that the pages never count as this process's.
        with tempfile.TemporaryFile() as file:
            _write(parts, file)
            file.flush()
            return np.asarray(np.memmap(file, np.float32, mode="r"))
    except OSError as error:
        raise InputError(f"{problem} ({error.strerror or error}). {remedy}") from error


def _write(parts: Sequence[Part], stream: IO[bytes]) -> None:
    unreadable = Unreadable()
    for part in parts:
        with unreadable.catching(part.patient):
            stream.write(part.read().data)
    unreadable.raise_any()
