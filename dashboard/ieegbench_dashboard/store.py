"""The one view of the store that all visitors share."""

from ieegbench.results.snapshot import Snapshot, Watcher

_WATCHER = Watcher()


def snapshot() -> Snapshot:
    """The present results."""
    return _WATCHER.snapshot()


def warm_up() -> None:
    """Read the store and compute the first page's tables, so that no visitor waits for them."""
    present = snapshot()
    _ = present.board, present.reproduction, present.inflation
