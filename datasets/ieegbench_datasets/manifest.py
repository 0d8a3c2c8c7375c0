"""A user's own labelled segments, listed in a table: file, label; patient, group, rate."""

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.dataset import Dataset, Task
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.labels import binary_labels
from ieegbench_datasets.numerals import plain_typography, to_number
from ieegbench_datasets.readers import read_signals
from ieegbench_datasets.resampling import resample
from ieegbench_datasets.signals import Signals
from ieegbench_datasets.tables import Column, Row, read_table
from ieegbench_datasets.text import shown

RATE = Column(
    "rate",
    ("fs", "sfreq", "hz", "rate hz", "fs hz", "sample rate", "sampling rate", "sampling frequency"),
)
_COLUMNS = (
    Column("file", ("files", "file name", "path", "file path"), required=True),
    Column("label", ("labels", "class", "target"), required=True),
    Column("patient", ("patients", "patient id", "subject", "subject id", "participant id")),
    Column("group", ("groups", "group id")),
    RATE,
)
# A rate from a time column or a rounded cell is not exact.
_RATE_TOLERANCE = 1e-3


def load_manifest(
    path: Path | str,
    *,
    name: str | None = None,
    fs: float | None = None,
    task: Task = "focal",
    positive: str | None = None,
) -> Dataset:
    """Load the segments that a CSV or .xlsx table lists, a sample per file.

    `fs` is the dataset's rate: segments at another are resampled, and it is assumed where neither
    table nor file gives one. Without it the lowest rate is used. `positive` is the label that
    means 1, for labels other than the task's usual words.
    """
    path = Path(path).expanduser()
    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise InputError(f"{path}: fs must be a positive number of Hz, got {fs}.")
    if name is not None and not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        raise InputError(f"{path}: the name {shown(name)} may hold only A-Z, a-z, 0-9, _ and -.")

    # The whole table is checked before any signal is read.
    rows = read_table(path, _COLUMNS)
    labels = binary_labels(rows, task, positive)
    stated = [stated_rate(row) for row in rows]
    groupings = {
        column: grouping(rows, column)
        for column in ("patient", "group")
        if any(row.cells.get(column) for row in rows)
    }
    files = _locate_all(rows, path.parent)

    samples, rates = _read_all(rows, files, stated, assumed=None if any(stated) else fs)
    target = float(fs or min(rates))
    total = sum(sample.size * target / rate for sample, rate in zip(samples, rates, strict=True))
    limits.DATASET_VALUES.check(total, path)
    for index, row in enumerate(rows):
        try:
            samples[index] = resample(samples[index], rates[index], target)
        except InputError as error:
            raise row.error(str(error)) from error
    table = pd.DataFrame({"id": _ids(files), "label": labels, **groupings})
    return Dataset(name or safe_name(path.stem), Signals.from_list(samples), target, table, task)


def _read_all(
    rows: Sequence[Row], files: list[Path], stated: list[float | None], assumed: float | None
) -> tuple[list[NDArray[np.floating]], list[float]]:
    samples: list[NDArray[np.floating]] = []
    rates = []
    orders: dict[frozenset[str], list[str]] = {}
    total = 0
    for row, file, rate in zip(rows, files, stated, strict=True):
        try:
            signal = read_signals(file)
        except InputError as error:
            raise row.error(str(error)) from error
        if rate and signal.fs and not math.isclose(rate, signal.fs, rel_tol=_RATE_TOLERANCE):
            raise row.error(
                f"the rate is {rate:g} Hz, but {file.name} itself gives {signal.fs:g} Hz. "
                "Correct the one that is wrong."
            )
        if (rate := rate or signal.fs or assumed) is None:
            remedy = (
                "Fill in its rate." if any(stated) else "Add a 'rate' column in Hz, or give `fs`."
            )
            raise row.error(f"the rate of {file.name} is not known. {remedy}")
        values = signal.values
        # Methods take channels by position, so the same names must come in the same order.
        if len(names := frozenset(signal.channels)) == len(values):
            order = orders.setdefault(names, signal.channels)
            values = values[[signal.channels.index(channel) for channel in order]]
        total += values.size
        limits.DATASET_VALUES.check(total, row.source)
        samples.append(values.astype(np.float32))
        rates.append(rate)
    return samples, rates


