"""The signal or the segments among a file's named arrays: by layout and name, never by shape."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.array_segments import PER_SEGMENT, find_segments, is_class_vector
from ieegbench_datasets.formats.array_signal import signal_of
from ieegbench_datasets.formats.signal_file import (
    SegmentFile,
    SignalFile,
    checked_values,
)
from ieegbench_datasets.formats.time_column import is_time
from ieegbench_datasets.formats.toolboxes import from_toolbox
from ieegbench_datasets.formats.variables import (
    Variables,
    field_of,
    is_cell_of_series,
    is_series,
)

_SIGNAL = re.compile(r"(?:i?eeg|raw)?(?:data|signals?)|i?eeg|values|segments|epochs|trials")
_BOOKKEEPING = re.compile(
    r"(?:sample|trial)info|(?:ch|chan|channel)(?:ind(?:ices|ex)|idx|ids?|nums?|pos|locs|flag)"
    r"|events?|markers?|triggers?|annotations?|onsets?|sequence|soz|coord(?:inate)?s|gains?"
    r"|fs|sfreq|srate|freq|channels"
)


def content_of(
    arrays: Mapping[str, Any], source: str, allow_nonfinite: bool, as_dataset: bool = False
) -> SignalFile | SegmentFile:
    """The one signal among `arrays`, or the segments. `as_dataset` settles a doubt between them."""
    variables = Variables(arrays, source)
    if (content := from_toolbox(variables, allow_nonfinite)) is not None:
        return content
    name, notes = _pick_signal(variables)
    value, nearby = arrays[name], variables.around(name)
    stored = value if isinstance(value, list) else np.squeeze(value)
    has_three_axes = np.ndim(value[0]) == 2
    segments, columns = find_segments(name, stored, nearby, as_dataset or has_three_axes)
    if segments is None:
        signal = signal_of(np.asarray(stored), nearby, allow_nonfinite)
        if len(columns.get("label", ())) == len(signal.channels) > 1:
            notes += ("Each channel has a label. If they are segments, use the file as a dataset.",)
        return replace(signal, notes=notes)
    first = signal_of(segments[0], nearby, allow_nonfinite)
    turned = first.values.shape != np.atleast_2d(segments[0]).shape
    signals = []
    for number, segment in enumerate(segments, start=1):
        values = np.atleast_2d(segment.T if turned else segment)
        if len(values) != len(first.channels):
            raise InputError(f"{source}: segment {number} has other channels. Save it apart.")
        values = checked_values(values, f"{source}, segment {number}", allow_nonfinite)
        signals.append(replace(first, values=values, notes=notes))
    return SegmentFile(signals, f"the array '{name}'", columns)


def _pick_signal(variables: Variables) -> tuple[str, tuple[str, ...]]:
    """The array that is named as a signal, or else the only one that is not known to be none."""
    values, source = variables.values, variables.source
    arrays = [name for name, v in values.items() if is_series(v) or is_cell_of_series(v)]
    possible = [name for name in arrays if not _is_bookkeeping(name, values[name])]
    named = [name for name in possible if _SIGNAL.fullmatch(field_of(name))]
    if variables.named(PER_SEGMENT["label"]) and not named:
        named = [name for name in possible if name.rpartition(".")[2] == "X"]
    chosen = named or possible
    if len(chosen) == 1:
        guessed = not named and len(arrays) > 1
        return chosen[0], (f"The array '{chosen[0]}' is taken to be the signal.",) * guessed
    if chosen:
        raise InputError(
            f"{source}: any of {', '.join(chosen[:10])} could be the signal. "
            "Save it alone, or under the name 'data'."
        )
    found = ", ".join(f"{name}: {_describe(value)}" for name, value in list(values.items())[:10])
    raise InputError(
        f"{source}: holds no signal of two or more real numbers ({found or 'it is empty'}). "
        "Save the signal as a plain array named 'data'."
    )


def _is_bookkeeping(name: str, value: Any) -> bool:
    field = field_of(name)
    if is_time(name.rpartition(".")[2]) or re.search(r"(?:^|\.)(?:cfg|hdr|elec|chanlocs)\.", name):
        return True
    if any(pattern.fullmatch(field) for pattern in PER_SEGMENT.values()):
        # `y` is also what MATLAB's examples call a signal.
        return field != "y" or is_class_vector(value)
    # Channels are counted or named in a vector, whereas a matrix of that name holds their values.
    return bool(_BOOKKEEPING.fullmatch(field)) and (field != "channels" or np.ndim(value) == 1)


def _describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape}"
    return "pickled, so never loaded" if value is None else type(value).__name__
