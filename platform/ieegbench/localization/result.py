"""What a model or a baseline makes of a recording."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench_datasets.recordings import Preprocessing

NOTICE = "For research, not for diagnosis or for planning treatment."
TRACES = 5

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class CloseUp:
    """The signal around a detected event, with what the detector saw if that is another band."""

    channel: str
    onset: float
    seconds: float
    signal: NDArray
    filtered: NDArray | None


@dataclass(frozen=True, eq=False)
class Measured:
    """What a clinical baseline gives in place of probabilities."""

    unit: str
    scores: pd.DataFrame
    """A row per channel and a column per window."""
    events: pd.DataFrame | None
    """`onset`, `duration`, `trial_type` and `channel`, in order of time, if it detects any kind."""
    close_ups: list[CloseUp]
    contacts: dict[str, tuple[str, ...]]
    """The file's channels behind each channel."""


@dataclass(frozen=True, eq=False)
class Localization:
    """It holds no text of the file but its channels' names."""

    ranking: pd.DataFrame
    """Highest first: `channel`, mean `probability`, `share_focal`, `called`, `windows` and
    `score`, which is what ranks them. A baseline has only a score, and the number of `events`."""
    probabilities: pd.DataFrame
    """A row per channel in the recording's order, a column per window; NaN where it is flat."""
    windows: list[Window]
    """The start and end of each window, in seconds on the recording's clock."""
    traces: dict[str, NDArray[np.float32]]
    """The top channels as the model saw them, in the window where they score highest."""
    trace_window: Window
    coordinates: dict[str, tuple[float, float, float]]
    dropped: dict[str, str]
    preprocessing: Preprocessing
    method: str
    dataset: str
    simulated: bool
    warnings: list[str]
    """Reasons to trust the ranking less. Show them with it."""
    notes: list[str]
    """What was assumed or left out."""
    measured: Measured | None = None
    """Set for a clinical baseline, which has no probabilities."""
    healthy: str = ""
    """A sentence on how often the model calls healthy contacts focal, where that is known."""

    @property
    def scores(self) -> pd.DataFrame:
        """Each channel's score in each window: a model's probability, or a baseline's measure."""
        return self.probabilities if self.measured is None else self.measured.scores

    @property
    def events(self) -> pd.DataFrame | None:
        """What was detected, as in a BIDS events table. None for a method that detects nothing."""
        return None if self.measured is None else self.measured.events

    @property
    def top_of_scale(self) -> float:
        """The score that has the brightest colour."""
        return 1.0 if self.measured is None else float(self.ranking["score"].max()) or 1.0
