"""The formulas of Wang et al. 2021, Table 2: a function per family of features.

Each takes (windows, samples) at unit variance and returns (windows, features), in the order of
`names`. Below, x is a window or a wavelet band, N its length, m its mean and s its population
standard deviation.
"""

import numpy as np
import pywt
from scipy.special import digamma, entr

from ieegbench_models.features.backend import NEIGHBOUR, Backend, Floats, dfa_boxes
from ieegbench_models.features.names import WAVELET_MEASURES

WAVELET = "db10"
LEVELS = 4
RATIO_EDGES = (60.0, 140.0)
EMPTY_BAND = 1e-10  # of the window's standard deviation; below it only rounding error is left


def all_features(windows: Floats, fs: float, backend: Backend) -> Floats:
    return np.hstack(
        [
            time_domain(windows, backend),
            frequency_domain(windows, fs, backend),
            imf_entropy(windows, backend),
            wavelet_domain(windows, backend),
        ]
    )


def time_domain(windows: Floats, backend: Backend) -> Floats:
    """Features 1 to 12.

    - Mean: mean |x|, as in the authors' code; the plain mean of a band-passed signal is near 0.
    - Variance, and Hjorth activity: s^2. Coefficient of variation: s / mean |x|.
    - Skewness: mean (x - m)^3 / s^3. Kurtosis: mean (x - m)^4 / s^4 - 3.
    - Interquartile range: between the ranks 0.25 (N + 1) and 0.75 (N + 1).
    - Mobility: sqrt(var x' / var x), with x' the first difference. Complexity: the mobility of x'
      over that of x (Hjorth 1970).
    - Zero crossings: the number of changes of sign.
    - Hurst exponent: ln(R / s) / ln N, with R the range of the walk cumsum(x - m) (Hurst 1951).
    - DFA: the slope of ln F(n) on ln n, with F(n) the root mean square of that walk about a line
      fitted to each box of n samples; n grows from 4 to N / 10 by factors of 1.2 (Peng 1994).
    """
    magnitude = np.abs(windows).mean(axis=1)
    variance = windows.var(axis=1)
    spread = np.sqrt(variance)
    lower, upper = np.quantile(windows, (0.25, 0.75), axis=1, method="weibull")
    walk = np.cumsum(windows - windows.mean(axis=1, keepdims=True), axis=1)
    return np.column_stack(
        [
            magnitude,
            variance,
            spread / magnitude,
            backend.skewness(windows),
            backend.kurtosis(windows),
            upper - lower,
            variance,
            *backend.hjorth(windows),
            backend.zero_crossings(windows),
            np.log(np.ptp(walk, axis=1) / spread) / np.log(windows.shape[1]),
            np.where([_lacks_fluctuation(x) for x in windows], np.nan, backend.dfa(windows)),
        ]
    )


def _lacks_fluctuation(x: Floats) -> bool:
    """Whether some F(n) is 0, as for a square wave: DFA would then fit a line to rounding error."""
    changes = x[1:] != x[:-1]
    if changes.all():
        return False
    bends = np.flatnonzero(changes)  # of the walk; one on the edge of a box leaves it straight
    return any(
        np.isin(bends[bends < len(x) - len(x) % size] % size, (0, size - 1)).all()
        for size in dfa_boxes(len(x))
    )


def frequency_domain(windows: Floats, fs: float, backend: Backend) -> Floats:
    """Features 13 to 18, from the untapered periodogram P(f) of x - m, with p = P / sum P.

    - Sub-band power ratio: the power from 60 to 140 Hz over that below 60 Hz. It is undefined
      where the spectrum ends below 60 Hz.
    - Power and amplitude spectral density: max P and its root, as in the authors' code.
    - Centroid: c = sum f p. Kurtosis: sum (f - c)^4 p / (sum (f - c)^2 p)^2.
    - Entropy: -sum p ln p / ln(number of frequencies) (Inouye 1991).
    """
    frequencies, density = backend.spectrum(windows, fs)
    share = density / density.sum(axis=1, keepdims=True)
    below = frequencies < RATIO_EDGES[0]
    above = ~below & (frequencies <= RATIO_EDGES[1])
    ratio = share[:, above].sum(axis=1) / share[:, below].sum(axis=1)
    peak = density.max(axis=1)
    centroid = (frequencies * share).sum(axis=1)
    squares = (frequencies - centroid[:, None]) ** 2
    return np.column_stack(
        [
            np.where(above.any(), ratio, np.nan),
            peak,
            np.sqrt(peak),
            centroid,
            (squares**2 * share).sum(axis=1) / (squares * share).sum(axis=1) ** 2,
            entr(share).sum(axis=1) / np.log(len(frequencies)),
        ]
    )


