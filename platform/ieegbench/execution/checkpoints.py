"""Trials' checkpoints, kept in the driver's cache so that workers need no shared disk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from ieegbench import cache
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.folders import home

_VARIABLE = "IEEGBENCH_CHECKPOINT_SECONDS"


class _Keeper:
    def __init__(self, driver_home: str) -> None:
        os.environ["IEEGBENCH_HOME"] = driver_home

    def load(self, key: str, stage: int) -> bytes | None:
        arrays = cache.load(f"checkpoints/{key}", str(stage))
        return None if arrays is None else arrays["state"].tobytes()

    def save(self, key: str, stage: int, state: bytes) -> None:
        cache.store(f"checkpoints/{key}", str(stage), state=np.frombuffer(state, np.uint8))


class Checkpoints:
    """A handle that travels to the workers. Losing a checkpoint costs time and never a trial."""

    def __init__(self, keeper: "ray.actor.ActorHandle") -> None:
        self.keeper = keeper
        try:
            self.seconds = float(os.environ.get(_VARIABLE) or 60)
        except ValueError:
            raise InputError(f"{_VARIABLE} must be a number of seconds.") from None

    def load(self, key: str, stage: int) -> bytes | None:
        """A stage's last checkpoint."""
        try:
            return ray.get(self.keeper.load.remote(key, stage))
        except ray.exceptions.RayError:
            return None

    def save(self, key: str, stage: int, state: bytes) -> None:
        """Wait for the write, so that none lands after its trial has been cleared away."""
        ray.wait([self.keeper.save.remote(key, stage, state)])


@contextmanager
def keeping() -> Iterator[Checkpoints]:
    """An actor on the driver's node that reads and writes checkpoints, for the block's length."""
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    actor = ray.remote(num_cpus=0, max_restarts=-1, scheduling_strategy=here)(_Keeper)
    keeper = actor.remote(str(home()))
    try:
        yield Checkpoints(keeper)
    finally:
        ray.kill(keeper)


def discard(key: str) -> None:
    """Remove a finished trial's checkpoints."""
    cache.discard(f"checkpoints/{key}")
