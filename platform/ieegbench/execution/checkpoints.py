"""Trials' checkpoints, kept in the cache. Losing one costs time and never a trial."""

import os
from contextlib import suppress
from functools import partial

import numpy as np
import ray

from ieegbench import cache
from ieegbench_datasets.errors import InputError
from ieegbench_models.checkpoints import Storage

_VARIABLE = "IEEGBENCH_CHECKPOINT_SECONDS"
_LOSSES = (OSError, InputError, ray.exceptions.RayError)


def checkpoint_seconds() -> float:
    """How often to take one, by this process's environment."""
    try:
        return float(os.environ.get(_VARIABLE) or 60)
    except ValueError:
        raise InputError(f"{_VARIABLE} must be a number of seconds.") from None


def checkpoints_of(key: str, seconds: float) -> Storage:
    """Where a trial's fit keeps its state."""
    return Storage(partial(_load, key), partial(_save, key), seconds)


def discard(key: str) -> None:
    """Remove a finished trial's checkpoints."""
    cache.discard(f"checkpoints/{key}")


def _load(key: str, stage: int) -> bytes | None:
    with suppress(*_LOSSES):
        arrays = cache.load(f"checkpoints/{key}", str(stage))
        return None if arrays is None else arrays["state"].tobytes()
    return None


def _save(key: str, stage: int, state: bytes) -> None:
    with suppress(*_LOSSES):
        cache.store(f"checkpoints/{key}", str(stage), state=np.frombuffer(state, np.uint8))
