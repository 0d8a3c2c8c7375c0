"""Wang 2021, Table 4, rows 5 and 9: the plain perceptrons."""

from collections.abc import Mapping

from pydantic import Field, PositiveInt
from torch import nn

from ieegbench_models.features import FEATURE_NAMES
from ieegbench_models.method import FeatureParams
from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.methods.wang2021.cnn1d import RawParams
from ieegbench_models.networks.base import NetworkMethod
from ieegbench_models.networks.layers import MeanOverWindows, Standardize, perceptron
from ieegbench_models.networks.training import TrainingParams
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout

WIDTHS = (128, 128, 128, 128, 10)


class FeatureDnn(NetworkMethod):
    """A perceptron on the 70 features.

    70 -> four ReLU layers of 128 -> 10 -> 1. The sizes are from the authors' code.
    """

    class Params(FeatureParams, TrainingParams):
        widths: tuple[PositiveInt, ...] = WIDTHS
        dropout: float = Field(0.0, ge=0, lt=1)

    citation = WANG_2021

    def representations(self) -> Mapping[str, Representation]:
        return {"features": self.params.features()}

    def build(self, layout: Layout) -> nn.Module:
        width = len(FEATURE_NAMES)
        dense = perceptron(width, *self.params.widths, dropout=self.params.dropout)
        return nn.Sequential(Standardize(width), MeanOverWindows(), dense)


class RawDnn(NetworkMethod):
    """A perceptron on the raw signal.

    The paper gives no sizes, so they are `feature-dnn`'s, with an input per point of the signal.
    """

    class Params(RawParams):
        widths: tuple[PositiveInt, ...] = WIDTHS
        dropout: float = Field(0.0, ge=0, lt=1)

    citation = WANG_2021

    def representations(self) -> Mapping[str, Representation]:
        return {"waveform": self.params.waveform()}

    def build(self, layout: Layout) -> nn.Module:
        dense = perceptron(layout.length, *self.params.widths, dropout=self.params.dropout)
        return nn.Sequential(nn.Flatten(), dense)
