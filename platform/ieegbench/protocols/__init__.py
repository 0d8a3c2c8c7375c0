"""Protocols: a dataset and a seed to named folds, the same for every method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Protocol:
    """`split` names a function of this package, so that listing protocols imports nothing heavy.

    `strictness` is 0 where related samples may straddle folds, and higher the less can leak.
    """

    summary: str
    split: str
    strictness: int = 0


PROTOCOLS = {
    "holdout-70-30": Protocol(
        "One shuffled split, 70% to train, 30% to test (Wang)", "pooled:holdout"
    ),
    "cv5": Protocol("5 shuffled folds (Sui)", "pooled:cv5"),
    "cv10": Protocol("10 shuffled folds (Sui, Yang)", "pooled:cv10"),
    "cv10-grouped": Protocol(
        "10 folds that keep pairs, groups, twins and overlapping windows together",
        "pooled:cv10_grouped",
        1,
    ),
    "within-patient-shuffled": Protocol(
        "Each patient's balanced windows shuffled 60/10/30 (Wang)",
        "clinical:within_patient_shuffled",
    ),
    "within-patient": Protocol(
        "Each patient's time cut 60/10/30; no window crosses a cut", "clinical:within_patient", 1
    ),
    "leave-seizure-out": Protocol("A fold per seizure", "clinical:leave_seizure_out", 2),
    "leave-patient-out-balanced": Protocol(
        "A fold per patient, tested on balanced windows (Wang)",
        "clinical:leave_patient_out_balanced",
        3,
    ),
    "leave-patient-out": Protocol(
        "A fold per patient, tested at the natural class balance", "clinical:leave_patient_out", 4
    ),
}
