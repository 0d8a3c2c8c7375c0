"""Wang et al. 2021, section 2.3: single contacts, in or outside the onset zone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.cohorts.studies.excerpts import Stretch
from ieegbench_datasets.cohorts.studies.labels import Labels, label_columns
from ieegbench_datasets.cohorts.studies.params import CohortParams
from ieegbench_datasets.cohorts.studies.timeline import Timeline
from ieegbench_datasets.cohorts.studies.windows import Windows
from ieegbench_datasets.recordings.intervals import Interval, capped, subtract


def slide_size(seconds: float, majority: int, minority: int, unit: float = 0.5) -> float:
    """Equation 1: S / (M / N), to the nearest multiple of `unit` and never zero."""
    return max(int(seconds * minority / majority / unit + 0.5), 1) * unit


def added_windows(length: int, window: int, slide: float) -> NDArray[np.int64]:
    """The offsets that balancing adds to the plain grid of a stretch; all sizes are in points.

    Equation 3 gives the minority class fix((dur - S) / slide) windows (the paper swaps the two
    classes' names). The plain grid must be among them, so each of its windows takes the place of
    the nearest sliding one.
    """
    grid = np.arange(length // window) * window
    count = int((length - window) / slide + 1e-9)
    free = np.setdiff1d(np.arange(count), np.rint(grid / slide))
    offsets = np.setdiff1d(np.rint(free * slide), grid).astype(np.int64)
    return offsets[: max(count - len(grid), 0)]


def cut_contacts(
    patient: str,
    timelines: Sequence[Timeline],
    focus: Labels,
    params: CohortParams,
    windows: Windows,
) -> None:
    """Add a patient's windows. `focus` labels the channels of each timeline."""
    stretches = [
        Stretch.inside(timeline, interval)
        for timeline in timelines
        for interval in capped(
            _usable(timeline, params), params.seconds_per_recording, params.seconds
        )
    ]
    if not stretches:
        return
    marks = np.concatenate([focus[stretch.timeline.id] for stretch in stretches])
    minority, majority = sorted([int((marks == 1).sum()), int((marks == 0).sum())])
    rare_label = int((marks == 1).sum() == minority)
    slide = slide_size(params.seconds, max(majority, 1), minority, params.slide_unit)
    for stretch in stretches:
        recording, labels = stretch.timeline.recording, focus[stretch.timeline.id]
        window = round(params.seconds * recording.fs)
        grid = np.arange(stretch.length // window) * window
        balanced = grid
        if params.balance and slide < params.seconds:
            balanced = np.union1d(grid, added_windows(stretch.length, window, slide * recording.fs))
        per_channel = [balanced if label == rare_label else grid for label in labels]
        offsets = np.concatenate(per_channel)
        channel = np.repeat(np.arange(len(labels)), [len(part) for part in per_channel])
        windows.add(
            stretch,
            range(len(labels)),
            offsets,
            window,
            channel,
            {
                **label_columns(labels[channel], params.labels),
                "patient": patient,
                "channel": np.array(recording.channels)[channel],
                "extra": (offsets % window != 0).astype(np.int64),
            },
        )


def _usable(timeline: Timeline, params: CohortParams) -> list[Interval]:
    if params.stretches == "all":
        return timeline.clean()
    if params.stretches == "interictal":
        return timeline.interictal(params.interictal)
    parts: list[Interval] = []
    for seizure in timeline.seizures:
        parts += subtract(timeline.ictal(seizure, params.seconds), parts)
    return parts
