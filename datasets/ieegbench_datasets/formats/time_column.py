"""Columns that count time or rows, and so are no channels."""

import re

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError

_COUNT = re.compile(r"|#|n|i|no\.?|nr\.?|idx|index|row|samples?(?:[ _]?\w+)?|unnamed: 0")
_TIME = re.compile(r"(?:elapsed[ _]?)?(?:t|times?|timestamps?|zeit|temps|tiempo|tempo)")
_UNITS = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|milliseconds?": 1e-3,
    "[uµμ]s|microseconds?": 1e-6,
}
# With no unit, a slower clock is more likely in milliseconds or samples than in seconds.
_SLOWEST_PLAUSIBLE = 16.0


def is_time(name: str) -> bool:
    """Whether a column name is such as `t`, `Time (s)`, `time_ms` or `seconds`."""
    stem, unit = _split_unit(name)
    return bool(_TIME.fullmatch(stem)) or (not stem and unit is not None)


def is_time_or_count(name: str) -> bool:
    """Whether a column name is that of a time or of a row number."""
    return is_time(name) or bool(_COUNT.fullmatch(name.strip().lower()))


def first_uneven(times: NDArray[np.float64]) -> int | None:
    """The index of the first time that does not follow on evenly, allowing for rounding."""
    if not np.isfinite(times).all():
        return int(np.argmin(np.isfinite(times)))
    steps = np.diff(times)
    if not len(steps):
        return None
    usual = np.median(steps)
    if usual > 0 and (near := (steps > 0) & (steps < 2.5 * usual)).any():
        usual = steps[near].mean()
    uneven = (steps <= 0) | (np.abs(steps - usual) > 0.75 * usual)
    return int(np.argmax(uneven)) + 1 if uneven.any() else None


def rate_from(times: NDArray[np.float64], name: str) -> float | None:
    """The rate in Hz that even `times` give, or None where their unit is in doubt."""
    if len(times) < 2:
        return None
    unit = _split_unit(name)[1]
    elapsed = (times - times[0]) * (unit or 1.0)
    counts = np.arange(len(times))
    step, start = np.polyfit(counts, elapsed, 1)
    rate = float(1 / step)
    if unit is None and rate < _SLOWEST_PLAUSIBLE:
        return None
    # Times are rounded in the file: take the shortest figure that they allow, 256 over 255.9998.
    slack = rate * (np.abs(elapsed - start - step * counts).max() / elapsed[-1] + 1e-9)
    figures = (round(rate, digits) for digits in range(7))
    return next((figure for figure in figures if abs(figure - rate) <= slack), rate)


def _split_unit(name: str) -> tuple[str, float | None]:
    words = re.findall(r"[^\W_]+", name.lower())
    for pattern, seconds in _UNITS.items():
        if words and re.fullmatch(pattern, words[-1]):
            return " ".join(word for word in words[:-1] if word != "in"), seconds
    return " ".join(words), None


def blocks_of(times: NDArray[np.float64], source: object) -> tuple[list[int], NDArray[np.float64]]:
    """The first point of each evenly timed block, and the times of the longest block."""
    steps = np.diff(times)
    if not (np.isfinite(times).all() and (steps > 0).all()):
        point = int(np.argmin(np.r_[np.isfinite(times[0]), steps > 0])) + 1
        raise InputError(
            f"{source}: its times do not rise at point {point:,}. Sort it by time, or remove the "
            "times and state the rate."
        )
    # Not the median, since times that are stamped on arrival come in bursts.
    usual = np.quantile(steps, 0.9, method="lower")
    firsts = [0, *(np.flatnonzero(steps > 1.75 * usual) + 1).tolist()]
    return firsts, max(np.split(times, firsts[1:]), key=len)
