"""Signals to probabilities: features, methods and the training loop. Needs no Ray or MLflow."""

from ieegbench_datasets.moved import keep_old_paths

# A stored model holds its user's code, which may build on a method by the path that it had then.
keep_old_paths(
    __name__,
    {
        "methods.svm": "methods.wang2021.svm",
        "methods.logistic": "methods.wang2021.logistic",
        "methods.extra_trees": "methods.wang2021.extra_trees",
        "methods.feature_cnn": "methods.wang2021.feature_cnn",
        "methods.dnn": "methods.wang2021.dnn",
        "methods.lstm": "methods.wang2021.lstm",
        "methods.bilstm_attention": "methods.wang2021.bilstm_attention",
        "methods.stacked_lstm": "methods.wang2021.stacked_lstm",
        "methods.cnn1d": "methods.wang2021.cnn1d",
        "methods.fusion": "methods.wang2021.fusion",
        "methods.tfcnn": "methods.sui2021.tfcnn",
        "methods.mixed_cnn": "methods.sui2021.mixed_cnn",
        "methods.tf_hybridnet": "methods.sui2021.tf_hybridnet",
        "methods.temporal_spectral": "methods.yang2023.temporal_spectral",
        "methods.transfer": "methods.yang2023.transfer",
        "methods.pearson_connectivity": "methods.yang2023.pearson_connectivity",
        "methods.edann": "methods.yu2021.edann",
        "methods.per_second": "methods.yu2021.per_second",
        "methods.piesd": "methods.yu2021.piesd",
        "methods.text_cnns": "methods.yu2021.text_cnns",
        "methods.dwt_svm": "methods.cited.dwt_svm",
        "methods.chance": "methods.baselines.chance",
        "methods.boosting": "methods.baselines.boosting",
        "methods.minirocket": "methods.baselines.minirocket",
        "methods.twin_lookup": "methods.baselines.twin_lookup",
        "methods.ensemble": "methods.own.ensemble",
        "methods.own_estimator": "methods.user.estimator",
        "methods.own_module": "methods.user.module",
        "networks.seconds": "methods.yu2021.seconds",
        "band_profile": "methods.own.band_profile",
        "citations": "methods.citations",
    },
)
