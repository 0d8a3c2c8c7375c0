"""How soon the everyday commands answer, against the release. Run it on an idle machine.

    IEEGBENCH_DATA=... python benchmarks/latency.py

The two take turns, and each figure is the median of three. The cell is an SVM on Bonn under `cv10`,
with its features cached and its model registered.
"""

import json
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from measuring import COMMAND, RELEASE, released_code, watch

REPEATS = 3
PAUSE_SECONDS = 5
EVALUATE = ("a second evaluate", f"another after {PAUSE_SECONDS} s")


def evaluate_again(c: float) -> None:
    """Prints the times of a second cell straight after the first, and of a third after a pause."""
    from sklearn.svm import SVC

    import ieegbench

    ieegbench.evaluate(SVC(C=c), "bonn", protocols="cv10")
    for pause, change in ((0, 0.3), (PAUSE_SECONDS, 0.6)):
        time.sleep(pause)
        started = time.perf_counter()
        ieegbench.evaluate("svm", "bonn", protocols="cv10", params={"C": c + change})
        print(time.perf_counter() - started)


def main(folder: Path, release: str) -> None:
    np.savetxt(signal := folder / "signal.txt", np.random.default_rng(0).normal(size=4097))
    suite, seconds = folder / "cell.yaml", defaultdict(list)
    commands = {
        "one more cell": ["run", suite],
        "predict": ["predict", "models:/bonn.svm@champion", signal, "--fs", 173.61],
        "list methods": ["list", "methods"],
    }
    for c in range(1, REPEATS + 2):
        method = {"name": "svm", "params": {"C": c}}
        suite.write_text(
            json.dumps({"datasets": ["bonn"], "methods": [method], "protocols": ["cv10"]})
        )
        for code, settings in ((RELEASE, {"PYTHONPATH": release}), ("now", {})):
            settings = settings | {"IEEGBENCH_HOME": folder / code}
            for title, arguments in commands.items():
                seconds[title, code].append(watch([*COMMAND, *arguments], settings).seconds)
        printed = watch([sys.executable, __file__, c], settings).output.split()
        for title, number in zip(EVALUATE, printed, strict=True):
            seconds[title, "now"].append(float(number))

    # The first round computes the features and makes the stores.
    median = {key: statistics.median(times[1:]) for key, times in seconds.items()}
    median |= {(title, RELEASE): median["one more cell", RELEASE] for title in EVALUATE}
    for title in (*commands, *EVALUATE):
        now, then = median[title, "now"], median[title, RELEASE]
        print(f"{title}: {now:.1f} s against {then:.1f} s, {then / now:.1f} times")


if __name__ == "__main__":
    if sys.argv[1:]:
        evaluate_again(float(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name, released_code() as path:
            main(Path(name), path)
