"""Cutting the files of a manifest into windows."""

from collections.abc import Sequence

import pandas as pd

from ieegbench_datasets.errors import InputError, listed
from ieegbench_datasets.segments.file_parts import Place
from ieegbench_datasets.segments.whole_file import WholeSignal


def cut_windows(
    contents: Sequence[WholeSignal],
    files: pd.DataFrame,
    fs: float,
    seconds: float,
    source: str,
    notes: list[str],
) -> tuple[list[Place], pd.DataFrame]:
    """Consecutive windows that cross no gap, and their table, from that of the `files`.

    A file's windows share a `group`. What is left at the end of a stretch is dropped.
    """
    length = round(seconds * fs)
    if length < 2:
        raise InputError(
            f"{source}: a window of {seconds:g} s holds under two points at {fs:g} Hz. "
            "Give `window` in seconds."
        )
    samples, owners, times = [], [], []
    for owner, content in enumerate(contents):
        for start, points in content.lengths.items():
            for first in range(0, points - length + 1, length):
                samples.append(Place(owner, start, first, length))
                owners.append(owner)
                times.append(round(start + first / fs, 6))

    table = files.iloc[owners].reset_index(drop=True)
    if set(table["label"]) != set(files["label"]):
        raise InputError(
            f"{source}: no file{' of one class' if owners else ''} lasts {seconds:g} s without a "
            "gap. Lower `window`, and check the rate."
        )
    if short := files["id"].drop(index=owners).tolist():
        notes.append(f"Left out {len(short)} file(s) shorter than the window: {listed(short)}.")
    table["recording"], table["time"] = table["id"], times
    if "group" not in table:
        table["group"] = table["id"]
    numbers = table.groupby("recording").cumcount() + 1
    table["id"] = table["recording"] + "-" + numbers.astype(str).str.zfill(5)
    return samples, table
