"""Find a database's files in folders and zip archives, however they are nested or spelled.

zipfile does the unpacking. fsspec would follow archives within archives only by their known names.
"""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError

# zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError)


@dataclass(frozen=True)
class LocalFile:
    """A file on disk or in an archive. It can be read only until the walk moves on."""

    path: PurePosixPath
    size: int
    open: Callable[[], IO[bytes]]

    def read(self, limit: limits.Limit) -> bytes:
        """The whole content, if it is within `limit`."""
        limit.check(self.size, self.path)
        with _reading(self.path), self.open() as stream:
            # A bounded read, since an archive can understate a member's size.
            return stream.read(self.size + 1)


def database_roots(folder: Path, database: str) -> list[Path]:
    """The entries of `folder` named after the database (`bern`, `Bern-Barcelona`, `BERN.zip`).

    Failing those, `folder` itself if it has that name.
    """
    if not folder.is_dir():
        return []
    with _reading(folder):
        roots = sorted(entry for entry in folder.iterdir() if is_named(entry.name, database))
    return roots or ([folder] if is_named(folder.name, database) else [])


def is_named(name: str, database: str) -> bool:
    """Whether a file or folder bears the database's name."""
    return bool(re.search(rf"(?<![a-z]){database}(?![a-z])", name, re.IGNORECASE))


def walk(roots: list[Path], wanted: Callable[[PurePosixPath], bool]) -> Iterator[LocalFile]:
    """Every file under `roots`, with each `wanted` archive replaced by its members."""
    walker = _Walker(wanted)
    for root in roots:
        yield from walker.on_disk(root)


class _Walker:
    """Counts what it has passed, so that the limits hold for the whole tree."""

    def __init__(self, wanted: Callable[[PurePosixPath], bool]) -> None:
        self.wanted = wanted
        self.entries = 0
        self.unpacked = 0
        self.visited: set[Path] = set()

    def on_disk(self, path: Path) -> Iterator[LocalFile]:
        self.entries += 1
        limits.DATABASE_ENTRIES.check(self.entries, path.parent)
        if _is_litter(path.name):
            return
        with _reading(path):
            if path.is_dir():
                # Links are followed, and may lead in a circle.
                if path.resolve() not in self.visited:
                    self.visited.add(path.resolve())
                    for child in sorted(path.iterdir()):
                        yield from self.on_disk(child)
            elif path.is_file():
                name = PurePosixPath(path.as_posix())
                if name.suffix.lower() != ".zip":
                    yield LocalFile(name, path.stat().st_size, partial(_open, path))
                elif self.wanted(name):
                    yield from self.in_archive(path, name, depth=1)

    def in_archive(
        self, file: Path | IO[bytes], name: PurePosixPath, depth: int
    ) -> Iterator[LocalFile]:
        limits.ARCHIVE_DEPTH.check(depth, name)
        with _reading(name), zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            self.entries += len(members)
            self.unpacked += sum(member.file_size for member in members)
            limits.DATABASE_ENTRIES.check(self.entries, name)
            limits.ARCHIVE_BYTES.check(self.unpacked, name)
            for member in members:
                parts = member.filename.replace("\\", "/").split("/")
                if not parts[-1] or any(map(_is_litter, parts)):
                    continue
                path = name.joinpath(*parts)
                source = LocalFile(path, member.file_size, partial(archive.open, member))
                if path.suffix.lower() != ".zip":
                    yield source
                elif self.wanted(path):
                    inner = io.BytesIO(source.read(limits.INNER_ARCHIVE_BYTES))
                    yield from self.in_archive(inner, path, depth + 1)


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_litter(name: str) -> bool:
    """What macOS, editors and trash cans leave behind."""
    return name.upper() == "__MACOSX" or (name.startswith(".") and name not in (".", ".."))


@contextmanager
def _reading(path: os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ZIP_ERRORS as error:
        raise InputError(
            f"{path}: the archive is damaged or locked ({error}). Delete it and fetch it again."
        ) from error
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror or error}). "
            "Check its permissions, or replace it."
        ) from error
