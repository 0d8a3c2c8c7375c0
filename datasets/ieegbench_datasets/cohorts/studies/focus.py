"""Find the channels that a patient's labels name, in each of their recordings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.cohorts.cohort import FocusLabel
from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.errors import InputError, listed
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.recordings import Recording, match_channels
from ieegbench_datasets.recordings.channels.matching import pairs_with

_MOST_LISTED = 40

Marks = dict[str, NDArray[np.bool_]]
"""By timeline, which of its channels are in a zone."""


def mark_zone(
    zones: Sequence[tuple[Timeline, Sequence[FocusLabel]]], word: str, typed: bool, notes: list[str]
) -> Marks:
    """Where each timeline's labels point. `word` is what messages call such a channel.

    A bipolar channel is in a zone if either of its contacts is.
    """
    marks, known = {}, set()
    absent: dict[str, list[tuple[Timeline, FocusLabel]]] = {}
    for timeline, labels in zones:
        recording, by_name = timeline.recording, {label.name: label for label in labels}
        found, ambiguous = _find(recording, by_name)
        for name, candidates in ambiguous.items():
            raise InputError(
                f"{by_name[name].source}: the {word} channel {shown(name)} could be any of "
                f"{', '.join(candidates)} in {timeline.run.source}. Write its name in full."
            )
        known |= {name for name, channels in found.items() if channels}
        kept = {*_contacts(recording), *recording.channels}
        for name, channels in found.items():
            if not kept & set(channels):
                absent.setdefault(name, []).append((timeline, by_name[name]))
        inside = {channel for channels in found.values() for channel in channels}
        marks[timeline.id] = np.array(
            [bool(inside & {name, *recording.contacts[name]}) for name in recording.channels]
        )

    for name, where in absent.items():
        if typed and name not in known:
            raise _no_such_channel(word, *where[0])
        notes.append(
            f"{where[0][0].patient}: the {word} channel {name} is dropped or absent in "
            f"{', '.join(timeline.id for timeline, _ in where)}."
        )
    return marks


def channel_regions(recording: Recording, regions: Mapping[str, str]) -> list[str | None]:
    """Each channel's region. A bipolar one takes that of its first contact that has any."""
    found, _ = _find(recording, regions)
    known = {channel: regions[name] for name, channels in found.items() for channel in channels}
    return [
        next((known[part] for part in (name, *recording.contacts[name]) if part in known), None)
        for name in recording.channels
    ]


def unknown_channels(recordings: Iterable[Recording], names: Iterable[str]) -> list[str]:
    """Those of the names that match no channel of any of the recordings, kept or dropped."""
    unknown = list(names)
    for recording in recordings:
        found, _ = _find(recording, unknown)
        unknown = [name for name in unknown if not found[name]]
    return unknown


def _find(
    recording: Recording, names: Iterable[str]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """Each name's channel of the file or the montage, or its stored pairs; and the ambiguous."""
    if not (labels := list(names)):
        return {}, {}
    # Dropped channels take part, so that the label of one cannot settle on another.
    stored = list(dict.fromkeys([*_contacts(recording), *recording.dropped]))
    match = match_channels(labels, stored, recording.derivations)
    derived = match_channels(match.missing, recording.channels, recording.derivations)
    found = {label: [name] for label, name in (match.found | derived.found).items()}
    pairs = recording.derivations
    return {
        label: found.get(label) or pairs_with(label, pairs) for label in labels
    }, match.ambiguous


def _contacts(recording: Recording) -> list[str]:
    names = (contact for name in recording.channels for contact in recording.contacts[name])
    return list(dict.fromkeys(names))


def _no_such_channel(word: str, timeline: Timeline, label: FocusLabel) -> InputError:
    contacts = listed(_contacts(timeline.recording), _MOST_LISTED)
    return InputError(
        f"{label.source}: the {word} channel {shown(label.name)} matches no channel of "
        f"{timeline.run.source}, which has {contacts}. Correct it; put commas between channels "
        "and write out each one."
    )
