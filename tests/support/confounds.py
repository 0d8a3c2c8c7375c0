"""Simulated signals in which a patient's trait predicts the label in training, and not in the test.

The label is a weak 5 Hz or 9 Hz rhythm. A network that takes the shortcut fails on the test signals
whose trait points the wrong way, and those are the ones that are scored.
"""

import numpy as np

from ieegbench_datasets import Signals
from ieegbench_models.catalog import create_method
from ieegbench_models.samples import Layout, Samples

LAYOUT = Layout(64.0, 1, 128)
TESTED = 300

_YANG = {"epochs": 8, "batch_size": 32, "learning_rate": 1e-3}
_YU = {"epochs": 20, "rows": 1, "rate": 64, "maps": (8, 8), "embedding": 16, "hidden": 16}
_YU |= {"learning_rate": 2e-3, "dropout": 0.1}
SIZES = {
    "temporal-spectral": _YANG,
    "edann-lstm": _YU,
    "edann-transformer": _YU | {"feed_forward": 16},
}


def _tones(rng, hertz):
    time = np.arange(LAYOUT.length) / LAYOUT.fs
    return np.sin(2 * np.pi * hertz[:, None] * time + rng.uniform(0, 7, (len(hertz), 1)))


def _signals(rng, trait, count, agreement):
    """Four patients. The odd ones have mostly positive samples, by the share `agreement`."""
    labels = np.arange(count) % 2
    odd = np.where(rng.random(count) < agreement, labels, 1 - labels)
    patients = 2 * rng.integers(0, 2, count) + odd
    noise, rhythm = rng.normal(size=(count, LAYOUT.length)), _tones(rng, np.where(labels, 5, 9))
    if trait == "gain":
        return (noise + rhythm) * np.where(odd, 4, 1)[:, None], labels, patients
    hum = 2 * _tones(rng, np.array([16, 24, 20, 28])[patients])
    return noise + 0.5 * rhythm + hum, labels, patients


def accuracy_against_the_trait(name, trait, seed, **params):
    """Train where a `hum` of each patient's own, or their amplifier's `gain`, is a shortcut."""
    rng = np.random.default_rng(seed)
    trained, agreement = (128, 1.0) if trait == "gain" else (256, 0.9)
    parts = _signals(rng, trait, trained, agreement), _signals(rng, trait, TESTED, 0.0)
    signals, labels, patients = map(np.concatenate, zip(*parts, strict=True))
    method = create_method(name, **(SIZES[name] | params))
    arrays = {
        key: form.compute(Signals.from_array(signals), LAYOUT)
        for key, form in method.representations().items()
    }
    rows = np.arange(len(labels))
    samples = Samples(arrays, rows, LAYOUT, labels, patients=patients)
    method.fit(samples.take(rows[:trained]), samples.take(rows[:0]), seed)
    called = method.predict_proba(samples.take(rows[trained:]).unlabelled()) > 0.5
    return float(np.mean(called == labels[trained:]))
