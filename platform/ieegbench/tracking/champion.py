"""The scores in a model version's tags, and when they move the `champion` alias."""

from collections.abc import Mapping

from ieegbench.protocols import PROTOCOLS, by_precedence

ALIAS = "champion"
METRIC = "balanced_accuracy"
TESTED_ON = "tested-on-"

Tags = Mapping[str, str]


def scores_of(tags: Tags) -> dict[str, float]:
    """A model version's score under each protocol, the deciding protocol first."""
    names = [name for name in by_precedence() if f"{METRIC}.{name}" in tags]
    return {name: float(tags[f"{METRIC}.{name}"]) for name in names}


def standing(tags: Tags) -> tuple[int, float]:
    """For sorting versions: the precedence of the deciding protocol, then the score under it."""
    for name, score in scores_of(tags).items():
        return PROTOCOLS[name].precedence, score
    return -1, 0.0


def external_scores(tags: Tags) -> list[dict[str, object]]:
    """For each dataset that this very model was tested on, its name and the scores there."""
    found: dict[str, dict[str, object]] = {}
    for tag, value in sorted(tags.items()):
        metric, marked, dataset = tag.partition(f".{TESTED_ON}")
        if marked:
            scores = found.setdefault(dataset, {"dataset": dataset})
            scores[metric] = value == "true" if metric == "leak_free" else float(value)
    return [found[dataset] for dataset in sorted(found)]


def dethrones(challenger: Tags, champion: Tags) -> bool:
    """Whether the challenger is better on the same data, under the champion's deciding protocol.

    A higher shuffled score therefore never displaces a leak-free one. A score on new patients
    displaces any champion that has none.
    """
    ours, theirs = scores_of(challenger), scores_of(champion)
    if not theirs:
        return bool(ours)
    if challenger.get("data_hash") != champion.get("data_hash"):
        return False
    if _by_patient(ours) and not _by_patient(theirs):
        return True
    deciding = standing(champion)[0]
    shared = [name for name in theirs if name in ours and PROTOCOLS[name].precedence == deciding]
    return bool(shared) and ours[shared[0]] > theirs[shared[0]]


def _by_patient(scores: Mapping[str, float]) -> bool:
    return any(PROTOCOLS[name].by_patient for name in scores)
