"""Simulated signals of Bern's length, from text files to the leaderboard, at two sizes.

    python benchmarks/scale.py [SMALL LARGE]    # 1500 15000; Linux only

Memory is the sum over the driver and all of Ray's processes, shared pages counted once.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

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


def measure(manifest: str) -> None:
    """In a process of its own: time the loading, the features, and the rest of a suite."""
    from ieegbench.execution.cluster import connect
    from ieegbench.execution.extraction import extract
    from ieegbench.execution.runner import execute
    from ieegbench.planning.plan import make_plan
    from ieegbench_datasets import load_manifest
    from ieegbench_models.representations import WindowFeatures

    suite = {
        "name": "scale",
        "datasets": [manifest],
        "methods": ["logistic"],
        "protocols": ["cv10-grouped"],
    }
    times = [time.perf_counter()]
    load_manifest(manifest)
    times.append(time.perf_counter())
    plan = make_plan(suite)
    with connect():
        times.append(time.perf_counter())
        extract(plan.cells[0].data, WindowFeatures(), [])
        times.append(time.perf_counter())
        assert len(execute(plan)) == 1
    loading = times[1] - times[0]
    print(json.dumps([loading, times[3] - times[2], time.perf_counter() - times[1]]))


def session_memory(session: int) -> int:
    """The proportional set size of a session's processes, in bytes."""
    total = 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            if os.getsid(int(process.name)) == session:
                total += int((process / "smaps_rollup").read_text().split("Pss:")[1].split()[0])
    return 1024 * total


def main(sizes: list[int]) -> None:
    spent = []
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name), sizes)
        for size in sizes:
            child = subprocess.Popen(
                [sys.executable, __file__, str(folder / f"simulated{size}.csv")],
                env=os.environ | {"IEEGBENCH_HOME": str(folder / f"home{size}")},
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            peak = 0
            while child.poll() is None:
                peak = max(peak, session_memory(child.pid))
                time.sleep(1)
            loading, features, total = json.loads(child.communicate()[0])
            spent.append(loading + features)
            print(
                f"{size} simulated signals: loading {loading:.1f} s, features {features:.0f} s, "
                f"to the leaderboard {total:.0f} s, peak {peak / 1e9:.2f} GB",
                flush=True,
            )
    print(f"loading and features: {spent[1] / spent[0]:.1f} times as long")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        measure(sys.argv[1])
    else:
        main([int(size) for size in sys.argv[1:]] or [1500, 15_000])
