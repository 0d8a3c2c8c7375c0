"""Three networks as one would first write them, with their weights in the same order as ours."""

from itertools import pairwise

import pywt
import torch
from torch import Tensor, nn
from torch.nn import functional

from ieegbench_models.networks.layers import output_size, perceptron
from ieegbench_models.samples import Layout


def conv(before: int, after: int, kernel: int, **options: int) -> list[nn.Module]:
    return [nn.Conv1d(before, after, kernel, bias=False, **options), nn.BatchNorm1d(after)]


def cnn1d(layout: Layout) -> nn.Module:
    stages = nn.Sequential()
    for sizes in [(1, 16, 3), (16, 32, 3), (32, 32, 3), (32, 32, 2)]:
        stages.extend([*conv(*sizes, padding=1), nn.ReLU(), nn.MaxPool1d(4)])
    head = perceptron(output_size(stages, 1, layout.length), 128, dropout=0.3)
    return nn.Sequential(stages, nn.Flatten(), head)


class Hybrid(nn.Module):
    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.rows = nn.Sequential()
        for pair in pairwise((1, 64, 128, 256)):
            self.rows.extend([*conv(*pair, 8, stride=2, padding=3), nn.ReLU(), nn.MaxPool1d(3, 2)])
            self.rows.insert(len(self.rows) - 4, _Even())
        self.norm, self.images = nn.BatchNorm2d(1), nn.Sequential()
        for before, after in pairwise((2, 10, 20, 40, 80, 160)):
            convolution = nn.Conv2d(before, after, 3, padding=1, bias=False)
            self.images.extend([convolution, nn.BatchNorm2d(after), nn.ReLU(), nn.MaxPool2d(2)])
        self.size = output_size(self.rows, 1, layout.length) // 256 + 1, 257
        self.dense = perceptron(
            output_size(self.images, 2, *self.size), 512, 256, 128, 64, 32, dropout=0.5
        )

    def forward(self, waveform: Tensor, spectrogram: Tensor) -> Tensor:
        learnt = functional.pad(self.rows(waveform).transpose(1, 2)[:, None], (0, 1, 0, 1))
        stretched = functional.interpolate(spectrogram.transpose(2, 3), self.size, mode="bilinear")
        return self.dense(self.images(torch.cat([learnt, self.norm(stretched)], 1)).flatten(1))


class _Even(nn.Module):
    def forward(self, maps: Tensor) -> Tensor:
        return functional.pad(maps, (0, 1)) if maps.shape[-1] % 2 else maps


class _Gate(nn.Module):
    def __init__(self, maps: int) -> None:
        super().__init__()
        self.down, self.up = nn.Linear(maps, maps // 8), nn.Linear(maps // 8, maps)

    def forward(self, maps: Tensor) -> Tensor:
        return maps * self.up(self.down(maps.mean(2)).relu()).sigmoid()[..., None]


class _Embedding(nn.Sequential):
    def forward(self, waveform: Tensor) -> Tensor:
        return torch.cat([waveform, super().forward(waveform)], 1)


class _Extractor(nn.Module):
    """For 512 Hz, and lengths that 64 divides."""

    def __init__(self) -> None:
        super().__init__()
        wavelet = pywt.Wavelet("db4")
        self.taps = torch.tensor([wavelet.dec_lo[::-1], wavelet.dec_hi[::-1]]).repeat(9, 1)[:, None]
        scans = (conv(9, 9, size, stride=size) for size in (64, 64, 32, 16, 8, 4))
        self.temporal = nn.ModuleList(nn.Sequential(*scan, nn.ELU()) for scan in scans)
        self.encoders = nn.ModuleList()
        for kernel in (3, 3, 3, 7, 7, 7):
            layers = nn.Sequential()
            for pair, pool in zip(pairwise((18, 64, 128, 64, 32)), (4, 4, 2, 1), strict=True):
                layers.extend(
                    [*conv(*pair, kernel, padding=kernel // 2, groups=2), _Gate(pair[1]), nn.ELU()]
                )
                layers.extend([nn.MaxPool1d(pool)] * (pool > 1))
            self.encoders.append(layers)

    def forward(self, maps: Tensor) -> Tensor:
        low, details = maps, []
        for _ in range(6):
            both = functional.conv1d(
                functional.pad(low, (3, 3), "circular"), self.taps, stride=2, groups=9
            )
            low = both[:, ::2]
            details.append(both[:, 1::2])
        parts = zip([low, *details[:0:-1]], self.temporal, self.encoders, strict=True)
        return torch.cat(
            [net(torch.cat([band, scan(maps)], 1)).mean(2) for band, scan, net in parts], 1
        )


class TemporalSpectral(nn.Sequential):
    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.embedding = _Embedding(*conv(1, 4, 3, padding=1), *conv(4, 8, 3, padding=1))
        self.extractor, self.classifier = _Extractor(), perceptron(192, 64, 32)


PLAIN = {"cnn1d": cnn1d, "tf-hybridnet": Hybrid, "temporal-spectral": TemporalSpectral}
