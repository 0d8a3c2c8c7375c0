"""Score a recording window by window, and rank its channels."""

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import ValidationError

from ieegbench.localization import shift
from ieegbench.scoring.clinical import CONTACT_SHARE
from ieegbench.scoring.metrics import called_positive
from ieegbench.tracking.training_profile import measure
from ieegbench_datasets.errors import InputError, explain
from ieegbench_datasets.recordings import Preprocessing, Recording, preprocess
from ieegbench_models.pipeline import SHORTEST_SHARE, UnlikeTrainingWarning

if TYPE_CHECKING:
    from ieegbench.prediction import LoadedModel
    from ieegbench.progress import Update

NOTICE = "For research, not for diagnosis or for planning treatment."
_TRACES = 5
_MEASURED_WINDOWS = 8
_LEAST_SPREAD = 0.01
_FEWEST_TO_COMPARE = 8

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Localization:
    """What a model makes of a recording. It holds nothing of the file but its channels' names."""

    ranking: pd.DataFrame
    """Highest first: `channel`, mean `probability`, `share_focal`, `called` and `windows`."""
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


def localize(
    model: "LoadedModel",
    recording: Recording,
    *,
    start: float | None = None,
    end: float | None = None,
    notch: float | None = None,
    reference: str | None = None,
    update: "Update | None" = None,
) -> Localization:
    """Rank the channels by their mean probability of being focal, from `start` to `end` seconds.

    The recording is preprocessed as the model's training data were, but for `notch` (0 for none)
    and `reference` where given. One window is in memory at a time.
    """
    _check_model(model)
    if not recording.channels:
        raise InputError("the recording has no good brain channel. `ieegbench inspect` says why.")
    layout = model.pipeline.layout
    seconds = layout.length / layout.fs
    steps, cautions = _steps(model, notch, reference)
    prepared = preprocess(recording, steps)
    stretches = _stretches(prepared, start, end)
    windows, notes = _windows(stretches, seconds, layout.fs)
    scores, measured = _score(model, prepared, windows, update)
    if steps.reference == "average":
        # Less the average, a dead channel would be scored on the other channels' signal.
        unreferenced = preprocess(recording, steps.model_copy(update={"reference": "none"}))
        for column, window in zip(scores.T, windows, strict=True):
            column[np.ptp(unreferenced.read(*window), axis=1) == 0] = np.nan

    probabilities = pd.DataFrame(scores, index=pd.Index(prepared.channels, name="channel"))
    ranking = _rank(probabilities)
    if flat := ranking["channel"][ranking["windows"] == 0].tolist():
        if len(flat) == len(ranking):
            raise InputError("every channel is flat. Choose another part with --start and --end.")
        notes.append(f"Flat channels have no probability: {', '.join(flat)}.")
    top = ranking.dropna()["channel"][:_TRACES].tolist()
    shown = windows[int(probabilities.loc[top].mean().idxmax())]
    values = prepared.read(*shown)

    if model.simulated:
        cautions.insert(0, "The model was trained on simulated signals, not on any patient's.")
    longest = max(high - low for low, high in stretches)
    cautions += shift.unlike_layout(recording.fs, longest, layout.fs, seconds)
    cautions += shift.unlike_training(model.profile, measured, recording.channels)
    cautions += _undecided(ranking.dropna())
    return Localization(
        ranking=ranking,
        probabilities=probabilities,
        windows=windows,
        traces={name: values[prepared.channels.index(name)].copy() for name in top},
        trace_window=shown,
        coordinates=prepared.coordinates,
        dropped=prepared.dropped,
        preprocessing=steps,
        method=model.pipeline.name,
        dataset=model.dataset,
        simulated=model.simulated,
        warnings=cautions,
        notes=[*recording.notes, *notes, *model.remarks],
    )


def _check_model(model: "LoadedModel") -> None:
    remedy = (
        "Use a model of focal against non-focal channels, trained on a dataset such as bonn or "
        "bern; `ieegbench list models` shows yours."
    )
    if model.task != "focal":
        raise InputError(f"this model's task is '{model.task}', so it finds no focus. {remedy}")
    if model.pipeline.any_shape or model.pipeline.layout.channels > 1:
        raise InputError(f"this model scores several channels together, not each one. {remedy}")


