"""What each channel measures: one contact against a shared reference, or a bipolar pair.

A hyphen alone does not tell. `LA1-LA2` and `LA1-2` are pairs, `B1-G2` is B1 against the reference
G2, and `RD1-2` or `RAF-A2` is one contact. The other channels' names show which it is.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ieegbench_datasets.recordings.channels.names import (
    electrode_and_number,
    numbered_name,
    plain_name,
)

BIPOLAR = "bipolar"
"""In place of a reference's name: every channel is already a pair."""

_CONTACT = re.compile(r".*[A-Z].*\d'?|[A-Z]{1,3}Z")
_NUMBERED_PART = re.compile(r"(?P<stem>(?P<letters>[A-Z][^-]*?)(?P<first>\d+))-(?P<last>\d+)")
_JOINED_PAIR = re.compile(r"(?P<first>(?P<letters>[A-Z']+)\d+)/?(?P<second>(?P=letters)\d+)")
_MOST_PAIRS_OF_A_CONTACT = 3
"""No bipolar montage subtracts one contact in more channels than this."""


@dataclass(frozen=True)
class Derivation:
    """`contact` less `against`, as plain names. `against` is empty where it is not named."""

    contact: str
    against: str = ""
    bipolar: bool = False

    @property
    def contacts(self) -> tuple[str, ...]:
        """Those whose activity the channel shows, which a shared reference is not."""
        return (self.contact, self.against) if self.bipolar and self.against else (self.contact,)


def derivations_of(
    channels: Sequence[str], reference: str | None = None, stated: Mapping[str, str] | None = None
) -> dict[str, Derivation]:
    """By the names, unless the `reference` of all is given, or a channel's own is `stated`."""
    shafts, repeated = _numbered_stems(channels)
    parts = {name: _parts(name, shafts, repeated, reference) for name in channels}
    # In RD1-A1, RD1-A2 and RD1-A3, it is what follows the hyphen that counts the contacts.
    rows = Counter((first, _electrode(second)) for first, second in set(parts.values()))
    for name, (first, second) in parts.items():
        if rows[first, _electrode(second)] >= _MOST_PAIRS_OF_A_CONTACT:
            parts[name] = f"{first}-{second}", ""
    for name, against in (stated or {}).items():
        if against.lower() != BIPOLAR and not parts[name][1]:
            parts[name] = parts[name][0], plain_name(against)
    shared = _shared_references({pair for pair in parts.values() if pair[1]})

    derivations = {}
    for name, (contact, against) in parts.items():
        if reference is not None:
            bipolar = reference.lower() == BIPOLAR
        elif (stated or {}).get(name, "").lower() == BIPOLAR:
            bipolar = True
        else:
            bipolar = bool(_CONTACT.fullmatch(against)) and against not in shared
        derivations[name] = Derivation(contact, against, bipolar)
    return derivations


def _electrode(contact: str) -> str:
    return contact.rstrip("0123456789")


def _shared_references(pairs: set[tuple[str, str]]) -> set[str]:
    """What is subtracted from more contacts than a montage would, or from two neighbours."""
    contacts_of = defaultdict(list)
    for contact, against in pairs:
        contacts_of[against].append(contact)
    shared = set()
    for against, contacts in contacts_of.items():
        count, most = len(contacts), _MOST_PAIRS_OF_A_CONTACT
        often = count > most or (count == most and 2 * count >= len(pairs))
        elsewhere = [own for own in contacts if _electrode(own) != _electrode(against)]
        numbered = set(filter(None, map(electrode_and_number, elsewhere)))
        neighbours = any((electrode, number + 1) in numbered for electrode, number in numbered)
        if often or neighbours or 1 < count == len(pairs):
            shared.add(against)
    return shared


def _numbered_stems(channels: Sequence[str]) -> tuple[set[str], set[str]]:
    """Shafts such as RD1, of `RD1-1` and `RD1-2`, and repeated names, of `F1-0` and `F1-1`."""
    numbers: dict[tuple[str, str], set[int]] = defaultdict(set)
    for name in channels:
        if match := _NUMBERED_PART.fullmatch(numbered_name(name)):
            numbers[match["letters"], match["stem"]].add(int(match["last"]))
    repeated = {stem for (_, stem), own in numbers.items() if 0 in own and len(own) <= 3}
    families = {
        letters
        for (letters, stem), own in numbers.items()
        if stem not in repeated and (len(own) > 2 or any(number + 1 in own for number in own))
    }
    return {stem for letters, stem in numbers if letters in families} - repeated, repeated


def _parts(
    name: str, shafts: set[str], repeated: set[str], reference: str | None
) -> tuple[str, str]:
    """The contact, and what the name says is subtracted from it."""
    whole = numbered_name(name)
    if reference is not None and whole.endswith(ending := f"-{plain_name(reference)}"):
        return whole.removesuffix(ending), ending[1:]
    if match := _NUMBERED_PART.fullmatch(whole):
        if match["stem"] in shafts:
            return whole, ""
        # A lone `-1` numbers a copy, except in LA2-1.
        if match["stem"] in repeated or (match["last"] == "1" and match["first"] != "2"):
            return match["stem"], ""
        return match["stem"], match["letters"] + match["last"]
    plain = plain_name(name)
    if match := _JOINED_PAIR.fullmatch(plain):
        return match["first"], match["second"]
    # Either contact may have a hyphen of its own, so a pair is cut in the middle.
    pieces = (whole if whole.count("-") == 3 else plain).split("-")
    middle = (len(pieces) + 1) // 2
    contact, against = "-".join(pieces[:middle]), "-".join(pieces[middle:])
    return (contact, against) if _CONTACT.fullmatch(contact) else (plain, "")
