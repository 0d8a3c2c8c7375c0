"""Wang 2021, section 2.4.2: the classical branch."""

from collections.abc import Mapping

from pydantic import Field, PositiveInt
from torch import Tensor, nn

from ieegbench_models.features import FEATURE_NAMES
from ieegbench_models.method import FeatureParams
from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.networks.base import NetworkMethod
from ieegbench_models.networks.layers import Attention, Standardize, perceptron
from ieegbench_models.networks.training import TrainingParams
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout


class RecurrentParams(FeatureParams, TrainingParams):
    """Table 3, left."""

    hidden: PositiveInt = 64
    layers: PositiveInt = 2
    lstm_dropout: float = Field(0.1, ge=0, lt=1)
    dense: PositiveInt = 256
    dropout: float = Field(0.3, ge=0, lt=1)
    batch_size: int = Field(20, ge=2)


class WindowStates(nn.Module):
    """Standardised features, (n, windows, 70), to the LSTM's output at each window."""

    def __init__(self, params: RecurrentParams, bidirectional: bool) -> None:
        super().__init__()
        self.width = params.hidden * (2 if bidirectional else 1)
        self.standardize = Standardize(len(FEATURE_NAMES))
        self.lstm = nn.LSTM(
            len(FEATURE_NAMES),
            params.hidden,
            params.layers,
            batch_first=True,
            dropout=params.lstm_dropout if params.layers > 1 else 0.0,
            bidirectional=bidirectional,
        )

    def forward(self, features: Tensor) -> Tensor:
        return self.lstm(self.standardize(features))[0]


def classical_branch(params: RecurrentParams) -> nn.Sequential:
    """Element 0 makes the 128 values that `fusion` takes; element 1 classifies them."""
    states = WindowStates(params, bidirectional=True)
    return nn.Sequential(
        nn.Sequential(states, Attention(states.width)),
        perceptron(states.width, params.dense, dropout=params.dropout),
    )


class BiLstmAttention(NetworkMethod):
    """Bidirectional LSTM with attention over 4 windows of the 70 features.

    4 × 70 -> two bidirectional layers of 64 -> attention, 128 -> dense 256, ReLU, dropout 0.3 -> 1.
    The paper gives no learning rate; ours is Adam's default.
    """

    Params = RecurrentParams
    citation = WANG_2021

    def representations(self) -> Mapping[str, Representation]:
        return {"features": self.params.features()}

    def build(self, layout: Layout) -> nn.Module:
        return classical_branch(self.params)
