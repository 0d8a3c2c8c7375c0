import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ieegbench_datasets import InputError
from ieegbench_datasets.resampling import resample

RATES = st.sampled_from([100, 173.61, 200, 256, 512, 2048])


@given(RATES, RATES, st.floats(-1e6, 1e6))
def test_a_slow_wave_survives_up_to_the_edges(fs, target, offset):
    def wave(count, rate):
        return offset + np.sin(2 * np.pi * 3 * np.arange(count) / rate + 1)

    changed = resample(wave(1000, fs), fs, target)
    assert abs(len(changed) - 1000 * target / fs) <= 1
    np.testing.assert_allclose(changed, wave(len(changed), target), rtol=0, atol=0.05)


def test_what_the_new_rate_cannot_hold_is_removed():
    tone = np.sin(2 * np.pi * 200 * np.arange(2048) / 512)
    assert np.abs(resample(tone, 512, 256)[20:-20]).max() < 0.01


@pytest.mark.parametrize("length", [1, 2, 100])
def test_leading_axes_and_precision_are_kept(length):
    changed = resample(np.ones((3, 2, length), np.float32), 100, 200)
    assert (changed.shape, changed.dtype) == ((3, 2, 2 * length), np.float32)
    np.testing.assert_allclose(changed, 1)


@pytest.mark.parametrize("fs", [0, -1, float("nan"), 1e-3, 1e9])
def test_absurd_rates_are_refused(fs):
    with pytest.raises(InputError, match="Hz"):
        resample(np.ones(10), fs, 256)
