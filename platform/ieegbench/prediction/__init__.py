"""Using a registered model on new signals."""

from ieegbench.prediction.model import LoadedModel, load_model

__all__ = ["LoadedModel", "load_model"]
