"""Size limits, far above real use. Each is checked before the work that it guards."""

from dataclasses import dataclass

from ieegbench_datasets.errors import InputError

MB = 10**6
GB = 10**9
_CUT = "Cut the recording into shorter segments."
_ONLY_DATABASE = "Keep only the database's own files in its folder."
_SPLIT = "Remove what is not part of the table, or split it."


@dataclass(frozen=True)
class Limit:
    """The most of something that is accepted, and what to do about more."""

    most: int
    unit: str
    remedy: str

    def check(self, amount: float, source: object) -> None:
        """Refuse `source` if `amount` is past the limit."""
        if amount > self.most:
            raise InputError(
                f"{source}: too large: more than the limit of {self.most:,} {self.unit}. "
                f"{self.remedy}"
            )


TEXT_BYTES = Limit(100 * MB, "bytes in a text file", "Save it as .npy, or cut it into segments.")
LINE_LENGTH = Limit(5 * MB, "characters in a line", "Write a row per time point.")
ARRAY_BYTES = Limit(GB, "bytes of arrays in a file, once unpacked", _CUT)
ARRAY_VALUES = Limit(125 * 10**6, "values in a file", _CUT)
ARRAYS = Limit(100_000, "arrays in a file", "Save the signal in a file of its own.")
CHANNELS = Limit(4_096, "channels", "Give each segment a file of its own.")

TABLE_BYTES = Limit(50 * MB, "bytes in a table, once unpacked", _SPLIT)
TABLE_ROWS = Limit(200_000, "rows in a table", _SPLIT)
TABLE_CELLS = Limit(5_000_000, "cells in a table", _SPLIT)
DATASET_VALUES = Limit(2 * 10**9, "values in a dataset", "Use fewer or shorter segments.")
RESAMPLING_FACTOR = Limit(1_000, "times up or down in rate", "Check that both rates are in Hz.")

DATABASE_FILE_BYTES = Limit(
    5 * MB, "bytes in one file of a database", "Replace it with the original."
)
ATLAS_FILE_BYTES = Limit(50 * MB, "bytes in one file of the atlas", "Replace it with the original.")
DATABASE_ENTRIES = Limit(200_000, "files and archive members in a database", _ONLY_DATABASE)
ARCHIVE_BYTES = Limit(10 * GB, "bytes in a database's archives, once unpacked", _ONLY_DATABASE)
INNER_ARCHIVE_BYTES = Limit(500 * MB, "bytes in an archive within another", "Unpack the outer one.")
ARCHIVE_DEPTH = Limit(3, "archives within one another", "Unpack the outer ones.")
