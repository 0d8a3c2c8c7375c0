"""Find the channels that people mean by their labels."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ieegbench_datasets.recordings.channels.derivations import Derivation, derivations_of
from ieegbench_datasets.recordings.channels.names import canonical_name, numbered_name, plain_name
from ieegbench_datasets.recordings.channels.scalp import scalp_positions


@dataclass(frozen=True)
class Matches:
    """Each label is in exactly one of the three."""

    found: dict[str, str] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    ambiguous: dict[str, list[str]] = field(default_factory=dict)


def match_channels(
    labels: Iterable[str],
    channels: Iterable[str],
    derivations: Mapping[str, Derivation] | None = None,
) -> Matches:
    """Match by the exact name, else without vendors' additions, else by the channel's contact.

    The channels' `derivations` are worked out from their names unless they are given.
    """
    names = list(channels)
    known = derivations_of(names) | dict(derivations or {})
    single = {name: known[name].contact for name in names if not known[name].bipolar}
    # The `-1` of a contact such as RD1-1 is no copy's number.
    plain = {name: plain_name(name) for name in names if single.get(name) != numbered_name(name)}
    scalp = {name: single.get(name, name) for name in scalp_positions(names)}
    steps: list[tuple[Callable[[str], str], Mapping[str, str]]] = [
        (str.strip, {name: name.strip() for name in names}),
        (numbered_name, {name: plain.get(name) or single.get(name, "") for name in names}),
        (plain_name, plain),
        (numbered_name, single),
        (canonical_name, {name: canonical_name(name) for name in scalp}),
        (canonical_name, {name: canonical_name(site) for name, site in scalp.items()}),
    ]
    matches = Matches()
    for label in dict.fromkeys(labels):
        hits = _first_hits(label, steps)
        if len(hits) == 1:
            matches.found[label] = hits[0]
        elif hits:
            matches.ambiguous[label] = hits
        else:
            matches.missing.append(label)
    return matches


def pairs_with(label: str, derivations: Mapping[str, Derivation]) -> list[str]:
    """The channels that are stored as a bipolar pair of this contact and another."""
    pairs = {name: own.contacts for name, own in derivations.items() if own.bipolar}
    wanted = numbered_name(label)
    if found := [name for name, contacts in pairs.items() if wanted in contacts]:
        return found
    on_scalp = scalp_positions(list(pairs))
    return [name for name in on_scalp if canonical_name(label) in map(canonical_name, pairs[name])]


def _first_hits(
    label: str, steps: list[tuple[Callable[[str], str], Mapping[str, str]]]
) -> list[str]:
    for spell, spellings in steps:
        wanted = spell(label)
        if hits := [name for name, spelling in spellings.items() if spelling == wanted]:
            return hits
    return []
