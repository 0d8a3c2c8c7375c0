"""A user's own labelled segments, listed in a table: file, label; patient, site, group, rate."""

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
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.numerals import plain_typography, to_number
from ieegbench_datasets.formats.tables import Column, Row, read_table
from ieegbench_datasets.resampling import resample
from ieegbench_datasets.segments.labels import binary_labels, likeliest_task, unknown_labels
from ieegbench_datasets.segments.whole_file import Stretches, read_stretches
from ieegbench_datasets.segments.windows import cut_windows
from ieegbench_datasets.signals import Signals

RATE = Column(
    "rate",
    ("fs", "sfreq", "hz", "rate hz", "fs hz", "sample rate", "sampling rate", "sampling frequency"),
)
SITE = Column("site", ("sites", "site id"), exact=True)
_COLUMNS = (
    Column("file", ("files", "file name", "path", "file path"), required=True),
    Column("label", ("labels", "class", "target"), required=True),
    Column("patient", ("patients", "patient id", "subject", "subject id", "participant id")),
    Column("group", ("groups", "group id")),
    SITE,
    RATE,
)
# A rate from a time column or a rounded cell is not exact.
_RATE_TOLERANCE = 1e-3


def load_manifest(
    path: Path | str,
    *,
    name: str | None = None,
    fs: float | None = None,
    task: Task | None = None,
    positive: str | None = None,
    window: float | None = None,
    one_class: bool = False,
) -> Dataset:
    """Load the files that a CSV or .xlsx table lists: a sample per file, or per `window` seconds.

    `fs` is the dataset's rate: segments at another are resampled, and it is assumed where neither
    table nor file gives one. Without it the lowest rate is used. `task` follows from the labels'
    words unless it is given. `positive` is the label that means 1, for labels other than the
    task's usual words. `one_class` accepts a table with a single label, to test on.
    """
    path = Path(path).expanduser()
    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise InputError(f"{path}: fs must be a positive number of Hz, got {fs}.")
    if window is not None and not (math.isfinite(window) and window > 0):
        raise InputError(f"{path}: window must be a positive number of seconds, got {window}.")
    if name is not None and not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        raise InputError(f"{path}: the name {shown(name)} may hold only A-Z, a-z, 0-9, _ and -.")

    # The whole table is checked before any signal is read.
    rows = read_table(path, _COLUMNS)
    if task is None:
        task = likeliest_task(rows) if positive is None else "focal"
    labels = binary_labels(rows, task, positive, one_class)
    stated = [stated_rate(row) for row in rows]
    groupings: dict[str, Sequence[str | None]] = {
        column: grouping(rows, column)
        for column in ("patient", "group")
        if any(row.cells.get(column) for row in rows)
    }
    if any(named := sites(rows)):
        groupings["site"] = named
    files = _locate_all(rows, path.parent)

    contents = _read_all(rows, files, stated, assumed=None if any(stated) else fs)
    rate = _bring_to_one_rate(rows, contents, fs)
    table = pd.DataFrame({"id": _ids(files), "label": labels, **groupings})
    notes = list(dict.fromkeys(note for content in contents for note in content.notes))
    if window is None:
        samples = [_whole(row, content) for row, content in zip(rows, contents, strict=True)]
    else:
        samples, table = cut_windows(contents, table, rate, window, str(path), notes)
    signals = Signals.from_list(samples)
    return Dataset(name or safe_name(path.stem), signals, rate, table, task, notes=tuple(notes))


def unknown_label(path: Path) -> str | None:
    """A label of the manifest that its likeliest task has no word for, if there is one."""
    rows = read_table(path, _COLUMNS)
    return next(iter(unknown_labels(rows, likeliest_task(rows))), None)


def _read_all(
    rows: Sequence[Row], files: list[Path], stated: list[float | None], assumed: float | None
) -> list[Stretches]:
    """Each file's signal as float32, with its rate settled."""
    contents = []
    orders: dict[frozenset[str], list[str]] = {}
    total = 0
    for row, file, rate in zip(rows, files, stated, strict=True):
        try:
            signal = read_stretches(file)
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
        # Methods take channels by position, so the same names must come in the same order.
        order, positions = signal.channels, list(range(len(signal.channels)))
        if len(names := frozenset(order)) == len(order):
            order = orders.setdefault(names, order)
            positions = [signal.channels.index(channel) for channel in order]
        parts = {start: part[positions].astype(np.float32) for start, part in signal.parts.items()}
        total += sum(part.size for part in parts.values())
        limits.DATASET_VALUES.check(total, row.source)
        contents.append(Stretches(dict(parts), order, rate, signal.notes))
    return contents


def _bring_to_one_rate(rows: Sequence[Row], contents: list[Stretches], fs: float | None) -> float:
    """Resample in place, so that the dataset is never held twice. Returns the rate."""
    rates = [float(content.fs or 0) for content in contents]
    target = float(fs or min(rates))
    sizes = [sum(part.size for part in content.parts.values()) for content in contents]
    limits.DATASET_VALUES.check(target * np.divide(sizes, rates).sum(), rows[0].source)
    for row, content, rate in zip(rows, contents, rates, strict=True):
        try:
            for start, part in content.parts.items():
                content.parts[start] = resample(part, rate, target)
        except InputError as error:
            raise row.error(str(error)) from error
    return target


def _whole(row: Row, content: Stretches) -> NDArray[np.floating]:
    if len(content.parts) > 1:
        raise row.error(
            f"{shown(row.cells['file'])} has gaps, so it is not one sample. Give `window`, which "
            "cuts it between them."
        )
    return next(iter(content.parts.values()))


def sites(rows: Sequence[Row]) -> list[str | None]:
    """Each row's `SITE`, spelt as in `grouping`, or None where it is not stated."""
    stated = [row for row in rows if row.cells.get("site", "").lower() not in ("", "n/a", "na")]
    by_line = dict(zip((row.line for row in stated), grouping(stated, "site"), strict=True))
    return [by_line.get(row.line) for row in rows]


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
