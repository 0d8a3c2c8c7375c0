"""Text headers that describe a separate file of samples."""

import re
from pathlib import Path

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import read_bytes
from ieegbench_datasets.recordings.readers.raw import damaged


def read_settings(path: Path, lower: bool = True) -> dict[str, dict[str, str]]:
    """The `key=value` lines of a text header, by section."""
    sections: dict[str, dict[str, str]] = {"": {}}
    current = sections[""]
    content = read_bytes(path, limits.TEXT_BYTES)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    for line in map(str.strip, text.splitlines()):
        if line.startswith("[") and line.endswith("]"):
            current = sections.setdefault(line[1:-1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().lower() if lower else key.strip()] = value.strip()
    return sections


def named_file(header: Path, name: str, suffix: str) -> Path:
    """The file of samples that a header names. The name is not quoted, as it may be a patient's."""
    data = header.parent / re.split(r"[\\/]", name)[-1]
    if not data.is_file():
        raise InputError(
            f"{header}: the {suffix} file that it names is not beside it. Put it there; if it was "
            "renamed, correct its name in this header."
        )
    return data


def check_size(data: Path, frame: int, stated: int) -> None:
    """Refuse a file that lacks `stated` whole time points of `frame` bytes each."""
    present, spare = divmod(data.stat().st_size, frame)
    if present < stated:
        raise damaged(data, f"is cut short: it holds {present:,} of its {stated:,} time points")
    if spare:
        raise damaged(data, "is cut short, in the middle of a time point")
