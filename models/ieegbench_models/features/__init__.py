"""The 70 features of Wang et al. 2021 (Brain Sciences 11:615, Table 2).

`families` holds the formulas. SciPy's signal module and numba load on first use.
"""

from ieegbench_models.features.extraction import (
    VERSION,
    count_outcomes,
    feature_array,
    feature_table,
)
from ieegbench_models.features.filtering import bandpass
from ieegbench_models.features.names import FEATURE_NAMES

__all__ = [
    "FEATURE_NAMES",
    "VERSION",
    "bandpass",
    "count_outcomes",
    "feature_array",
    "feature_table",
]
