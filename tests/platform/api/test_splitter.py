import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, check_cv, cross_validate

import ieegbench
from ieegbench.planning.plan import make_plan
from ieegbench_datasets import InputError

X = np.random.default_rng(0).normal(size=(60, 512))
Y, PATIENTS = np.arange(60) % 2, np.arange(60) // 10


@pytest.mark.parametrize("protocol", ["cv5", "holdout-70-30", "cv5-patients", "leave-patient-out"])
def test_the_folds_are_those_of_a_run(protocol):
    data = ieegbench.Dataset.from_arrays(X, Y, 128, patients=PATIENTS)
    suite = {"datasets": [data], "methods": ["chance"], "protocols": [protocol], "seeds": [3]}
    tested = [trial.fold.test.tolist() for trial in make_plan(suite).cells[0].trials]
    splitters = [ieegbench.ProtocolSplitter(protocol, 3, dataset=data)]
    if "patient" in protocol:
        splitters.append(ieegbench.ProtocolSplitter(protocol, 3))
    for splitter in splitters:
        folds = list(splitter.split(X[:, :2], Y, PATIENTS))
        assert [test.tolist() for _, test in folds] == tested
        assert splitter.get_n_splits(X, Y, PATIENTS) == len(folds)
        assert all(sorted([*train, *test]) == list(range(60)) for train, test in folds)


def test_scikit_learn_takes_it_with_and_without_metadata_routing():
    splitter = ieegbench.ProtocolSplitter("cv5-patients")
    assert check_cv(splitter) is splitter
    assert "cv5-patients" in repr(splitter)
    search = clone(GridSearchCV(LogisticRegression(), {"C": [1, 2]}, cv=splitter))
    assert search.fit(X, Y, groups=PATIENTS).n_splits_ == 5
    with sklearn.config_context(enable_metadata_routing=True):
        options = {"cv": splitter, "params": {"groups": PATIENTS}, "return_indices": True}
        rows = cross_validate(LogisticRegression(), X, Y, **options)["indices"]
    for train, test in zip(rows["train"], rows["test"], strict=True):
        assert not set(PATIENTS[train]) & set(PATIENTS[test])
    with pytest.raises(InputError, match="patient as groups"):
        list(splitter.split(X, Y))


def test_with_a_rate_copies_stay_in_one_fold():
    signals = np.random.default_rng(0).normal(size=(40, 2048))
    signals[20:] = np.roll(signals[:20], 3, axis=1)
    for _, test in ieegbench.ProtocolSplitter("cv10-grouped", fs=128).split(signals, Y[:40]):
        assert sorted(test) == sorted((test + 20) % 40)
