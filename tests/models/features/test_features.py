"""The interface: shapes, names, special cases and refusals."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ieegbench_datasets.errors import InputError
from ieegbench_models.features import (
    FEATURE_NAMES,
    bandpass,
    count_outcomes,
    feature_array,
    feature_table,
)

FS = 256.0

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def counted(table):
    return {name: count for name, count in table.attrs["outcomes"].items() if count}


def test_names_have_the_numbers_of_the_paper():
    assert len(set(FEATURE_NAMES)) == len(FEATURE_NAMES) == 70
    numbered = dict(enumerate(FEATURE_NAMES, start=1))
    assert [numbered[number] for number in (1, 13, 19, 21, 50, 70)] == [
        "mean_absolute",
        "subband_power_ratio",
        "imf_fuzzy_entropy_q1",
        "kraskov_entropy_a4",
        "energy_d1",
        "higuchi_fd_d1",
    ]


def test_table_is_the_array_with_labels():
    signals = noise(2, 3000)
    table, values = feature_table(signals, FS, 3), feature_array(signals, FS, 3)
    assert (values.shape, values.dtype) == ((2, 3, 70), np.float64)
    assert tuple(table.columns) == FEATURE_NAMES
    assert table.index.names == ["signal", "window"]
    np.testing.assert_array_equal(table.loc[1], values[1])
    assert table.attrs["outcomes"] == count_outcomes(signals, values)
    assert counted(table) == {"windows": 6}


def test_no_signals():
    assert feature_table(np.empty((0, 1024)), FS).shape == (0, 70)


def test_batch_and_memory_layout_change_nothing():
    columns = noise(1024, 3)
    columns.flags.writeable = False
    together = feature_array(columns.T, FS)
    np.testing.assert_array_equal(together[1:2], feature_array([columns[:, 1].tolist()], FS))


def test_channels_are_averaged_or_subtracted():
    pairs = noise(1, 2, 1024)
    for pair, merged in [("average", pairs.mean(1)), ("difference", pairs[:, 0] - pairs[:, 1])]:
        np.testing.assert_allclose(feature_array(pairs, FS, pair=pair), feature_array(merged, FS))


def test_filter_keeps_the_band_in_phase_and_drops_the_rest():
    time = np.arange(20 * 512) / 512
    kept = np.sin(2 * np.pi * 10 * time)
    filtered = bandpass(kept + 5 + np.sin(2 * np.pi * 200 * time), 512)
    np.testing.assert_allclose(filtered[4096:-4096], kept[4096:-4096], atol=1e-3)


@pytest.mark.parametrize("samples", [0, 1, 10, 500])
def test_filter_takes_any_length_and_a_low_rate(samples):
    filtered = bandpass(noise(2, samples), 100)
    assert filtered.shape == (2, samples)
    assert np.isfinite(filtered).all()


@pytest.mark.parametrize("level", [0.0, 0.1, -3e7])
def test_flat_is_silence(level):
    table = feature_table(np.full((1, 1024), level), FS)
    defined = table.dropna(axis=1)
    assert {"variance", "mean_absolute", "energy_d1"} < set(defined)
    assert (defined == 0).all(axis=None)
    assert counted(table) == {"windows": 4, "flat": 4, "undefined": 4 * 59}


def test_channels_that_cancel_are_flat():
    channel = noise(1024)
    table = feature_table([[channel, channel + 0.1]], FS, pair="difference")
    assert counted(table)["flat"] == 4


def test_one_flat_window_leaves_the_others():
    signals = noise(1, 4096)
    signals[0, 1024:2048] = 0
    table = feature_table(signals, FS)
    assert counted(table) == {"windows": 4, "flat": 1, "undefined": 59}


@pytest.mark.parametrize("samples", [0, 3, 255])
def test_short_is_undefined(samples):
    table = feature_table(noise(2, samples), FS)
    assert counted(table) == {"windows": 8, "short": 8, "undefined": 8 * 70}


def test_the_shortest_window_is_measured():
    assert feature_table(noise(1, 256), FS).dfa_exponent.notna().all()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_non_finite_sample_costs_only_its_window(bad):
    signals = noise(1, 2, 4096)
    clean = feature_table(signals, FS)
    signals[0, 1, 1500] = bad
    table = feature_table(signals, FS)
    assert counted(table) == {"windows": 4, "non_finite": 1, "undefined": 70}
    np.testing.assert_allclose(table.variance.iloc[[0, 2, 3]], clean.variance.iloc[[0, 2, 3]], 1e-3)


def test_masked_samples_are_non_finite():
    signals = np.ma.masked_array(noise(1, 4096))
    signals[0, 5] = np.ma.masked
    assert counted(feature_table(signals, FS))["non_finite"] == 1


def test_clipped_is_measured_and_counted():
    signals = noise(1, 4096)
    signals[0, 100:110] = 5
    signals[0, 3000:3010] = -5
    assert counted(feature_table(signals, FS)) == {"windows": 4, "clipped": 2}


@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.int64])
def test_integers_do_not_overflow(dtype):
    limits = np.iinfo(dtype)
    pairs = np.random.default_rng(0).integers(limits.min, limits.max, (1, 2, 1024), dtype)
    table = feature_table(pairs, FS, pair="difference")
    np.testing.assert_array_equal(table, feature_table(pairs.astype(float), FS, pair="difference"))
    assert counted(table)["integer"] == 4


@given(
    arrays(np.float64, st.tuples(st.just(1), st.integers(1, 2), st.integers(100, 300))),
    st.sampled_from([None, (0.5, 80.0)]),
)
def test_no_values_give_a_crash_a_warning_or_an_infinity(signals, band):
    assert not np.isinf(feature_table(signals, FS, 2, band=band)).any(axis=None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signals": noise(1024)}, r"signal\[None\]"),
        ({"signals": noise(1, 1, 1, 1024)}, "have shape"),
        ({"signals": noise(1, 0, 1024)}, "no channels"),
        ({"signals": [[1.0, 2.0], [1.0]]}, "differ in length"),
        ({"signals": [["a", "b"]]}, "real numbers"),
        ({"signals": noise(1, 1024) * 1j}, "real numbers"),
        ({"signals": noise(1, 3, 1024), "pair": "difference"}, "two channels"),
        *[
            ({"fs": fs}, "sampling rate")
            for fs in (0, -1, np.nan, np.inf, "512", None, 0.002, 1e12)
        ],
        *[({"windows": windows}, "whole number") for windows in (0, 2.5, True)],
        *[({"band": band}, "low, high") for band in ((80, 1), (0, 80), (1,), 5, (np.nan, 80))],
        ({"backend": "referance"}, "Did you mean 'reference'"),
        ({"pair": "diference"}, "Did you mean 'difference'"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        feature_table(**{"signals": noise(1, 1024), "fs": FS} | change)


def test_counting_refuses_the_values_of_other_signals():
    with pytest.raises(InputError, match="feature_array of these signals"):
        count_outcomes(noise(2, 1024), np.zeros((3, 4, 70)))


def test_slow_imports_wait_until_needed():
    script = """
import sys
import numpy as np
from ieegbench_models.features import feature_array
assert not {"numba", "scipy.signal", "pandas"} & set(sys.modules)
feature_array(np.random.default_rng(0).standard_normal((1, 512)), 256)
assert not {"antropy", "PyEMD", "torch", "ray", "mlflow"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
