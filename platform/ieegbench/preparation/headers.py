"""Each recording's header and checksum: read once, by workers, and then kept in the cache."""

from collections.abc import Sequence
from dataclasses import dataclass

from ieegbench import cache
from ieegbench.preparation.files import FoundFile, find_files
from ieegbench.preparation.workers import HEAVY_BYTES, Workers
from ieegbench_datasets.errors import InputError
from ieegbench_datasets.recordings.deferral import Header, to_header
from ieegbench_datasets.recordings.opening import read_raw
from ieegbench_datasets.recordings.origin import SourceFile


@dataclass(frozen=True)
class Survey:
    """What is known of a file. A dry run leaves out the checksum, which takes all of it to read."""

    header: Header
    checksum: str | None


class CachedHeaders:
    """The `Headers` that a deferred loader lays its dataset out from."""

    def __init__(self, workers: Workers, dry_run: bool = False) -> None:
        self._workers, self._dry_run = workers, dry_run
        self._surveys: dict[SourceFile, Survey | InputError] = {}
        self.found: dict[SourceFile, FoundFile] = {}

    def gather(self, files: Sequence[SourceFile]) -> None:
        """Survey those of the files that have changed since they were last seen."""
        new = [file for file in dict.fromkeys(files) if file not in self.found]
        self.found.update(zip(new, find_files(new), strict=True))
        unknown = []
        cached = cache.load_many("headers", [self.found[file].key for file in new])
        for file, arrays in zip(new, cached, strict=True):
            survey = arrays and Survey(**cache.from_array(arrays["survey"]))
            if survey and (survey.checksum or self._dry_run):
                self._surveys[file] = survey
            else:
                unknown.append(file)
        heavy = sum(self.found[file].size for file in unknown) > HEAVY_BYTES
        tasks = [(self.found[file], not (self._dry_run and heavy)) for file in unknown]
        surveys = self._workers.map(_survey, tasks, "Checking recordings", heavy)
        self._surveys.update(zip(unknown, surveys, strict=True))

    @property
    def all_checked(self) -> bool:
        """Whether every readable file has its checksum."""
        return all(isinstance(s, InputError) or s.checksum for s in self._surveys.values())

    def of(self, file: SourceFile) -> Header:
        """A file's header, or the InputError that reading it gave."""
        return self.survey(file).header

    def survey(self, file: SourceFile) -> Survey:
        """As `of`, with the checksum."""
        if file not in self._surveys:
            self.gather([file])
        if isinstance(survey := self._surveys[file], InputError):
            raise survey
        return survey


def _survey(task: tuple[FoundFile, bool]) -> Survey | InputError:
    """A file's own fault is returned, so that the loader can name every patient who has one."""
    found, with_checksum = task
    try:
        with found.reachable() as local:
            header = to_header(read_raw(local.source))
            checksum = local.checksum() if with_checksum or found.server else None
    except InputError as error:
        return error
    content = cache.as_array({"header": header, "checksum": checksum})
    cache.store("headers", found.key, survey=content)
    return Survey(**cache.from_array(content))
