"""From a suite's method entries to checked, hashable choices."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ieegbench.suites.schema import MethodEntry, Search
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.hashing import content_hash
from ieegbench_models.catalog import METHOD_NAMES, create_method, is_import_path
from ieegbench_models.method import Method, Range, Resources


@dataclass(frozen=True)
class MethodConfig:
    """A method with its parameters settled. `params` holds those that differ from the defaults."""

    name: str
    label: str
    params: dict[str, Any]
    search: Search | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    """The resources that the suite sets."""
    pretrained_key: str | None = None
    """For a transfer method, the trial key of the model that it starts from."""

    def create(self, **chosen: Any) -> Method:
        """A new, unfitted instance, with any parameters that a search chose."""
        return create_method(self.name, **(self.params | chosen))

    @cached_property
    def resources(self) -> Resources:
        """What a trial would like to have."""
        return replace(self.create().resources, **self.overrides)

    @cached_property
    def key(self) -> str:
        """A hash of all that decides this method's results. Label and resources play no part."""
        method = self.create()
        return content_hash(
            self.name,
            method.version,
            method.params.model_dump(mode="json"),
            {name: form.key() for name, form in method.representations().items()},
            self.search and self.search.model_dump(mode="json"),
            self.pretrained_key,
        )


def resolve_entry(entry: MethodEntry, max_epochs: int | None = None) -> MethodConfig:
    """Check a method's name, parameters and search space, and cap its epochs."""
    try:
        method = create_method(entry.name, **entry.params)
        if max_epochs is not None:
            values = method.params.model_dump()
            cut = [k for k in method.Params.model_fields if k.endswith("epochs")]
            capped = {name: min(values[name], max_epochs) for name in cut}
            method = create_method(entry.name, **(entry.params | capped))
        search = entry.search and _check_search(entry, entry.search, method, max_epochs)
    except InputError as error:
        known = entry.name in METHOD_NAMES or is_import_path(entry.name)
        raise InputError(f"{entry.name}: {error}" if known else str(error)) from None
    label = entry.label or re.split(r"[.:]", entry.name)[-1]
    if label in METHOD_NAMES and label != entry.name:
        raise InputError(f"{entry.name}: '{label}' is a built-in method's name. Choose a label.")
    overrides = entry.resources.model_dump(exclude_none=True)
    return MethodConfig(entry.name, label, method.changed_params, search, overrides)


def _check_search(
    entry: MethodEntry, search: Search, method: Method, max_epochs: int | None
) -> Search:
    own = {name: values for name, values in method.search_space.items() if name not in entry.params}
    space = search.space or own
    if not space:
        raise InputError("there is nothing to search. Give search a space.")
    for name, values in space.items():
        if name in entry.params:
            raise InputError(f"'{name}' is both fixed and searched. Remove one of the two.")
        if max_epochs is not None and name.endswith("epochs"):
            raise InputError(
                f"'{name}' is searched, so it cannot be capped. Remove one of the two."
            )
        if isinstance(values, Range) and not _is_interval(values):
            raise InputError(f"search of '{name}' needs low < high, and low > 0 with log.")
        for value in (values.low, values.high) if isinstance(values, Range) else values:
            candidate = create_method(entry.name, **(entry.params | {name: value}))
            if candidate.representations() != method.representations():
                raise InputError(
                    f"'{name}' changes the method's input, which all candidates share. "
                    "List the method once per value instead."
                )
    return search.model_copy(update={"space": dict(space)})


def _is_interval(values: Range) -> bool:
    return values.low < values.high and (values.low > 0 or not values.log)
