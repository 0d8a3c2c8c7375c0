"""Representations, computed in batches by Ray tasks and cached by content."""

import sys
import time
from collections import deque
from dataclasses import asdict, dataclass

import numpy as np
import ray
from numpy.typing import NDArray

from ieegbench import cache
from ieegbench.progress import progress
from ieegbench.protocols.grouping import GroupedDataset
from ieegbench_datasets.hashing import content_hash
from ieegbench_datasets.signals import Signals
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout, Rows

BATCH = 16

_WARM: set[bytes] = set()


@dataclass(frozen=True, eq=False)
class Extracted:
    """A row per sample, and the CPU time it took to compute them, cached or not."""

    values: NDArray
    seconds: float


def extract(data: GroupedDataset, representation: Representation, folders: list[str]) -> Extracted:
    """One representation of a whole dataset. `folders` hold the user's own modules."""
    signals, count = data.dataset.signals, len(data.dataset)
    values: NDArray | None = None
    seconds = 0.0

    def key(rows: Rows) -> str:
        hashes = [signals.hashes[row] for row in rows]
        return content_hash(representation.key(), asdict(data.layout), hashes)

    def place(rows: Rows, batch: dict[str, NDArray]) -> None:
        nonlocal values, seconds
        if values is None:
            values = np.empty((count, *batch["values"].shape[1:]), batch["values"].dtype)
        values[rows] = batch["values"]
        seconds += float(batch["seconds"])

    waiting: deque[Rows] = deque()
    for rows in _batches(data, representation):
        if (batch := cache.load("representations", key(rows))) is None:
            waiting.append(rows)
        else:
            place(rows, batch)

    if waiting:
        packed = ray.cloudpickle.dumps(representation)
        task = ray.remote(num_cpus=1)(_compute)
        running: dict[ray.ObjectRef, Rows] = {}
        done = count - sum(map(len, waiting))
        with progress(f"{type(representation).__name__} of {data.dataset.name}") as update:
            while waiting or running:
                # Only a few batches are in flight, so the signals are never all copied at once.
                # Nodes may join meanwhile, so their cores are counted anew.
                limit = 3 * max(1, int(ray.cluster_resources().get("CPU", 1)))
                while waiting and len(running) < limit:
                    rows = waiting.popleft()
                    part = Signals.from_list(list(signals.take(rows)))
                    running[task.remote(packed, part, data.layout, folders)] = rows
                (ready,), _ = ray.wait(list(running))
                rows, batch = running.pop(ready), ray.get(ready)
                cache.store("representations", key(rows), **batch)
                place(rows, batch)
                done += len(rows)
                update(done, count)
    assert values is not None
    return Extracted(values, seconds)


def extend_path(folders: list[str]) -> None:
    """Let a worker import the modules that lie beside the suite."""
    sys.path.extend(folder for folder in folders if folder not in sys.path)


def _batches(data: GroupedDataset, representation: Representation) -> list[Rows]:
    if representation.simultaneous and data.timeline is not None:
        return list(data.dataset.table.groupby(data.timeline[0]).indices.values())
    return np.split(np.arange(len(data.dataset)), range(BATCH, len(data.dataset), BATCH))


def _compute(packed: bytes, signals: Signals, layout: Layout, folders: list[str]) -> dict:
    # The representation arrives packed because its class may be importable only after this line.
    extend_path(folders)
    representation = ray.cloudpickle.loads(packed)
    if packed not in _WARM:
        # Imports and compilation are not the representation's cost, so they stay off the clock.
        representation.compute(signals.take(slice(1)), layout)
        _WARM.add(packed)
    started = time.process_time()
    values = representation.compute(signals, layout)
    return {"values": values, "seconds": np.array(time.process_time() - started)}
