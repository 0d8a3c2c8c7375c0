"""Samples of any length and channel count, as views into one flat buffer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ieegbench_datasets.hashing import content_hash


@dataclass(frozen=True, eq=False)
class Signals:
    """A sequence of (channels, time) float32 arrays.

    Channel `c` of sample `i` is `buffer[starts[i] + c * strides[i]:][:lengths[i]]`. Overlapping
    windows therefore share their storage, and the buffer can be memory-mapped or shared between
    processes as a single array.
    """

    buffer: NDArray[np.float32]
    starts: NDArray[np.int64]
    strides: NDArray[np.int64]
    channels: NDArray[np.int64]
    lengths: NDArray[np.int64]

    @classmethod
    def from_array(cls, array: ArrayLike) -> "Signals":
        """Wrap an (n, time) or (n, channels, time) array, without a copy if it is float32."""
        values = np.ascontiguousarray(array, dtype=np.float32)
        if values.ndim == 2:
            values = values[:, None, :]
        if values.ndim != 3:
            raise ValueError(f"expected (n, time) or (n, channels, time), got {values.shape}")
        n, channels, length = values.shape
        lengths = np.full(n, length, dtype=np.int64)
        starts = np.arange(n, dtype=np.int64) * channels * length
        return cls(values.reshape(-1), starts, lengths, np.full_like(lengths, channels), lengths)

    @classmethod
    def from_list(cls, arrays: Sequence[ArrayLike]) -> "Signals":
        """Pack (time,) or (channels, time) arrays, which may differ in shape."""
        samples = [np.atleast_2d(np.asarray(array, dtype=np.float32)) for array in arrays]
        channels, lengths = np.array([sample.shape for sample in samples], dtype=np.int64).T
        sizes = channels * lengths
        buffer = np.concatenate([sample.reshape(-1) for sample in samples])
        return cls(buffer, np.cumsum(sizes) - sizes, lengths, channels, lengths)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int) -> NDArray[np.float32]:
        """A read-only (channels, time) view of one sample."""
        stride, length = int(self.strides[index]), int(self.lengths[index])
        span = self.buffer[self.starts[index] :][: (self.channels[index] - 1) * stride + length]
        if self.channels[index] == 1:  # The commonest case, for which the line below is slow.
            span.flags.writeable = False
            return span[None]
        return np.lib.stride_tricks.sliding_window_view(span, length)[::stride]

    def __iter__(self) -> Iterator[NDArray[np.float32]]:
        return (self[index] for index in range(len(self)))

    def take(self, rows: NDArray[np.integer] | slice) -> "Signals":
        """Some of the samples, sharing this buffer."""
        return Signals(
            self.buffer,
            self.starts[rows],
            self.strides[rows],
            self.channels[rows],
            self.lengths[rows],
        )

    def crop(self, length: int) -> "Signals":
        """The first `length` points of each sample, sharing this buffer."""
        return replace(self, lengths=np.minimum(self.lengths, length))

    def pick_channels(self, channels: NDArray[np.integer]) -> "Signals":
        """One channel of each sample, sharing this buffer."""
        starts = self.starts + channels * self.strides
        return replace(self, starts=starts, channels=np.ones_like(self.channels))

    def portable(self) -> "Signals":
        """These samples with nothing else of the buffer, to be sent to another process."""
        return Signals.from_list(list(self))

    @property
    def overlapping(self) -> bool:
        """Whether the samples hold more values than are stored."""
        return int((self.channels * self.lengths).sum()) > self.buffer.size

    @property
    def uniform(self) -> bool:
        """Whether all samples have one shape."""
        return bool(np.ptp(self.channels) == 0 and np.ptp(self.lengths) == 0)

    def stack(self) -> NDArray[np.float32]:
        """Copy into (n, channels, time), with zeros after the end of smaller samples."""
        stacked = np.zeros((len(self), self.channels.max(), self.lengths.max()), np.float32)
        for row, sample in zip(stacked, self, strict=True):
            row[: sample.shape[0], : sample.shape[1]] = sample
        return stacked

    @cached_property
    def hashes(self) -> list[str]:
        """A hash of each sample's values, whatever the buffer's layout."""
        return [content_hash(sample) for sample in self]

    @cached_property
    def flat(self) -> NDArray[np.bool_]:
        """For each sample, whether none of its channels varies."""
        return np.array([not np.ptp(sample, axis=1).any() for sample in self], dtype=bool)
