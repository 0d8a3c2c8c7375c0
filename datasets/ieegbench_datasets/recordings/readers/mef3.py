"""MEF3, which pymef reads. MNE's reader refuses a session whose channels differ in rate."""

from collections import Counter
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.libraries import quietly
from ieegbench_datasets.formats.recognition import Format
from ieegbench_datasets.formats.units import microvolts
from ieegbench_datasets.recordings.readers.raw import (
    Channel,
    RawRecording,
    Timing,
    other_rate,
    timing_of,
)


def read_mef3(path: Path) -> RawRecording:
    """A .mefd folder. Each channel's index gives the time of each of its blocks."""
    with quietly(path, Format.MEF3):
        session = _session(path.absolute())
        listed = session.session_md["time_series_channels"]
        facts = {name: channel["section_2"] for name, channel in listed.items()}
        names = sorted(facts, key=lambda name: (facts[name]["acquisition_channel_number"][0], name))
        rates = {name: float(facts[name]["sampling_frequency"][0]) for name in names}
        timings = {name: _timing(path, session, name, rates[name]) for name in names}
        fs = Counter(rates.values()).most_common(1)[0][0]
        usual = Counter(timings[name] for name in names if rates[name] == fs).most_common(1)[0][0]

        channels, scales = [], []
        for name in names:
            unit = facts[name]["units_description"][0].decode(errors="replace")
            problem = "" if timings[name] == usual else "recorded at other times than the rest"
            problem = problem if rates[name] == fs else other_rate(rates[name], fs)
            channels.append(Channel(name, rates[name], unit, unreadable=problem))
            # A factor of 0 stands for none.
            factor = float(facts[name]["units_conversion_factor"][0]) or 1.0
            scales.append(factor * (microvolts(unit) or 1.0))
    return RawRecording(channels, usual, partial(_read, path.absolute(), names, scales))


def _timing(path: Path, session: Any, name: str, fs: float) -> Timing:
    _, sizes, _, microseconds = session.get_channel_toc(name)
    firsts, seconds = np.cumsum(sizes) - sizes, (microseconds - microseconds[0]) / 1e6
    # Blocks are many, so only those that do not follow on from the one before are handed on.
    late = np.r_[True, np.abs(np.diff(seconds) - sizes[:-1] / fs) >= 0.5 / fs]
    blocks = list(zip(firsts[late].tolist(), seconds[late].tolist(), strict=True))
    return timing_of(path, blocks, int(sizes.sum()), fs)


def _read(
    path: Path, names: list[str], scales: list[float], rows: list[int], first: int, last: int
) -> NDArray:
    with quietly(path, Format.MEF3):
        stored = _session(path).read_ts_channels_sample([names[row] for row in rows], [first, last])
        return np.array(stored, dtype=float) * np.take(scales, rows)[:, None]


def _session(path: Path) -> Any:
    """A session cannot be pickled, so each process opens its own, and anew after a change."""
    return _opened(path, max((file.stat().st_mtime_ns for file in path.glob("*/*/*")), default=0))


@lru_cache(maxsize=2)
def _opened(path: Path, _stamp: int) -> Any:
    from pymef import MefSession

    try:
        return MefSession(str(path), "")
    except RuntimeError as error:
        if "password" not in str(error):
            raise
        raise InputError(f"{path}: is encrypted. Export it without a password.") from None
