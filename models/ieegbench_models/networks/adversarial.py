"""Parts for learning features that do not depend on the patient."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.signal import welch
from sklearn.cluster import KMeans
from sklearn.preprocessing import scale
from torch import Tensor

from ieegbench_models.samples import Rows


class _Reversal(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, values: Tensor) -> Tensor:
        return values.view_as(values)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return -gradient


def reverse_gradient(values: Tensor) -> Tensor:
    """The identity, whose gradient has the opposite sign (Ganin et al. 2016)."""
    return _Reversal.apply(values)


def randomize_style(maps: Tensor, epsilon: float = 1e-5) -> Tensor:
    """Give each sample the mean and deviation of another in the batch, map by map.

    This is permuted AdaIN (Nuriel et al. 2021), for which Yang's equations 1 to 3 are shorthand.
    Time is the last axis.
    """
    variance, mean = torch.var_mean(maps, dim=-1, keepdim=True, correction=0)
    deviation = (variance + epsilon).sqrt()
    other = torch.randperm(len(maps), device=maps.device)
    gain = deviation[other] / deviation
    return maps * gain + (mean[other] - mean * gain)


def pseudo_domains(signals: NDArray, count: int, seed: int) -> Rows:
    """Stand-ins for unknown patients: k-means clusters of the (n, time) signals' log spectra."""
    spectra = np.log(welch(signals, nperseg=min(128, signals.shape[1]))[1] + 1e-12)
    clusters = KMeans(min(count, len(signals)), n_init=4, random_state=seed)
    return clusters.fit_predict(scale(spectra.astype(np.float64))).astype(np.int64)
