"""Sui 2021, section 3.2."""

from collections.abc import Mapping
from itertools import pairwise

from pydantic import PositiveInt
from torch import Tensor, nn

from ieegbench_models.methods.sui2021.tfcnn import ImageClassifier, SuiMethod, SuiParams
from ieegbench_models.networks.layers import AsRow, MaxPool, RowConv, output_size
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Layout

MAPS = (64, 128, 256)


class LearntImage(nn.Module):
    """Three 1-D stages whose output is read as an image, (n, 1, steps, 256).

    Each stage is a "same" convolution of 8 points with stride 2, batch norm, an unpadded max
    pooling of 3 with stride 2, and ReLU: 10,240 -> 5,120, 2,559 -> 1,280, 639 -> 320, 159.
    """

    def __init__(self) -> None:
        super().__init__()
        self.stages = nn.Sequential(
            AsRow(),
            *(
                nn.Sequential(
                    _SamePadding(),
                    RowConv(before, after, 8, stride=2, padding=3),
                    nn.BatchNorm2d(after),
                    MaxPool(3, stride=2),
                    nn.ReLU(),
                )
                for before, after in pairwise((1, *MAPS))
            ),
        )

    def steps(self, length: int) -> int:
        """The image's height for signals of this length."""
        return output_size(self, 1, length) // MAPS[-1]

    def forward(self, waveform: Tensor) -> Tensor:
        return self.stages(waveform).permute(0, 2, 3, 1)


class _SamePadding(nn.Module):
    """An odd length needs one more point on the right for stride 2 to round up."""

    def forward(self, maps: Tensor) -> Tensor:
        return nn.functional.pad(maps, (0, 1)) if maps.shape[-1] % 2 else maps


class MixedCnn(SuiMethod):
    """1-D convolutions in place of the spectrogram, then `tfcnn`'s 2-D network.

    10,240 points -> 159 × 256 -> five 2-D stages -> five dense layers, dropout -> 1. The paper
    states only the last 1-D stage's 256 maps; ours double from 64.
    """

    class Params(SuiParams):
        batches: PositiveInt = 120

    def representations(self) -> Mapping[str, Representation]:
        return {"waveform": self.params.waveform()}

    def build(self, layout: Layout) -> nn.Module:
        image = LearntImage()
        shape = 1, image.steps(layout.length), MAPS[-1]
        return nn.Sequential(image, ImageClassifier(shape, self.params))
