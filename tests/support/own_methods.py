"""Stand-ins for networks that users write."""

import os
import signal
from pathlib import Path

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


class Mortal(nn.Module):
    """Counts its training steps in the file `MORTAL_LOG`, and is killed at the eighth of them."""

    def __init__(self, length):
        super().__init__()
        self.layers = nn.Sequential(nn.Dropout(0.3), TinyNet(length))

    def forward(self, waveform):
        log = Path(os.environ["MORTAL_LOG"])
        if self.training and log.exists():
            with log.open("a") as file:
                file.write(".")
            if log.stat().st_size == 8:
                os.kill(os.getpid(), signal.SIGKILL)
        return self.layers(waveform)
