"""How models score on datasets that they were not trained on."""

from collections.abc import Iterable

import pandas as pd

from ieegbench.protocols import by_precedence
from ieegbench.results.leakage import IDENTITY, SCORE, identity_fields, score_fields
from ieegbench.tracking.entries import Entry


def train_by_test(entries: Iterable[Entry], metric: str | None = None) -> pd.DataFrame:
    """A row per configuration, dataset `trained` on and `dataset` tested, for those under test_on.

    Where the two are the same, the score is from that dataset's deciding `protocol`.
    """
    current = [entry for entry in entries if not entry.outdated]
    found = {
        (entry.title, entry.cell.external.dataset, entry.cell.dataset): entry
        for entry in current
        if entry.cell.external
    }
    trained = {key[:2] for key in found}
    own = [entry for entry in current if entry.cell.external is None]
    for entry in sorted(own, key=lambda entry: by_precedence().index(entry.cell.protocol)):
        if (entry.title, entry.cell.dataset) in trained:
            found.setdefault((entry.title, entry.cell.dataset, entry.cell.dataset), entry)
    rows = [
        identity_fields(entry)
        | {"trained": source}
        | score_fields(entry, metric or entry.deciding_metric)
        for (_, source, _), entry in sorted(found.items())
    ]
    return pd.DataFrame(rows, columns=[*IDENTITY, "trained", *SCORE])
