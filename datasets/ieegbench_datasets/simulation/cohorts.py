"""The simulated cohorts of the catalog. They are small, so that whole suites run in minutes."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from pydantic import Field

from ieegbench_datasets.cohorts.cohort import Cohort
from ieegbench_datasets.cohorts.export import write_bids
from ieegbench_datasets.cohorts.studies.cutting import cut
from ieegbench_datasets.cohorts.studies.params import CohortParams, Study, parse_params
from ieegbench_datasets.dataset import Dataset
from ieegbench_datasets.errors import InputError, unknown_name
from ieegbench_datasets.info import DatasetInfo
from ieegbench_datasets.simulation.patients import Design, simulate


class SimulatedParams(CohortParams):
    """`n_patients` recorded at `rate` Hz. `seed` also sets their signals."""

    overrides: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "seizures": {"fs": None},
        "preictal": {"fs": None, "notch": None, "preictal": 40, "interictal": 480},
    }

    n_patients: int = Field(default=5, ge=1, le=99)
    rate: float = Field(default=128, ge=80, le=2048)


class ScalpParams(SimulatedParams):
    """As for the other simulated cohorts, with the study `seizures` by default."""

    study: Study = "seizures"


class PreictalParams(SimulatedParams):
    """As for the other simulated cohorts, with the study `preictal` by default."""

    study: Study = "preictal"
    n_patients: int = Field(default=6, ge=1, le=99)
    rate: float = Field(default=100, ge=80, le=2048)


@dataclass(frozen=True)
class Simulation:
    """A named design and the parameters that it takes."""

    name: str
    summary: str
    params: type[SimulatedParams]
    design: Design

    def cohort(self, params: SimulatedParams) -> Cohort:
        """The patients that `params` describe."""
        return simulate(self.design, params.n_patients, params.rate, params.seed)

    def info(self) -> DatasetInfo:
        """The catalog's entry."""
        return DatasetInfo(
            name=self.name,
            summary=self.summary,
            task="preictal" if self.params is PreictalParams else "focal",
            citation="Simulated by ieegbench; not real EEG",
            params=self.params,
            load=self._load,
            simulated=True,
        )

    def _load(self, _: Path, params: SimulatedParams) -> Dataset:
        return cut(self.cohort(params), params, self.name)


SIMULATIONS = (
    Simulation(
        "simulated-seeg",
        "Simulated SEEG, onset-zone contacts against the rest: 5 patients, 10 s at 128 Hz",
        SimulatedParams,
        Design("seeg", (9, 13), seizures=(2, 2), seizure_seconds=(22, 26), lead=20, quiet=120),
    ),
    Simulation(
        "simulated-scalp",
        "Simulated 16-channel scalp seizures, the focus against the rest: 5 patients, 20 s",
        ScalpParams,
        Design(
            "scalp",
            (16, 16),
            seizures=(3, 4),
            seizure_seconds=(24, 28),
            lead=10,
            quiet=60,
            contrast=0.8,
        ),
    ),
    Simulation(
        "simulated-preictal",
        "Simulated SEEG, pre-ictal against inter-ictal: 6 patients, 2 to 15 s at 100 Hz",
        PreictalParams,
        Design(
            "seeg",
            (12, 20),
            seizures=(2, 3),
            seizure_seconds=(22, 26),
            lead=40,
            quiet=180,
            shuffled=True,
            every_without_quiet=3,
        ),
    ),
)


def write_simulated(name: str, folder: Path | str, **params: object) -> Path:
    """Write a simulated cohort as BIDS, with a README that says how to read the dataset back."""
    simulations = {simulation.name: simulation for simulation in SIMULATIONS}
    if name not in simulations:
        raise InputError(unknown_name("simulated cohort", name, simulations))
    checked = parse_params(params, simulations[name].params)
    defaults = CohortParams(study=checked.study).model_dump(mode="json")
    needed = {
        key: value
        for key, value in checked.model_dump(mode="json").items()
        if key == "study" or value != defaults.get(key, value)
    }
    readme = (
        f"Simulated by ieegbench; not real EEG. These parameters give the samples of {name}:\n\n"
        f"{json.dumps(needed)}\n"
    )
    return write_bids(
        simulations[name].cohort(checked).only(checked.patients, checked.exclude), folder, readme
    )
