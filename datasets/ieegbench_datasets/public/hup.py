"""The HUP iEEG database, OpenNeuro ds004100: SEEG and ECoG with onset-zone contacts."""

from functools import partial

from ieegbench_datasets import limits
from ieegbench_datasets.cohorts.bids import read_subject
from ieegbench_datasets.cohorts.cohort import Patient
from ieegbench_datasets.cohorts.seizure_marks import SeizureMarks
from ieegbench_datasets.cohorts.studies.params import CohortParams
from ieegbench_datasets.downloading.hosts import openneuro_files
from ieegbench_datasets.public.cohort import Index, PublicCohort

# As in the database's participants.tsv, but for HUP132, whose files are not in the release.
_NUMBERS = (
    60, 64, 65, 70, 74, 75, 80, 82, 86, 87, 88, 89, 94, 97, 105, 106, 107, 111, 112, 114,
    116, 117, 123, 126, 130, 133, 134, 135, 138, 139, 140, 141, 142, 144, 146, 148, 150, 151,
    157, 158, 160, 162, 163, 164, 165, 166, 171, 172, 173, 177, 179, 180, 181, 185, 187, 188, 190,
)  # fmt: skip


def _read_patient(patient: str, index: Index, marks: SeizureMarks) -> Patient:
    folder = f"sub-{patient}".lower()
    own = (path for name, path in index.items() if name.startswith(f"{folder}_"))
    subjects = (parent for path in own for parent in path.parents if parent.name.lower() == folder)
    subject = next(subjects, None)
    # The clips' dates are anonymised; the inter-ictal ones were chosen to be far from seizures.
    return read_subject(patient, subject, marks, timed=False) if subject else Patient(patient, ())


HUP = PublicCohort(
    name="hup",
    summary="HUP SEEG and ECoG, onset-zone contacts against the rest: 57 patients",
    citation=(
        "Bernabei et al., HUP iEEG Epilepsy Dataset, OpenNeuro, "
        "doi 10.18112/openneuro.ds004100.v1.1.3"
    ),
    licence="The HUP database is under CC0.",
    params=CohortParams,
    folders={f"HUP{number:03}": [f"sub-HUP{number:03}"] for number in _NUMBERS},
    size=14 * limits.GB,
    mains=60,
    read=_read_patient,
    list_files=partial(openneuro_files, "ds004100"),
).info()
