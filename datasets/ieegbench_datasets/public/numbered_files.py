"""Public databases that consist of numbered files of one shape."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError, MissingDataError, listed
from ieegbench_datasets.formats.matlab import read_variables
from ieegbench_datasets.formats.named_arrays import content_of
from ieegbench_datasets.formats.signal_file import SegmentFile
from ieegbench_datasets.formats.text.signals import parse_signals
from ieegbench_datasets.public.local_copy import LocalFile, database_roots, walk

_TEXT_SUFFIXES = frozenset({".txt", ".csv", ".tsv", ".dat"})
_CLOSED_ARCHIVE = re.compile(r"\.(rar|7z|tar|tgz|gz|bz2|xz)$", re.IGNORECASE)


@dataclass(frozen=True)
class NumberedFiles:
    """The files of a database that one dataset needs.

    `identify` gives the id of the file at a path, or None for any other file. `unneeded` names
    official archives that hold none of `ids`: those stay closed, so they cost no time and their
    damage stops nothing.
    """

    database: str
    ids: Sequence[str]
    shape: tuple[int, int]
    identify: Callable[[PurePosixPath], str | None]
    remedy: str
    unneeded: frozenset[str] = frozenset()
    suffixes: frozenset[str] = _TEXT_SUFFIXES

    def require(self, folder: Path) -> None:
        """Raise MissingDataError unless every file is there. No file is parsed."""
        roots = database_roots(folder, self.database)
        found: set[str | None] = set()
        closed = [root.name for root in roots if _CLOSED_ARCHIVE.search(root.name)]
        for source in walk(roots, self._opens):
            found.add(self._id(source))
            if _CLOSED_ARCHIVE.search(source.path.name):
                closed.append(source.path.name)
        lacking = [name for name in self.ids if name not in found]
        if not lacking:
            return
        where = ", ".join(map(str, roots)) or folder / self.database
        n_found = len(self.ids) - len(lacking)
        raise MissingDataError(
            f"{where}: found {n_found:,} of the {len(self.ids):,} files needed; "
            f"lacking {_ranges(lacking)}. {self.remedy}"
            + ("" if n_found else " If you have a copy, set IEEGBENCH_DATA to the folder above it.")
            + (f" Only zip archives are read: unpack {closed[0]}." if closed else "")
        )

    def read(self, folder: Path) -> NDArray[np.float32]:
        """The files as (id, channel, time), in the order of `ids`."""
        self.require(folder)
        rows = {name: row for row, name in enumerate(self.ids)}
        values = np.empty((len(rows), *self.shape), np.float32)
        first_copies: dict[int, tuple[PurePosixPath, bytes]] = {}
        for source in walk(database_roots(folder, self.database), self._opens):
            row = rows.get(self._id(source) or "")
            if row is None:
                continue
            content = source.read(limits.DATABASE_FILE_BYTES)
            digest = hashlib.sha256(content).digest()
            if row not in first_copies:
                values[row] = self._parse(content, source.path)
                first_copies[row] = source.path, digest
                continue
            # An archive often lies beside its unpacked files, which is fine while they agree.
            path, first_digest = first_copies[row]
            if digest != first_digest and (self._parse(content, source.path) != values[row]).any():
                raise InputError(
                    f"{source.path} and {path} are both file {self.ids[row]}, but their values "
                    "differ. Remove the one that was changed."
                )
        if len(first_copies) < len(rows):
            raise MissingDataError(f"{folder}: files went missing during reading. Try again.")
        return values

    def _opens(self, archive: PurePosixPath) -> bool:
        return archive.name.lower() not in self.unneeded

    def _id(self, source: LocalFile) -> str | None:
        return self.identify(source.path) if source.path.suffix.lower() in self.suffixes else None

    def _parse(self, content: bytes, path: PurePosixPath) -> NDArray[np.float32]:
        source = str(path)
        if path.suffix.lower() == ".mat":
            signal = content_of(read_variables(content, source), source, False)
            if isinstance(signal, SegmentFile):
                raise signal.as_one_signal(source)
            values = signal.values
        else:
            values = parse_signals(content, source).values
        if values.shape != self.shape:
            raise InputError(
                f"{path}: has {values.shape[1]:,} rows of {values.shape[0]} column(s), where every "
                f"{self.database.title()} file has {self.shape[1]:,} of {self.shape[0]}. "
                "It is cut short or altered; replace it with the original."
            )
        return values.astype(np.float32)


def _ranges(ids: Sequence[str]) -> str:
    """Word ids such as F001, F002, F003, N007 as 'F001 to F003, N007'."""
    runs: list[list[str]] = []
    for name in ids:
        if runs and runs[-1][-1][0] == name[0] and int(runs[-1][-1][1:]) + 1 == int(name[1:]):
            runs[-1].append(name)
        else:
            runs.append([name])
    words = [run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return listed(words)
