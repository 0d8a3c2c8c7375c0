"""Score a recording window by window, and rank its channels."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench.localization import shift
from ieegbench.localization.result import TRACES, Localization, Window
from ieegbench.localization.sidecars import Sidecars
from ieegbench.localization.stretches import steps_with, stretches_of
from ieegbench.scoring.contacts import CONTACT_SHARE
from ieegbench.scoring.metrics import called_positive
from ieegbench.tracking.training_profile import measure
from ieegbench_datasets.cohorts.studies.focus import channel_regions
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings import Preprocessing, Recording, preprocess
from ieegbench_models.catalog import CLINICAL_BASELINES
from ieegbench_models.normalising import within_patient
from ieegbench_models.pipeline import SHORTEST_SHARE, UnlikeTrainingWarning

if TYPE_CHECKING:
    from ieegbench.prediction import LoadedModel
    from ieegbench.progress import Update

_MEASURED_WINDOWS = 8
_LEAST_SPREAD = 0.01
_FEWEST_TO_COMPARE = 8


def localize(
    model: "LoadedModel | str",
    recording: Recording,
    *,
    start: float | None = None,
    end: float | None = None,
    notch: float | None = None,
    reference: str | None = None,
    update: "Update | None" = None,
    sidecars: Sidecars | None = None,
    norms: str | None = None,
) -> Localization:
    """Rank the channels by their mean probability of being focal, from `start` to `end` seconds.

    The recording is preprocessed as the model's training data were, but for `notch` (0 for none)
    and `reference` where given. One window is in memory at a time.

    `model` may be a clinical baseline's name, which ranks by its own score. `sidecars` tells it of
    seizures and anatomy, and `norms` chooses those of `band-abnormality`.
    """
    known = sidecars or Sidecars()
    if not recording.channels:
        raise InputError("the recording has no good brain channel. `ieegbench inspect` says why.")
    if isinstance(model, str):
        from ieegbench.localization.baselines import localize_by_baseline  # It loads SciPy.

        return localize_by_baseline(
            model,
            recording,
            known,
            start=start,
            end=end,
            notch=notch,
            reference=reference,
            norms=norms,
            update=update,
        )
    _check_model(model, recording)
    layout = model.pipeline.layout
    seconds = layout.length / layout.fs
    steps, cautions = _steps(model, notch, reference)
    prepared = preprocess(recording, steps)
    stretches = stretches_of(prepared, start, end)
    windows, notes = _windows(stretches, seconds, layout.fs)
    scores, measured = _score(model, prepared, windows, known, update)
    if steps.reference == "average":
        # Less the average, a dead channel would be scored on the other channels' signal.
        unreferenced = preprocess(recording, steps.model_copy(update={"reference": "none"}))
        for column, window in zip(scores.T, windows, strict=True):
            column[np.ptp(unreferenced.read(*window), axis=1) == 0] = np.nan
    if model.pipeline.method.normalises_patients:
        owners = np.repeat(np.arange(len(scores)), len(windows))
        scores = within_patient(scores.ravel(), owners).reshape(scores.shape)

    probabilities = pd.DataFrame(scores, index=pd.Index(prepared.channels, name="channel"))
    ranking = _rank(probabilities)
    if flat := ranking["channel"][ranking["windows"] == 0].tolist():
        if len(flat) == len(ranking):
            raise InputError("every channel is flat. Choose another part with --start and --end.")
        notes.append(f"Flat channels have no probability: {', '.join(flat)}.")
    top = ranking.dropna()["channel"][:TRACES].tolist()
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
        healthy=model.on_healthy_contacts,
    )


def _check_model(model: "LoadedModel", recording: Recording) -> None:
    remedy = (
        "Use a model of focal against non-focal channels, trained on a dataset such as bonn or "
        "bern; `ieegbench list models` shows yours."
    )
    if model.task != "focal":
        raise InputError(f"this model's task is '{model.task}', so it finds no focus. {remedy}")
    if model.pipeline.any_shape or model.pipeline.layout.channels > 1:
        raise InputError(f"this model scores several channels together, not each one. {remedy}")
    if model.pipeline.name in CLINICAL_BASELINES:
        model.pipeline.method.needs.check_rate(recording.fs)  # type: ignore[attr-defined]


def _steps(
    model: "LoadedModel", notch: float | None, reference: str | None
) -> tuple[Preprocessing, list[str]]:
    steps = steps_with({**model.preprocessing, "fs": model.pipeline.layout.fs}, notch, reference)
    trained = model.preprocessing.get("reference", steps.reference)
    caution = f"The model was trained with reference '{trained}', not '{steps.reference}'."
    return steps, [caution] if trained != steps.reference else []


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
    model: "LoadedModel",
    recording: Recording,
    windows: list[Window],
    known: Sidecars,
    update: "Update | None",
) -> tuple[NDArray, list[dict[str, float]]]:
    """(channels, windows) probabilities, and the spectra of a few windows spread over the time."""
    scores = np.empty((len(recording.channels), len(windows)))
    sampled = set(np.linspace(0, len(windows) - 1, _MEASURED_WINDOWS).astype(int).tolist())
    measured, regions = [], channel_regions(recording, known.regions)
    for index, window in enumerate(windows):
        values = recording.read(*window)
        # Said once among the localization's own warnings, not for every window.
        with warnings.catch_warnings(action="ignore", category=UnlikeTrainingWarning):
            scores[:, index] = model.pipeline.answers(values, recording.fs, regions).probabilities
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
            "score": probabilities.mean(axis=1),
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
