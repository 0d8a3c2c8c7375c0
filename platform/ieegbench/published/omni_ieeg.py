"""Omni-iEEG's leaderboard. Its patients, split and labels are its own, so it is context only."""

SOURCE = "Omni-iEEG, arXiv 2602.16072"
ROWS = (
    {"method": "TimeConv-CNN", "contact_auc": 0.8061, "outcome_auc": 0.7380},
    {"method": "SEEG-NET", "contact_auc": 0.7850, "outcome_auc": 0.5952},
    {"method": "PyHFO-Omni, spike-HFOs", "contact_auc": 0.7351, "outcome_auc": 0.7438},
)
