"""What the platform adds to, and saves on, the computing itself. Run it on an idle machine.

IEEGBENCH_DATA=... python benchmarks/orchestration.py [workers] [grid] [overhead] [rerun]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ieegbench_datasets import Dataset, Signals, load_dataset

CORES = 2
GRID = {
    "datasets": ["bern-50"],
    "methods": ["svm", "logistic", "extra-trees"],
    "protocols": ["cv10"],
}


def timed(command: list[str], **environment: str) -> float:
    """The wall time of a process, start-up included."""
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - started


def run_suite(suite: dict | str, home: str, **environment: str) -> float:
    """The wall time of `ieegbench run`."""
    if isinstance(suite, dict):
        Path(home, "suite.yaml").write_text(json.dumps(suite))
        suite = str(Path(home, "suite.yaml"))
    return timed(
        [sys.executable, "-m", "ieegbench", "run", suite], IEEGBENCH_HOME=home, **environment
    )


def workers() -> None:
    """Features of 640 Bern signals through Ray, on workers that have been warmed up."""
    from ieegbench.execution.cluster import connect, environment
    from ieegbench.execution.extraction import extract
    from ieegbench.execution.workers import RayWorkers
    from ieegbench.protocols.grouping import GroupedDataset
    from ieegbench_models.representations import WindowFeatures

    bern = load_dataset("bern-50").signals.stack()

    def shifted(first: int, count: int) -> GroupedDataset:
        signals = [np.roll(bern[n % len(bern)], n, axis=1) for n in range(first, first + count)]
        table = pd.DataFrame({"id": range(count), "label": 0})
        return GroupedDataset(Dataset("bern", Signals.from_list(signals), 512.0, table))

    seconds = {}
    for count in (1, CORES):
        with (
            tempfile.TemporaryDirectory() as home,
            environment({"IEEGBENCH_HOME": home}),
            connect(num_cpus=count),
            RayWorkers(Path(home)) as cluster,
        ):
            extract(shifted(0, 160), WindowFeatures(), cluster)
            data = shifted(160, 640)
            started = time.perf_counter()
            extract(data, WindowFeatures(), cluster)
            seconds[count] = time.perf_counter() - started
    one, two = seconds.values()
    print(f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times")


def plain_script() -> None:
    """What one would write without the platform: reference features once, then scikit-learn."""
    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import StratifiedKFold, cross_val_score
    from sklearn.svm import SVC

    from ieegbench_models.estimators import scaled
    from ieegbench_models.features import feature_array

    data = load_dataset("bern-50")
    with ProcessPoolExecutor(CORES) as pool:
        features = partial(feature_array, fs=data.fs, backend="reference")
        table = np.nanmean(np.concatenate(list(pool.map(features, data.signals))), axis=1)
    folds = StratifiedKFold(10, shuffle=True, random_state=0)
    for estimator in (SVC(), LogisticRegression(max_iter=2000), ExtraTreesClassifier()):
        print(cross_val_score(scaled(estimator), table, data.labels, cv=folds, n_jobs=CORES).mean())


def grid() -> None:
    """From an empty home, against the plain script."""
    plain = timed([sys.executable, __file__, "plain_script"], OMP_NUM_THREADS="1")
    print(f"plain script {plain:.0f} s")
    with tempfile.TemporaryDirectory() as kernels:
        for title, suite in [
            ("first run after installing, which compiles the kernels", GRID),
            ("empty home", GRID),
            ("empty home, no final models, as in the plain script", GRID | {"register": False}),
        ]:
            with tempfile.TemporaryDirectory() as home:
                ours = run_suite(suite, home, NUMBA_CACHE_DIR=kernels)
            print(f"{title} {ours:.0f} s: {plain / ours:.2f} times")


def overhead() -> None:
    """500 trials that compute nothing, start-up included."""
    data = {"name": "simulated-focal", "params": {"n": 40, "seconds": 4}}
    suite = {"datasets": [data], "methods": ["chance"], "protocols": ["cv10"], "register": False}
    with tempfile.TemporaryDirectory() as home:
        seconds = run_suite(suite | {"seeds": list(range(50))}, home)
    print(f"500 trials in {seconds:.0f} s: {seconds / 500:.3f} s each")


def rerun() -> None:
    """The quickstart suite twice. Joining the cluster that is named would fail the second run."""
    with tempfile.TemporaryDirectory() as home:
        first = run_suite("quickstart", home)
        second = run_suite("quickstart", home, RAY_ADDRESS="127.0.0.1:1")
    print(f"first {first:.0f} s, second {second:.1f} s: {second / first:.1%}")


if __name__ == "__main__":
    measures = {each.__name__: each for each in (workers, grid, overhead, rerun, plain_script)}
    for name in sys.argv[1:] or list(measures)[:-1]:
        print(f"{name} (load {os.getloadavg()[0]:.1f})", flush=True)
        measures[name]()
