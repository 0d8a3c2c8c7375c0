"""The base class of methods that wrap a scikit-learn estimator."""

from abc import abstractmethod
from collections.abc import Mapping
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
from ieegbench_models.representations import Representation, mean_over_windows
from ieegbench_models.samples import Layout, Samples
from ieegbench_models.splitting import inner_splits

_FILE = "estimator.skops"


class EstimatorMethod(Method):
    """An estimator on a table, by default the 70 features averaged over the windows.

    With nothing to stop early, it learns from the training and validation samples together.
    """

    Params: ClassVar[type[Params]] = FeatureParams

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
        save_estimator(self.estimator, folder)

    def load(self, folder: Path, layout: Layout) -> None:
        self.estimator = load_estimator(folder)


def probability(estimator: Any, table: NDArray) -> NDArray:
    """The positive class's probability, from the best that the estimator offers."""
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(table)[:, 1], dtype=np.float64)
    if hasattr(estimator, "decision_function"):
        return expit(estimator.decision_function(table))
    return np.asarray(estimator.predict(table), dtype=np.float64)


def save_estimator(estimator: Any, folder: Path) -> None:
    """Write scikit-learn objects in skops' format."""
    import skops.io  # Slow to import, and only a refit needs it.

    skops.io.dump(estimator, folder / _FILE)


def load_estimator(folder: Path, *also_trusted: str) -> Any:
    """Read what `save_estimator` wrote, if it names classes of trusted packages alone."""
    import skops.io

    trusted = {"sklearn", "numpy", "scipy", *also_trusted}
    named = skops.io.get_untrusted_types(file=folder / _FILE)
    if foreign := [name for name in named if name.split(".")[0] not in trusted]:
        raise InputError(
            f"{folder / _FILE} names {', '.join(foreign)}, from outside "
            f"{', '.join(sorted(trusted))}, and is not loaded. Train the model again."
        )
    return skops.io.load(folder / _FILE, trusted=named)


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
