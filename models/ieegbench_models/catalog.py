"""Methods by name or by import path."""

import hashlib
import inspect
import pkgutil
from functools import cache
from pathlib import Path
from typing import Any

from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_models.channel_pooling import PARAMETER, pooling_class
from ieegbench_models.method import Method
from ieegbench_models.versions import TRAINING_LOOP

# Imported on demand, so that a suite without networks never loads torch.
_BUILT_IN = {
    "chance": "baselines.chance:Chance",
    "svm": "wang2021.svm:Svm",
    "logistic": "wang2021.logistic:Logistic",
    "extra-trees": "wang2021.extra_trees:ExtraTrees",
    "feature-cnn": "wang2021.feature_cnn:FeatureCnn",
    "feature-dnn": "wang2021.dnn:FeatureDnn",
    "lstm": "wang2021.lstm:Lstm",
    "bilstm": "wang2021.lstm:BiLstm",
    "bilstm-attention": "wang2021.bilstm_attention:BiLstmAttention",
    "raw-dnn": "wang2021.dnn:RawDnn",
    "stacked-lstm": "wang2021.stacked_lstm:StackedLstm",
    "cnn1d": "wang2021.cnn1d:Cnn1d",
    "fusion": "wang2021.fusion:Fusion",
    "tfcnn": "sui2021.tfcnn:TfCnn",
    "mixed-cnn": "sui2021.mixed_cnn:MixedCnn",
    "tf-hybridnet": "sui2021.tf_hybridnet:TfHybridNet",
    "temporal-spectral": "yang2023.temporal_spectral:TemporalSpectral",
    "temporal-spectral-transfer": "yang2023.transfer:TemporalSpectralTransfer",
    "pearson-connectivity": "yang2023.pearson_connectivity:PearsonConnectivity",
    "dwt-svm": "cited.dwt_svm:DwtSvm",
    "cnn-svm": "yu2021.per_second:CnnSvm",
    "vdcnn": "yu2021.text_cnns:Vdcnn",
    "dpcnn": "yu2021.text_cnns:Dpcnn",
    "cnn-voting": "yu2021.per_second:CnnVoting",
    "piesd": "yu2021.piesd:Piesd",
    "cnn-lstm": "yu2021.edann:CnnLstm",
    "cnn-transformer": "yu2021.edann:CnnTransformer",
    "edann-lstm": "yu2021.edann:EdannLstm",
    "edann-transformer": "yu2021.edann:EdannTransformer",
    "xgboost": "baselines.boosting:XgBoost",
    "minirocket": "baselines.minirocket:MiniRocket",
    "twin-lookup": "baselines.twin_lookup:TwinLookup",
    "ensemble": "own.ensemble:Ensemble",
}
METHOD_NAMES = tuple(_BUILT_IN)


def create_method(name: str, **params: Any) -> Method:
    """An unfitted method, from a built-in name or the import path of a class.

    The class may be a `Method`, a scikit-learn estimator or a torch module. Any that takes one
    channel also takes the parameter `channel_pooling`.
    """
    if params.get(PARAMETER) is not None:
        return pooling_class(method_class(name))(**params)
    params.pop(PARAMETER, None)
    return method_class(name)(**params)


def is_import_path(name: str) -> bool:
    """Whether `name` points at the user's own code."""
    return "." in name or ":" in name


@cache
def method_class(name: str) -> type[Method]:
    """The class behind `create_method`."""
    if name in _BUILT_IN:
        return pkgutil.resolve_name(f"ieegbench_models.methods.{_BUILT_IN[name]}")
    if not is_import_path(name):
        raise InputError(unknown_name("method", name, _BUILT_IN))
    target = _import(name)
    if inspect.isclass(target) and issubclass(target, Method):
        base: type[Method] = target
    elif inspect.isclass(target) and hasattr(target, "forward") and hasattr(target, "state_dict"):
        base = pkgutil.resolve_name("ieegbench_models.methods.user.module:OwnModule")
    elif callable(target):
        base = pkgutil.resolve_name("ieegbench_models.methods.user.estimator:OwnEstimator")
    else:
        raise InputError(f"'{name}' is not a class. Name an estimator, a torch module or a Method.")
    # Users do not number their edits, so the file's content stands in for a version.
    source = source_file(name)
    version: int | str = hashlib.sha256(source.read_bytes()).hexdigest()[:16] if source else 1
    if hasattr(base, "learn"):
        version = f"{version}-{TRAINING_LOOP}"
    return type(base.__name__, (base,), {"target": staticmethod(target), "version": version})


def source_file(name: str) -> Path | None:
    """The file that defines the class at an import path, where there is one."""
    try:
        return Path(inspect.getfile(_import(name)))
    except (TypeError, OSError):
        return None


def _import(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except Exception as error:  # The user's module may raise anything as it loads.
        raise InputError(
            f"cannot import '{name}': {type(error).__name__}: {error}. Write it as module:Class, "
            "and install the module or put it beside the suite file."
        ) from error
