"""Choosing patients by the names that a user typed."""

from collections.abc import Sequence

from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_datasets.formats.tables import simplified


def choose_patients(
    known: Sequence[str], wanted: Sequence[str] | None, source: str, exclude: Sequence[str] = ()
) -> list[str]:
    """The `known` ids that are `wanted`, or all for None, less those to `exclude`."""
    chosen = set(known) if wanted is None else {_find(name, known, source) for name in wanted}
    chosen -= {_find(name, known, source) for name in exclude}
    if exclude and not chosen:
        raise InputError(f"{source}: no patient is left. Take some out of `exclude`.")
    return [id_ for id_ in known if id_ in chosen]


def _find(name: str, known: Sequence[str], source: str) -> str:
    """Whatever its case, and with or without `sub-`."""
    spellings = {simplified(name), simplified(name.casefold().removeprefix("sub-"))}
    matches = [id_ for id_ in known if id_.casefold() == name.casefold()]
    matches = matches or [id_ for id_ in known if simplified(id_) in spellings]
    if len(matches) != 1:
        raise InputError(f"{source}: {unknown_name('patient', name, known)}")
    return matches[0]
