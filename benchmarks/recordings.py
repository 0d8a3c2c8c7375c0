"""Time and peak memory for a long clinical recording, processed in pieces.

    python benchmarks/recordings.py [--minutes 120] [--channels 256] [--fs 2048]

The default writes an EDF file of 7.5 GB to a temporary folder, and removes it afterwards.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ieegbench_datasets.recordings import Preprocessing, open_recording, pieces, preprocess

STEPS = Preprocessing(notch=50, fs=512, reference="bipolar")
CONTACTS_PER_SHAFT = 16


def write_edf(path: Path, channels: int, fs: int, seconds: int) -> None:
    """Noise and mains in records of a second, written one by one."""
    places = (divmod(row, CONTACTS_PER_SHAFT) for row in range(channels))
    names = [f"S{chr(65 + shaft % 26) * (1 + shaft // 26)}{at + 1}" for shaft, at in places]
    header = f"{0:<168}01.01.0000.00.00{256 * (channels + 1):<52}{seconds:<8}{1:<8}{channels:<4}"
    header += "".join(f"{name:<16}" for name in names)
    fields = [("", 80), ("uV", 8), (-3200, 8), (3200, 8), (-32000, 8), (32000, 8), ("", 80)]
    for value, width in [*fields, (fs, 8), ("", 32)]:
        header += f"{value:<{width}}" * channels
    mains = 300 * np.sin(2 * np.pi * 50 * np.arange(fs) / fs)
    noise = np.random.default_rng(0).normal(scale=500, size=(7, channels, fs))
    records = (noise + mains).astype("<i2")
    with path.open("wb") as stream:
        stream.write(header.encode())
        for second in range(seconds):
            stream.write(records[second % len(records)].tobytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=120)
    parser.add_argument("--channels", type=int, default=256)
    parser.add_argument("--fs", type=int, default=2048)
    parser.add_argument("--piece", type=float, default=60, help="seconds")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.edf")
        write_edf(path, options.channels, options.fs, 60 * options.minutes)
        print(f"{path.stat().st_size / 1e9:.2f} GB of EDF; {STEPS}", flush=True)
        wall, cpu = time.perf_counter(), time.process_time()
        recording = preprocess(open_recording(path), STEPS)
        print(f"opened in {time.perf_counter() - wall:.2f} s, imports included", flush=True)
        points = sum(values.shape[1] for _, values in pieces(recording, options.piece))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu

    # Linux counts in kibibytes, macOS in bytes.
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"{len(recording.channels)} channels × {points:,} points")
    print(f"{wall:.0f} s ({cpu:.0f} s of CPU); peak memory {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
