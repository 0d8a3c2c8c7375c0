"""How similar signals get by chance, and the threshold that keeps clear of it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.fft import irfft, rfft

from ieegbench_datasets.signals import Signals
from ieegbench_datasets.twins.correlation import blocks
from ieegbench_datasets.twins.filtering import comparable, comparable_lengths, comparable_rate
from ieegbench_datasets.twins.groups import THRESHOLD

MAX_SURROGATES = 2000

_CHANCE_LINKS = 0.05  # expected in the whole set at the safe threshold, if the fitted tail is true
_MIN_TAIL = 10


def surrogate_similarities(signals: Signals, fs: float, *, seed: int = 0) -> NDArray[np.float64]:
    """Each surrogate's best similarity to another, for at most 2,000 samples drawn at random.

    A surrogate has its sample's spectrum with random phases, so it is nobody's twin. The channels
    of a sample turn by the same phases, which keeps the correlations between them.
    """
    rng = np.random.default_rng(seed)
    drawn = signals.take(np.sort(rng.permutation(len(signals))[:MAX_SURROGATES]))
    forms = comparable(drawn, fs)
    for form, length in zip(forms, comparable_lengths(drawn, fs), strict=True):
        if length > 2:
            spectrum = rfft(form[:, :length])
            # The constant term and the Nyquist term have no phase to turn.
            turning = (length - 1) // 2
            spectrum[:, 1 : turning + 1] *= np.exp(2j * np.pi * rng.random(turning))
            form[:, :length] = irfft(spectrum, length)
    best = np.zeros(len(forms))
    for block in blocks(forms, None, comparable_rate(fs), floor=0):
        similarity = np.where(block.rows[:, None] < block.columns, block.similarity, 0)
        best[block.rows] = np.maximum(best[block.rows], similarity.max(1))
        best[block.columns] = np.maximum(best[block.columns], similarity.max(0))
    return best


def safe_threshold(surrogates: ArrayLike, n_samples: int) -> float:
    """`THRESHOLD`, raised to where chance is unlikely to link any pair in the whole set.

    A chance correlation with d degrees of freedom passes r with a probability of about
    (1 - r²)^(d/2), so the score -log(1 - r²) has an exponential tail. Its scale is fitted to the
    highest surrogates, and the tail is followed out to the number of pairs among `n_samples`. The
    result is rounded up to a hundredth; at 1, only duplicates are twins.
    """
    best = np.asarray(surrogates, dtype=np.float64)
    m = len(best)
    if m < 2:
        return THRESHOLD
    # Two surrogates that are each other's best are one pair, and count once.
    scores = -np.log1p(-(np.minimum(np.unique(best)[::-1], 1 - 1e-9) ** 2))
    tail = scores[: max(_MIN_TAIL, round(np.sqrt(m)))]
    base = scores[len(tail)] if len(scores) > len(tail) else 0.0
    more_pairs = max(1.0, n_samples * (n_samples - 1) / (m * (m - 1)))
    score = base + (tail.mean() - base) * np.log(len(tail) * more_pairs / _CHANCE_LINKS)
    level = np.sqrt(-np.expm1(-max(score, scores[0])))
    return max(THRESHOLD, float(np.ceil(100 * level) / 100))
