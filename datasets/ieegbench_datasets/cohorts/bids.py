"""A cohort from a BIDS folder of iEEG or EEG.

MNE-BIDS reads none of the onset-zone columns, and cannot list a run whose signal is absent.
"""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ieegbench_datasets.cohorts.bids_contacts import contact_tables, onset_zone, regions, resection
from ieegbench_datasets.cohorts.bids_events import Events, read_events
from ieegbench_datasets.cohorts.bids_participants import with_participants
from ieegbench_datasets.cohorts.cohort import Cohort, Patient, Run
from ieegbench_datasets.cohorts.seizure_marks import SeizureMarks
from ieegbench_datasets.cohorts.times import Locale, is_blank, parse_time
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.decoding import shown
from ieegbench_datasets.formats.tables import simplified
from ieegbench_datasets.recordings import open_recording, read_sidecar
from ieegbench_datasets.recordings.bids.sidecars import (
    find_sidecars,
    read_json,
    recording_facts,
    task_of,
)
from ieegbench_datasets.recordings.origin import SourceFile
from ieegbench_datasets.segments.patients import choose_patients
from ieegbench_datasets.unreadable import Unreadable

SIMULATOR = "ieegbench simulator"
"""In `GeneratedBy`, so that simulated data are still marked as such when read back."""

# In order of preference: a BrainVision recording also has an .eeg file, which is not its header.
_SUFFIXES = (".vhdr", ".edf", ".bdf", ".fif", ".lay", ".eeg", ".set", ".mefd", ".nwb")
_ICTAL_TASK = re.compile(r"(?:ictal|seizures?|sz)\d*")


def read_bids(
    folder: Path,
    patients: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    marks: SeizureMarks | None = None,
) -> Cohort:
    """Read the sidecars of the chosen patients. No recording is opened yet."""
    subjects = {
        path.name.removeprefix("sub-"): path
        for path in sorted(folder.glob("sub-*"))
        if path.is_dir()
    }
    if not subjects:
        raise InputError(
            f"{folder}: has no folder sub-<id>, so it is not the top of a BIDS dataset. Give the "
            "folder that holds dataset_description.json, or a table of patients and recordings."
        )
    ids = choose_patients(list(subjects), patients, str(folder), exclude)
    patients_read, facts, unreadable = [], [], Unreadable()
    for id_ in ids:
        with unreadable.catching(id_):
            patients_read.append(read_subject(id_, subjects[id_], marks))
            facts += [recording_facts(Path(run.source)) for run in patients_read[-1].runs]
    unreadable.raise_any()
    mains = [hz for hz in (50, 60) if any(own.get("PowerLineFrequency") == hz for own in facts)]
    description = folder / "dataset_description.json"
    generators = read_json(description).get("GeneratedBy") if description.is_file() else None
    return Cohort(
        str(folder),
        tuple(with_participants(patients_read, folder / "participants.tsv")),
        mains=mains[0] if len(mains) == 1 else None,
        scalp=not any(_files(subjects[id_], ".*", "ieeg") for id_ in ids),
        simulated=isinstance(generators, list) and {"Name": SIMULATOR} in generators,
    )


def read_subject(
    patient: str, folder: Path, marks: SeizureMarks | None, timed: bool = True
) -> Patient:
    """One subject's runs, by file name. If `timed`, scans.tsv puts them on one clock.

    A subject's scalp EEG is used only if they have no iEEG.
    """
    kind = "ieeg" if _files(folder, ".*", "ieeg") else "eeg"
    signals = {path.with_suffix(""): path for path in _files(folder, ".json", kind)}
    for suffix in reversed(_SUFFIXES):
        # A link to nowhere is a file that git-annex has not fetched.
        signals |= {p.with_suffix(""): p for p in _files(folder, suffix, kind) if p.exists()}
    paths = [signals[stem] for stem in sorted(signals)]
    starts = _starts(folder) if timed else {}
    notes: list[str] = []
    # The onset zone is a fact about an implantation, though often only some runs state it.
    sessions = {
        session: contact_tables([path for path in paths if path.parent == session])
        for session in dict.fromkeys(path.parent for path in paths)
    }
    focus = {session: onset_zone(own, notes) for session, own in sessions.items()}
    resected = {session: resection(own, notes) for session, own in sessions.items()}
    anatomy = {session: regions(own) for session, own in sessions.items()}
    runs, unclear = [], 0
    for path in paths:
        tables = find_sidecars(path, "events.tsv")
        events = read_events(tables[0], marks) if tables else Events()
        unclear += events.unclear
        runs.append(
            Run(
                source=str(path),
                open=None if path.suffix == ".json" else partial(open_recording, path),
                seizures=tuple(events.seizures),
                focus=focus[path.parent],
                excluded=tuple(events.excluded),
                start=starts.get(path.stem),
                ictal=is_ictal_task(path),
                file=None if path.suffix == ".json" else SourceFile(path),
                resected=resected[path.parent],
                regions=anatomy[path.parent],
            )
        )
    if absent := sum(run.open is None for run in runs):
        notes.append(f"{absent} recording(s) have sidecars but no signal file.")
    if unclear:
        notes.append(
            f"{unclear} event(s) hint at a seizure but give no onset. If they do mark one, name "
            "them with the parameters seizure_onset and seizure_offset."
        )
    if unmarked := sum(run.ictal and not run.seizures for run in runs):
        notes.append(
            f"{unmarked} ictal recording(s) have no seizure mark, so none of their time is pre- or "
            "inter-ictal. Name the marks with the parameters seizure_onset and seizure_offset."
        )
    return Patient(patient, tuple(runs), tuple(f"{patient}: {note}" for note in notes))


def is_ictal_task(signal: Path) -> bool:
    """Whether a file's name says that it was recorded for a seizure."""
    return bool(_ICTAL_TASK.fullmatch(task_of(signal)))


def _files(subject: Path, suffix: str, kind: str = "*eeg") -> list[Path]:
    pattern = f"{kind}/sub-*_{kind}.*"
    paths = (*subject.glob(pattern), *subject.glob(f"ses-*/{pattern}"))
    return [path for path in paths if suffix in (".*", path.suffix.lower())]


def _starts(subject: Path) -> dict[str, float]:
    """By the stem of each file in a scans.tsv, when it starts."""
    starts = {}
    for path in (*subject.glob("sub-*_scans.tsv"), *subject.glob("ses-*/sub-*_scans.tsv")):
        table = read_sidecar(path).rename(columns=simplified)
        if "filename" not in table or "acqtime" not in table:
            continue
        locale = Locale.of(table["acqtime"])
        for line, name, cell in table[["filename", "acqtime"]].itertuples():
            # A date alone cannot place a recording.
            if is_blank(cell) or re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
                continue
            try:
                time = parse_time(cell, locale)
            except ValueError as error:
                raise InputError(f"{path}, line {line}: acq_time {shown(cell)} {error}") from None
            if time.kind == "date":
                starts[Path(name.replace("\\", "/")).stem] = time.value
    return starts
