"""Time the twin search on simulated signals with planted twins, and check what it finds.

python benchmarks/audit.py                  # the size of Bern-Barcelona
python benchmarks/audit.py --signals 2000
"""

import argparse
import resource
import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, sosfiltfilt

from ieegbench_datasets.signals import Signals
from ieegbench_datasets.twins import find_twins, safe_threshold, surrogate_similarities

FS = 512.0
LENGTH = 10_240
MAX_SHIFT = 128  # 0.25 s
PLAIN_SAMPLE = 200


def spectrum(rng: np.random.Generator) -> NDArray[np.float64]:
    """Random amplitudes that fall with frequency and have one rhythm, as EEG does."""
    size = LENGTH + 2 * MAX_SHIFT
    hertz = rfftfreq(size, 1 / FS)
    slope = (1 + (hertz / rng.uniform(2, 6)) ** 2) ** -rng.uniform(0.5, 1)
    rhythm = 1 + rng.uniform(0, 3) * np.exp(-((hertz - rng.uniform(4, 12)) ** 2) / 2)
    return slope * rhythm


def draw(rng: np.random.Generator, amplitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    noise = irfft(amplitudes * rfft(rng.standard_normal(LENGTH + 2 * MAX_SHIFT)))
    return noise / noise.std()


def simulate(n: int, seed: int) -> tuple[NDArray[np.float32], dict[tuple[int, int], float]]:
    """Signals, a fifth of them in twin pairs, and each planted pair's lag in seconds."""
    rng = np.random.default_rng(seed)
    values = np.empty((n, LENGTH), np.float32)
    order, pairs = rng.permutation(n), n // 10
    for row in order[2 * pairs :]:
        values[row] = draw(rng, spectrum(rng))[:LENGTH]
    planted = {}
    for first, second in np.sort(order[: 2 * pairs].reshape(-1, 2)).tolist():
        amplitudes = spectrum(rng)
        source, shift = draw(rng, amplitudes), rng.integers(-MAX_SHIFT, MAX_SHIFT + 1)
        share = rng.uniform(0.6, 0.95)
        copy = share * source + np.sqrt(1 - share**2) * draw(rng, amplitudes)
        values[first] = source[MAX_SHIFT:][:LENGTH]
        values[second] = (
            rng.choice([-1, 1]) * rng.uniform(0.5, 2) * copy[MAX_SHIFT - shift :][:LENGTH]
        )
        planted[first, second] = int(shift) / FS
    return values, planted


def plain_search(values: NDArray[np.float32]) -> tuple[NDArray[np.float32], float]:
    """All similarities by one inverse FFT per pair at the full rate, and the seconds per pair.

    Filtering and the forward transforms are done once per signal, and are left out of the time.
    """
    high, low = butter(4, 1, "high", fs=FS, output="sos"), butter(8, 40, fs=FS, output="sos")
    filtered = sosfiltfilt(np.vstack([high, low]), values, padtype="even", padlen=int(2 * FS))
    filtered /= np.linalg.norm(filtered, axis=1, keepdims=True)
    size, n = next_fast_len(LENGTH + MAX_SHIFT, real=True), len(values)
    spectra = rfft(filtered.astype(np.float32), size)
    lags = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
    similarity = np.zeros((n, n), np.float32)
    start = time.perf_counter()
    for row in range(n - 1):
        correlations = irfft(spectra[row].conj() * spectra[row + 1 :], size, workers=-1)
        similarity[row, row + 1 :] = np.abs(correlations[:, lags]).max(1)
    return similarity, (time.perf_counter() - start) / (n * (n - 1) / 2)


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--signals", type=int, default=15_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    n = arguments.signals
    if n < 10:
        parser.error("--signals must be at least 10, so that a pair is planted")
    values, planted = simulate(n, arguments.seed)
    signals, pairs = Signals.from_array(values), n * (n - 1) // 2

    start = time.perf_counter()
    twins = find_twins(signals, FS)
    searched = time.perf_counter()
    surrogates = surrogate_similarities(signals, FS)
    threshold = safe_threshold(surrogates, n)
    checked, memory = time.perf_counter(), peak_gigabytes()

    linked = twins[twins["similarity"] >= threshold].set_index(["first", "second"])["lag"].to_dict()
    recalled = linked.keys() & planted.keys()
    lag_error = max((abs(linked[pair] - planted[pair]) for pair in recalled), default=np.nan)
    plain, per_pair = plain_search(values[:PLAIN_SAMPLE])
    sample = find_twins(signals.take(slice(PLAIN_SAMPLE)), FS, floor=0)
    difference = np.abs(plain[sample["first"], sample["second"]] - sample["similarity"]).max()

    report = {
        "simulated signals": f"{n:,} of {LENGTH:,} points at {FS:g} Hz ({pairs:,} pairs)",
        "search": f"{searched - start:.1f} s, {len(twins):,} pairs above the floor",
        "surrogates": f"{checked - searched:.1f} s, highest {surrogates.max():.2f}",
        "threshold": f"{threshold:.2f}",
        "peak memory": f"{memory:.2f} GB, with {values.nbytes / 1e9:.2f} GB of signals",
        "recall": f"{len(recalled):,} of {len(planted):,} planted pairs",
        "false links": f"{len(linked) - len(recalled):,}",
        "largest lag error": f"{1000 * lag_error:.1f} ms",
        "plain FFT search": f"{1e6 * per_pair:.1f} µs a pair on {len(plain)} signals, "
        f"so {per_pair * pairs:,.0f} s in all",
        "speed ratio": f"{per_pair * pairs / (searched - start):.0f}",
        "largest difference": f"{difference:.4f} in similarity from the plain search",
    }
    for name, value in report.items():
        print(f"{name:<20}{value}")


if __name__ == "__main__":
    main()
