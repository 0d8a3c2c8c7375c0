"""What two datasets have in common, where a model of one is to be tested on the other."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ieegbench import cache
from ieegbench.protocols.grouping import GroupedDataset
from ieegbench_datasets import twins
from ieegbench_datasets.dataset import Dataset
from ieegbench_datasets.hashing import content_hash
from ieegbench_datasets.resampling import resample
from ieegbench_datasets.signals import Signals
from ieegbench_datasets.twins.filtering import MAX_CHANNELS, MAX_SECONDS, RATE_HZ

_LEAST_SIMILARITY = 0.8
"""Above a single dataset's threshold, since one chance link would mark the whole row."""


@dataclass(frozen=True)
class Overlap:
    """How many of the tested dataset's samples and patients the training dataset has too."""

    samples: int
    patients: int


def overlap(trained: GroupedDataset, tested: GroupedDataset) -> Overlap:
    """Patients are matched by name, and samples by content, whatever their rate and unit."""
    first, second = trained.dataset, tested.dataset
    key = content_hash(
        twins.VERSION, first.signals.hashes, first.fs, second.signals.hashes, second.fs
    )
    if (found := cache.load("overlaps", key)) is None:
        seconds = min(MAX_SECONDS, *(d.layout.length / d.layout.fs for d in (trained, tested)))
        copied = np.isin(second.signals.hashes, first.signals.hashes)
        found = {"shared": copied | _has_twin(first, second, seconds)}
        cache.store("overlaps", key, **found)
    return Overlap(int(found["shared"].sum()), len(_patients(first) & _patients(second)))


def differences(trained: Dataset, tested: Dataset) -> list[str]:
    """Why a score on the tested dataset may not mean what it seems to."""
    found = []
    if trained.task != tested.task:
        found.append(f"the model's task is '{trained.task}', and this dataset's '{tested.task}'")
    ours, theirs = trained.preprocessing, tested.preprocessing
    steps = [name for name in ours if name != "fs" and ours[name] != theirs.get(name, ours[name])]
    if steps:
        found.append(f"the two datasets were prepared with another {' and '.join(steps)}")
    return found


def _patients(dataset: Dataset) -> set[str]:
    if "patient" not in dataset.table:
        return set()
    names = dataset.table["patient"].dropna().unique()
    return {str(name).casefold().removeprefix("sub-") for name in names}


def _has_twin(trained: Dataset, tested: Dataset, seconds: float) -> NDArray[np.bool_]:
    """Channel by channel, since one dataset may hold as a pair what the other holds apart."""
    references, queries = _channels(trained, seconds), _channels(tested, seconds)
    both = Signals.from_list([*references, *queries])
    threshold = twins.safe_threshold(twins.surrogate_similarities(both, RATE_HZ), len(both))
    forms = twins.comparable(both, RATE_HZ)
    _, similarity = twins.best_match(forms[len(references) :], forms[: len(references)], RATE_HZ)
    owners = np.repeat(np.arange(len(tested)), np.minimum(tested.signals.channels, MAX_CHANNELS))
    linked = similarity >= np.clip(threshold, _LEAST_SIMILARITY, 0.99)
    return np.bincount(owners, linked) > 0


def _channels(dataset: Dataset, seconds: float) -> list[NDArray]:
    """The start of each sample's first channels, at the rate at which twins are compared."""
    signals = dataset.signals.crop(round(seconds * dataset.fs))
    signals = replace(signals, channels=np.minimum(signals.channels, MAX_CHANNELS))
    return [row for sample in signals for row in resample(sample, dataset.fs, RATE_HZ)]
