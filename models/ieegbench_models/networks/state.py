"""All that training carries from one epoch to the next."""

import io
import math
from dataclasses import dataclass, field

import torch
from torch import Tensor, nn


@dataclass
class TrainingState:
    """Restored from its bytes, training goes on exactly as if it had not stopped."""

    network: nn.Module
    optimiser: torch.optim.Optimizer
    scaler: torch.amp.GradScaler
    curves: list[dict[str, float]] = field(default_factory=list)
    best_weights: dict[str, Tensor] | None = None

    @property
    def stale_epochs(self) -> int:
        """Epochs since the lowest validation loss, or 0 without validation."""
        losses = [row.get("validation_loss", math.nan) for row in self.curves]
        defined = [(loss, epoch) for epoch, loss in enumerate(losses, 1) if not math.isnan(loss)]
        return len(losses) - min(defined)[1] if defined else 0

    @property
    def device(self) -> torch.device:
        """Where the network is."""
        return next(self.network.parameters()).device

    def begin_epoch(self) -> None:
        """Make the epoch depend on nothing but what a checkpoint holds.

        cuDNN's recurrent dropout has a generator that cannot be saved. It is seeded anew from
        torch's whenever that one's state is set.
        """
        if self.device.type == "cuda":
            torch.cuda.set_rng_state(torch.cuda.get_rng_state(self.device), self.device)

    def record(self, row: dict[str, float]) -> None:
        """Add an epoch, and keep its weights if they validate best so far."""
        self.curves.append(row)
        if "validation_loss" in row and not self.stale_epochs:
            weights = self.network.state_dict()
            self.best_weights = {name: value.clone() for name, value in weights.items()}

    def to_bytes(self) -> bytes:
        """Tensors and plain values only, with the generators behind dropout."""
        content = {
            "network": self.network.state_dict(),
            "optimiser": self.optimiser.state_dict(),
            "scaler": self.scaler.state_dict(),
            "curves": self.curves,
            "best_weights": self.best_weights,
            "random": torch.get_rng_state(),
            "random_cuda": torch.cuda.get_rng_state() if torch.cuda.is_initialized() else None,
            "random_mps": torch.mps.get_rng_state() if self.device.type == "mps" else None,
        }
        torch.save(content, buffer := io.BytesIO())
        return buffer.getvalue()

    def restore(self, saved: bytes) -> None:
        """Take over what `to_bytes` gave."""
        content = torch.load(io.BytesIO(saved), map_location="cpu", weights_only=True)
        self.network.load_state_dict(content["network"])
        self.optimiser.load_state_dict(content["optimiser"])
        if content["scaler"]:
            self.scaler.load_state_dict(content["scaler"])
        self.curves, self.best_weights = content["curves"], content["best_weights"]
        torch.set_rng_state(content["random"])
        if content["random_cuda"] is not None and torch.cuda.is_initialized():
            torch.cuda.set_rng_state(content["random_cuda"])
        if content.get("random_mps") is not None and self.device.type == "mps":
            torch.mps.set_rng_state(content["random_mps"])
