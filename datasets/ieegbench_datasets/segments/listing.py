"""The rows of a dataset: those of a manifest, or one for each segment of a single file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.reading import read_content, segment_header
from ieegbench_datasets.formats.recognition import ARRAY_FORMATS, Format, recognise
from ieegbench_datasets.formats.segment_tables import GROUP, LABEL, PATIENT, RATE, SITE
from ieegbench_datasets.formats.signal_file import SegmentFile
from ieegbench_datasets.formats.tables import Column, Row, read_table

_FILE = Column("file", ("files", "file name", "path", "file path"), required=True)
UCI_RATE = 173.61


@dataclass(frozen=True)
class Listing:
    """`content` is None for a manifest, whose rows each name a file."""

    rows: Sequence[Row]
    content: SegmentFile | None = None

    @property
    def is_uci(self) -> bool:
        """Whether this is the UCI's cut of the Bonn data: 178 points, in the classes 1 to 5."""
        shape = self.content and self.content.segments[0].values.shape
        return shape == (1, 178) and {row.cells["label"] for row in self.rows} == set("12345")


def read_listing(path: Path) -> Listing:
    """No file that a manifest names is opened yet."""
    form = recognise(path)
    if form in (Format.TEXT, Format.WORKBOOK):
        header = segment_header(path, form)
        if not header or any(map(_FILE.is_named, header)):
            return Listing(read_table(path, (_FILE, LABEL, PATIENT, GROUP, SITE, RATE)))
    content = read_content(path, form, as_dataset=True) if form in ARRAY_FORMATS else None
    if not isinstance(content, SegmentFile) or "label" not in content.columns:
        raise InputError(
            f"{path}: holds no labelled segments. Save the segments as `X` and a label for each as "
            "`y`, or list the file with its label in a manifest."
        )
    numbers = content.lines or range(1, len(content.segments) + 1)
    rows = [
        Row(
            str(path),
            number,
            {name: cells[index] for name, cells in content.columns.items()},
            counted="line" if content.lines else "segment",
        )
        for index, number in enumerate(numbers)
    ]
    return Listing(rows, content)
