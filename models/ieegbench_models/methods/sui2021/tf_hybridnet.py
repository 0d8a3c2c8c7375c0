"""Sui 2021, section 3.3: the proposed model."""

from collections.abc import Mapping

from pydantic import PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from ieegbench_models.methods.sui2021.mixed_cnn import MAPS, LearntImage
from ieegbench_models.methods.sui2021.tfcnn import ImageClassifier, SpectrogramParams, SuiMethod
from ieegbench_models.networks.layers import join_maps
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout


class HybridNetwork(nn.Module):
    """The learnt image and the spectrogram, as two channels of one image."""

    def __init__(self, params: SpectrogramParams, length: int) -> None:
        super().__init__()
        self.image = LearntImage()
        self.size = self.image.steps(length) + 1, MAPS[-1] + 1
        self.spectrogram_norm = nn.BatchNorm2d(1)
        self.classifier = ImageClassifier((2, *self.size), params)

    def stack(self, waveform: Tensor, spectrogram: Tensor) -> Tensor:
        """(n, 2, 160, 257) at 10,240 points."""
        learnt = functional.pad(self.image(waveform), (0, 1, 0, 1))
        stretched = functional.interpolate(spectrogram.transpose(2, 3), self.size, mode="bilinear")
        return join_maps(learnt, self.spectrogram_norm(stretched).to(learnt.dtype))

    def forward(self, waveform: Tensor, spectrogram: Tensor) -> Tensor:
        return self.classifier(self.stack(waveform, spectrogram))


class TfHybridNet(SuiMethod):
    """`mixed-cnn`'s learnt image stacked on the spectrogram.

    Both are "adjusted" to 160 × 257, the paper does not say how: we pad the 159 × 256 image with a
    row and a column of zeros, and stretch the spectrogram's 101 frames bilinearly, then normalise
    it so that neither channel drowns the other. Five 2-D stages and five dense layers follow.
    """

    class Params(SpectrogramParams):
        batches: PositiveInt = 200

    def representations(self) -> Mapping[str, Representation]:
        return {"waveform": self.params.waveform(), "spectrogram": self.params.spectrogram()}

    def build(self, layout: Layout) -> nn.Module:
        return HybridNetwork(self.params, layout.length)
