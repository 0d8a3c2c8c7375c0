"""Healthy band powers by region. `make norms` stores those of the MNI atlas, beside this file."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from ieegbench_models.methods.clinical.regions import region_key

BANDS = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 80))
WINDOW_SECONDS = 10
ATLAS_STATES = {"mni-healthy": "wake", "mni-healthy-N3": "N3"}

_MAINS, _MAINS_HALF_WIDTH = (50, 60), 2.5
_FEWEST_WINDOWS = 30
_ANYWHERE = ""
_ATLAS_FILE = Path(__file__).with_name("mni_norms.json")


def band_powers(signals: NDArray, fs: float) -> NDArray:
    """(channels, windows, bands) of log relative power, in equal windows of about 10 s."""
    parts = np.array_split(signals, max(1, round(signals.shape[1] / fs / WINDOW_SECONDS)), axis=1)
    powers = []
    for part in parts:
        hz, density = welch(part, fs, nperseg=round(2 * fs))
        hz = np.round(2 * hz) / 2  # So that each band has the same bins at any rate.
        usable = np.abs(hz[:, None] - _MAINS).min(axis=1) > _MAINS_HALF_WIDTH
        powers.append([density[:, usable & (hz >= a) & (hz < b)].sum(axis=1) for a, b in BANDS])
    values = np.transpose(powers, (2, 0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(values / values.sum(axis=2, keepdims=True))


@dataclass(frozen=True)
class Norms:
    """By region, each band's mean and standard deviation. Any other region gets those of all."""

    by_region: dict[str, list[list[float]]]

    @classmethod
    def fit(cls, powers: NDArray, regions: Sequence[str | None]) -> "Norms":
        """From the `band_powers` of healthy channels."""
        keys = np.repeat([region_key(region) for region in regions], powers.shape[1])
        windows = powers.reshape(-1, len(BANDS))
        defined = np.isfinite(windows).all(axis=1)
        keys, windows = keys[defined], windows[defined]
        groups = {str(key): windows[keys == key] for key in np.unique(keys)}
        groups = {key: own for key, own in groups.items() if len(own) >= _FEWEST_WINDOWS}
        groups[_ANYWHERE] = windows
        return cls({key: _summary(own) for key, own in sorted(groups.items())})

    def knows(self, region: str | None) -> bool:
        """Whether the region has norms of its own."""
        return region_key(region) != _ANYWHERE and region_key(region) in self.by_region

    def abnormality(self, powers: NDArray, regions: Sequence[str | None]) -> NDArray:
        """(channels, windows) of the largest absolute z among the bands. A flat window has 0."""
        anywhere = self.by_region[_ANYWHERE]
        found = {name: self.by_region.get(region_key(name), anywhere) for name in set(regions)}
        norms = np.array([found[name] for name in regions])
        deviations = np.abs(powers - norms[:, None, 0]) / norms[:, None, 1]
        return np.where(np.isfinite(deviations), deviations, 0).max(axis=2)


@cache
def atlas_norms(name: str) -> Norms:
    """The stored norms of one of `ATLAS_STATES`."""
    return Norms(json.loads(_ATLAS_FILE.read_text(encoding="utf-8"))[name])


def fit_atlas_norms(name: str, folder: Path | None = None) -> Norms:
    """What `atlas_norms` should give, from a copy of the atlas."""
    from ieegbench_datasets.catalog import load_dataset

    atlas = load_dataset("mni-healthy", folder, state=ATLAS_STATES[name])
    window, windows, regions = round(WINDOW_SECONDS * atlas.fs), [], []
    for sample, region in zip(atlas.signals, atlas.table["region"], strict=True):
        for first in range(0, sample.shape[1] - window + 1, window):
            windows.append(sample[0, first : first + window])
            regions.append(None if region == "unknown" else region)
    return Norms.fit(band_powers(np.array(windows, dtype=np.float64), atlas.fs), regions)


def _summary(windows: NDArray) -> list[list[float]]:
    spread = np.maximum(windows.std(axis=0), 0.01)
    return [windows.mean(axis=0).round(4).tolist(), spread.round(4).tolist()]


if __name__ == "__main__":
    stored: dict[str, Any] = {
        "source": "Statistics of the MNI Open iEEG Atlas (Frauscher et al. 2018), CC BY-NC 4.0"
    }
    stored |= {name: fit_atlas_norms(name).by_region for name in ATLAS_STATES}
    _ATLAS_FILE.write_text(json.dumps(stored).replace("]], ", "]],\n") + "\n", encoding="utf-8")
