"""Folds by patient and by site, and what the audit says of them."""

import numpy as np
import pytest
from builders import grouped
from hypothesis import given, settings
from hypothesis import strategies as st

from ieegbench.protocols.audit import audit
from ieegbench.protocols.folds import fold_warnings, make_folds, refit_fold, split_patients
from ieegbench_datasets import InputError
from ieegbench_models.samples import Samples
from ieegbench_models.splitting import inner_splits

BY_PATIENT = ["cv5-patients", "cv10-patients", "leave-patient-out", "leave-site-out"]


def people(sizes, one_label, **options):
    patient = np.repeat(np.arange(len(sizes)), sizes)
    label = patient % 2 if one_label else np.arange(len(patient)) % 2
    table = {"label": label, "patient": patient, "site": patient % 3}
    return grouped(table, **({"length": 256} | options))


@given(
    st.sampled_from(BY_PATIENT),
    st.lists(st.integers(2, 9), min_size=10, max_size=16),
    st.booleans(),
    st.integers(0, 2**32 - 1),
)
@settings(max_examples=30)
def test_no_split_of_any_kind_divides_a_patient(protocol, sizes, one_label, seed):
    data = people(sizes, one_label)
    labels, rows = data.dataset.labels, np.arange(sum(sizes))
    folds = make_folds(data, protocol, seed)
    assert sorted(np.concatenate([fold.test for fold in folds])) == rows.tolist()
    assert split_patients(data, folds) == 0
    for fold in [*folds, refit_fold(data, seed)]:
        assert sorted(np.r_[fold.train, fold.validation, fold.test]) == rows.tolist()
        assert set(labels[fold.validation]) == {0, 1}
        known = Samples({}, rows, data.layout, labels, fold.groups).take(fold.train)
        inner = [known.rows[held] for _, held in inner_splits(known, 2, seed)]
        assert inner
        for part in (fold.validation, *inner):
            assert np.isin(data.patients, data.patients[part]).sum() == len(part)


def test_folds_follow_the_seed_and_share_out_both_kinds_of_patient():
    data = people(range(2, 22), one_label=True)
    first, second = (make_folds(data, "cv10-patients", seed) for seed in (0, 1))
    assert {tuple(fold.test) for fold in first} != {tuple(fold.test) for fold in second}
    assert fold_warnings(first, data) == [w for w in fold_warnings(first, data) if "uneven" in w]


def test_with_three_patients_their_own_time_validates():
    data = people([20] * 3, one_label=False)
    for fold in make_folds(data, "leave-patient-out", 0):
        assert set(data.patients[fold.validation]) == set(data.patients[fold.train])


@pytest.mark.parametrize("protocol", BY_PATIENT)
def test_a_copy_filed_under_another_patient_never_trains_for_its_original(protocol):
    signals = np.random.default_rng(0).normal(size=(48, 256))
    signals[4], signals[8::4] = signals[0], 0  # Flat samples are equal too, and link nobody.
    for fold in make_folds(people([4] * 12, False, signals=signals), protocol, 0):
        seen = np.r_[fold.train, fold.validation]
        assert not (np.isin([0, 4], fold.test).any() and np.isin([0, 4], seen).any())


def test_a_patient_of_two_sites_does_not_train_for_either():
    rows = np.arange(60)
    data = grouped({"label": rows % 2, "patient": (rows + 2) // 4, "site": rows // 20})
    assert split_patients(data, make_folds(data, "leave-site-out", 0)) == 0


def test_refusals_advise_a_protocol_that_keeps_patients_whole():
    with pytest.raises(InputError, match=r"7 patient.*too few for 10.*cv5-patients"):
        make_folds(people([4] * 7, True), "cv10-patients", 0)
    with pytest.raises(InputError, match=r"no patient has both classes.*cv5-patients"):
        make_folds(people([4] * 7, True), "within-patient", 0)
    with pytest.raises(InputError, match=r"'site' column"):
        make_folds(grouped({"label": [0, 1] * 5}), "leave-site-out", 0)


def test_the_audit_counts_split_patients_and_recommends_a_protocol():
    found = audit(people([6] * 12, one_label=True, length=2048))
    leaks = {leak.protocol: leak for leak in found.protocols}
    assert (found.n_patients, found.n_sites, found.recommended_protocol) == (12, 3, "cv10-patients")
    assert (leaks["cv10-grouped"].n_patients_split, leaks["cv10-grouped"].leak_free) == (12, False)
    assert {(leaks[name].n_patients_split, leaks[name].leak_free) for name in BY_PATIENT} == {
        (0, True)
    }
    assert audit(people([6] * 3, False, length=2048)).recommended_protocol == "leave-patient-out"
    nameless = audit(grouped({"label": [0, 1] * 15}, length=2048))
    assert (nameless.recommended_protocol, nameless.n_patients) == ("cv10-grouped", None)
