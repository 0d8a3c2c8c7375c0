"""The features' names, in the order of Wang's Table 2, and their units."""

import numpy as np

TIME = (
    "mean_absolute",
    "variance",
    "coefficient_of_variation",
    "skewness",
    "kurtosis",
    "interquartile_range",
    "hjorth_activity",
    "hjorth_mobility",
    "hjorth_complexity",
    "zero_crossings",
    "hurst_exponent",
    "dfa_exponent",
)
FREQUENCY = (
    "subband_power_ratio",
    "peak_power_density",
    "peak_amplitude_density",
    "spectral_centroid",
    "spectral_kurtosis",
    "spectral_entropy",
)
EMD = ("imf_fuzzy_entropy_q1", "imf_fuzzy_entropy_q3")
WAVELET_MEASURES = (
    "kraskov_entropy",
    "renyi_entropy",
    "permutation_entropy",
    "sample_entropy",
    "shannon_entropy",
    "energy",
    "svd_entropy",
    "petrosian_fd",
    "katz_fd",
    "higuchi_fd",
)
BANDS = ("a4", "d4", "d3", "d2", "d1")
WAVELET = tuple(f"{measure}_{band}" for measure in WAVELET_MEASURES for band in BANDS)

FEATURE_NAMES: tuple[str, ...] = TIME + FREQUENCY + EMD + WAVELET

_POWERS = {
    "mean_absolute": 1,
    "interquartile_range": 1,
    "peak_amplitude_density": 1,
    "variance": 2,
    "hjorth_activity": 2,
    "peak_power_density": 2,
} | {f"energy_{band}": 2 for band in BANDS}

UNIT_POWER = np.array([_POWERS.get(name, 0) for name in FEATURE_NAMES])
"""A gain g multiplies each feature by g to this power."""

LOG_UNIT = np.array([name.startswith("kraskov_entropy") for name in FEATURE_NAMES])
"""The differential entropies, to which a gain g adds ln g."""
