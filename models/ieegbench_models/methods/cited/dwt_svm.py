"""Chen et al. 2017, the comparator in Yang 2023's Tables 2 and 3."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pywt
from numpy.typing import NDArray
from pydantic import Field

from ieegbench_models.method import SignalParams
from ieegbench_models.methods.wang2021.svm import Svm, SvmParams
from ieegbench_models.representations import Representation
from ieegbench_models.samples import Samples


class WaveletStatistics(Representation):
    """Maximum, minimum, mean, standard deviation and skewness of each sym6 band, (n, 5 × bands)."""

    title: ClassVar[str] = "Wavelet statistics"
    levels: int = 7

    def transform(self, signals: NDArray[np.float64], fs: float) -> NDArray:
        levels = min(self.levels, pywt.dwt_max_level(signals.shape[1], "sym6"))
        columns = []
        for band in pywt.wavedec(signals, "sym6", level=levels):
            mean, deviation = band.mean(axis=1), band.std(axis=1)
            with np.errstate(invalid="ignore"):
                skewness = ((band - mean[:, None]) ** 3).mean(axis=1) / deviation**3
            columns += [band.max(axis=1), band.min(axis=1), mean, deviation, skewness]
        return np.column_stack(columns)


class DwtSvm(Svm):
    """Support vector machine on statistics of sym6 wavelet bands.

    Yang gives the wavelet and the statistics, but not the depth or the machine's settings. Ours are
    seven levels, fewer for short signals, and `svm`'s machine.
    """

    class Params(SignalParams, SvmParams):
        levels: int = Field(7, ge=1, le=16)

    citation = "Chen et al. 2017, doi:10.1109/TNSRE.2016.2604393"

    def representations(self) -> Mapping[str, Representation]:
        return {
            "wavelets": WaveletStatistics(levels=self.params.levels, **self.params.preparation())
        }

    def table(self, samples: Samples) -> NDArray:
        return samples.get("wavelets")
