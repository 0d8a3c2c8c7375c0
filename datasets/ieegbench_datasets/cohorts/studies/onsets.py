"""Every channel across each seizure's onset, for the methods that look for a change there."""

from collections.abc import Sequence

import numpy as np

from ieegbench_datasets.cohorts.studies.excerpts import Stretch
from ieegbench_datasets.cohorts.studies.labels import Labels, label_columns
from ieegbench_datasets.cohorts.studies.params import CohortParams
from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.cohorts.studies.windows import Windows


def cut_onsets(
    patient: str,
    timelines: Sequence[Timeline],
    focus: Labels,
    params: CohortParams,
    windows: Windows,
    notes: list[str],
) -> None:
    """Add a window per seizure and channel, which begins `lead` seconds before the onset."""
    too_short = []
    for timeline in timelines:
        recording, labels = timeline.recording, focus[timeline.id]
        window, channel = round(params.seconds * recording.fs), np.arange(len(labels))
        for seizure in timeline.seizures:
            spans = [span for span in recording.spans if span[0] <= seizure.onset < span[1]]
            # A seizure that ends where it begins is one whose onset was not marked.
            if not spans or seizure.end == seizure.onset:
                continue
            begin = seizure.onset - params.lead
            stretch = Stretch.inside(timeline, (max(begin, spans[0][0]), spans[0][1]))
            if begin < spans[0][0] or stretch.length < window:
                too_short.append(seizure.id)
                continue
            columns = {
                **label_columns(labels, params.labels),
                "patient": patient,
                "channel": recording.channels,
                "seizure": seizure.id,
            }
            windows.add(stretch, range(len(labels)), 0 * channel, window, channel, columns)
    if too_short:
        notes.append(
            f"{patient}: left out {', '.join(too_short)}, with too little signal around the onset. "
            "Lower `lead` or `seconds` to keep such seizures."
        )
