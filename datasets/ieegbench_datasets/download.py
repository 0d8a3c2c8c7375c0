"""Fetch a database's archives. Nothing else in the package touches the network."""

import hashlib
import os
import time
import uuid
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPException, InvalidURL
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.folders import data_folder

_RETRY_PAUSES = (1.0, 2.0, 4.0)
_TIMEOUT = 30.0
_CHUNK = 1 << 16
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}


@dataclass(frozen=True)
class RemoteFile:
    """One published file, with its size in bytes."""

    name: str
    url: str
    size: int
    sha256: str


@dataclass(frozen=True)
class Download:
    """Files that go into the database's `folder`, and the `terms` to show before fetching."""

    folder: str
    terms: str
    files: tuple[RemoteFile, ...]

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(file.size for file in self.files)


class _TransferError(Exception):
    """One attempt failed; `passing` says whether another might succeed."""

    def __init__(self, cause: str, passing: bool = True) -> None:
        super().__init__(cause)
        self.passing = passing


def fetch(
    download: Download,
    folder: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Fetch what is absent or damaged into the data `folder`, and return the database's folder.

    `progress` gets the bytes done and the total. A file takes its name only once it is verified.
    """
    target = Path(folder or data_folder()) / download.folder
    done = 0

    def report(received: int) -> None:
        if progress:
            progress(done + received, download.size)

    try:
        target.mkdir(parents=True, exist_ok=True)
        for file in download.files:
            if not _is_intact(target / file.name, file):
                _fetch_file(file, target, report)
            report(file.size)
            done += file.size
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror or error}). "
            "Set IEEGBENCH_DATA to a writable folder with enough room."
        ) from error
    return target


def _is_intact(path: Path, file: RemoteFile) -> bool:
    if not path.is_file() or path.stat().st_size != file.size:
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256


def _address(file: RemoteFile) -> str:
    mirror = os.environ.get("IEEGBENCH_MIRROR", "").strip()
    if mirror and not mirror.lower().startswith(("http://", "https://")):
        raise InputError(f"IEEGBENCH_MIRROR is '{mirror}'; it must start with http:// or https://.")
    return f"{mirror.rstrip('/')}/{file.name}" if mirror else file.url


def _fetch_file(file: RemoteFile, target: Path, report: Callable[[int], None]) -> None:
    url = _address(file)
    # Hidden, so that loading passes over it; unique, so that two fetches can run at once.
    partial = target / f".{file.name}.{uuid.uuid4().hex}.part"
    try:
        for attempt, pause in enumerate((*_RETRY_PAUSES, None), start=1):
            try:
                _transfer(url, file, partial, report)
                partial.replace(target / file.name)
                return
            except _TransferError as error:
                if pause is None or not error.passing:
                    raise InputError(
                        f"{file.name}: could not be fetched from {url} in {attempt} attempt(s): "
                        f"{error}. Try again later, set IEEGBENCH_MIRROR, or download it yourself "
                        f"into {target}."
                    ) from error
                time.sleep(pause)
    finally:
        partial.unlink(missing_ok=True)


def _transfer(url: str, file: RemoteFile, path: Path, report: Callable[[int], None]) -> None:
    received = 0
    report(received)
    with path.open("wb") as stream, closing(_chunks(url)) as chunks:
        for chunk in chunks:
            received += len(chunk)
            if received > file.size:
                raise _TransferError(
                    f"the server sent more than the published {file.size:,} bytes", passing=False
                )
            stream.write(chunk)
            report(received)
    if received < file.size:
        raise _TransferError(f"only {received:,} of {file.size:,} bytes arrived")
    if not _is_intact(path, file):
        raise _TransferError("its SHA-256 checksum is not the published one")


def _chunks(url: str) -> Generator[bytes, None, None]:
    """The body at `url`. Kept apart from writing, so a full disk is not blamed on the network."""
    try:
        with urlopen(Request(url, headers={"User-Agent": "ieegbench"}), timeout=_TIMEOUT) as reply:
            while chunk := reply.read(_CHUNK):
                yield chunk
    except HTTPError as error:
        error.close()
        raise _TransferError(
            f"the server answered {error.code} {error.reason}", error.code in _PASSING_STATUSES
        ) from error
    except (ValueError, InvalidURL) as error:
        raise _TransferError(f"the address is not valid ({error})", passing=False) from error
    except (OSError, HTTPException) as error:
        raise _TransferError(f"no connection ({getattr(error, 'reason', error)})") from error
