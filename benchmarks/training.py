"""Training against the same networks in plain eager float32, on one core, in CPU time.

    python benchmarks/training.py

Speed is taken at Bern's length, on the default batch. Accuracy is taken on simulated signals of
5 s, after a short training from the same weights. Both sides use the one training loop.
"""

import time
from dataclasses import replace

import numpy as np
import torch
from plain_networks import PLAIN
from torch import nn

from ieegbench_datasets import load_dataset
from ieegbench_models.catalog import create_method
from ieegbench_models.method import Method
from ieegbench_models.samples import Layout, Samples

FORMS = {"plain": "float32", "float32": "float32", "mixed": "mixed"}
ROUNDS = 3


def build(name: str, form: str, layout: Layout, **params: object) -> Method:
    method = create_method(name, precision=FORMS[form], **params)
    torch.manual_seed(0)
    method.network = method.build(layout)
    if form == "plain":
        method.network = twin_of(method.network, PLAIN[name](layout))
    return method


def twin_of(ours: nn.Module, plain: nn.Module) -> nn.Module:
    for source, target in zip(ours.parameters(), plain.parameters(), strict=True):
        target.data.copy_(source.data.reshape(target.shape))
    return plain


def simulated(name: str, count: int, seconds: float) -> Samples:
    data = load_dataset("simulated-focal", n=count, seconds=seconds, fs=512)
    layout, forms = Layout.of(data.signals, data.fs), create_method(name).representations()
    arrays = {key: form.compute(data.signals, layout) for key, form in forms.items()}
    rows = np.random.default_rng(0).permutation(count)
    return Samples(arrays, rows, layout, data.labels[rows], patients=rows % 5)


def step_milliseconds(name: str) -> dict[str, float]:
    """The best of a few alternating rounds, per sample, after one to warm up."""
    samples = simulated(name, max(64, create_method(name).params.batch_size), 20)
    methods = {form: build(name, form, samples.layout, epochs=1) for form in FORMS}
    probe = replace(samples, rows=samples.rows[:4])
    np.testing.assert_allclose(
        *(methods[f].predict_proba(probe) for f in ("plain", "float32")), atol=1e-5
    )
    times: dict[str, list[float]] = {form: [] for form in FORMS}
    for _ in range(ROUNDS):
        for form, method in methods.items():
            started = time.process_time()
            method.learn(samples, samples.take(np.arange(0)), 0)
            times[form].append(1000 * (time.process_time() - started) / len(samples))
    return {form: min(own[1:]) for form, own in times.items()}


def accuracies(name: str) -> dict[str, float]:
    samples = simulated(name, 600, 5)
    train, validation, test = map(samples.take, np.split(np.arange(600), [160, 200]))
    scores = {}
    for form in FORMS:
        method = build(name, form, samples.layout, epochs=8, batch_size=16)
        method.learn(train, validation, 0)
        scores[form] = float(np.mean((method.predict_proba(test.unlabelled()) > 0.5) == test.y))
    return scores


if __name__ == "__main__":
    torch.set_num_threads(1)
    for name in PLAIN:
        speed, accuracy = step_milliseconds(name), accuracies(name)
        for form in FORMS:
            print(
                f"{name:18} {form:8} {speed[form]:6.2f} ms per sample, "
                f"{speed['plain'] / speed[form]:.2f} times; accuracy {accuracy[form]:.3f}",
                flush=True,
            )
