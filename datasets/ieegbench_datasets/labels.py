"""From the labels that people type to 0 and 1."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import get_args

from ieegbench_datasets.dataset import Task
from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_datasets.numerals import plain_typography
from ieegbench_datasets.tables import Row, simplified
from ieegbench_datasets.text import shown

_YES = {"1", "true", "yes", "y", "positive", "pos"}
_NO = {"0", "false", "no", "n", "negative", "neg"}
# The words for 1 and for 0, the usual one first. `F` and `N` are the public databases' letters.
_WORDS: dict[Task, tuple[list[str], list[str]]] = {
    "focal": (["focal", "f", "soz"], ["non-focal", "not focal", "nf", "non-soz"]),
    "preictal": (["pre-ictal"], ["inter-ictal", "non-preictal"]),
    "ictal": (["ictal", "seizure"], ["inter-ictal", "non-ictal", "non-seizure", "no seizure"]),
}


def binary_labels(rows: Sequence[Row], task: Task, positive: str | None) -> list[int]:
    """Each row's `label` as 0 or 1: by the task's usual words, or 1 where it is `positive`."""
    if task not in _WORDS:
        raise InputError(unknown_name("task", task, get_args(Task)))
    keys = [_key(row.cells["label"]) for row in rows]
    first_rows = dict(zip(keys[::-1], rows[::-1], strict=True))
    ones, zeros = _WORDS[task]
    meanings = dict.fromkeys([*_YES, *map(_key, ones)], 1) | dict.fromkeys(
        [*_NO, *map(_key, zeros)], 0
    )
    advice = (
        f"Use '{ones[0]}' and '{zeros[0]}', or 1 and 0; or name the positive label with `positive`."
    )
    if positive is not None:
        wanted = _key(str(positive))
        if wanted not in first_rows:
            seen = [row.cells["label"] for row in list(first_rows.values())[:20]]
            raise InputError(f"{rows[0].source}: {unknown_name('positive label', positive, seen)}")
        # One other label only: a third is more likely a slip than a second negative class.
        others = Counter(key for key in keys if key != wanted).most_common(1)
        meanings = {wanted: 1} | {key: 0 for key, _ in others}
        both = " and ".join(shown(first_rows[key].cells["label"]) for key in meanings)
        advice = f"There can be only two labels, here {both}; correct it or remove the row."
    for key, row in zip(keys, rows, strict=True):
        if key not in meanings:
            raise row.error(
                f"unknown label {shown(row.cells['label'])} for the task '{task}'. {advice}"
            )
    labels = [meanings[key] for key in keys]
    if len(set(labels)) < 2:
        raise InputError(
            f"{rows[0].source}: every row is of the class {shown(rows[0].cells['label'])}. "
            "Add segments of the other class."
        )
    return labels


def _key(label: str) -> str:
    """Numbers keep their sign and point: -1 and 0.1 are not 1, but 1.0 is."""
    label = plain_typography(label).strip().lstrip("'")
    if re.fullmatch(r"[+-]?[0-9]*[.,]?[0-9]+", label):
        return f"{float(label.replace(',', '.')):.15g}"
    # A sign or a question mark at the end is part of the meaning: SOZ+ is not SOZ-.
    return simplified(label) + label[len(label.rstrip("+-?")) :]
