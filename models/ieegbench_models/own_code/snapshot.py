"""A method's own code as it was when a run began. It goes to the workers, and into the model."""

import atexit
import hashlib
import importlib
import json
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType

from ieegbench_datasets.hashing import content_hash
from ieegbench_models.own_code.modules import OwnModules, own_modules

_INDEX, _FOLDER, _OBJECT = "own_code.json", "code", "method.pkl"


@dataclass
class _Imported:
    """What one snapshot has imported, and the folder that it needs on the path, if any."""

    folder: str | None
    modules: dict[str, ModuleType] = field(default_factory=dict)
    depth: int = 0


_IMPORTED: dict[str, _Imported] = {}
_LOCK = threading.RLock()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`roots` are the modules that the method names, and `modules` all that those lead to."""

    version: str
    roots: tuple[str, ...]
    modules: OwnModules
    pickled: bytes | None = None
    """The method itself, if it was given as an object that no import path leads to."""

    @property
    def is_empty(self) -> bool:
        """True for a library's class, which is installed wherever it runs."""
        return not self.modules.files and self.pickled is None

    @cached_property
    def digest(self) -> str:
        """Of the files alone."""
        return files_digest(self.modules.files)

    @cached_property
    def top_names(self) -> set[str]:
        """Its top-level modules and packages."""
        return {path.split("/")[0].split(".")[0] for path in self.modules.files}

    @contextmanager
    def running(self) -> Iterator[None]:
        """Have imports give this code. The process's own modules of those names step aside.

        They may be older, in a notebook whose files have been edited, or newer than a model's.
        """
        with _LOCK:
            if self.digest not in _IMPORTED:
                _IMPORTED[self.digest] = _Imported(self._folder_if_needed())
            own = _IMPORTED[self.digest]
            aside = {} if own.depth else self._swap_in(own)
            own.depth += 1
            try:
                yield
            finally:
                own.depth -= 1
                if not own.depth:
                    own.modules = self._take_modules()
                    sys.modules.update(aside)
                    if own.folder in sys.path:
                        sys.path.remove(own.folder)

    def save(self, folder: Path) -> None:
        """Write it into a model's folder, with any data files of its packages."""
        self._write(folder / _FOLDER)
        if self.pickled is not None:
            (folder / _OBJECT).write_bytes(self.pickled)
        index = {"version": self.version, "roots": self.roots, "files": sorted(self.modules.files)}
        (folder / _INDEX).write_text(json.dumps(index, indent=2))

    @classmethod
    def load(cls, folder: Path) -> "Snapshot | None":
        """What `save` wrote, or None for a model without code of its own."""
        if not (folder / _INDEX).exists():
            return None
        index, code = json.loads((folder / _INDEX).read_text()), folder / _FOLDER
        files = {name: (code / name).read_bytes() for name in index["files"]}
        packages = {init.parent.name: str(init.parent) for init in code.glob("*/__init__.py")}
        pickled = (folder / _OBJECT).read_bytes() if (folder / _OBJECT).exists() else None
        return cls(
            index["version"], tuple(index["roots"]), OwnModules(files, packages=packages), pickled
        )

    def _folder_if_needed(self) -> str | None:
        """None while the original files are unchanged, since they may read their neighbours."""
        importlib.invalidate_caches()
        if (present := own_modules(self.roots)).files == self.modules.files:
            _drop_stale_bytecode(present.origins)
            return None
        folder = tempfile.mkdtemp(prefix="ieegbench-code-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        self._write(Path(folder))
        return folder

    def _write(self, folder: Path) -> None:
        litter = shutil.ignore_patterns(".*", "__pycache__")
        for name, source in self.modules.packages.items():
            if Path(source).is_dir():
                shutil.copytree(source, folder / name, ignore=litter, dirs_exist_ok=True)
        for name, content in self.modules.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)

    def _swap_in(self, own: _Imported) -> dict[str, ModuleType]:
        aside = self._take_modules()
        sys.modules.update(own.modules)
        if own.folder is not None:
            sys.path.insert(0, own.folder)
        return aside

    def _take_modules(self) -> dict[str, ModuleType]:
        if not self.top_names:
            return {}
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.top_names]
        return {name: sys.modules.pop(name) for name in names}


def running(code: Snapshot | None) -> AbstractContextManager[None]:
    """`Snapshot.running`, for a method that may have no code of its own."""
    return nullcontext() if code is None or not code.modules.files else code.running()


def _drop_stale_bytecode(sources: list[str]) -> None:
    """Python takes an edit that keeps a file's size, within the same second, for no edit."""
    for source in sources:
        with suppress(OSError, ValueError):
            compiled = Path(cache_from_source(source))
            if compiled.stat().st_mtime_ns <= Path(source).stat().st_ctime_ns:
                compiled.unlink()


def files_digest(files: dict[str, bytes]) -> str:
    """A hash of names and contents."""
    return content_hash(
        {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    )
