"""The average reference, and bipolar montages."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.channels.matching import match_channels
from ieegbench_datasets.recordings.channels.names import electrode_and_number, plain_name
from ieegbench_datasets.recordings.channels.scalp import scalp_positions
from ieegbench_datasets.recordings.recording import Recording, position

_DOUBLE_BANANA = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fz", "Cz", "Pz"),
)
_FARTHEST_NEIGHBOUR = 2.5
"""In median spacings of the electrode. Farther apart, two contacts end different rows of a grid."""

Pairs = dict[str, tuple[str, str]]


def average(recording: Recording) -> Recording:
    """Each channel less the mean of all kept channels."""
    if len(recording.channels) < 2:
        raise InputError("an average reference needs two channels or more. Use reference 'none'.")
    return replace(recording, fetch=partial(_less_mean, recording))


def bipolar(recording: Recording) -> Recording:
    """The double banana on the scalp, and each contact less the next on shafts and strips.

    A recording that is stored as pairs is returned as it is.
    """
    channels = recording.channels
    if 2 * sum("-" in plain_name(name) for name in channels) > len(channels):
        return recording
    scalp = list(scalp_positions(channels))
    pairs = _banana(scalp) | _neighbours(recording, set(scalp))
    if not pairs:
        raise InputError(
            "no two channels are neighbours by name, as LA1 and LA2 or Fp1 and F7 are, so there is "
            "no bipolar montage. Use reference 'average' or 'none'."
        )
    used = {name for pair in pairs.values() for name in pair}
    unused = {name: "no neighbour for a bipolar pair" for name in channels if name not in used}
    rows = np.array([[channels.index(name) for name in pair] for pair in pairs.values()])
    known = recording.coordinates
    return replace(
        recording,
        channels=list(pairs),
        fetch=partial(_differences, recording, rows),
        dropped=recording.dropped | unused,
        coordinates={
            name: position(np.add(known[a], known[b]) / 2)
            for name, (a, b) in pairs.items()
            if a in known and b in known
        },
        contacts={
            name: recording.contacts[a] + recording.contacts[b] for name, (a, b) in pairs.items()
        },
    )


def _banana(channels: list[str]) -> Pairs:
    found = match_channels([site for chain in _DOUBLE_BANANA for site in chain], channels).found
    return {
        f"{a}-{b}": (found[a], found[b])
        for chain in _DOUBLE_BANANA
        for a, b in pairwise(chain)
        if a in found and b in found
    }


def _neighbours(recording: Recording, scalp: set[str]) -> Pairs:
    electrodes: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in recording.channels:
        if name not in scalp and (contact := electrode_and_number(plain_name(name))):
            electrodes[contact[0]][contact[1]].append(name)
    pairs: Pairs = {}
    known = recording.coordinates
    for contacts in electrodes.values():
        single = {number: names[0] for number, names in contacts.items() if len(names) == 1}
        own = [(single[n], single[n + 1]) for n in sorted(single) if n + 1 in single]
        apart = {
            (a, b): float(np.linalg.norm(np.subtract(known[a], known[b])))
            for a, b in own
            if a in known and b in known
        }
        farthest = _FARTHEST_NEIGHBOUR * np.median(list(apart.values()) or [0]) or np.inf
        for a, b in own:
            if apart.get((a, b), 0) <= farthest:
                pairs[f"{plain_name(a)}-{plain_name(b)}"] = (a, b)
    return pairs


def _less_mean(source: Recording, span: int, first: int, last: int) -> NDArray:
    values = source.fetch(span, first, last)
    return values - values.mean(axis=0, dtype=np.float64).astype(values.dtype)


def _differences(source: Recording, rows: NDArray, span: int, first: int, last: int) -> NDArray:
    values = source.fetch(span, first, last)
    return values[rows[:, 0]] - values[rows[:, 1]]
