"""Find a patient's focus labels among the channels of their recordings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.errors import InputError, listed
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.recordings import Recording, match_channels
from ieegbench_datasets.recordings.channels.matching import pairs_with

_MOST_LISTED = 40


def mark_focus(
    patient: str, timelines: Sequence[Timeline], typed: bool, notes: list[str]
) -> dict[str, NDArray[np.bool_]]:
    """By timeline, which channels are in the focus. Timelines without both kinds are left out.

    A bipolar channel is in the focus if either of its contacts is.
    """
    marks, known = {}, set()
    absent: dict[str, list[Timeline]] = {}
    for timeline in timelines:
        recording = timeline.recording
        contacts = _contacts(recording)
        sources = {label.name: label.source for label in timeline.run.focus}
        found = _find_labels(timeline, sources, contacts)
        known |= {label for label, names in found.items() if names}
        for label, names in found.items():
            if not {*contacts, *recording.channels} & set(names):
                absent.setdefault(label, []).append(timeline)
        focal = {name for names in found.values() for name in names}
        marks[timeline.id] = np.array(
            [bool(focal & {name, *recording.contacts[name]}) for name in recording.channels]
        )

    for label, where in absent.items():
        if typed and label not in known:
            raise _no_such_channel(label, where[0])
        notes.append(
            f"{patient}: the focus channel {label} is dropped or absent in "
            f"{', '.join(timeline.id for timeline in where)}."
        )
    usable = {id_: mark for id_, mark in marks.items() if mark.any() and not mark.all()}
    if usable and (others := [id_ for id_ in marks if id_ not in usable]):
        notes.append(
            f"{patient}: left out {', '.join(others)}, without both focus and other channels."
        )
    return usable


def _find_labels(
    timeline: Timeline, sources: dict[str, str], contacts: list[str]
) -> dict[str, list[str]]:
    """For each label, the channel of the file or the montage that it names, or its stored pairs."""
    recording = timeline.recording
    # Dropped channels take part, so that the label of one cannot settle on another.
    stored = list(dict.fromkeys([*contacts, *recording.dropped]))
    match = match_channels(sources, stored, recording.derivations)
    for label, candidates in match.ambiguous.items():
        raise InputError(
            f"{sources[label]}: the focus channel {shown(label)} could be any of "
            f"{', '.join(candidates)} in {timeline.run.source}. Write its name in full."
        )
    derived = match_channels(match.missing, recording.channels, recording.derivations)
    found = {label: [name] for label, name in (match.found | derived.found).items()}
    return {
        label: found.get(label) or pairs_with(label, recording.derivations) for label in sources
    }


def _contacts(recording: Recording) -> list[str]:
    names = (contact for name in recording.channels for contact in recording.contacts[name])
    return list(dict.fromkeys(names))


def _no_such_channel(label: str, timeline: Timeline) -> InputError:
    source = next(each.source for each in timeline.run.focus if each.name == label)
    contacts = listed(_contacts(timeline.recording), _MOST_LISTED)
    return InputError(
        f"{source}: the focus channel {shown(label)} matches no channel of {timeline.run.source}, "
        f"which has {contacts}. Correct it; put commas between channels and write out each one."
    )
