"""Which channels are not from the brain, going by their names."""

import re
from collections.abc import Sequence

from ieegbench_datasets.recordings.channels.names import plain_name
from ieegbench_datasets.recordings.channels.scalp import scalp_positions

_ANYWHERE = {
    "heart": r"[LR]?E[CK]G.*|PULSE.*|PLETH.*|HEARTRATE",
    "eyes": r"[HVLR]?EOG.*|[LR]OC(-.*)?",
    "muscle": r"[LR]?EMG.*|CHIN.*",
    "breathing": r"RESP.*|(AIR)?FLOW.*|THORAX|CHEST|ABDOMEN|SNORE|S[AP]O2|OSAT|(ET)?CO2(WAVE)?",
    "events": r"STATUS|TRIG.*|STI|STIM\d*|EVENTS?\d*|MARK(ER)?\d*|MKR.*|PHO(TIC.*)?|PAT|TECH|VNS",
    "the amplifier": r"\$.*|(RE)?REF\d?|GND|GROUND",
    "unnamed": r"POL|\W*|\W+\d+|UNNAMED\d+",
}
# Names that a depth electrode could also bear.
_ON_THE_SCALP = {
    "auxiliary input": r"X\d+|DC\d+|E|BP\d|BN\d|NR\d|RS|PR|HR|HL|VB|IBI|BURSTS|SUPPR|EXG\d|AUX\d*",
    "eyes": r"PG[12]",
}
_FEWEST_SITES = 8


def not_brain(channels: Sequence[str]) -> dict[str, str]:
    """The channels whose names give them away, each with the reason."""
    sites = scalp_positions(channels)
    # Amplifiers number their DC inputs with two digits; a depth electrode DC would start at DC1.
    dc_inputs = any(re.search(r"POL DC|\bDC0\d", channel.upper()) for channel in channels)
    plains = {plain_name(channel) for channel in channels}
    reasons = {}
    for channel in channels:
        plain = plain_name(channel)
        kind = _kind(plain, _ANYWHERE)
        # CO2 and SPO2 are contacts where CO1 or SPO1 stands beside them.
        if kind == "breathing" and plain.endswith("O2") and f"{plain[:-1]}1" in plains:
            kind = None
        if dc_inputs and re.fullmatch(r"DC\d+", plain):
            kind = "auxiliary input"
        if not kind and len(sites) >= _FEWEST_SITES:
            kind = _kind(plain, _ON_THE_SCALP)
        if not kind and len(sites) >= _FEWEST_SITES and channel in sites:
            kind = _kind(plain, {"ear or mastoid": "[AM][12]"})
        if kind:
            reasons[channel] = f"not brain: {kind}"
    return reasons


def _kind(plain: str, patterns: dict[str, str]) -> str | None:
    return next((kind for kind, pattern in patterns.items() if re.fullmatch(pattern, plain)), None)
