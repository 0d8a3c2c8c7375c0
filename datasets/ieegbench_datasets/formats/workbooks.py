"""The cells of an Excel workbook, as the text that a CSV export would hold."""

import io
import re
import warnings
import zipfile
from typing import Any

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.libraries import damage_named

Rows = list[tuple[int, list[str]]]
"""Each row's number and cells."""

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z0-9:]+)"')


def read_sheets(content: bytes, source: str) -> dict[str, Rows]:
    """The visible sheets by name. A cell merged down a column counts in each of its rows."""
    from openpyxl import load_workbook

    with damage_named(source, "an .xlsx workbook"):
        _check_size(content, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            book = load_workbook(io.BytesIO(content), data_only=True, keep_links=False)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        limits.TABLE_CELLS.check(sum(s.max_row * s.max_column for s in visible), source)
        return {sheet.title: _rows(sheet) for sheet in visible}


def _check_size(content: bytes, source: str) -> None:
    from openpyxl.worksheet.cell_range import CellRange

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.TABLE_BYTES.check(sum(member.file_size for member in archive.infolist()), source)
        # openpyxl makes an object for every cell of a merged range, however short its XML.
        merged = 0
        for member in archive.infolist():
            with archive.open(member) as stream:
                for reference in _MERGED.findall(stream.read(member.file_size)):
                    size = CellRange(reference.decode()).size
                    merged += size["rows"] * size["columns"]
                    limits.TABLE_CELLS.check(merged, source)


def _rows(sheet: Any) -> Rows:
    cells = [[_text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    for span in sheet.merged_cells.ranges:
        for row in cells[span.min_row : span.max_row]:
            row[span.min_col - 1] = cells[span.min_row - 1][span.min_col - 1]
    return list(enumerate(cells, start=1))


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def only_sheet_as_text(content: bytes, source: str) -> bytes:
    """The one sheet that holds anything, with tabs between its cells."""
    filled = [
        rows for rows in read_sheets(content, source).values() if any(any(r) for _, r in rows)
    ]
    if len(filled) != 1:
        raise InputError(f"{source}: has {len(filled)} sheets with values. Keep exactly one.")
    return "\n".join("\t".join(cells) for _, cells in filled[0]).encode()
