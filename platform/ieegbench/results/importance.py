"""Which features a method leaned on."""

import pandas as pd

from ieegbench.tracking.entries import Entry


def feature_ranking(entry: Entry) -> pd.DataFrame:
    """Importances over all folds and seeds, highest first; empty for a method that has none."""
    folds = [fold.importances for result in entry.results for fold in result.folds().values()]
    table = pd.DataFrame(folds)
    ranking = pd.DataFrame({"importance": table.mean(), "spread": table.std()})
    ranking = ranking.rename_axis("feature").reset_index()
    return ranking.sort_values("importance", ascending=False, ignore_index=True)
