"""Columns of notes, labels or clock times beside the channels of a text file."""

import csv
import io
import logging
import re
from itertools import islice

from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.numerals import is_number
from ieegbench_datasets.formats.text.layout import content_lines, split

_log = logging.getLogger(__name__)

NOTES = re.compile(r"(?:note|comment|remark|annotation|event|marker|trigger|label)s?|class", re.I)
# A word, a date or a clock time. `12 uV` is none of these: it is a value that must not be lost.
_TEXT = re.compile(r"[^\W\d]|\d+[:/-]\d+[:/-]\d|\d+:\d|\d+\.\d+\.\d")
_HEAD_LINES = 120
_SAMPLE_ROWS = 20


def blank_text_columns(text: str, source: str) -> str:
    """Empty the columns that a header names and that hold no signal. Lines keep their numbers."""
    head = content_lines(text, source)
    first = next(head, None)
    if first is None or not re.search(r"[^\W\d]{2}", first[1]):
        return text
    lines = [first, *islice(head, _HEAD_LINES)]
    for index, (number, line) in enumerate(lines):
        for separator in ";\t,":
            names = split(line, separator)
            if len(names) < 2 or any(name and is_number(name) for name in names):
                continue
            rows = [split(row, separator) for _, row in lines[index + 1 :][:_SAMPLE_ROWS]]
            if columns := _text_columns(names, rows):
                dropped = ", ".join(shown(names[column]) for column in sorted(columns))
                _log.warning("%s: not read as channels: %s.", source, dropped)
                return _blank(text, source, number, separator, columns)
    return text


def _text_columns(names: list[str], rows: list[list[str]]) -> set[int]:
    def is_data(row: list[str]) -> bool:
        return len(row) == len(names) and any(cell and is_number(cell) for cell in row)

    if len(rows) < 2 or not all(map(is_data, rows)):
        return set()
    return {
        column
        for column, name in enumerate(names)
        if NOTES.fullmatch(name)
        or all(_TEXT.match(row[column]) and not is_number(row[column]) for row in rows)
    }


def _blank(text: str, source: str, start: int, separator: str, columns: set[int]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, delimiter=separator, lineterminator="\n")
    written = 0
    for number, line in content_lines(text, source):
        if number >= start:
            output.write("\n" * (number - written - 1))
            cells = split(line, separator)
            writer.writerow("" if at in columns else cell for at, cell in enumerate(cells))
            written = number
    return output.getvalue()
