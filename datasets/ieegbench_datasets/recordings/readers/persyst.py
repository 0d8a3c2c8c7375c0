"""Persyst: a .lay text header, and interleaved integers in a .dat file.

MNE's reader parses the patient's section, prints a message about a birth date that it cannot read
and stops at some others, so it is not used. The tests compare the values with MNE's.
"""

import math
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.readers.headers import check_size, named_file, read_settings
from ieegbench_datasets.recordings.readers.raw import RawRecording, damaged, lay_out

_TYPES = {"0": "<i2", "7": "<i4"}
_DAY = 86_400


def read_persyst(path: Path) -> RawRecording:
    """Open a .lay file. `SampleTimes` gives the time of day at some points, and so the gaps."""
    layout = read_settings(path, lower=False)
    info = {key.lower(): value for key, value in layout.get("fileinfo", {}).items()}
    data = named_file(path, info.get("file", ""), ".dat")
    if info.get("filetype", "interleaved").lower() != "interleaved":
        raise InputError(f"{path}: its samples are in another format's file. Open that file.")
    try:
        fs, gain = float(info["samplingrate"]), float(info["calibration"])
        count, dtype = int(info["waveformcount"]), np.dtype(_TYPES[info["datatype"]])
        columns = {name: int(column) for name, column in layout["channelmap"].items()}
        times = sorted((int(at), float(t)) for at, t in layout.get("sampletimes", {}).items())
        fits = 0 < fs < math.inf and 0 < abs(gain) < math.inf and not int(info["headerlength"])
    except (KeyError, ValueError):
        fits = False
    if not (fits and all(math.isfinite(time) for _, time in times)):
        raise damaged(path, "its FileInfo, ChannelMap or SampleTimes is incomplete or not known")
    if not 0 < count == len(columns) or sorted(columns.values()) != list(range(1, count + 1)):
        raise damaged(path, f"its ChannelMap does not give each of {count} channels its own name")

    frame = count * dtype.itemsize
    check_size(data, frame, 0)
    starts = times[:1]
    for point, time in times[1:]:
        starts.append((point, time + _DAY * max(0, round((starts[-1][1] - time) / _DAY))))
    points = data.stat().st_size // frame
    # A clip keeps the times of the whole recording that it was cut from.
    spans, firsts, notes = lay_out(path, [s for s in starts if s[0] < points], points, fs, 0.01)
    read = partial(_read, data.absolute(), dtype, count, gain)
    names = sorted(columns, key=columns.__getitem__)
    return RawRecording(names, [fs] * count, spans, firsts, read, notes=notes)


def _read(
    data: Path, dtype: np.dtype, count: int, gain: float, rows: list[int], first: int, last: int
) -> NDArray[np.float32]:
    wanted = (last - first) * count
    values = np.fromfile(data, dtype, wanted, offset=first * count * dtype.itemsize)
    if len(values) < wanted:
        raise damaged(data, "has become shorter since it was opened")
    return values.reshape(-1, count).T[rows].astype(np.float32) * np.float32(gain)
