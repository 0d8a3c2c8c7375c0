"""Choosing patients, and naming those whose files cannot be read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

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


class Unreadable:
    """Gathers the patients' errors, so that one attempt shows them all."""

    def __init__(self) -> None:
        self._errors: dict[str, InputError] = {}
        self._tried: set[str] = set()

    @contextmanager
    def catching(self, patient: str) -> Iterator[None]:
        """Keep the patient's first error, and go on after the block."""
        self._tried.add(patient)
        try:
            yield
        except InputError as error:
            self._errors.setdefault(patient, error)

    def raise_any(self) -> None:
        """Name each patient who had an error, and say how to go on without them."""
        lines = [f"{error} That is patient {id_}." for id_, error in self._errors.items()]
        if not lines:
            return
        if len(lines) == len(self._tried):
            raise InputError(lines[0] + " Every other patient has an error too." * (len(lines) > 1))
        ids = ", ".join(self._errors)
        advice = f"To go on without them, give the dataset the parameter exclude: [{ids}]"
        raise InputError("\n".join([*lines, advice]))


def _find(name: str, known: Sequence[str], source: str) -> str:
    """Whatever its case, and with or without `sub-`."""
    spellings = {simplified(name), simplified(name.casefold().removeprefix("sub-"))}
    matches = [id_ for id_ in known if id_.casefold() == name.casefold()]
    matches = matches or [id_ for id_ in known if simplified(id_) in spellings]
    if len(matches) != 1:
        raise InputError(f"{source}: {unknown_name('patient', name, known)}")
    return matches[0]
