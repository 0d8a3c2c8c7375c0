"""Wang 2021, Table 4, row 3."""

from typing import Any, ClassVar

from pydantic import Field, PositiveInt
from sklearn.ensemble import ExtraTreesClassifier

from ieegbench_models.estimators import EstimatorMethod, scaled
from ieegbench_models.method import FeatureParams, Range, SearchSpace
from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.samples import Samples


class ExtraTrees(EstimatorMethod):
    """Extremely randomised trees on the 70 features.

    The paper gives no settings, so these are scikit-learn's: 100 full-depth trees, each split
    drawn from the square root of the number of features.
    """

    class Params(FeatureParams):
        trees: PositiveInt = 100
        feature_share: float = Field(0.12, gt=0, le=1)
        min_samples_leaf: PositiveInt = 1

    citation = WANG_2021
    search_space: ClassVar[SearchSpace] = {
        "feature_share": Range(low=0.05, high=1.0, log=True),
        "min_samples_leaf": Range(low=1, high=8),
    }

    def build(self, train: Samples, seed: int) -> Any:
        forest = ExtraTreesClassifier(
            self.params.trees,
            max_features=self.params.feature_share,
            min_samples_leaf=self.params.min_samples_leaf,
            random_state=seed,
        )
        return scaled(forest)
