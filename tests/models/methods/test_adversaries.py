"""Each adversary, and style randomization, against a planted confound. The signals are simulated.

These fits take a few hundred steps, so the adversaries weigh more than in the papers.
"""

import numpy as np
import pytest
import torch
from confounds import accuracy_against_the_trait

from ieegbench_datasets import Signals, load_dataset
from ieegbench_models.catalog import create_method
from ieegbench_models.methods.yang2023 import temporal_spectral
from ieegbench_models.methods.yu2021 import edann
from ieegbench_models.networks.adversarial import domains_by_class, pseudo_domains
from ieegbench_models.samples import Layout, Samples


@pytest.mark.parametrize(
    ("name", "module", "params"),
    [
        ("temporal-spectral", temporal_spectral, {"lambda2": 1, "style_randomization": False}),
        ("edann-transformer", edann, {"gamma": 3}),
        ("edann-lstm", edann, {"gamma": 3}),
    ],
    ids=["yang", "edann-transformer", "edann-lstm"],
)
@pytest.mark.slow
def test_the_reversed_gradient_takes_away_a_patients_shortcut(name, module, params, monkeypatch):
    def accuracy():
        return np.mean([accuracy_against_the_trait(name, "hum", seed, **params) for seed in (0, 1)])

    working = accuracy()
    # The discriminator still trains, but nothing of it reaches the encoder.
    monkeypatch.setattr(module, "reverse_gradient", torch.Tensor.detach)
    assert working > max(0.5, accuracy() + 0.2)


@pytest.mark.slow
def test_style_randomization_takes_away_the_shortcut_of_an_amplifiers_gain(monkeypatch):
    arguments = "temporal-spectral", "gain", 0
    assert accuracy_against_the_trait(*arguments, adversary=False, keep_amplitude=True) > 0.9
    monkeypatch.setattr(temporal_spectral, "randomize_style", lambda maps: maps)
    assert accuracy_against_the_trait(*arguments, adversary=False, keep_amplitude=True) < 0.3


def samples_for(method, dataset, scale=1.0):
    layout = Layout.of(dataset.signals, dataset.fs)
    signals = Signals.from_array(dataset.signals.stack() * scale)
    arrays = {key: form.compute(signals, layout) for key, form in method.representations().items()}
    return Samples(arrays, np.arange(len(dataset)), layout, dataset.labels)


def test_by_default_styles_differ_enough_to_swap_in_any_unit():
    dataset, method = (
        load_dataset("simulated-focal", n=64, seconds=2),
        create_method("temporal-spectral"),
    )
    shifts = []
    for scale in (1.0, 1e-6):
        samples = samples_for(method, dataset, scale)
        torch.manual_seed(0)
        network = method.build(samples.layout)
        objective = temporal_spectral.Objective(network, method.params, samples, samples.y)
        waveform = torch.as_tensor(samples.get("waveform"))
        plain, restyled = network.embedding(waveform), objective.restyle(waveform, samples.rows)
        shifts.append(((restyled - plain).std() / plain.std()).item())
    assert shifts[0] > 0.3
    assert shifts[1] == pytest.approx(shifts[0], rel=1e-3)


def test_pseudo_domains_do_not_let_the_discriminator_read_the_label():
    dataset = load_dataset("simulated-focal", n=64, seconds=2)
    method = create_method("temporal-spectral", style_randomization=False)
    samples = samples_for(method, dataset)
    domains = pseudo_domains(samples, 4, 0)
    assert domains_by_class(domains, samples.y).sum(axis=1).tolist() == [4, 4]

    objective = temporal_spectral.Objective(
        method.build(samples.layout), method.params, samples, domains
    )
    batch = torch.as_tensor(samples.get("waveform")), torch.tensor(1.0 * samples.y), samples.rows
    before = objective.terms(*batch)["patient"].item()
    with torch.no_grad():
        objective.discriminator[-1].bias[4:] += 5  # A guess at the class, and at nothing else.
    assert objective.terms(*batch)["patient"].item() == pytest.approx(before, rel=1e-5)


def test_edann_compares_no_pair_whose_labels_give_the_patients_away():
    method, rows = create_method("edann-lstm", rows=1, rate=32), np.arange(8)
    layout = Layout(32.0, 1, 64)
    for labels, count in [(rows % 2, 28), (rows // 4, 12)]:
        samples = Samples({}, rows, layout, labels, patients=rows // 2)
        first, _, same = edann.Objective(method.build(layout), method.params, samples).pairs(rows)
        assert (len(first), same.sum()) == (count, 4)
