"""When the `champion` alias moves."""

from collections.abc import Mapping

from ieegbench.protocols import PROTOCOLS

ALIAS = "champion"
METRIC = "balanced_accuracy"

Tags = Mapping[str, str]


def scores_of(tags: Tags) -> dict[str, float]:
    """A model version's deciding score under each protocol, strictest protocol first."""
    # Among equally strict protocols, the later ones have more folds and so steadier scores.
    order = sorted(PROTOCOLS, key=lambda name: PROTOCOLS[name].strictness)[::-1]
    return {name: float(tags[f"{METRIC}.{name}"]) for name in order if f"{METRIC}.{name}" in tags}


def dethrones(challenger: Tags, champion: Tags) -> bool:
    """Whether the challenger is better on the same data, under the champion's strictest protocol.

    A higher shuffled score therefore never displaces a leak-free one.
    """
    ours, theirs = scores_of(challenger), scores_of(champion)
    if not theirs:
        return bool(ours)
    if challenger.get("data_hash") != champion.get("data_hash"):
        return False
    strictest = max(PROTOCOLS[name].strictness for name in theirs)
    shared = [name for name in theirs if name in ours and PROTOCOLS[name].strictness == strictest]
    return bool(shared) and ours[shared[0]] > theirs[shared[0]]
