"""The formulas, against values known from theory or worked out by hand."""

import itertools
import math

import numpy as np
import pytest
import pywt

from ieegbench_models.features import FEATURE_NAMES, bandpass, feature_array, feature_table
from ieegbench_models.features.backend import load_backend
from ieegbench_models.features.families import band_measures
from ieegbench_models.features.names import BANDS, WAVELET_MEASURES

FS = 512.0
TIME = np.arange(2048) / FS

pytestmark = pytest.mark.parametrize("backend", ["fast", "reference"])


def sine(hz, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * hz * TIME + 0.3)


def noise(seed=0, samples=2048):
    return np.random.default_rng(seed).standard_normal(samples)


def unfiltered(signal, backend):
    return feature_table([signal], FS, 1, band=None, backend=backend).iloc[0]


def of_band(values, backend):
    with np.errstate(all="ignore"):
        found = band_measures(np.array([values], dtype=float), load_backend(backend))
    return dict(zip(WAVELET_MEASURES, found[0], strict=True))


def test_a_sine(backend):
    found = unfiltered(sine(7, amplitude=3), backend)
    expected = {
        "mean_absolute": 6 / np.pi,
        "variance": 4.5,
        "coefficient_of_variation": np.pi / 8**0.5,
        "skewness": 0,
        "kurtosis": -1.5,
        "interquartile_range": 3 * 2**0.5,
        "hjorth_activity": 4.5,
        "hjorth_mobility": 2 * np.sin(np.pi * 7 / FS),
        "hjorth_complexity": 1,
        "zero_crossings": 56,
        "hurst_exponent": np.log(2**0.5 / np.sin(np.pi * 7 / FS)) / np.log(2048),
        "peak_power_density": 4.5 * 4,  # all the power, in a bin a quarter of a hertz wide
        "peak_amplitude_density": 18**0.5,
        "spectral_centroid": 7,
        "spectral_entropy": 0,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=5e-3, abs=1e-9)


def test_two_tones(backend):
    found = unfiltered(sine(20, amplitude=2) + sine(100), backend)
    assert found.subband_power_ratio == pytest.approx(0.25)
    assert found.spectral_centroid == pytest.approx(0.8 * 20 + 0.2 * 100)
    assert found.spectral_kurtosis == pytest.approx(1 / (0.8 * 0.2) - 3)
    entropy = -(0.8 * np.log(0.8) + 0.2 * np.log(0.2))
    assert found.spectral_entropy == pytest.approx(entropy / np.log(1025))


def test_skewness_of_rare_pulses(backend):
    pulses = (np.arange(2048) % 4 == 0).astype(float)
    assert unfiltered(pulses, backend).skewness == pytest.approx(0.5 / (0.25 * 0.75) ** 0.5)


def test_white_noise_and_its_walk(backend):
    white = unfiltered(2 * noise(), backend)
    assert white.dfa_exponent == pytest.approx(0.5, abs=0.08)
    assert white.hurst_exponent == pytest.approx(0.5, abs=0.08)
    assert unfiltered(noise().cumsum(), backend).dfa_exponent == pytest.approx(1.5, abs=0.1)
    # An orthogonal transform leaves white noise white, with the same variance.
    assert white.kraskov_entropy_d1 == pytest.approx(np.log(2 * np.pi * np.e * 4) / 2, abs=0.08)
    assert white.sample_entropy_d1 == pytest.approx(-np.log(math.erf(0.1)), abs=0.1)
    for name, value in [("permutation_entropy", 1), ("svd_entropy", 1), ("higuchi_fd", 2)]:
        assert white[f"{name}_d1"] == pytest.approx(value, abs=0.02)


def test_energies_are_those_of_db10(backend):
    signal = noise()
    expected = [(band**2).sum() for band in pywt.wavedec(signal, "db10", level=4)]
    found = unfiltered(signal, backend)[[f"energy_{band}" for band in BANDS]]
    np.testing.assert_allclose(found, expected)


def test_measures_of_a_straight_line(backend):
    found = of_band(np.arange(40), backend)
    assert found["permutation_entropy"] == 0
    for name in ("sample_entropy", "petrosian_fd", "katz_fd", "higuchi_fd"):
        assert found[name] == pytest.approx(0 if name == "sample_entropy" else 1)
    distances = [4, 3] + [2] * 36 + [3, 4]
    harmonic = sum(1 / k for k in range(4, 40))
    assert found["kraskov_entropy"] == pytest.approx(
        harmonic + np.log(distances).mean() + np.log(2)
    )


def test_measures_of_a_zigzag(backend):
    found = of_band([2, -2] * 20, backend)
    assert found["energy"] == 160
    assert found["shannon_entropy"] == pytest.approx(np.log(40))
    assert found["renyi_entropy"] == pytest.approx(np.log(40))
    assert found["permutation_entropy"] == pytest.approx(np.log(2) / np.log(6))
    assert found["svd_entropy"] == pytest.approx(0)
    assert found["petrosian_fd"] == pytest.approx(np.log(40) / np.log(1600 / (40 + 0.4 * 38)))


def test_entropies_of_two_unequal_coefficients(backend):
    found = of_band([0] * 20 + [1, 3] + [0] * 20, backend)
    assert found["renyi_entropy"] == pytest.approx(-np.log(0.1**2 + 0.9**2))
    assert found["shannon_entropy"] == pytest.approx(-0.1 * np.log(0.1) - 0.9 * np.log(0.9))
    # The embedding's Gram matrix is [[10, 3], [3, 10]], with eigenvalues 13 and 7.
    assert found["svd_entropy"] == pytest.approx(-0.65 * np.log2(0.65) - 0.35 * np.log2(0.35))


def test_fuzzy_entropy_pair_by_pair(backend):
    x = noise(samples=50).cumsum()

    def similarity(length):
        templates = [x[i : i + length] - x[i : i + length].mean() for i in range(48)]
        gaps = (max(abs(a - b)) for a, b in itertools.combinations(templates, 2))
        return sum(math.exp(-((gap / (0.2 * x.std())) ** 2)) for gap in gaps)

    found = load_backend(backend).fuzzy_entropy(x[None])
    assert found[0] == pytest.approx(math.log(similarity(2) / similarity(3)), abs=1e-6)


def test_emd_separates_two_tones(backend):
    imfs = load_backend(backend).imfs(sine(30) + sine(3))
    np.testing.assert_allclose(
        imfs[:2, 400:-400], [sine(30)[400:-400], sine(3)[400:-400]], atol=0.05
    )


def test_fuzzy_quartiles_are_the_second_and_fourth_of_five(backend):
    signal = noise(samples=1024)
    measures = load_backend(backend)
    entropies = np.sort(measures.fuzzy_entropy(measures.imfs(signal / signal.std())))
    assert len(entropies) == 5
    np.testing.assert_allclose(unfiltered(signal, backend).iloc[18:20], entropies[[1, 3]])


def test_the_filter_runs_before_the_cut(backend):
    signal = noise(samples=515)
    pieces = bandpass(signal, FS)[:512].reshape(4, 128)
    np.testing.assert_allclose(
        feature_array([signal], FS, backend=backend)[0],
        feature_array(pieces, FS, 1, band=None, backend=backend)[:, 0],
    )


def test_no_power_ratio_without_60_hz(backend):
    values = feature_array([noise(samples=512)], 100, 1, backend=backend)[0, 0]
    assert [FEATURE_NAMES[i] for i in np.flatnonzero(np.isnan(values))] == ["subband_power_ratio"]
