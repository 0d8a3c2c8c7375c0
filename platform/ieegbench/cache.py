"""Files keyed by content. Each appears by atomic rename, and a damaged one counts as absent."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.folders import home


def store(kind: str, key: str, **arrays: NDArray) -> None:
    """Keep arrays under a key."""
    with atomic_file(_path(kind, key)) as file:
        np.savez(file, allow_pickle=False, **arrays)


def load(kind: str, key: str) -> dict[str, NDArray] | None:
    """The arrays under a key. The archive's checksums expose a damaged file."""
    try:
        with _path(kind, key).open("rb") as file, np.load(file) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile, NotImplementedError):
        return None


def discard(kind: str) -> None:
    """Remove everything of one kind."""
    shutil.rmtree(home() / "cache" / kind, ignore_errors=True)


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    """Write `path` whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
            partial = Path(folder) / path.name
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
    except OSError as error:
        error.filename = str(path)  # A full disk names no file, or else our temporary one.
        raise


def _path(kind: str, key: str) -> Path:
    return home() / "cache" / kind / key[:2] / f"{key}.npz"
