"""Neurodata Without Borders. pynwb finds the series and its electrodes, and h5py reads pieces."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.libraries import quietly
from ieegbench_datasets.formats.recognition import Format
from ieegbench_datasets.formats.time_column import blocks_of, rate_from
from ieegbench_datasets.formats.variables import as_cells
from ieegbench_datasets.recordings.readers.raw import Channel, RawRecording, Timing, timing_of

# The standard has no column for a contact's name, so files add one.
_NAME_COLUMNS = ("label", "name", "channel_name", "electrode_name", "channel_label")


def read_nwb(path: Path) -> RawRecording:
    """The largest `ElectricalSeries` that was acquired, or failing that, of those processed."""
    with quietly(path, Format.NWB):
        from pynwb import NWBHDF5IO

        with NWBHDF5IO(str(path), "r") as file:
            series, notes = _choose_series(path, file.read())
            fs, timing = _timing(path, series)
            channels = _channels(path, series, fs)
            scales = np.full(len(channels), 1e6 * float(series.conversion))
            if series.channel_conversion is not None:
                scales *= series.channel_conversion[:]
            stored = Path(series.data.file.filename).absolute(), series.data.name
            read = partial(_read, *stored, scales, 1e6 * float(series.offset))
    return RawRecording(channels, timing, read, notes)


def _choose_series(path: Path, content: Any) -> tuple[Any, tuple[str, ...]]:
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    found = [
        item
        for item in content.objects.values()
        if isinstance(item, ElectricalSeries) and not isinstance(item, SpikeEventSeries)
    ]
    if not found:
        raise InputError(
            f"{path}: this NWB file holds no ElectricalSeries. Give the file with the recording."
        )
    chosen = max(found, key=lambda s: (s.data.name.startswith("/acquisition"), s.data.size))
    note = f"Of {len(found)} electrical series, the largest that was acquired is read."
    return chosen, (note,) if len(found) > 1 else ()


def _timing(path: Path, series: Any) -> tuple[float, Timing]:
    points = len(series.data)
    if series.rate:
        # The rate may be stored in single precision, and str() keeps 173.61 as that.
        fs = float(str(series.rate))
        return fs, timing_of(path, [], points, fs)
    times = np.asarray(series.timestamps[:], dtype=float)
    firsts, longest = blocks_of(times, path)
    fs = rate_from(longest, "seconds") or np.nan
    return fs, timing_of(path, [(first, float(times[first])) for first in firsts], points, fs)


def _channels(path: Path, series: Any, fs: float) -> list[Channel]:
    table, rows = series.electrodes.table, np.asarray(series.electrodes.data[:])
    limits.CHANNELS.check(len(rows), path)
    if (series.data.shape[1:] or (1,)) != (len(rows),):
        raise InputError(
            f"{path}: has {len(rows)} electrodes for an array of shape {series.data.shape}. NWB "
            "asks for time first, then channels; write the file again in that order."
        )

    def cells(column: Any) -> list[str]:
        return as_cells(np.asarray(column.data[:])[rows])

    named = [name for name in _NAME_COLUMNS if name in table.colnames]
    labels = cells(table[named[0]] if named else table.id)
    bad = np.zeros(len(rows), bool)
    for name, value in (("bad", "True"), ("good", "False"), ("status", "bad")):
        if name in table.colnames:
            bad |= np.array(cells(table[name])) == value
    return [Channel(label, fs, bad=bool(mark)) for label, mark in zip(labels, bad, strict=True)]


def _read(
    path: Path, name: str, scales: NDArray, offset: float, rows: list[int], first: int, last: int
) -> NDArray:
    import h5py

    with quietly(path, Format.NWB), h5py.File(path) as file:
        stored = file[name][first:last].reshape(last - first, -1)
    return stored.T[rows] * scales[rows, None] + offset
