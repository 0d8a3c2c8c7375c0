"""The types that files and sidecars give their channels."""

INTRACRANIAL = frozenset({"ecog", "seeg", "dbs", "ieeg"})
BRAIN = INTRACRANIAL | {"eeg"}
NOT_BRAIN = frozenset(
    # Those of BIDS.
    {"ecg", "ekg", "eog", "heog", "veog", "emg", "trig", "ref", "misc", "other", "resp", "audio"}
    | {"pd", "eyegaze", "pupil", "sysclock", "adc", "dac", "gsr", "ppg", "temp"}
    # Those of MNE, FieldTrip and amplifiers.
    | {"stim", "bio", "trigger", "meg", "mag", "grad", "megmag", "megplanar", "meggrad"}
    | {"temperature", "respiration", "aux"}
)
