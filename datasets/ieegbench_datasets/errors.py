"""The error for anything that a user can put right."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from pydantic import ValidationError


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the remedy; no traceback is needed."""


class MissingDataError(InputError):
    """The files of a public database are absent or incomplete."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest known one where there is any."""
    choices = sorted(known)
    lowered = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(name).lower(), lowered, n=1)
    hint = f" Did you mean '{lowered[close[0]]}'?" if close else ""
    return f"unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices) or 'none'}."


def listed(names: Sequence[str], most: int = 6) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:most]) + (" and more" if len(names) > most else "")


def explain(error: ValidationError, known: Iterable[str], kind: str = "parameter") -> str:
    """Word a pydantic error for people; `known` are the model's field names."""
    lines = []
    for problem in error.errors():
        where = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            lines.append(unknown_name(kind, where, known))
        elif problem["type"] == "missing":
            lines.append(f"{kind} '{where}' is missing; add it.")
        else:
            message = problem["msg"].removeprefix("Value error, ").rstrip(".")
            lines.append(f"{where}: {message} (got {problem['input']!r})." if where else message)
    return " ".join(lines)
