"""The base class of methods that wrap a scikit-learn estimator."""

import sys
from abc import abstractmethod
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.calibration import CalibratedClassifierCV
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from ieegbench_datasets.errors import InputError
from ieegbench_models.method import FeatureParams, FitReport, Method, Params
from ieegbench_models.own_code import pickling
from ieegbench_models.representations import Representation, mean_over_windows
from ieegbench_models.samples import Layout, Samples
from ieegbench_models.splitting import inner_splits

_FILE, _PICKLE = "estimator.skops", "estimator.pkl"
_NO_ESTIMATORS = ("sklearn.externals.array_api_compat.torch",)


class EstimatorMethod(Method):
    """An estimator on a table, by default the 70 features averaged over the windows.

    With nothing to stop early, it learns from the training and validation samples together.
    """

    Params: ClassVar[type[Params]] = FeatureParams

    own_packages: ClassVar[tuple[str, ...]] = ()
    """The user's own modules, whose classes a saved estimator may name."""
    is_pickled: ClassVar[bool] = False
    """It was given as an object, whose classes may have no name that skops could store."""

    estimator: Any

    @abstractmethod
    def build(self, train: Samples, seed: int) -> Any:
        """The unfitted estimator."""

    def representations(self) -> Mapping[str, Representation]:
        return {"features": self.params.features()}

    def table(self, samples: Samples) -> NDArray:
        """What the estimator is given, a row per sample."""
        return mean_over_windows(samples.get("features"))

    def fit(self, train: Samples, validation: Samples, seed: int, device: str = "cpu") -> FitReport:
        both = train.join(validation)
        self.estimator = self.build(both, seed).fit(self.table(both), both.y)
        return FitReport()

    def predict_proba(self, samples: Samples) -> NDArray:
        return probability(self.estimator, self.table(samples))

    def save(self, folder: Path) -> None:
        if self.is_pickled:
            (folder / _PICKLE).write_bytes(pickling.dumps(self.estimator))
        else:
            save_estimator(self.estimator, folder)

    def load(self, folder: Path, layout: Layout) -> None:
        if self.is_pickled:
            self.estimator = pickling.loads((folder / _PICKLE).read_bytes())
        else:
            self.estimator = load_estimator(folder, *self.trusted_packages())

    def trusted_packages(self) -> set[str]:
        """Besides scikit-learn, NumPy and SciPy, those that a saved estimator may come from."""
        return set(self.own_packages)


def probability(estimator: Any, table: NDArray) -> NDArray:
    """The positive class's probability, from the best that the estimator offers."""
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(table)[:, 1], dtype=np.float64)
    if hasattr(estimator, "decision_function"):
        return expit(estimator.decision_function(table))
    return np.asarray(estimator.predict(table), dtype=np.float64)


def import_skops() -> Any:
    """`skops.io`, on first need. It looks through scikit-learn, and one part would load torch."""
    hidden = [name for name in _NO_ESTIMATORS if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        return import_module("skops.io")
    finally:
        for name in hidden:
            del sys.modules[name]


def save_estimator(estimator: Any, folder: Path) -> None:
    """Write scikit-learn objects in skops' format."""
    import_skops().dump(estimator, folder / _FILE)


def load_estimator(folder: Path, *also_trusted: str) -> Any:
    """Read what `save_estimator` wrote, if it names classes of trusted packages alone."""
    skops = import_skops()
    trusted = {"sklearn", "numpy", "scipy", *also_trusted}
    named = skops.get_untrusted_types(file=folder / _FILE)
    if foreign := [name for name in named if name.split(".")[0] not in trusted]:
        raise InputError(
            f"{folder / _FILE} names {', '.join(foreign)}, from outside "
            f"{', '.join(sorted(trusted))}, and is not loaded. Train the model again."
        )
    return skops.load(folder / _FILE, trusted=named)


def scaled(estimator: Any) -> Pipeline:
    """Fill undefined values with the training median and standardise, ahead of `estimator`."""
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    return make_pipeline(imputer, StandardScaler(), estimator)


def calibrated(estimator: Any, train: Samples, seed: int) -> Any:
    """Turn margins into probabilities, by a temperature fitted on inner folds of whole groups.

    A temperature leaves every decision as the estimator made it. Samples too few to split leave
    the estimator as it is.
    """
    if not (splits := inner_splits(train, 5, seed)):
        return estimator
    return CalibratedClassifierCV(estimator, method="temperature", cv=splits, ensemble=False)
