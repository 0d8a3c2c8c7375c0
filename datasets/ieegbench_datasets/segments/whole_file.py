"""A whole file of any format that is read, in memory, with only its good brain channels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.reading import read_content
from ieegbench_datasets.formats.recognition import ARRAY_FORMATS, recognise
from ieegbench_datasets.formats.signal_file import SegmentFile, SignalFile
from ieegbench_datasets.recordings.assembling import UNIT_ASSUMED, assemble
from ieegbench_datasets.recordings.locating import main_file
from ieegbench_datasets.recordings.opening import read_raw
from ieegbench_datasets.recordings.readers.arrays import from_signal
from ieegbench_datasets.recordings.recording import Recording


@dataclass(frozen=True, eq=False)
class WholeSignal:
    """Each of `parts` is a continuous (channels, time) array, under its start in seconds."""

    parts: dict[float, NDArray[np.floating]]
    channels: list[str]
    fs: float | None
    notes: tuple[str, ...] = ()


def read_whole(path: Path, keep: Iterable[str] = (), *, trials: bool = False) -> list[WholeSignal]:
    """The file's one signal or, if `trials` are allowed, each of those."""
    path = main_file(path)
    if (form := recognise(path)) not in ARRAY_FORMATS:
        return [_in_memory(path, assemble(path, read_raw(path, form), keep=keep))]
    content = read_content(path, form)
    if isinstance(content, SignalFile):
        return [_from_array(path, content, keep)]
    if not trials:
        raise content.as_one_signal(path)
    return each_segment(path, content, keep)


def each_segment(path: Path, content: SegmentFile, keep: Iterable[str]) -> list[WholeSignal]:
    """The segments share their channels, so these are chosen once, as for one signal with gaps."""
    first, arrays = content.segments[0], [segment.values for segment in content.segments]
    starts = accumulate((values.shape[1] for values in arrays[:-1]), initial=0)
    blocks = [(start, start / (first.fs or 1) + number) for number, start in enumerate(starts)]
    whole = _from_array(path, replace(first, values=np.hstack(arrays), blocks=blocks), keep)
    return [replace(whole, parts={0.0: values}) for values in whole.parts.values()]


def _from_array(path: Path, signal: SignalFile, keep: Iterable[str]) -> WholeSignal:
    """Its rate may be unknown. Segments come in any unit, so an unstated one needs no note."""
    recording = assemble(path, from_signal(path, signal, signal.fs or 1.0), keep=keep)
    whole = _in_memory(path, recording)
    return replace(whole, fs=signal.fs, notes=tuple(n for n in whole.notes if n != UNIT_ASSUMED))


def _in_memory(path: Path, recording: Recording) -> WholeSignal:
    dropped = [f"Dropped {name} ({reason})." for name, reason in recording.dropped.items()]
    if not recording.channels:
        raise InputError(
            f"{path}: has no good brain channel. {dropped[0]} To use a channel all the same, name "
            "it under `keep`."
        )
    limits.DATASET_VALUES.check(recording.duration * recording.fs * len(recording.channels), path)
    parts = {start: recording.read(start, end) for start, end in recording.spans}
    return WholeSignal(dict(parts), recording.channels, recording.fs, (*recording.notes, *dropped))
