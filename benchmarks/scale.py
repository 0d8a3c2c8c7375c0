"""Simulated signals of Bern's length, from text files to the leaderboard, at two sizes.

    python benchmarks/scale.py [SMALL LARGE]    # 1500 15000; Linux only

Memory is the sum over the driver and all of Ray's processes, shared pages counted once.
"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import COMMAND, watch

from ieegbench_datasets import load_dataset

CHUNK = 500


def write_files(folder: Path, sizes: list[int]) -> None:
    """A text file per signal, and a manifest per size."""
    lines = []
    for seed in range(-(-max(sizes) // CHUNK)):
        data = load_dataset("simulated-focal", n=CHUNK, seconds=20, fs=512, seed=seed)
        for signal, label in zip(data.signals, data.labels, strict=True):
            name = f"{len(lines)}.txt"
            counts = (signal[0] * 1000 / signal.std()).astype(int).tolist()
            (folder / name).write_text("\n".join(map(str, counts)))
            lines.append(f"{name},{label},512\n")
    for size in sizes:
        (folder / f"simulated{size}.csv").write_text("file,label,rate\n" + "".join(lines[:size]))


def main(sizes: list[int]) -> None:
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name), sizes)
        for size in sizes:
            suite = {"datasets": [f"simulated{size}.csv"], "methods": ["logistic"]}
            (folder / "scale.yaml").write_text(json.dumps(suite | {"protocols": ["cv10-grouped"]}))
            command = [*COMMAND, "run", folder / "scale.yaml"]
            measured = watch(command, {"IEEGBENCH_HOME": folder / f"home{size}"})
            seconds.append(measured.seconds)
            print(
                f"{size} simulated signals: {measured.seconds:.0f} s, driver "
                f"{measured.driver / 1e9:.2f} GB, all processes {measured.everything / 1e9:.2f} GB",
                flush=True,
            )
    print(f"{seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1500, 15_000])
