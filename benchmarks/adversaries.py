"""What each adversary, and style randomization, does to a planted confound. Simulated signals.

python benchmarks/adversaries.py
"""

import sys
from pathlib import Path

import numpy as np
import torch

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from confounds import accuracy_against_the_trait

# Not the seeds of the tests, on which the discriminators were developed.
SEEDS = range(10, 15)
_NO_STYLE = {"style_randomization": False}
_AMPLITUDE = {"adversary": False, "keep_amplitude": True}
STUDIES = [
    ("temporal-spectral", "gain", _AMPLITUDE, "style_randomization", [False, True]),
    ("temporal-spectral", "hum", _NO_STYLE, "lambda2", [0, 0.01, 1]),
    ("edann-transformer", "hum", {}, "gamma", [0, 0.3, 3]),
    ("edann-lstm", "hum", {}, "gamma", [0, 0.3, 3]),
]


def main() -> None:
    torch.set_num_threads(1)
    print(f"Accuracy (%) on signals whose trait points the wrong way, mean of {len(SEEDS)} seeds")
    for name, trait, fixed, parameter, values in STUDIES:
        for value in values:
            params = fixed | {parameter: value}
            scores = [accuracy_against_the_trait(name, trait, seed, **params) for seed in SEEDS]
            each = " ".join(f"{100 * score:.0f}" for score in scores)
            print(f"{name}, {trait}, {parameter}={value}: {100 * np.mean(scores):.0f} ({each})")


if __name__ == "__main__":
    main()
