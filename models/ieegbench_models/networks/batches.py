"""Batches on their way to a device. Only a few are in memory at a time."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor

from ieegbench_models.samples import Rows, Samples

_AHEAD = 2


def batches(
    samples: Samples, inputs: Sequence[str], order: Rows, size: int, device: torch.device
) -> Iterator[tuple[Rows, list[Tensor]]]:
    """The positions and the named inputs of each batch, in the given order of samples.

    Threads read the next ones meanwhile. Torch's DataLoader does that only in processes of its
    own, which Ray does not account for, and it draws from the generator behind dropout.
    """
    # Even batches, because batch normalisation cannot train on a last batch of one.
    count = max(1, min(math.ceil(len(order) / size), len(order) // 2))
    split, pinned = np.array_split(order, count), device.type == "cuda"

    def read(positions: Rows) -> list[Tensor]:
        arrays = (samples.get(name, positions) for name in inputs)
        tensors = [torch.as_tensor(array, dtype=torch.float32) for array in arrays]
        # From pinned memory, the copy to a GPU overlaps with the step before it.
        return [tensor.pin_memory() for tensor in tensors] if pinned else tensors

    in_memory = all(isinstance(samples.arrays[name], np.ndarray) for name in inputs)
    loaded = map(read, split) if in_memory and not pinned else _prefetched(read, split)
    for positions, tensors in zip(split, loaded, strict=True):
        yield positions, [tensor.to(device, non_blocking=pinned) for tensor in tensors]


def _prefetched(read: Callable[[Rows], list[Tensor]], split: list[Rows]) -> Iterator[list[Tensor]]:
    threads = torch.get_num_threads()  # As many as the trial has cores.
    with ThreadPoolExecutor(threads) as reader:
        coming: deque[Future[list[Tensor]]] = deque()
        for positions in split:
            coming.append(reader.submit(read, positions))
            if len(coming) > _AHEAD + threads:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()
