"""Work out how a text file of signals is written: where the numbers start and what divides them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import numbered_lines, shown
from ieegbench_datasets.formats.numerals import COULD_BE_THOUSANDS, is_number
from ieegbench_datasets.formats.time_column import is_time_or_count

_MOST_TITLE_LINES = 1_000
_SAMPLE_LINES = 20
_BLANK = re.compile(r'[\s,;|]*|(?:""[,;\t|])+""|```\w*')
_COMMENT = re.compile(r"""\s*"?(?:#(?!n/a|nv\b|\w+(?:/0)?[!?]|##+"?\s*(?:$|[,;\t]))|%|//)""", re.I)
_TOKEN = re.compile(r"""[^\s,;|"']+""")
_QUOTED = re.compile(r'"[^"\n]*"')
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_UNIT = re.compile(r"[\[(]?(?:[muµμn]?v|[muµμ]?s|m?sec|(?:micro|milli)?(?:volt|second)s?)[\])]?|-?")
# `1,05` and `-0,5` are no pair of integers; `1,-5` and `1, 5` are no decimal fraction.
_DECIMAL_COMMA = re.compile(r",0[0-9]|-0,[0-9]|,[0-9]+[eE][+-]?[0-9]")
_SEPARATING_COMMA = re.compile(r",(?![0-9])|(?<![0-9]),")


@dataclass(frozen=True)
class Layout:
    """`body` is the text from the first row of numbers, which is on `first_line`.

    A `separator` of " " stands for any run of white space. `titles` are the lines above the
    body, with their numbers.
    """

    source: str
    titles: list[tuple[int, str]]
    body: str
    first_line: int
    separator: str
    decimal: str = "."
    grouping: str = "' "

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and cells of each row of the body."""
        for number, line in content_lines(self.body, self.source):
            yield number + self.first_line - 1, split(line, self.separator)


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    if '"' in line:
        line = line.strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip().strip("'") for cell in cells]


def find_layout(text: str, source: str) -> Layout:
    """Read the layout off the text, or refuse where it could be read in two ways."""
    titles, first_line, offset = _find_start(text, source)
    body = text[offset:]
    separator = _separator([line for _, line in islice(content_lines(body, source), _SAMPLE_LINES)])
    layout = Layout(source, titles, body, first_line, separator)
    if separator == "," and not re.search(r'[."]', body) and _commas_are_decimal(layout):
        layout = replace(layout, separator=" ")
    return _with_marks(layout)


def find_header(layout: Layout, width: int) -> list[str] | None:
    """The names of the `width` columns, with units from a row below them, if there is a header."""
    lines = [(number, _names(line, layout, width)) for number, line in layout.titles[-2:]]
    units: list[str] = []
    if len(lines) == 2 and all(_UNIT.fullmatch(cell.lower()) for cell in lines[1][1]):
        units = lines.pop()[1]
    if not lines:
        return None
    number, names = lines[-1]
    line = dict(layout.titles)[number]
    if _COMMENT.match(line):
        # NumPy writes its header as a comment, but so is prose of the same number of words.
        fits = len(names) == width and not any(map(is_number, names))
        return names if fits and not re.search(r"[:=]", line) else None
    if width == 1 and re.search(r"\s-\d+\s*$|\d[.,]\d{3,}\s*$", line):
        raise _not_a_title(layout.source, number, line)
    if " " in names[0] and not any(names[1:]) and (width > 1 or number < layout.first_line - 1):
        return None  # a title, which a spreadsheet pads to the width of the table
    if len(names) == width and any(name and is_number(name) for name in names):
        if all(not name or is_number(name) for name in names[1:]) and is_time_or_count(names[0]):
            return names
        raise _not_a_title(layout.source, number, line)
    if len(names) == width - 1 and width > 1 and line.startswith('"'):
        names = ["", *names]  # R leaves the column of row numbers without a name
    if len(names) == width:
        if len(units) == width and units[0]:
            names[0] += f" ({units[0].strip('[]()')})" if is_time_or_count(names[0]) else ""
        return names
    if layout.separator != " " and len(names) > 1 and not any(" " in name for name in names):
        raise InputError(
            f"{layout.source}, line {number}: the header names {len(names)} columns, but the rows "
            f"have {width}. Name every column, or start the line with # if it is a title."
        )
    return None


def _names(line: str, layout: Layout, width: int) -> list[str]:
    line = re.sub(r"^\s*(?:[#%]+|//)(?![,;\t])\s*", "", line)
    if width == 1 and layout.separator == " ":
        return [line.strip(" \t,;").strip('"')]
    names = split(line, layout.separator) or [""]
    if layout.separator == " " and len(names) != width and '"' not in line:
        names = re.split(r"\s*[,;\t]\s*|\s{2,}", line.strip())
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) < width and any(not cell for cell in next(layout.rows())[1][len(names) :]):
        names += [""] * (width - len(names))  # only the rows end in a separator
    return names


def content_lines(text: str, source: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither blank nor comments."""
    for number, _, line in numbered_lines(text, source):
        if not (_BLANK.fullmatch(line) or _COMMENT.match(line)):
            yield number, line


