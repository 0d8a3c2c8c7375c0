"""Channel names, without what vendors and readers add to them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_PREFIX = re.compile(r"^(?:EEG|POL|IEEG|SEEG|ECOG)[\s_:-]+(?=.*[A-Z])", re.I)
_REFERENCE = re.compile(r"(?<=.)[\s_-]+(?:REF\d?|LE|AR|AV|AVG|CAR)(?:-\d+)?$")
# `G1-2` may mean G1 against G2, so after a lone contact only -0 and -1 are taken for copies.
_COPY = re.compile(r"(?<=\d)-[01]$|(?<=[FCPO]Z)-\d$|(?P<pair>[\dZ]-[A-Z]+(?:\d+|Z))-\d+$")
_TYPOGRAPHY = str.maketrans("\u2019\u2032`\u00b4\u2010\u2011\u2013\u2212", "''''----")
_OLD_SITES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def plain_name(name: str) -> str:
    """Upper case, without prefix, reference, padding or copy number: `EEG LA 01-Ref` is `LA1`."""
    text = unicodedata.normalize("NFKC", name.translate(_TYPOGRAPHY)).strip().upper()
    text = re.sub(r"\s*-\s*", "-", _PREFIX.sub("", text)).rstrip(".")
    text = _COPY.sub(lambda match: match["pair"] or "", _REFERENCE.sub("", text))
    text = re.sub(r"(?<=[A-Z'])[\s_-]+(?=\d)|(?<=\D)[\s_]+|[\s_]+(?=\D)", "", text)
    return re.sub(r"(?<!\d)0+(?=\d)", "", text)


def canonical_name(name: str) -> str:
    """One spelling for a channel: `EEG T3-Ref`, `t7` and `T07` all give `T7`.

    On a depth electrode named T, contacts 3 and 7 differ. `match_channels` tells the two cases
    apart, so prefer it wherever the other channels are known.
    """
    return "-".join(_OLD_SITES.get(part, part) for part in plain_name(name).split("-"))


def short_name(name: str) -> str:
    """A label for a figure, in the file's own spelling: `EEG Fp1-Ref` is `Fp1`."""
    return re.sub(r"(?i)-ref$", "", _PREFIX.sub("", name))


def electrode_and_number(plain: str) -> tuple[str, int] | None:
    """`LA12` is contact 12 of electrode LA. A pair such as `LA1-LA2` is no contact."""
    match = re.fullmatch(r"([^-]*[^\d-])(\d{1,4})('?)", plain)
    return (match[1] + match[3], int(match[2])) if match else None


def distinct(names: Iterable[str]) -> list[str]:
    """Number the names that repeat as MNE does, `F1-0` and `F1-1`, so that both agree."""
    given = [str(name) for name in names]
    counts, taken = Counter(given), set(given)
    result = []
    for name in given:
        if counts[name] > 1:
            copy = next(n for n in range(len(taken) + 1) if f"{name}-{n}" not in taken)
            name = f"{name}-{copy}"
            taken.add(name)
        result.append(name)
    return result
