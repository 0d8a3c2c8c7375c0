"""Wang 2021, Table 4, row 2."""

from typing import Any, ClassVar

from pydantic import PositiveFloat
from sklearn.linear_model import LogisticRegression

from ieegbench_models.estimators import EstimatorMethod, scaled
from ieegbench_models.method import FeatureParams, Range, SearchSpace
from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.samples import Samples


class Logistic(EstimatorMethod):
    """Logistic regression on the 70 features.

    The paper gives no settings, so these are scikit-learn's: an L2 penalty and C = 1.
    """

    class Params(FeatureParams):
        C: PositiveFloat = 1.0

    citation = WANG_2021
    search_space: ClassVar[SearchSpace] = {"C": Range(low=1e-3, high=100.0, log=True)}

    def build(self, train: Samples, seed: int) -> Any:
        return scaled(LogisticRegression(C=self.params.C, max_iter=2000))
