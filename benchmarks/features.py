"""Time both feature backends side by side, on one core, on Bern-Barcelona signals.

    IEEGBENCH_DATA=/path/to/data python benchmarks/features.py [--signals 20] [--avx2]

Times are CPU seconds, so other work on the machine matters little.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ieegbench_models.features import FEATURE_NAMES, bandpass, families, feature_array
from ieegbench_models.features.backend import Floats, load_backend
from ieegbench_models.features.windowing import cut

FS = 512.0
BACKENDS = ("reference", "fast")


def read_signals(count: int) -> Floats:
    """Channels spread evenly over the files, so that both classes take part."""
    folder = os.environ.get("IEEGBENCH_DATA")
    files = sorted(Path(folder, "bern").rglob("Data_[FN]_Ind*.txt")) if folder else []
    if not files:
        sys.exit("Set IEEGBENCH_DATA to a folder whose bern/ holds Data_F_Ind0001.txt and so on.")
    if not 1 <= count <= 2 * len(files):
        sys.exit(f"--signals must be from 1 to {2 * len(files)}, two for each file found.")
    chosen = np.linspace(0, 2 * len(files) - 1, count).round().astype(int)
    return np.stack([np.loadtxt(files[i // 2], delimiter=",")[:, i % 2] for i in chosen])


def timed(work: Callable[[], Floats]) -> tuple[Floats, float]:
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def profile(signal: Floats, name: str) -> dict[str, float]:
    """Seconds by family, in a pass of its own; EMD is shown apart from the entropy of its IMFs."""
    backend = load_backend(name)
    filtered, filtering = timed(partial(bandpass, signal, FS))
    windows = cut(filtered, 4)
    windows = windows / windows.std(axis=1, keepdims=True)
    imfs, sifting = timed(lambda: np.vstack([backend.imfs(window) for window in windows]))
    return {
        "band-pass": filtering,
        "time domain": timed(partial(families.time_domain, windows, backend))[1],
        "frequency domain": timed(partial(families.frequency_domain, windows, FS, backend))[1],
        "EMD": sifting,
        "fuzzy entropy": timed(partial(backend.fuzzy_entropy, imfs))[1],
        "wavelet bands": timed(partial(families.wavelet_domain, windows, backend))[1],
    }


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def numpy_extensions() -> list[str]:
    """The instruction sets that NumPy uses in this process."""
    extensions = np.show_config(mode="dicts")["SIMD Extensions"]
    return extensions.get("baseline", []) + extensions.get("found", [])


def avx2_environment() -> dict[str, str]:
    """The variables that keep numba, NumPy and OpenBLAS from anything wider than AVX2."""
    extensions = numpy_extensions()
    # From NumPy 2.4, AVX2 goes by the name X86_V3, and the core of AVX-512 by X86_V4.
    if not {"AVX2", "X86_V3"} & set(extensions):
        sys.exit("--avx2 needs a processor with AVX2, and NumPy finds none. Run without the flag.")
    wider = [name for name in extensions if name.startswith(("AVX512", "X86_V4"))]
    already_off = os.environ.get("NPY_DISABLE_CPU_FEATURES", "").split()
    return {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "NPY_DISABLE_CPU_FEATURES": " ".join(already_off + wider),
        "OPENBLAS_CORETYPE": "Haswell",
    }


def compare(signals: Floats) -> None:
    print(f"{len(signals)} signals of {signals.shape[1]:,} samples, one core of {processor()}")
    target = os.environ.get("NUMBA_CPU_NAME", "this processor")
    print(f"numba compiles for {target}; NumPy uses {' '.join(numpy_extensions())}")
    bandpass(signals[0], FS)  # so that neither backend is charged for importing SciPy
    for name in BACKENDS:
        _, seconds = timed(partial(feature_array, signals[:1, :512], FS, backend=name))
        print(f"{name}: {seconds:.1f} s to import and compile, not counted below")

    seconds_by_part: dict[str, Counter] = {name: Counter() for name in BACKENDS}
    values: dict[str, list[Floats]] = {name: [] for name in BACKENDS}
    # The backends take turns, so a change in the machine's speed reaches both alike.
    for signal in signals:
        for name in BACKENDS:
            features, seconds = timed(partial(feature_array, signal[None], FS, backend=name))
            values[name].append(features)
            seconds_by_part[name].update(profile(signal, name) | {"feature_array": seconds})

    print(f"\n{'ms per signal':<18}{'reference':>10}{'fast':>9}{'ratio':>8}")
    for part in seconds_by_part["fast"]:
        slow, fast = (1000 * seconds_by_part[name][part] / len(signals) for name in BACKENDS)
        print(f"{part:<18}{slow:>10.1f}{fast:>9.1f}{slow / fast:>8.1f}")

    expected, found = (np.vstack(values[name]) for name in BACKENDS)
    gaps = (np.abs(found - expected) / np.abs(expected)).max(axis=(0, 1))
    print(f"\nLargest relative difference: {gaps.max():.1e}, in {FEATURE_NAMES[gaps.argmax()]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--signals", type=int, default=20, help="how many to time (default 20)")
    parser.add_argument("--avx2", action="store_true", help="hold both backends to AVX2")
    options = parser.parse_args()
    if options.avx2:
        # NumPy reads its variable on import, so only a new process can obey it.
        command = [sys.executable, __file__, "--signals", str(options.signals)]
        sys.exit(subprocess.call(command, env=os.environ | avx2_environment()))
    signals = read_signals(options.signals)
    with tempfile.TemporaryDirectory() as empty_cache, threadpool_limits(1):
        os.environ["NUMBA_CACHE_DIR"] = empty_cache  # so that the compile time is the real one
        compare(signals)


if __name__ == "__main__":
    main()
