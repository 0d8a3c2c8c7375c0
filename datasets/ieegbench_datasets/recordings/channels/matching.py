"""Find the channels that people mean by their labels."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ieegbench_datasets.recordings.channels.names import canonical_name, plain_name
from ieegbench_datasets.recordings.channels.scalp import scalp_positions


@dataclass(frozen=True)
class Matches:
    """Each label is in exactly one of the three."""

    found: dict[str, str] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    ambiguous: dict[str, list[str]] = field(default_factory=dict)


def match_channels(labels: Iterable[str], channels: Iterable[str]) -> Matches:
    """Match by the exact name, else without vendors' additions, else by a site's other name."""
    names = list(channels)
    spellings: list[tuple[Callable[[str], str], list[str]]] = [
        (str.strip, names),
        (plain_name, names),
        (canonical_name, list(scalp_positions(names))),
    ]
    indexes = []
    for spell, candidates in spellings:
        index = defaultdict(list)
        for name in candidates:
            index[spell(name)].append(name)
        indexes.append((spell, index))

    matches = Matches()
    for label in dict.fromkeys(labels):
        hits = next((index[key] for spell, index in indexes if (key := spell(label)) in index), [])
        if len(hits) == 1:
            matches.found[label] = hits[0]
        elif hits:
            matches.ambiguous[label] = list(hits)
        else:
            matches.missing.append(label)
    return matches
