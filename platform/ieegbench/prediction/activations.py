"""The process behind `isolated.feature_maps`. It imports torch, so nothing else imports it."""

import sys

import numpy as np
import torch
from numpy.typing import NDArray

from ieegbench.prediction.model import load_model
from ieegbench_datasets.errors import InputError
from ieegbench_models.methods.wang2021.cnn1d import Cnn1d


def stage_outputs(uri: str, values: NDArray, fs: float) -> list[NDArray]:
    """What each stage gives while the model predicts, as in Wang's Figure 6."""
    pipeline = load_model(uri).pipeline
    if not isinstance(pipeline.method, Cnn1d):
        raise InputError(f"{uri} is not a cnn1d, so it has no such feature maps.")
    maps: list[NDArray] = []
    for layer in pipeline.method.network.modules():
        if isinstance(layer, torch.nn.Sequential) and isinstance(layer[0], torch.nn.Conv2d):
            layer.register_forward_hook(lambda _, __, output: maps.append(output[0, :, 0].numpy()))
    pipeline.predict([values], fs)
    if not maps:
        raise InputError("this signal is flat, so the model does not look at it.")
    return maps


if __name__ == "__main__":
    model, source, target = sys.argv[1:]
    try:
        with np.load(source) as sample:
            np.savez(target, *stage_outputs(model, sample["values"], float(sample["fs"])))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
