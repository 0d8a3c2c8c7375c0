"""Which of a patient's channels are positive, and what else is known about each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench_datasets.cohorts.cohort import Patient
from ieegbench_datasets.cohorts.studies.focus import (
    Marks,
    channel_regions,
    mark_zone,
    unknown_channels,
)
from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.dataset import SURGERY
from ieegbench_datasets.errors import InputError, listed

UNLABELLED = -1
Labels = Mapping[str, NDArray[np.int64]]
"""By timeline, 1, 0 or `UNLABELLED` for each of its channels."""

LACKING = {
    "onset-zone": "no recording with both focus and other channels",
    "resection": "no recording with both resected and other channels",
    "omni": "neither a focus channel, nor a resection with a known outcome",
}


@dataclass(frozen=True, eq=False)
class Zones:
    """A patient's onset zone and resection. Each is known in the timelines where it has marks."""

    patient: Patient
    timelines: Sequence[Timeline]
    soz: Marks
    resected: Marks

    @classmethod
    def find(
        cls,
        patient: Patient,
        timelines: Sequence[Timeline],
        rule: str,
        typed: bool,
        notes: list[str],
    ) -> "Zones":
        """A slip in the resection is an error only where the labels depend on it."""
        soz = mark_zone([(each, each.run.focus) for each in timelines], "focus", typed, notes)
        removed = [(each, each.run.resected) for each in timelines]
        try:
            resected = mark_zone(removed, "resected", typed, notes if rule == "resection" else [])
        except InputError as error:
            if rule != "onset-zone":
                raise
            notes.append(f"{patient.id}: the resection is not used. {error}")
            resected = {}
        recordings = [each.recording for each in timelines]
        if typed and (unknown := unknown_channels(recordings, timelines[0].run.regions)):
            notes.append(
                f"{patient.id}: the anatomy names {listed(unknown)}, which match no channel."
            )
        return cls(patient, timelines, _with_marks(soz), _with_marks(resected))

    def labels(self, rule: str, notes: list[str]) -> Labels:
        """Those of the timelines that the rule can use."""
        if rule == "omni":
            usable = self._by_omni_rule()
        else:
            marks = self.soz if rule == "onset-zone" else self.resected
            usable = {id_: mark.astype(np.int64) for id_, mark in marks.items() if not mark.all()}
        if usable and (others := [each.id for each in self.timelines if each.id not in usable]):
            word = "resected" if rule == "resection" else "focus"
            notes.append(
                f"{self.patient.id}: left out {', '.join(others)}, without both {word} and other "
                "channels."
            )
        return usable

    def contacts(self, labels: Labels) -> pd.DataFrame:
        """A row per channel of the labelled timelines, as in `Dataset.contacts`."""
        tables = []
        for timeline in (each for each in self.timelines if each.id in labels):
            recording = timeline.recording
            places = [recording.coordinates.get(name, (np.nan,) * 3) for name in recording.channels]
            facts = {
                "patient": self.patient.id,
                "channel": recording.channels,
                "soz": self.soz.get(timeline.id),
                "resected": self.resected.get(timeline.id),
                "seizure_free": self.patient.seizure_free,
                "region": channel_regions(recording, timeline.run.regions),
            }
            table = pd.DataFrame(facts).join(pd.DataFrame(places, columns=["x", "y", "z"]))
            tables.append(table.astype(dict.fromkeys(SURGERY, float)))
        channels = pd.concat(tables).groupby(["patient", "channel"], sort=False)
        return channels.first().assign(**channels[["soz", "resected"]].max()).reset_index()

    def _by_omni_rule(self) -> Labels:
        """The onset zone is pathological, and what a seizure-free patient kept is normal.

        The other channels stay, unlabelled, since the resection ratio is over all of them.
        """
        labels = {}
        for timeline in self.timelines:
            own = np.full(len(timeline.recording.channels), UNLABELLED)
            resected, soz = self.resected.get(timeline.id), self.soz.get(timeline.id)
            if resected is not None and self.patient.seizure_free:
                own[~resected] = 0
            if soz is not None:
                own[soz] = 1
            if soz is not None or (resected is not None and self.patient.seizure_free is not None):
                labels[timeline.id] = own
        return labels


def label_columns(labels: NDArray[np.int64], rule: str) -> dict[str, NDArray[np.int64]]:
    """The table's `label`, and `labelled` under the one rule that leaves channels out."""
    columns = {"label": np.maximum(labels, 0)}
    if rule == "omni":
        columns["labelled"] = (labels != UNLABELLED).astype(np.int64)
    return columns


def _with_marks(marks: Marks) -> Marks:
    return {id_: mark for id_, mark in marks.items() if mark.any()}
