"""Wang's 70 features as a scikit-learn transformer."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ieegbench_datasets.errors import InputError
from ieegbench_datasets.signals import Signals
from ieegbench_models.features import FEATURE_NAMES
from ieegbench_models.features.checks import check_rate, check_windows
from ieegbench_models.representations import Band, Pair, WindowFeatures, mean_over_windows
from ieegbench_models.samples import Layout


class FeatureTransformer(TransformerMixin, BaseEstimator):
    """The features that the built-in methods get, of (n, time) or (n, channels, time) signals.

    It learns nothing. An undefined feature is NaN, so follow it with an imputer.

    Args:
        fs: The rate in Hz.
        windows: How many equal windows to cut from each signal.
        average: Whether to give 70 means over the windows, or 70 columns for each window.
        band: The edges in Hz of the filter that is applied first, or None.
        pair: How a sample's channels become one signal: "average", or the "difference" of two.
        keep_amplitude: Off, each signal is first scaled to unit variance.
    """

    takes_signals: ClassVar[bool] = True
    """A pipeline that begins with it is given the signals, and not the features."""

    def __init__(
        self,
        fs: float,
        windows: int = 4,
        *,
        average: bool = True,
        band: Band | None = (0.5, 80.0),
        pair: Pair = "average",
        keep_amplitude: bool = False,
    ) -> None:
        self.fs, self.windows, self.average = fs, windows, average
        self.band, self.pair, self.keep_amplitude = band, pair, keep_amplitude

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the settings and the signals' shape."""
        check_rate(self.fs)
        check_windows(self.windows)
        self._signals(X, reset=True)
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        """A row per signal, under the columns of `get_feature_names_out`."""
        check_is_fitted(self)
        signals = self._signals(X, reset=False)
        settings = {"band": self.band, "pair": self.pair, "keep_amplitude": self.keep_amplitude}
        form = WindowFeatures.model_validate(settings | {"windows": self.windows})
        values = form.compute(signals, Layout.of(signals, self.fs))
        return mean_over_windows(values) if self.average else values.reshape(len(values), -1)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """The features' names, with `_w1` and so on after them unless they are averaged."""
        check_is_fitted(self)
        endings = [""] if self.average else [f"_w{n}" for n in range(1, self.windows + 1)]
        return np.array([name + ending for ending in endings for name in FEATURE_NAMES], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _signals(self, X: ArrayLike, reset: bool) -> Signals:
        values = validate_data(self, X, reset=reset, allow_nd=True)
        if values.ndim > 3:
            raise InputError(f"X has the shape {values.shape}. Give (n, [channels,] time).")
        return Signals.from_array(values)
