"""From a path to a recording."""

from collections.abc import Iterable
from pathlib import Path

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.readers import read_signals
from ieegbench_datasets.recordings.recording import Recording, from_array


def open_recording(
    path: Path | str, *, fs: float | None = None, bad: Iterable[str] = ()
) -> Recording:
    """Open a file of plain arrays."""
    content = read_signals(path)
    if (rate := content.fs or fs) is None:
        raise InputError(f"{path} does not state its rate. Give it with --fs.")
    return from_array(content.values, rate, content.channels)
