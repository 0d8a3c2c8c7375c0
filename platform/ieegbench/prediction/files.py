"""Probabilities for users' files, from a registered model."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ieegbench.prediction.model import LoadedModel
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.segments.whole_file import open_whole


def predict_files(
    model: LoadedModel, files: Sequence[Path], fs: float | None, keep: Sequence[str] = ()
) -> pd.DataFrame:
    """A row per file and channel, or per file for a model that takes channels together.

    `attrs["notes"]` says what was dropped or assumed in reading the files.
    """
    pipeline, rows = model.pipeline, []
    notes: dict[str, None] = {}
    for file in files:
        (content,) = open_whole(file, keep)
        notes |= dict.fromkeys(content.notes)
        if len(content.spans) > 1:
            raise InputError(f"{file} has gaps, so it is not one signal. Use `ieegbench localize`.")
        known = file_rate(file, content.fs, fs)
        rate = pipeline.layout.fs if known is None else known
        signals = pipeline.signals_in(content.read(*content.spans))
        names = content.channels if len(signals) > 1 else ["+".join(content.channels)]
        try:
            probabilities = pipeline.predict(signals, rate)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        rows += [
            (str(file), *pair, rate, known is None)
            for pair in zip(names, probabilities, strict=True)
        ]
    table = pd.DataFrame(rows, columns=["file", "channel", "probability", "fs", "fs_assumed"])
    table.attrs["notes"] = list(notes)
    return table


def file_rate(file: Path, stated: float | None, given: float | None) -> float | None:
    """The rate that the user gave or the file states. If both do, they must agree."""
    if given is not None and stated is not None and abs(given / stated - 1) > 0.01:
        raise InputError(f"{file} states {stated:g} Hz, not {given:g} Hz. Leave out --fs.")
    return stated if given is None else given