def imf_entropy(windows: Floats, backend: Backend) -> Floats:
    """Features 19 and 20: the first and third quartile of the fuzzy entropies of five IMFs.

    The IMFs are the first five of an empirical mode decomposition (Huang 1998), or as many as it
    finds. Fuzzy entropy is ln O(2) - ln O(3), where O(k) is the mean of exp(-(d / r)^2) over all
    pairs of the first N - 2 templates of k samples, each less its own mean; d is their Chebyshev
    distance and r is 0.2 times the IMF's standard deviation (Chen 2009).
    """
    quartiles = np.full((len(windows), 2), np.nan)
    for index, window in enumerate(windows):
        imfs = backend.imfs(window)
        if len(imfs):
            quartiles[index] = np.quantile(backend.fuzzy_entropy(imfs), (0.25, 0.75))
    return quartiles


def wavelet_domain(windows: Floats, backend: Backend) -> Floats:
    """Features 21 to 70: `band_measures` of A4, D4, D3, D2 and D1 of db10, measure by measure."""
    approximation, details = windows, []
    # The same as pywt.wavedec, which warns about every window under 304 samples.
    for _ in range(LEVELS):
        approximation, detail = pywt.dwt(approximation, WAVELET, mode="symmetric")
        details.append(detail)
    bands = [band_measures(band, backend) for band in (approximation, *reversed(details))]
    return np.stack(bands, axis=2).reshape(len(windows), -1)


def band_measures(band: Floats, backend: Backend) -> Floats:
    """Ten measures of a band's coefficients, with p = x^2 / sum x^2. An empty band has only energy.

    - Kraskov entropy: psi(N) - psi(4) + mean ln(2 d), with d the distance from a coefficient to
      its fourth nearest (Kraskov 2004).
    - Renyi entropy of order 2: -ln sum p^2. Shannon entropy: -sum p ln p. Energy: sum x^2.
    - Permutation entropy: that of the orderings of three consecutive values, over ln 6. Of equal
      values the earlier ranks lower (Bandt and Pompe 2002).
    - Sample entropy: -ln(A / B), where B pairs of templates of two samples lie within 0.2 s, and A
      of them still do with a third. Undefined without a match (Richman and Moorman 2000).
    - SVD entropy: -sum q ln q / ln 2, with q the shares of the squared singular values of the
      rows (x[i], x[i + 1]).
    - Petrosian: ln N / (ln N + ln(N / (N + 0.4 T))), with T turning points (Petrosian 1995).
    - Katz: ln(L / a) / ln(d / a), with L the sum of the steps |x[i + 1] - x[i]|, a their mean and
      d the largest distance from the first value (Katz 1988).
    - Higuchi: the slope of ln L(k) on ln(1 / k) for k = 1 to 10, with L(k) the mean normalised
      length of the curves through every kth value (Higuchi 1988).
    """
    squares = band**2
    energy = squares.sum(axis=1)
    share = squares / energy[:, None]
    log_distance = np.log(2 * backend.neighbour_distances(band)).mean(axis=1)
    modes = backend.singular_values(band) ** 2
    values = np.column_stack(
        [
            digamma(band.shape[1]) - digamma(NEIGHBOUR) + log_distance,
            -np.log((share**2).sum(axis=1)),
            backend.permutation_entropy(band),
            backend.sample_entropy(band),
            entr(share).sum(axis=1),
            energy,
            entr(modes / modes.sum(axis=1, keepdims=True)).sum(axis=1) / np.log(2),
            backend.petrosian_fd(band),
            backend.katz_fd(band),
            backend.higuchi_fd(band),
        ]
    )
    values[band.std(axis=1) < EMPTY_BAND] = np.nan
    values[:, WAVELET_MEASURES.index("energy")] = energy
    return values
