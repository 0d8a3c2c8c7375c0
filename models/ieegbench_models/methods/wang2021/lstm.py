"""Wang 2021, Table 4, rows 6 and 7: `bilstm-attention` without the attention."""

from collections.abc import Mapping
from typing import ClassVar

import torch
from torch import Tensor, nn

from ieegbench_models.methods.citations import WANG_2021
from ieegbench_models.methods.wang2021.bilstm_attention import RecurrentParams, WindowStates
from ieegbench_models.networks.base import NetworkMethod
from ieegbench_models.networks.layers import perceptron
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout


class FinalState(nn.Module):
    """Each direction's output once it has read every window."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.hidden = hidden

    def forward(self, states: Tensor) -> Tensor:
        return torch.cat([states[:, -1, : self.hidden], states[:, 0, self.hidden :]], dim=1)


class Lstm(NetworkMethod):
    """LSTM over 4 windows of the 70 features.

    4 × 70 -> two layers of 64 -> final state -> dense 256, ReLU, dropout 0.3 -> 1. The paper gives
    sizes for the attention model alone (Table 3), and these are the same.
    """

    Params = RecurrentParams
    citation = WANG_2021
    bidirectional: ClassVar[bool] = False

    def representations(self) -> Mapping[str, Representation]:
        return {"features": self.params.features()}

    def build(self, layout: Layout) -> nn.Module:
        states = WindowStates(self.params, self.bidirectional)
        head = perceptron(states.width, self.params.dense, dropout=self.params.dropout)
        return nn.Sequential(states, FinalState(self.params.hidden), head)


class BiLstm(Lstm):
    """Bidirectional LSTM over 4 windows of the 70 features.

    As `lstm`, with the final states of both directions joined to 128.
    """

    bidirectional = True
