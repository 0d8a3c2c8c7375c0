"""Wang 2021, Table 4, row 4."""

from collections.abc import Mapping

from pydantic import Field
from torch import nn

from ieegbench_models.features import FEATURE_NAMES
from ieegbench_models.method import FeatureParams
from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.methods.wang2021.cnn1d import convolutional_branch
from ieegbench_models.networks.base import NetworkMethod
from ieegbench_models.networks.layers import MeanOverWindows, Standardize
from ieegbench_models.networks.training import TrainingParams
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout


class FeatureCnn(NetworkMethod):
    """The 1-D CNN on the 70 features, read as a sequence of length 70.

    The paper describes one 1-D CNN, so this is `cnn1d`'s, pooling by 2 instead of 4 since four
    poolings by 4 would leave nothing of 70 values.
    """

    class Params(FeatureParams, TrainingParams):
        dropout: float = Field(0.3, ge=0, lt=1)

    version = 2
    citation = WANG_2021

    def representations(self) -> Mapping[str, Representation]:
        return {"features": self.params.features()}

    def build(self, layout: Layout) -> nn.Module:
        width = len(FEATURE_NAMES)
        return nn.Sequential(
            Standardize(width),
            MeanOverWindows(),
            nn.Unflatten(1, (1, width)),
            convolutional_branch(width, self.params.dropout, pool=2),
        )