def _find_start(text: str, source: str) -> tuple[list[tuple[int, str]], int, int]:
    titles: list[tuple[int, str]] = []
    for number, offset, line in islice(numbered_lines(text, source), _MOST_TITLE_LINES):
        if _BLANK.fullmatch(line) or re.fullmatch(r'"?sep=.?"?\s*|[-=_*\s]{3,}', line, re.I):
            continue
        if line == '""' and titles and " " in titles[-1][1]:
            continue  # the empty row below a title; below a header it is a missing value
        if not _COMMENT.match(line):
            if all(is_number(token[0]) for token in _TOKEN.finditer(line)):
                return titles, number, offset
            # A damaged first row must not be dropped as a title.
            numeric = re.match(r'[\s,;|"]*[+-]?\.?\d', line) or re.search(r"\d\.\d{3}", line)
            if numeric and not re.search(r"[^\W\d_]{2}", line) and not _DATE.search(line):
                raise _not_a_title(source, number, line)
        titles.append((number, line))
    if not titles:
        raise InputError(f"{source}: is empty. Export the signal again.")
    number, line = titles[min(1, len(titles) - 1)]
    raise InputError(
        f"{source}: has no row of numbers alone (line {number} is {shown(line)}). Write a row per "
        "time point and a column per channel; remove columns of text, dates or clock times."
    )


def _not_a_title(source: str, number: int, line: str) -> InputError:
    return InputError(
        f"{source}, line {number}: {shown(line)} is neither all numbers nor a header. "
        "Correct it, or start the line with # if it is a title."
    )


def _separator(lines: list[str]) -> str:
    """What most of these rows are divided by. One damaged row must not decide it."""
    bare = [_QUOTED.sub("0", line).strip(" ") for line in lines]
    patterns = (
        (";", ";"),
        ("|", r"\|"),
        ("\t", r"(?<![,\t])\t"),
        (" ", r"\w +[\w+.-]"),
        (",", ","),
    )
    for separator, pattern in patterns:
        if 2 * sum(bool(re.search(pattern, line)) for line in bare) >= len(bare):
            return separator
    return " "


def _commas_are_decimal(layout: Layout) -> bool:
    """Settle rows such as `12,5`: one value with a decimal comma, or two integers."""
    number, cells = max(islice(layout.rows(), _SAMPLE_LINES), key=lambda row: len(row[1]))
    where = f"{layout.source}, line {number}: {shown(','.join(cells))}"
    header = [line for _, line in layout.titles[-1:] if not _COMMENT.match(line)]
    if header and len(split(header[0], ",")) == len(cells):
        return False
    if len(cells) > 2:
        if re.search(r",0[0-9]", layout.body):
            raise InputError(
                f"{where} seems to use commas both as decimal marks and between columns. "
                "Save it with decimal points, or with semicolons between the columns."
            )
        return False
    if _SEPARATING_COMMA.search(layout.body):
        return False
    if _DECIMAL_COMMA.search(layout.body) or (header and len(header[0].split()) == 1):
        return True
    raise InputError(
        f"{where} could be one value with a decimal comma, or two channels. Add a header line "
        "that names the columns, such as 'x' or 'x,y'."
    )


def _with_marks(layout: Layout) -> Layout:
    """Decide between the decimal point and the decimal comma."""
    body = layout.body
    if "#" in body or "%" in body or "/" in body:
        body = "\n".join(line for _, line in content_lines(body, layout.source))
    if layout.separator == ",":
        body = "\n".join(_QUOTED.findall(body)) if '"' in body else body.replace(",", " ")
    marks = [mark for mark in ".," if mark in body]
    if len(marks) == 2:
        if both := re.search(r"([.,])[0-9]{3}(?!\1)([.,])[0-9]", body):
            return replace(layout, decimal=both[2], grouping=both[1])
        # The rarer mark is then refused with its line.
        return replace(layout, decimal=max(marks, key=body.count))
    if marks and not re.search(r"[.,](?![0-9]{3}(?![0-9eE]))|(?<![0-9])0[.,]|[0-9]{4}[.,]", body):
        _refuse_thousands(layout, marks[0])
    return replace(layout, decimal=marks[0]) if marks else layout


def _refuse_thousands(layout: Layout, mark: str) -> None:
    """Every `mark` in the file has three digits after it, as it would between thousands."""
    suspects: dict[int, tuple[int, str]] = {}
    integer_columns = set()
    for number, cells in layout.rows():
        for column, cell in enumerate(cells):
            if COULD_BE_THOUSANDS.fullmatch(cell):
                suspects.setdefault(column, (number, cell))
            elif cell.lstrip("+-").isdecimal():
                integer_columns.add(column)
    for column, (number, cell) in suspects.items():
        # Points, and commas between semicolons, are decimal unless they stand among integers.
        if column in integer_columns or (mark == "," and layout.separator != ";"):
            raise InputError(
                f"{layout.source}, line {number}: in {shown(cell)} the '{mark}' could mark "
                "decimals or thousands. Save it with no thousands separator, or with four decimals."
            )
