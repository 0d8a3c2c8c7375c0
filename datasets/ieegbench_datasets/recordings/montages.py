"""The average reference, and bipolar montages."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.channels.derivations import Derivation
from ieegbench_datasets.recordings.channels.matching import match_channels
from ieegbench_datasets.recordings.channels.names import electrode_and_number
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

Pairs = dict[str, tuple[str, ...]]


def average(recording: Recording) -> Recording:
    """Each channel less the mean of all kept channels."""
    if len(recording.channels) < 2:
        raise InputError("an average reference needs two channels or more. Use reference 'none'.")
    return replace(recording, fetch=partial(_less_mean, recording))


def bipolar(recording: Recording) -> Recording:
    """The double banana on the scalp, and each contact less the next on shafts and strips.

    Channels that are stored as pairs stay as they are. One that has no neighbour is dropped.
    """
    channels, derivations = recording.channels, recording.derivations
    stored = [name for name in channels if derivations[name].bipolar]
    if len(stored) == len(channels):
        return recording
    scalp = [name for name in scalp_positions(channels) if name not in stored]
    pairs = _banana(recording, scalp) | _neighbours(recording, {*scalp, *stored})
    if not pairs and 2 * len(stored) <= len(channels):
        raise InputError(
            "no two channels are neighbours by name, as LA1 and LA2 or Fp1 and F7 are, so there is "
            "no bipolar montage. Use reference 'average' or 'none'. If the channels are pairs "
            "already, give the recorded reference as 'bipolar'."
        )
    parts: dict[str, tuple[str, ...]] = pairs | {name: (name,) for name in stored}
    used = {name for own in parts.values() for name in own}
    unused = {name: "no neighbour for a bipolar pair" for name in channels if name not in used}
    rows = [[channels.index(name) for name in own] for own in parts.values()]
    made = {
        name: Derivation(derivations[a].contact, derivations[b].contact, bipolar=True)
        for name, (a, b) in pairs.items()
    }
    known = recording.coordinates
    return replace(
        recording,
        channels=list(parts),
        fetch=partial(_differences, recording, rows),
        dropped=recording.dropped | unused,
        coordinates={
            name: position(np.mean([known[part] for part in own], axis=0))
            for name, own in parts.items()
            if all(part in known for part in own)
        },
        contacts={
            name: tuple(contact for part in own for contact in recording.contacts[part])
            for name, own in parts.items()
        },
        derivations=made | derivations,
    )


def _banana(recording: Recording, scalp: list[str]) -> Pairs:
    sites = [site for chain in _DOUBLE_BANANA for site in chain]
    found = match_channels(sites, scalp, recording.derivations).found
    return {
        f"{a}-{b}": (found[a], found[b])
        for chain in _DOUBLE_BANANA
        for a, b in pairwise(chain)
        if a in found and b in found and _share_a_reference(recording, found[a], found[b])
    }


def _neighbours(recording: Recording, others: set[str]) -> Pairs:
    contact_of = {name: recording.derivations[name].contact for name in recording.channels}
    electrodes: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in recording.channels:
        if name not in others and (contact := electrode_and_number(contact_of[name])):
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
            if apart.get((a, b), 0) <= farthest and _share_a_reference(recording, a, b):
                pairs[f"{contact_of[a]}-{contact_of[b]}"] = (a, b)
    return pairs


def _share_a_reference(recording: Recording, first: str, second: str) -> bool:
    """Only then does the reference cancel in their difference."""
    return len({recording.derivations[name].against for name in (first, second)} - {""}) < 2


def _less_mean(source: Recording, span: int, first: int, last: int) -> NDArray:
    values = source.fetch(span, first, last)
    return values - values.mean(axis=0, dtype=np.float64).astype(values.dtype)


def _differences(
    source: Recording, rows: list[list[int]], span: int, first: int, last: int
) -> NDArray:
    """Each of `rows` is a pair to subtract, or one channel that is a pair already."""
    values = source.fetch(span, first, last)
    result = values[[own[0] for own in rows]]
    for target, own in zip(result, rows, strict=True):
        if len(own) == 2:
            target -= values[own[1]]
    return result
