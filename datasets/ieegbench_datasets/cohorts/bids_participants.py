"""Each patient's site and surgical outcome, from participants.tsv."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ieegbench_datasets.cohorts.cohort import Patient
from ieegbench_datasets.cohorts.outcomes import has_outcomes, read_outcome
from ieegbench_datasets.cohorts.times import is_blank
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.formats.tables import simplified
from ieegbench_datasets.recordings import read_sidecar


def with_participants(patients: Sequence[Patient], path: Path) -> list[Patient]:
    """Few scores need this table, so one that cannot be read stops nothing."""
    if not path.is_file() or not patients:
        return list(patients)
    try:
        table = read_sidecar(path).rename(columns=simplified)
        if "participantid" not in table:
            raise InputError(f"{path}: its first row has no column participant_id. Add it there.")
    except InputError as error:
        note = f"No site is known, nor any outcome: {error}"
        return [replace(patients[0], notes=(*patients[0].notes, note)), *patients[1:]]
    rows = {
        row["participantid"].casefold().removeprefix("sub-"): (line, row)
        for line, row in table.to_dict("index").items()
    }
    spellings: dict[str, str] = {}
    for site in table.get("site", []):
        spellings.setdefault(site.casefold(), site)

    described = []
    for patient in patients:
        line, row = rows.get(patient.id.casefold(), (0, {}))
        site, notes = row.get("site", ""), list[str]()
        if not row and ("site" in table or has_outcomes(table.columns)):
            notes.append(f"is not in {path.name}, which gives the others' sites or outcomes.")
        seizure_free = read_outcome(row, f"{path.name}, line {line}", notes)
        described.append(
            replace(
                patient,
                site=patient.site if is_blank(site) else spellings[site.casefold()],
                seizure_free=seizure_free,
                notes=(*patient.notes, *(f"{patient.id}: {note}" for note in notes)),
            )
        )
    return described
