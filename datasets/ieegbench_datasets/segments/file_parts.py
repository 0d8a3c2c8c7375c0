"""How the signals of a manifest are stored: a part per file, in which windows are views."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.tables import Row
from ieegbench_datasets.recordings.origin import Origin
from ieegbench_datasets.recordings.planned import signals_of
from ieegbench_datasets.segments.whole_file import WholeSignal
from ieegbench_datasets.signals import Signals


@dataclass(frozen=True)
class Place:
    """A sample: `length` points from the point `first` of the span that begins at `start`."""

    signal: int
    start: float
    first: int
    length: int


@dataclass(frozen=True, eq=False)
class FilePart:
    """The signals that one row of the table stands for, span after span."""

    row: Row
    patient: str | None
    signals: list[WholeSignal]

    @property
    def size(self) -> int:
        """The number of its values."""
        return sum(signal.size for signal in self.signals)

    @property
    def origin(self) -> Origin | None:
        """All that decides its values."""
        first = self.signals[0]
        spans = [span for signal in self.signals for span in signal.spans.values()]
        origin = first.recording.origin
        return origin and origin.then(spans, first.channels, first.fs, first.target_fs)

    def read(self) -> NDArray[np.float32]:
        """Its values, in one dimension."""
        try:
            spans = [signal.read(start) for signal in self.signals for start in signal.spans]
        except InputError as error:
            raise self.row.error(str(error)) from error
        return np.concatenate([span.reshape(-1) for span in spans])


def stored_signals(
    owners: Sequence[tuple[Row, str | None]],
    signals: Sequence[WholeSignal],
    places: Sequence[Place],
) -> Signals:
    """The samples at `places`. Each signal has an owner: its row and its patient."""
    parts = [
        FilePart(row, patient, [signals[index] for index in indexes])
        for (row, patient), indexes in groupby(range(len(signals)), key=owners.__getitem__)
    ]
    spans, position = {}, 0
    for index, signal in enumerate(signals):
        for start, length in signal.lengths.items():
            spans[index, start] = position, length, len(signal.channels)
            position += length * len(signal.channels)
    layout = []
    for place in places:
        position, stride, channels = spans[place.signal, place.start]
        layout.append((position + place.first, stride, channels, place.length))
    source = owners[0][0].source
    return signals_of(parts, np.transpose(layout), source, "Use fewer or shorter segments.")
