"""Naming the patients whose files cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager

from ieegbench_datasets.errors import InputError


class Unreadable:
    """Gathers the patients' errors, so that one attempt shows them all."""

    def __init__(self) -> None:
        self._errors: dict[str, InputError] = {}
        self._tried: set[str] = set()

    @contextmanager
    def catching(self, patient: str | None) -> Iterator[None]:
        """Keep the patient's first error, and go on after the block. Nobody's is raised."""
        if patient is None:
            yield
            return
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
