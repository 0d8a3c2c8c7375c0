"""Pickles that hold a notebook's classes and functions by value, through cloudpickle."""

import functools
import io
import pickle
from typing import Any

import cloudpickle

from ieegbench_models.own_code.objects import is_importable

_CACHED_FUNCTION = type(functools.cache(len))
_CLASS_MAKERS = ("_make_skeleton_class", "_make_skeleton_enum")


def dumps(value: object) -> bytes:
    """Whatever no import path leads to goes along."""
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def loads(content: bytes) -> Any:
    """It runs code, so `content` must be the user's own."""
    return _Unpickler(io.BytesIO(content)).load()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION) and not is_importable(value):
            return functools.cache, (value.__wrapped__,)
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    """Makes every class anew.

    cloudpickle would overwrite the class that it was pickled from, or an earlier copy, with frozen
    global values. A notebook's later edit would then go unseen, and one model would alter another.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if not (module.startswith("cloudpickle") and name in _CLASS_MAKERS):
            return found

        def untracked(*arguments: Any) -> Any:
            *definition, _tracking_id, extra = arguments
            return found(*definition, None, extra)

        return untracked