def stated_rate(row: Row) -> float | None:
    """The rate in a row's `RATE` cell, in Hz."""
    cell = row.cells.get("rate", "")
    text = plain_typography(cell).lower().lstrip("'")
    number = re.sub(r"\s*k?hz$", "", text)
    scale = 1000 if text.endswith("khz") else 1
    # 173.610 can only be decimal, since no EEG is sampled at 173,610 Hz.
    if scale == 1 and re.fullmatch(r"[1-9][0-9]?[.,][0-9]{3}", number):
        raise row.error(
            f"in the rate {shown(cell)} the mark could be for decimals or thousands. "
            "Write it without a thousands separator."
        )
    decimal, marks = (",", ".' ") if number.rfind(",") > number.rfind(".") else (".", ",' ")
    rate = to_number(number, decimal, marks)
    if rate is not None and math.isnan(rate):
        return None
    if rate is None or not 0 < rate < math.inf:
        raise row.error(
            f"the rate {shown(cell)} is not a positive number. Give it in Hz, as in 256."
        )
    return rate * scale


def grouping(rows: Sequence[Row], column: str) -> list[str]:
    """A column that keeps samples together; `P1` and `p1` are one patient, as first spelled."""
    spellings: dict[str, str] = {}
    values = []
    for row in rows:
        value = " ".join(unicodedata.normalize("NFC", row.cells[column]).split())
        if not value:
            raise row.error(
                f"'{column}' is empty, though other rows have one. Fill it in on every row; "
                "a segment that belongs with no other takes a value of its own."
            )
        value = re.sub(r"^([0-9]+)\.0$", r"\1", value)
        values.append(spellings.setdefault(value.casefold(), value))
    return values


def _locate_all(rows: Sequence[Row], folder: Path) -> list[Path]:
    lines: dict[Path, int] = {}
    files = []
    for row in rows:
        file = locate(row, folder, "file")
        first = lines.setdefault(file.resolve(), row.line)
        if first != row.line:
            raise row.error(
                f"{file.name} is already listed on line {first}. Remove one of the rows."
            )
        files.append(file)
    return files


def locate(row: Row, folder: Path, column: str) -> Path:
    """Find a row's file as Windows and macOS would: whatever the slashes, case and accents."""
    try:
        return _find(row, folder, row.cells[column])
    except OSError as error:
        raise row.error(
            f"{shown(row.cells[column])} cannot be opened ({error.strerror}). Correct the path."
        ) from error


def _find(row: Row, folder: Path, cell: str) -> Path:
    typed = cell.strip('"').replace("\\", "/")
    wanted = folder / os.path.expanduser(typed)  # noqa: PTH111 (Path's raises on an unknown user)
    if wanted.exists():
        return wanted
    found = Path()
    for part in wanted.parts:
        matches = [found / part]
        if not matches[0].exists() and found.is_dir():
            matches = [entry for entry in found.iterdir() if _fold(entry.name) == _fold(part)]
        if len(matches) != 1 or not matches[0].exists():
            hint = " and without a drive letter" if PureWindowsPath(typed).drive else ""
            hint += "" if typed.isascii() else ", and save the table as UTF-8"
            raise row.error(
                f"there is no file {wanted}. Write its path, with its extension, relative to the "
                f"table{hint}."
            )
        found = matches[0]
    return found


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _ids(files: list[Path]) -> list[str]:
    """File names without extension; where they clash, with as many folder names as it takes."""
    absolute = [Path(unicodedata.normalize("NFC", str(file.absolute()))) for file in files]
    ids = [file.stem for file in absolute]
    for depth in range(max(len(file.parts) for file in absolute)):
        counts = Counter(ids)
        for index, file in enumerate(absolute):
            if counts[ids[index]] > 1:
                folders = file.parent.parts[1:][::-1][:depth][::-1]
                ids[index] = "-".join([*folders, file.name])
    return ids


def safe_name(stem: str, fallback: str = "manifest") -> str:
    """A dataset's name from that of its file."""
    plain = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain).strip("-") or fallback
