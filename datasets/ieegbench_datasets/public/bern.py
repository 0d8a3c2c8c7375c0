"""The Bern-Barcelona database: 3,750 focal and 3,750 non-focal pairs of intracranial signals.

A pair is two neighbouring channels, x and y, recorded together for 20 s. The five patients' ids
were never stored.
"""

import re
from pathlib import Path, PurePosixPath

import pandas as pd

from ieegbench_datasets.dataset import Dataset
from ieegbench_datasets.downloading.fetching import Download
from ieegbench_datasets.info import DatasetInfo, Params
from ieegbench_datasets.public.bern_archives import FULL, PREVIEW
from ieegbench_datasets.public.numbered_files import NumberedFiles
from ieegbench_datasets.signals import Signals

_FS = 512.0
_LENGTH = 10_240
_CITATION = "Andrzejak et al. 2012, Phys. Rev. E 86, 046206, doi 10.1103/PhysRevE.86.046206"
_TERMS = f"The Bern-Barcelona EEG database is for research and education only. Cite {_CITATION}."


def _identify(path: PurePosixPath) -> str | None:
    match = re.fullmatch(r"DATA[ _-]?([FN])[ _-]?IND[ _-]?(\d{1,4})", path.stem.upper())
    return f"{match[1]}{int(match[2]):04}" if match else None


def _form(summary: str, *, preview: bool, pairs: bool) -> DatasetInfo:
    ending = "-pairs" if pairs else ""
    name = ("bern-50" if preview else "bern") + ending
    count = 50 if preview else 3750
    later = frozenset(file.name.lower() for file in FULL if "_Ind_1_" not in file.name)
    files = NumberedFiles(
        database="bern",
        ids=[f"{kind}{number:04}" for kind in "FN" for number in range(1, count + 1)],
        shape=(2, _LENGTH),
        identify=_identify,
        remedy=f"Run `ieegbench fetch {name}`"
        + ("." if preview else f", or use `bern-50{ending}`: the first 50 pairs of each class."),
        unneeded=later if preview else frozenset(),
    )

    def load(folder: Path, _: Params) -> Dataset:
        values = files.read(folder)
        table = pd.DataFrame({"id": files.ids, "label": [1] * count + [0] * count})
        if not pairs:
            values = values.reshape(-1, _LENGTH)
            table = table.merge(pd.DataFrame({"channel": ["x", "y"]}), how="cross")
            table = table.assign(group=table["id"], id=table["id"] + "-" + table["channel"])
        whole = "bern" + ending if preview else None
        return Dataset(name, Signals.from_array(values), _FS, table, subset_of=whole)

    return DatasetInfo(
        name=name,
        summary=f"Bern-Barcelona{' preview' if preview else ''}: {summary} of 20 s at 512 Hz",
        task="focal",
        citation=_CITATION,
        params=Params,
        load=load,
        files=lambda _: files,
        archives=lambda _: Download("bern", _TERMS, PREVIEW if preview else FULL),
    )


BERN = _form("15,000 signals, grouped by pair,", preview=False, pairs=False)
BERN_PAIRS = _form("7,500 two-channel samples", preview=False, pairs=True)
BERN_50 = _form("200 signals, grouped by pair,", preview=True, pairs=False)
BERN_50_PAIRS = _form("100 two-channel samples", preview=True, pairs=True)
