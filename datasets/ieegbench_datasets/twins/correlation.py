"""The peak cross-correlation of every pair of signals, by matrix products.

Only lags within ±0.25 s matter, so a full-length transform per pair is wasted. Instead (this is
overlap-save) one signal is cut into pieces of about a second, and the other into the same pieces
with a margin on both sides. Their cross-spectra, summed over pieces and channels, are one matrix
product per frequency for a whole tile of pairs, and one more product turns these into the
correlation at each whole lag, exactly. Pairs that could pass the floor are then interpolated
between lags.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import next_fast_len, rfft
from threadpoolctl import ThreadpoolController

from ieegbench_datasets.twins.filtering import HIGH_HZ, RATE_HZ

Floats = NDArray[np.float32]

MAX_LAG_SECONDS = 0.25

_TILE = 64  # signals a side, so that a tile's cross-spectra stay in cache
_STRIPE_TILES = 32  # tiles of references whose spectra are held at once
_SUBSTEPS = 4  # interpolated lags per point
_SINC_REACH = 6  # points to each side that an interpolated lag draws on

# A peak lies at most half a point from a whole lag, where even the band's fastest wave keeps this
# share of its height. A pair under this share of the floor at all whole lags cannot pass it.
_SCREEN = float(np.cos(np.pi * HIGH_HZ / RATE_HZ))


@dataclass(frozen=True)
class Block:
    """Similarities of some queries (rows) to some references (columns), and the lags in seconds.

    A lag is positive where the reference is the later. Pairs that were screened out hold zero.
    """

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    similarity: Floats
    lag: Floats


def blocks(
    queries: Floats, references: Floats | None, rate: float, floor: float | None
) -> Iterator[Block]:
    """Compare (n, channels, time) arrays, in a fixed order and in bounded memory.

    Without references, the blocks cover each pair of queries with row < column, and some others.
    Without a floor, only each query's best match is sure not to be screened out.
    """
    others = queries if references is None else references
    correlator = _Correlator(rate, min(queries.shape[1], others.shape[1]), queries.shape[2])
    # The products are too small for BLAS to split well, so each of its threads gets whole tiles.
    blas = ThreadpoolController().select(user_api="blas")
    workers = max(1, min((library["num_threads"] for library in blas.info()), default=1))

    def compare(stripe: dict[int, Floats], top: int) -> Block:
        wanted = {
            left: tile for left, tile in stripe.items() if references is not None or left >= top
        }
        similarity, lag = correlator.peaks(queries[top : top + _TILE], [*wanted.values()], floor)
        height, width = similarity.shape
        return Block(top + np.arange(height), min(wanted) + np.arange(width), similarity, lag)

    with ThreadPoolExecutor(workers) as pool:
        for start in range(0, len(others), _TILE * _STRIPE_TILES):
            stop = min(start + _TILE * _STRIPE_TILES, len(others))
            stripe = {
                left: correlator.reference_spectra(others[left : left + _TILE])
                for left in range(start, stop, _TILE)
            }
            tops = range(0, stop if references is None else len(queries), _TILE)
            for at in range(0, len(tops), 4 * workers):
                with blas.limit(limits=1):
                    done = list(pool.map(partial(compare, stripe), tops[at : at + 4 * workers]))
                yield from done


class _Correlator:
    """The transforms for queries of one rate and shape."""

    def __init__(self, rate: float, channels: int, length: int) -> None:
        steps = int(MAX_LAG_SECONDS * rate * _SUBSTEPS)
        fine_lags = np.arange(-steps, steps + 1) / _SUBSTEPS
        self.seconds = (fine_lags / rate).astype(np.float32)
        self.reach = int(fine_lags[-1]) + _SINC_REACH
        # The first product grows with the number of pieces and the second with their size.
        hop = min(length, int(2.5 * np.sqrt(channels * length)))
        self.size = 2 * next_fast_len(-(-hop // 2) + self.reach, real=True)
        self.hop = self.size - 2 * self.reach
        self.channels, self.pieces = channels, -(-length // self.hop)

        # The rows of the inverse real transform that give the lags from -reach to reach.
        positions, bins = np.arange(2 * self.reach + 1), np.arange(self.size // 2 + 1)
        weights = np.where((bins == 0) | (bins == bins[-1]), 1, 2) / self.size
        waves = weights * np.exp(-2j * np.pi * np.outer(positions, bins) / self.size)
        self.inverse = waves.astype(np.complex64).view(np.float32)

        offsets = (positions - self.reach)[:, None] - fine_lags
        taper = np.i0(5 * np.sqrt(np.maximum(1 - (offsets / _SINC_REACH) ** 2, 0))) / np.i0(5)
        kernel = np.sinc(offsets) * taper * (np.abs(offsets) < _SINC_REACH)
        self.interpolation = (kernel / kernel.sum(0)).astype(np.float32)

    def reference_spectra(self, references: Floats) -> Floats:
        """(frequency, real then imaginary parts of the pieces, reference)."""
        spectra = self._spectra(references, margin=self.reach).transpose(0, 2, 1)
        return np.ascontiguousarray(np.concatenate([spectra.real, spectra.imag], axis=1))

    def peaks(
        self, queries: Floats, tiles: list[Floats], floor: float | None
    ) -> tuple[Floats, Floats]:
        """The similarity and the lag of each query to each reference in the tiles."""
        spectra = self._spectra(queries, margin=0)
        # Multiplying by the conjugate, in real numbers: rows of real parts, then imaginary ones.
        conjugate = np.block([[spectra.real, spectra.imag], [-spectra.imag, spectra.real]])
        conjugate = np.ascontiguousarray(conjugate)
        needed = np.full((len(queries), 1), floor or 0, np.float32)
        similarities, lags = [], []
        for tile in tiles:
            whole = self.inverse @ (conjugate @ tile).reshape(self.inverse.shape[1], -1)
            if floor is None:
                inside = _height(whole[_SINC_REACH:-_SINC_REACH]).reshape(len(queries), -1)
                needed = np.maximum(needed, inside.max(1, keepdims=True))
            # One lag beyond each limit, which may be the nearest to a peak just inside it.
            height = _height(whole[_SINC_REACH - 1 : 1 - _SINC_REACH]).reshape(len(queries), -1)
            candidates = np.flatnonzero(height > _SCREEN * needed)
            fine = whole.take(candidates, axis=1).T @ self.interpolation
            best = np.abs(fine, out=fine).argmax(1)
            similarity, lag = np.zeros_like(height), np.zeros_like(height)
            similarity.flat[candidates] = np.minimum(fine[np.arange(len(best)), best], 1)
            lag.flat[candidates] = self.seconds[best]
            similarities.append(similarity)
            lags.append(lag)
        return np.hstack(similarities), np.hstack(lags)

    def _spectra(self, forms: Floats, margin: int) -> NDArray[np.complex64]:
        """(frequency, sample, piece), of samples scaled to unit energy."""
        norms = np.sqrt(np.square(forms).sum((1, 2), keepdims=True))
        span = self.pieces * self.hop + 2 * margin
        kept = forms[:, : self.channels, : span - margin] / np.where(norms > 0, norms, 1)
        padded = np.pad(kept, [(0, 0), (0, 0), (margin, span - margin - kept.shape[2])])
        pieces = sliding_window_view(padded, self.hop + 2 * margin, axis=2)[:, :, :: self.hop]
        return (
            rfft(pieces, self.size).reshape(len(forms), -1, self.size // 2 + 1).transpose(2, 0, 1)
        )


def _height(correlations: Floats) -> Floats:
    return np.maximum(correlations.max(0), -correlations.min(0))
