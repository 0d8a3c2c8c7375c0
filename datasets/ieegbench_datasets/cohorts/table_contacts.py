"""The cells of a cohort table that name channels."""

import re

from ieegbench_datasets.cohorts.times import is_blank
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.tables import Row


def channels_in(cell: str) -> list[str]:
    """The names in a list, whatever stands between them."""
    names: list[str] = []
    for part in re.split(r"[,;/|&\n\uff0c\u3001]| and ", cell):
        words = part.split()
        # 'LA1 LA2' are two channels, but 'LA 1' and 'EEG Fp1' are one.
        several = all(re.fullmatch(r"[^\W\d]\S*[\dzZ]", word) for word in words)
        names += words if several else [" ".join(words)]
    return [] if is_blank(cell) else [name for name in names if not is_blank(name)]


def regions_in(row: Row, notes: list[str]) -> dict[str, str]:
    """By channel, from a cell such as `LA1, LA2: amygdala; LH1: hippocampus`."""
    found: dict[str, str] = {}
    for part in re.split(r"[;\n]", row.cells.get("anatomy", "")):
        channels, _, region = part.rpartition(":")
        if channels.strip() and region.strip():
            found |= dict.fromkeys(channels_in(channels), region.strip())
        elif not is_blank(part):
            notes.append(
                f"the anatomy {shown(part.strip())} (line {row.line}) is not used. Write channels "
                "before their region, as in 'LA1, LA2: amygdala; LH1: hippocampus'."
            )
    return found
