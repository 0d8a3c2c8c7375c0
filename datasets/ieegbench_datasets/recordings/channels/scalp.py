"""Which channels are sites of the 10-20 system, and where those lie on the head.

MNE's montages would give the places, but opening an EDF file need not wait for its import.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from ieegbench_datasets.recordings.channels.derivations import derivations_of
from ieegbench_datasets.recordings.channels.names import (
    canonical_name,
    electrode_and_number,
)

Point = tuple[float, float]
_LOWER_RING = 1.2


def _on_ring(degrees: float, radius: float = 1.0) -> Point:
    """A point on the right side, by its angle from the nose."""
    return radius * math.sin(math.radians(degrees)), radius * math.cos(math.radians(degrees))


def _sites() -> dict[str, Point]:
    """The 10-10 sites from above, nose up, with the ring through Fpz, T8 and Oz at radius 1."""
    sites = {"FPZ": (0.0, 1.0), "OZ": (0.0, -1.0), "IZ": (0.0, -_LOWER_RING)}
    right = {("FP", 2): _on_ring(18), ("O", 2): _on_ring(162), ("T", 2): _on_ring(66, _LOWER_RING)}
    right |= {("A", 2): _on_ring(94, 1.32), ("M", 2): _on_ring(116, 1.32)}
    rows = [("AF", "AF"), ("F", "F"), ("FC", "FT"), ("C", "T"), ("CP", "TP"), ("P", "P")]
    for row, (inner, outer) in enumerate([*rows, ("PO", "PO")]):
        middle, angle = 0.75 - 0.25 * row, 36 + 18 * row
        x, y = right[outer, 8] = _on_ring(angle)
        right[outer, 10] = _on_ring(angle, _LOWER_RING)
        sites[f"{inner}Z"] = (0.0, middle)
        for step in (1, 2, 3):
            right[inner, 2 * step] = (x * step / 4, middle + (y - middle) * (step / 4) ** 2)
    for (letters, number), (x, y) in right.items():
        sites[f"{letters}{number}"], sites[f"{letters}{number - 1}"] = (x, y), (-x, y)
    return sites


_SITES = _sites()


def scalp_positions(channels: Sequence[str]) -> dict[str, Point]:
    """Where the scalp channels lie; a bipolar channel lies between its two sites.

    Intracranial contacts such as C3 of a grid C1 to C64 only look like sites, and are left out.
    """
    derivations = derivations_of(channels)
    shafts = _shafts({part for own in derivations.values() for part in own.contacts})
    positions = {}
    for channel, derivation in derivations.items():
        parts = derivation.contacts
        if any(_letters(part) in shafts for part in parts):
            continue
        # Against an ear, a channel shows its own site.
        if len(parts) == 2 and parts[1] in ("A1", "A2", "M1", "M2"):
            parts = parts[:1]
        sites = [_SITES.get(canonical_name(part)) for part in parts]
        if (first := sites[0]) and (last := sites[-1]):
            positions[channel] = ((first[0] + last[0]) / 2, (first[1] + last[1]) / 2)
    return positions


def is_scalp(channels: Sequence[str]) -> bool:
    """Whether most channels are scalp sites."""
    return 2 * len(scalp_positions(channels)) > len(channels)


def _shafts(parts: set[str]) -> set[str]:
    """The electrodes whose contacts count up as those of a shaft, strip or grid do."""
    numbers: dict[str, set[int]] = defaultdict(set)
    for part in parts:
        if contact := electrode_and_number(part):
            numbers[contact[0]].add(contact[1])
    shafts = {
        letters
        for letters, own in numbers.items()
        if any(canonical_name(f"{letters}{number}") not in _SITES for number in own)
        # A scalp montage dense enough for F1, F2 and F3 also has Fz.
        or (letters != "T" and own >= {1, 2, 3} and f"{letters}Z" not in parts)
    }
    # T1 to T6 are all scalp sites, but not beside their newer names, and not on their own.
    temporal = numbers.get("T", set())
    alone = not any(part in _SITES and _letters(part) not in {*shafts, "T"} for part in parts)
    if temporal >= {3, 7} or temporal >= {4, 8} or (alone and temporal >= {1, 2}):
        shafts.add("T")
    return shafts


def _letters(plain: str) -> str:
    contact = electrode_and_number(plain)
    return contact[0] if contact else plain