def _steps(
    model: "LoadedModel", notch: float | None, reference: str | None
) -> tuple[Preprocessing, list[str]]:
    chosen = {**model.preprocessing, "fs": model.pipeline.layout.fs}
    if notch is not None:
        chosen["notch"] = notch or None
    if reference is not None:
        chosen["reference"] = reference
    try:
        steps = Preprocessing(**chosen)
    except ValidationError as error:
        raise InputError(explain(error, Preprocessing.model_fields, "step")) from None
    trained = model.preprocessing.get("reference", steps.reference)
    caution = f"The model was trained with reference '{trained}', not '{steps.reference}'."
    return steps, [caution] if trained != steps.reference else []


def _stretches(recording: Recording, start: float | None, end: float | None) -> list[Window]:
    """The recording's spans, cut to the time that was asked for."""
    first, last = recording.spans[0][0], recording.spans[-1][1]
    start, end = first if start is None else start, last if end is None else end
    cut = [(max(low, start), min(high, end)) for low, high in recording.spans]
    stretches = [(low, high) for low, high in cut if low < high and start < end]
    if not stretches or start < 0:
        raise InputError(
            f"there is no signal from {start:g} s to {end:g} s. Give --start and --end in seconds "
            f"from {first:g} to {last:g}, outside the gaps that `ieegbench inspect` shows."
        )
    return stretches


def _windows(stretches: list[Window], seconds: float, fs: float) -> tuple[list[Window], list[str]]:
    """Consecutive windows in each stretch. Short stretches are used only if there is no other."""
    windows = []
    for low, high in stretches:
        count, spare = divmod((high - low + 0.25 / fs) / seconds, 1)
        starts = [low + index * seconds for index in range(int(count))]
        # What is left over earns a window that overlaps its neighbour, unless it is very little.
        if starts and spare >= SHORTEST_SHARE:
            starts.append(high - seconds)
        windows += [(begin, begin + seconds) for begin in starts]
    if not windows:
        least = math.ceil(SHORTEST_SHARE * seconds * fs + 1) / fs
        windows = [(low, high) for low, high in stretches if high - low >= least]
        if not windows:
            raise InputError(
                f"the signal is too short for a model trained on {seconds:.3g} s. "
                f"Give at least {least:.3g} s without a gap, and check the rate."
            )
    starts = sorted(begin for begin, _ in windows)
    skipped = sum(np.diff(np.searchsorted(starts, stretch))[0] == 0 for stretch in stretches)
    note = f"{skipped} of {len(stretches)} stretches are too short for a window, and are left out."
    return windows, [note] if skipped else []


def _score(
    model: "LoadedModel", recording: Recording, windows: list[Window], update: "Update | None"
) -> tuple[NDArray, list[dict[str, float]]]:
    """(channels, windows) probabilities, and the spectra of a few windows spread over the time."""
    scores = np.empty((len(recording.channels), len(windows)))
    sampled = set(np.linspace(0, len(windows) - 1, _MEASURED_WINDOWS).astype(int).tolist())
    measured = []
    for index, window in enumerate(windows):
        values = recording.read(*window)
        # Said once among the localization's own warnings, not for every window.
        with warnings.catch_warnings(action="ignore", category=UnlikeTrainingWarning):
            scores[:, index] = model.pipeline.predict(values, recording.fs)
        if index in sampled:
            measured += [measure(signal, recording.fs) for signal in values]
        if update:
            update(index + 1, len(windows))
    return scores, measured


def _rank(probabilities: pd.DataFrame) -> pd.DataFrame:
    scored = probabilities.count(axis=1)
    share = called_positive(probabilities.to_numpy()).sum(axis=1) / scored.where(scored > 0)
    table = pd.DataFrame(
        {
            "probability": probabilities.mean(axis=1),
            "share_focal": share,
            "called": share.round(9) >= CONTACT_SHARE,
            "windows": scored,
        }
    )
    return table.sort_values("probability", ascending=False, kind="stable").reset_index()


def _undecided(ranking: pd.DataFrame) -> list[str]:
    """Far from its training data a model often gives one answer to all, which still sorts."""
    if len(ranking) < _FEWEST_TO_COMPARE:
        return []
    found = []
    if ranking["probability"].max() - ranking["probability"].median() < _LEAST_SPREAD:
        found.append(
            f"Half the channels are within {_LEAST_SPREAD} of the highest probability, "
            "so their order means little."
        )
    if ranking["called"].mean() > 0.75:
        found.append("Most channels are called focal, so the calls single out no focus.")
    return found
