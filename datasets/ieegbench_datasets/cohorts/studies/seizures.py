"""Yang et al. 2023, section 4: every channel during each seizure, the focus or not."""

from collections.abc import Sequence

import numpy as np

from ieegbench_datasets.cohorts.studies.excerpts import Stretch
from ieegbench_datasets.cohorts.studies.labels import Labels, label_columns
from ieegbench_datasets.cohorts.studies.params import CohortParams
from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.cohorts.studies.windows import Windows
from ieegbench_datasets.recordings.intervals import capped


def cut_seizures(
    patient: str,
    timelines: Sequence[Timeline],
    focus: Labels,
    params: CohortParams,
    windows: Windows,
    notes: list[str],
) -> None:
    """Add a patient's windows. `focus` labels the channels of each timeline."""
    recorded, cut = set(), set()
    for timeline in timelines:
        recording, labels = timeline.recording, focus[timeline.id]
        window = round(params.seconds * recording.fs)
        step = max(window * (1 - params.overlap), 1)
        # A point to spare, since an onset can fall between two of them.
        spare = 1 / recording.fs
        cap = params.seconds_per_recording and params.seconds_per_recording + spare
        for seizure in timeline.seizures:
            parts = timeline.ictal(seizure, params.seconds + spare)
            if parts:
                recorded.add(seizure.id)
            for interval in capped(parts, cap, params.seconds):
                stretch = Stretch.inside(timeline, interval)
                if stretch.length < window:
                    continue
                count = int((stretch.length - window) / step + 1e-6) + 1
                offsets = np.repeat(np.rint(np.arange(count) * step).astype(np.int64), len(labels))
                channel = np.tile(np.arange(len(labels)), count)
                columns = {
                    **label_columns(labels[channel], params.labels),
                    "patient": patient,
                    "channel": np.array(recording.channels)[channel],
                    "seizure": seizure.id,
                    "extra": ((offsets > 0) | (seizure.id in cut)).astype(np.int64),
                }
                windows.add(stretch, range(len(labels)), offsets, window, channel, columns)
                cut.add(seizure.id)
    if short := sorted(recorded - cut):
        notes.append(
            f"{patient}: left out {', '.join(short)}, with under {params.seconds:g} s of signal. "
            "Lower `seconds` to keep such seizures."
        )
