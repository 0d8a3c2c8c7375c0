"""Read one file of signals: text or CSV, .npy, .npz or .mat."""

from pathlib import Path

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import read_bytes
from ieegbench_datasets.formats.matlab import read_variables
from ieegbench_datasets.formats.named_arrays import signal_from
from ieegbench_datasets.formats.numpy_files import read_npy, read_npz
from ieegbench_datasets.formats.signal_file import SignalFile
from ieegbench_datasets.formats.text.signals import parse_signals

__all__ = ["SignalFile", "read_signals"]

_OTHER_FORMATS = {".edf", ".bdf", ".fif", ".vhdr", ".xls", ".pkl", ".pickle", ".parquet", ".gz"}


def read_signals(path: Path | str, *, allow_nonfinite: bool = False) -> SignalFile:
    """Read a file's channels, and its rate if it gives one. The format is told from the content.

    NaN, infinite and empty cells are refused, unless `allow_nonfinite`.
    """
    path = Path(path)
    source, suffix = str(path), path.suffix.lower()
    head = read_bytes(path, limits.ARRAY_BYTES, count=128)
    if head.startswith(b"\x93NUMPY") or (suffix == ".npy" and not head.startswith(b"PK")):
        array = read_npy(read_bytes(path, limits.ARRAY_BYTES), source)
        signal = signal_from({"data": array}, source, allow_nonfinite)
    elif head.startswith(b"PK\x03\x04") or suffix == ".npz":
        arrays = read_npz(read_bytes(path, limits.ARRAY_BYTES), source)
        signal = signal_from(arrays, source, allow_nonfinite)
    elif b"\0" in head and (suffix == ".mat" or head.startswith(b"MATLAB")):
        # A .mat file without a zero byte is text, from Octave or `save -ascii`.
        variables = read_variables(read_bytes(path, limits.ARRAY_BYTES), source)
        signal = signal_from(variables, source, allow_nonfinite)
    elif suffix in _OTHER_FORMATS:
        raise InputError(
            f"{path}: {suffix} is not a format for segments. Save it as CSV, .npy, .npz or .mat."
        )
    else:
        signal = parse_signals(read_bytes(path, limits.TEXT_BYTES), source, allow_nonfinite)
    limits.CHANNELS.check(len(signal.channels), source)
    return signal
