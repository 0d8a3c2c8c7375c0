"""Numbers as people and spreadsheets write them."""

import math
import re

# Not a number, yet in a number's place: never to be taken for a title or a comment.
_MISSING = re.compile(
    r"|na|n/a|null|none|#n/a|#nv|#(?:value|div/0|num|ref)!|#name\?|#{3,}", re.IGNORECASE
)
_PLAIN = re.compile(
    r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_TYPOGRAPHY |= {ord(mark) + 0xFEE0: ord(mark) for mark in "0123456789+-.,"}  # full-width forms

COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.,][0-9]{3})+")
"""Such as 1,024 or 1.024, which a cell alone cannot settle."""


def plain_typography(text: str) -> str:
    """Replace typeset digits, signs, spaces and apostrophes, character for character."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def to_number(cell: str, decimal: str = ".", grouping: str = "' ") -> float | None:
    """The value of a trimmed cell: NaN if it is marked as missing, None if it is no number.

    `grouping` lists the marks that may separate thousands. Stricter than `float`, which would
    read `1_0` as ten.
    """
    if (group := _GROUPED.match(cell)) and group[1] in grouping:
        cell = group[0].replace(group[1], "") + cell[group.end() :]
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    if _PLAIN.fullmatch(cell):
        return float(cell)
    return math.nan if _MISSING.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number, or a missing one, under either decimal mark."""
    return to_number(cell, ".", ",' ") is not None or to_number(cell, ",", ".' ") is not None
