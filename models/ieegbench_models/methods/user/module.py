"""A user's torch module."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict
from torch import Tensor, nn

from ieegbench_datasets.errors import InputError
from ieegbench_models.features import FEATURE_NAMES
from ieegbench_models.method import FeatureParams
from ieegbench_models.networks.base import NetworkMethod
from ieegbench_models.networks.layers import Standardize
from ieegbench_models.networks.training import TrainingParams
from ieegbench_models.representations import AsGiven, Representation
from ieegbench_models.samples import Layout


class _OneLogit(nn.Module):
    def forward(self, output: Tensor) -> Tensor:
        logits = output.reshape(len(output), -1)
        if logits.shape[1] > 2:
            raise InputError(
                f"the module returned {tuple(output.shape)}. Return one or two logits per sample."
            )
        return logits[:, 0] if logits.shape[1] == 1 else logits[:, 1] - logits[:, 0]


class OwnModule(NetworkMethod):
    """A module on the waveform, (n, 1, time), or on standardised features, (n, windows, 70).

    Parameters that are not ours go to its constructor, as do `length` and `fs` if it names them.
    With `input: signals` it gets (n, channels, time) as given, and `channels` too.
    It returns one logit per sample, or one per class.
    """

    class Params(FeatureParams, TrainingParams):
        model_config = ConfigDict(extra="allow")

        input: Literal["features", "waveform", "signals"] = "waveform"

    target: ClassVar[type[nn.Module]]

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        try:
            inspect.signature(self.target).bind(**self._arguments(Layout(1.0, 1, 1)))
        except TypeError as error:
            raise InputError(f"{self.target.__name__}: {error}. Correct its params.") from None

    def representations(self) -> Mapping[str, Representation]:
        if self.params.input == "features":
            return {"features": self.params.features()}
        if self.params.input == "signals":
            return {"signals": AsGiven()}
        return {"waveform": self.params.waveform()}

    def build(self, layout: Layout) -> nn.Module:
        features = self.params.input == "features"
        return nn.Sequential(
            Standardize(len(FEATURE_NAMES)) if features else nn.Identity(),
            self.target(**self._arguments(layout)),
            _OneLogit(),
        )

    def _arguments(self, layout: Layout) -> dict[str, Any]:
        wanted = inspect.signature(self.target).parameters
        offered = {"length": layout.length, "fs": layout.fs}
        if self.params.input == "signals":  # Otherwise it may mean something else by the word.
            offered["channels"] = layout.channels
        return {name: v for name, v in offered.items() if name in wanted} | self.params.model_extra
