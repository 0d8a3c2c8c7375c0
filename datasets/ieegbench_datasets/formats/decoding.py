"""From a user's file to bytes, and from bytes to clean text."""

import codecs
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from ieegbench_datasets import limits
from ieegbench_datasets.errors import InputError

_log = logging.getLogger(__name__)

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_LINE = re.compile(r"[^\n]+")


def read_bytes(path: Path, limit: limits.Limit, count: int = -1) -> bytes:
    """The content of a regular file within `limit`, or its first `count` bytes."""
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file. Check the path.")
        if not path.is_file():
            raise InputError(f"{path}: is a folder or a device. Give the path of a file.")
        limit.check(path.stat().st_size, path)
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from error


def decode(content: bytes, source: str) -> str:
    """Text with `\\n` line ends, whatever its encoding and system; line numbers are kept."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{source}, line {line}: is not valid {encoding.upper()}, so the file is damaged "
                "or cut short. Save it again as UTF-8."
            ) from error
        text = content.decode("latin-1") if b"\0" in content else _decode_legacy(content, source)
    if "\r" in text:
        # \r\r\n is what Python's csv module writes on Windows without newline="".
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{source}, line {line}: holds binary data, so the file is damaged or is not text. "
            "Export it again as CSV."
        )
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS


def numbered_lines(text: str, source: str) -> Iterator[tuple[int, int, str]]:
    """The number, offset and content of each line that is not empty, one at a time."""
    number, end = 1, 0
    for match in _LINE.finditer(text):
        number, end = number + match.start() - end, match.end()
        limits.LINE_LENGTH.check(match.end() - match.start(), source)
        yield number, match.start(), match[0]


def shown(text: str) -> str:
    """Quote a piece of a file for a message, shortened and without control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside each digit, separator and Latin letter.
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(content: bytes, source: str) -> str:
    """A code page is not marked in the file, so the guess is announced."""
    encoding = "cp1252"
    # Western accents come singly or in pairs, and there detection does worse than this default.
    if words := re.findall(rb"[^\n]{0,80}[\x80-\xff]{3}[^\n]{0,80}", content[:100_000]):
        from charset_normalizer import from_bytes

        best = from_bytes(b"\n".join(words[:200])).best()
        encoding = best.encoding if best else encoding
    _log.warning(
        "%s: is not UTF-8 and was read as %s. If names look wrong, save it as UTF-8.",
        source,
        encoding,
    )
    return content.decode(encoding, "replace")
