"""A stand-in for a network that a user writes."""

from torch import nn


class TinyNet(nn.Module):
    def __init__(self, length, width=2):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(1, width, 9),
            nn.ReLU(),
            nn.AvgPool1d(length - 8),
            nn.Flatten(),
            nn.Linear(width, 2),
        )

    def forward(self, waveform):
        return self.layers(waveform)
