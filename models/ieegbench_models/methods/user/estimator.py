"""A user's scikit-learn estimator."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

from numpy.typing import NDArray
from pydantic import ConfigDict

from ieegbench_datasets.errors import InputError
from ieegbench_models.estimators import EstimatorMethod, scaled
from ieegbench_models.method import FeatureParams
from ieegbench_models.representations import AsGiven, Representation
from ieegbench_models.samples import Samples


class OwnEstimator(EstimatorMethod):
    """An estimator on the standardised 70 features, on the waveform, or on the signals as given.

    Parameters that are not ours go to its constructor. Any `random_state` left unset is seeded.
    """

    class Params(FeatureParams):
        model_config = ConfigDict(extra="allow")

        input: Literal["features", "waveform", "signals"] = "features"

    target: ClassVar[Callable[..., Any]]

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        try:
            estimator = type(self).target(**self.params.model_extra)
        except TypeError as error:
            raise InputError(f"{error}. Correct the method's params.") from None
        if not (hasattr(estimator, "fit") and hasattr(estimator, "get_params")):
            raise InputError(
                f"a {type(estimator).__name__} is no scikit-learn estimator: it needs fit and "
                "get_params. Derive it from sklearn.base.BaseEstimator."
            )

    def representations(self) -> Mapping[str, Representation]:
        if self.params.input == "waveform":
            return {"waveform": self.params.waveform()}
        if self.params.input == "signals":
            return {"signals": AsGiven()}
        return super().representations()

    def table(self, samples: Samples) -> NDArray:
        if self.params.input == "waveform":
            return samples.get("waveform")[:, 0]
        if self.params.input == "signals":
            signals = samples.get("signals")
            return signals[:, 0] if signals.shape[1] == 1 else signals
        return super().table(samples)

    def build(self, train: Samples, seed: int) -> Any:
        estimator = type(self).target(**self.params.model_extra)
        unseeded = [
            name
            for name, value in estimator.get_params().items()
            if name.split("__")[-1] == "random_state" and value is None
        ]
        estimator.set_params(**dict.fromkeys(unseeded, seed))
        return scaled(estimator) if self.params.input == "features" else estimator

    def trusted_packages(self) -> set[str]:
        # Naming an import path already runs that code, so the packages it builds from are trusted.
        estimator = type(self).target(**self.params.model_extra)
        parts = [type(self).target, estimator, *estimator.get_params().values()]
        packages = {getattr(part, "__module__", "").split(".")[0] for part in parts}
        return super().trusted_packages() | (packages - {"", "builtins"})
