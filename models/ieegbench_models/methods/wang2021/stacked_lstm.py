"""Wang 2021, Table 4, row 10."""

from collections.abc import Mapping

from pydantic import PositiveInt
from torch import Tensor, nn

from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.methods.wang2021.cnn1d import RawParams
from ieegbench_models.networks.base import NetworkMethod
from ieegbench_models.networks.layers import perceptron
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout


class StackedLstmNetwork(nn.Module):
    """(n, 1, time) to a logit."""

    def __init__(self, frame: int, hidden: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.embedding = nn.Conv1d(1, hidden, frame, stride=frame)
        self.lstm = nn.LSTM(hidden, hidden, layers, batch_first=True)
        self.head = perceptron(hidden, dropout=dropout)

    def forward(self, waveform: Tensor) -> Tensor:
        states, _ = self.lstm(self.embedding(waveform).transpose(1, 2))
        return self.head(states.mean(dim=1))


class StackedLstm(NetworkMethod):
    """Three LSTM layers on an embedding of the raw signal.

    The authors' code has 3 layers of 128. The paper names an embedding without describing it: ours
    maps each frame of 1/8 s linearly to 128 values, which makes 160 steps of 20 s. The last layer's
    outputs are averaged over the steps -> dropout -> 1.
    """

    class Params(RawParams):
        frame: PositiveInt | None = None
        """In points. Unset, it follows the rate."""
        hidden: PositiveInt = 128
        layers: PositiveInt = 3

    version = 2
    citation = WANG_2021

    def representations(self) -> Mapping[str, Representation]:
        return {"waveform": self.params.waveform()}

    def build(self, layout: Layout) -> nn.Module:
        params = self.params
        frame = min(params.frame or max(1, round(layout.fs / 8)), layout.length)
        return StackedLstmNetwork(frame, params.hidden, params.layers, params.dropout)
