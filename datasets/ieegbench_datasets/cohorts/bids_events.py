"""Seizures, artefacts and stimulation in a BIDS events table."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ieegbench_datasets.cohorts.cohort import Interval, Seizure
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.numerals import plain_typography, to_number
from ieegbench_datasets.formats.tables import simplified
from ieegbench_datasets.recordings import read_sidecar

_KIND_COLUMNS = ("trialtype", "eventtype", "value")
_ONSET = re.compile(r"(?:sz|seizure)\d*(?:onset|start)?\d*|(?:eeg|ictal)onset|sz(?:foc|gen|uo)\w*")
_OFFSET = re.compile(r"(?:sz|seizure)\d*(?:offset|end|stop)\d*|(?:eeg|ictal)offset")
_EXCLUDED = re.compile(r"art[ei]facts?|(?:electrical)?stimulation|bad\w*")
_SUSPECT = re.compile(r"seizure|(?<![a-z])(?:sz|ictal|onset)(?![a-z])", re.IGNORECASE)
# Several marks of one onset, such as the electrical and the clinical, lie within this many seconds.
_SAME_SEIZURE = 60.0


@dataclass
class Events:
    """`unclear` counts the events that hint at a seizure but give no onset for certain."""

    seizures: list[Seizure] = field(default_factory=list)
    excluded: list[Interval] = field(default_factory=list)
    unclear: int = 0


def read_events(path: Path) -> Events:
    """A seizure is an event with a duration, or an onset event and the next offset event."""
    table, events = read_sidecar(path).rename(columns=simplified), Events()
    if "onset" not in table:
        raise InputError(f"{path}: has no column 'onset'. Add the header row that BIDS asks for.")
    columns = [name for name in _KIND_COLUMNS if name in table]
    marks = []
    for line, row in table.to_dict("index").items():
        text = next((row[name] for name in columns if row[name] not in ("", "n/a")), "")
        kind, place = simplified(text), f"{path}, line {line}"
        if "?" not in text and any(
            pattern.fullmatch(kind) for pattern in (_ONSET, _OFFSET, _EXCLUDED)
        ):
            onset = _seconds(row["onset"], place)
            duration = _seconds(row.get("duration", ""), place)
            if math.isnan(onset) or duration < 0:
                raise InputError(f"{place}: has no onset, or a negative duration. Correct it.")
            marks.append((onset, onset + duration if duration > 0 else None, kind, place))
        else:
            events.unclear += bool(_SUSPECT.search(text))

    seizures = events.seizures
    for onset, end, kind, place in sorted(marks, key=lambda mark: mark[0]):
        if _EXCLUDED.fullmatch(kind):
            events.excluded.append((onset, onset if end is None else end))
        elif _ONSET.fullmatch(kind):
            if seizures and onset < (seizures[-1].offset or seizures[-1].onset + _SAME_SEIZURE):
                ends = [time for time in (end, seizures[-1].offset) if time is not None]
                seizures[-1] = replace(seizures[-1], offset=max(ends, default=None))
            else:
                seizures.append(Seizure(onset, end, place))
        elif not seizures:
            # With its onset unknown, it keeps inter-ictal time away but gives no window.
            seizures.append(Seizure(onset, onset, place))
            events.excluded.append((0.0, onset))
            events.unclear += 1
        elif seizures[-1].offset is None:
            seizures[-1] = replace(seizures[-1], offset=onset)
        elif onset > seizures[-1].offset + 1:
            raise InputError(f"{place}: a seizure ends here, but none has begun. Add its onset.")
    return events


def _seconds(cell: str, place: str) -> float:
    text = plain_typography(cell)
    value = to_number(text, "," if "," in text and "." not in text else ".", ",' " * ("." in text))
    if value is None or math.isinf(value):
        raise InputError(f"{place}: {shown(cell)} is not a number. Give seconds, as in 120.5.")
    return value
