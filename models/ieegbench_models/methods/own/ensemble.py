"""Our own entry."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer, StandardScaler
from sklearn.svm import SVC

from ieegbench_models.estimators import load_estimator, save_estimator
from ieegbench_models.method import FitReport, Method
from ieegbench_models.methods.baselines.minirocket import Kernels, RocketParams, ridge
from ieegbench_models.methods.baselines.twin_lookup import Comparable, Memory
from ieegbench_models.methods.own.band_profile import BandProfile
from ieegbench_models.representations import Representation, WindowFeatures, mean_over_windows
from ieegbench_models.samples import Layout, Rows, Samples
from ieegbench_models.splitting import inner_splits

MEMBERS = ("features-svm", "profile-svm", "profile-lda", "joint-trees", "rocket-ridge")
"""Each is `<view>-<classifier>`. The memory of `twin-lookup` votes after them."""


class Ensemble(Method):
    """Five classifiers and a memory, weighted by how each does on inner folds.

    The classifiers see Wang's features, a `BandProfile`, both, or MiniRocket's features. Their
    inner out-of-fold margins are combined by logistic regression with non-negative weights, drawn
    towards equal ones. Inner folds keep whatever groups the outer protocol keeps. So the memory
    earns a weight where twins leak between folds, and should earn little where they do not;
    `memory: false` leaves it out, and with it the training signals from the saved model.
    """

    class Params(RocketParams):
        memory: bool = True
        inner_folds: int = Field(5, ge=2)
        shrinkage: float = Field(2.0, ge=0)

    kernels: Kernels
    members: dict[str, Any]
    memory: Memory | None
    weights: NDArray
    intercept: float

    def representations(self) -> Mapping[str, Representation]:
        preparation = self.params.preparation()
        forms = {
            "features": WindowFeatures(**(preparation | {"band": self.params.band or (0.5, 80.0)})),
            "profile": BandProfile(**preparation),
            "waveform": self.params.waveform(),
        }
        return forms | ({"comparable": Comparable()} if self.params.memory else {})

    def fit(self, train: Samples, validation: Samples, seed: int, device: str = "cpu") -> FitReport:
        known = train.join(validation)
        self.kernels = Kernels(known.get("waveform"), self.params.kernels, seed)
        views = self._views(known)
        margins = np.zeros((len(known), len(MEMBERS) + self.params.memory))
        for fit, held in inner_splits(known, self.params.inner_folds, seed):
            self._fit_members(known.take(fit), _rows(views, fit), seed)
            margins[held] = self._margins(known.take(held).unlabelled(), _rows(views, held))
        self._fit_members(known, views, seed)

        spread = np.where(margins.std(axis=0) > 0, margins.std(axis=0), 1.0)
        weights = stack(margins / spread, known.y, self.params.shrinkage)
        self.weights = weights / spread
        self.intercept = float(np.log(known.y.mean() / (1 - known.y.mean())))
        shares = (weights / max(weights.sum(), 1e-12)).tolist()
        return FitReport(importances=dict(zip((*MEMBERS, "memory"), shares, strict=False)))

    def predict_proba(self, samples: Samples) -> NDArray:
        return expit(self._margins(samples, self._views(samples)) @ self.weights + self.intercept)

    def save(self, folder: Path) -> None:
        save_estimator(self.members, folder)
        self.kernels.save(folder)
        if self.memory is not None:
            self.memory.save(folder)
        stacker = {"weights": self.weights.tolist(), "intercept": self.intercept}
        (folder / "stacker.json").write_text(json.dumps(stacker))

    def load(self, folder: Path, layout: Layout) -> None:
        self.members, self.kernels = load_estimator(folder), Kernels.load(folder, layout)
        self.memory = Memory.load(folder) if self.params.memory else None
        stacker = json.loads((folder / "stacker.json").read_text())
        self.weights, self.intercept = np.array(stacker["weights"]), stacker["intercept"]

    def _views(self, samples: Samples) -> dict[str, NDArray]:
        features, profile = mean_over_windows(samples.get("features")), samples.get("profile")
        rocket = self.kernels(samples.get("waveform"))
        return {
            "features": features,
            "profile": profile,
            "joint": np.c_[features, profile],
            "rocket": rocket,
        }

    def _fit_members(self, samples: Samples, views: dict[str, NDArray], seed: int) -> None:
        self.members = {
            name: _member(name, len(samples), seed).fit(views[name.split("-")[0]], samples.y)
            for name in MEMBERS
        }
        self.memory = Memory.of(samples) if self.params.memory else None

    def _margins(self, samples: Samples, views: dict[str, NDArray]) -> NDArray:
        columns = [_margin(self.members[name], views[name.split("-")[0]]) for name in MEMBERS]
        return np.column_stack(columns + ([self.memory.margin(samples)] if self.memory else []))


def stack(margins: NDArray, labels: Rows, shrinkage: float) -> NDArray:
    """Non-negative weights that minimise the class-balanced log loss of `margins @ weights`.

    There is no intercept: holding a group out shifts the class balance of the rest against it, and
    an intercept would learn that artefact.
    """
    signed = margins * (2 * labels - 1)[:, None]
    balance = (len(labels) / 2 / np.bincount(labels))[labels]
    equal = np.full(margins.shape[1], 1 / margins.shape[1])

    def objective(weights: NDArray) -> tuple[float, NDArray]:
        scores, excess = signed @ weights, weights - equal
        loss = -balance @ log_expit(scores) + shrinkage / 2 * excess @ excess
        return loss, -(balance * expit(-scores)) @ signed + shrinkage * excess

    return minimize(objective, equal, jac=True, bounds=[(0, None)] * len(equal)).x


def _member(name: str, count: int, seed: int) -> Any:
    """Every member weighs the classes equally, so that its margin is 0 where it is undecided."""
    classifiers = {
        "svm": SVC(C=3.0, class_weight="balanced"),
        "lda": LinearDiscriminantAnalysis("lsqr", shrinkage=0.3, priors=[0.5, 0.5]),
        "trees": ExtraTreesClassifier(200, class_weight="balanced", random_state=seed),
    }
    if (kind := name.split("-")[1]) == "ridge":
        return ridge().set_params(ridgeclassifiercv__class_weight="balanced")
    return make_pipeline(
        SimpleImputer(strategy="median", keep_empty_features=True),
        # Ranks tame the heavy tails that energies and kurtoses have.
        QuantileTransformer(n_quantiles=min(count, 100), random_state=seed),
        StandardScaler(),
        classifiers[kind],
    )


def _margin(member: Any, table: NDArray) -> NDArray:
    if hasattr(member, "decision_function"):
        return member.decision_function(table)
    return member.predict_proba(table)[:, 1] - 0.5


def _rows(views: dict[str, NDArray], positions: Rows) -> dict[str, NDArray]:
    return {name: view[positions] for name, view in views.items()}
