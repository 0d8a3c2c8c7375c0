"""Read a file of arrays: text, a workbook, NumPy, MATLAB, HDF5 or Parquet."""

import re
from pathlib import Path
from typing import Any

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import decode_header, read_bytes, read_head
from ieegbench_datasets.formats.matlab import read_variables, read_variables_73
from ieegbench_datasets.formats.named_arrays import content_of
from ieegbench_datasets.formats.numpy_files import read_npy, read_npz
from ieegbench_datasets.formats.recognition import ARRAY_FORMATS, Format, recognise
from ieegbench_datasets.formats.segment_tables import (
    is_segment_header,
    read_segment_table,
    runs_down_the_columns,
)
from ieegbench_datasets.formats.signal_file import SegmentFile, SignalFile
from ieegbench_datasets.formats.text.signals import parse_signals
from ieegbench_datasets.formats.workbooks import only_sheet_as_text, read_sheets

__all__ = ["SignalFile", "read_signals"]

_MOST_TITLE_LINES = 20


def read_signals(path: Path | str, *, allow_nonfinite: bool = False) -> SignalFile:
    """Read all channels of one signal without gaps, and its rate if the file gives one.

    NaN, infinite and empty cells are refused, unless `allow_nonfinite`.
    """
    path = Path(path)
    if (form := recognise(path)) not in ARRAY_FORMATS:
        raise InputError(
            f"{path}: {form} is not a format of plain arrays. Open it with `open_recording`."
        )
    content = read_content(path, form, allow_nonfinite=allow_nonfinite)
    if isinstance(content, SegmentFile):
        raise content.as_one_signal(path)
    if content.blocks:
        raise InputError(
            f"{path}: has a gap before point {content.blocks[1][0] + 1:,}, so it is not one "
            "signal. Open it with `open_recording`, or cut it at the gap."
        )
    return content


def read_content(
    path: Path, form: Format, *, allow_nonfinite: bool = False, as_dataset: bool = False
) -> SignalFile | SegmentFile:
    """What a file in one of the `ARRAY_FORMATS` holds.

    `as_dataset` says that the user has named it as segments, which settles a doubtful table.
    """
    if form == Format.PARQUET:
        from ieegbench_datasets.formats.parquet import read_parquet

        return read_parquet(path, allow_nonfinite, as_dataset)
    if form not in (Format.TEXT, Format.WORKBOOK):
        return content_of(_variables(path, form), str(path), allow_nonfinite, as_dataset)
    if segment_header(path, form):
        segments = read_segment_table(path)
        if as_dataset or not runs_down_the_columns(segments):
            return segments
    text = read_bytes(path, limits.TEXT_BYTES)
    if form == Format.WORKBOOK:
        text = only_sheet_as_text(text, str(path))
    signal = parse_signals(text, str(path), allow_nonfinite)
    limits.CHANNELS.check(len(signal.channels), path)
    return signal


def segment_header(path: Path, form: Format) -> list[str]:
    """The header of a text file or workbook with a segment per row; nothing for any other."""
    if form == Format.WORKBOOK:
        sheets = read_sheets(read_bytes(path, limits.TABLE_BYTES), str(path)).values()
        rows = [cells for sheet in sheets for _, cells in sheet[:_MOST_TITLE_LINES]]
    else:
        lines = decode_header(read_head(path)).splitlines()[:_MOST_TITLE_LINES]
        worded = [line for line in lines if re.search("[A-Za-z]{2}|y", line)]
        rows = [re.split("[,;\t|]" if re.search("[,;\t|]", each) else " ", each) for each in worded]
    return next(filter(is_segment_header, rows), [])


def _variables(path: Path, form: Format) -> dict[str, Any]:
    if form == Format.MATLAB_73:
        return read_variables_73(path)
    if form == Format.HDF5:
        from ieegbench_datasets.formats.hdf5 import read_hdf5

        return read_hdf5(path)
    content = read_bytes(path, limits.ARRAY_BYTES)
    if form == Format.NPY:
        return {"data": read_npy(content, str(path))}
    return (read_npz if form == Format.NPZ else read_variables)(content, str(path))
