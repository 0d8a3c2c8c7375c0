"""Signals as text: a row per time point and a column per channel."""

import io

import numpy as np

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.signal_file import SignalFile, numbered


def parse_signals(content: bytes, source: str) -> SignalFile:
    """Read the bytes of a text file; `source` names it in messages."""
    try:
        values = np.loadtxt(io.BytesIO(content), delimiter=",", ndmin=2).T
    except ValueError as error:
        raise InputError(f"{source}: {error} Replace it with the original.") from error
    return SignalFile(values, numbered(len(values)))
