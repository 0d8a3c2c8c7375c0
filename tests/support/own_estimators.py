"""Stand-ins for estimators that users write."""

import os
import time
from pathlib import Path

from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression


class Moody(ClassifierMixin, BaseEstimator):
    """Fails, dies or dawdles on demand: while the file `switch` exists."""

    def __init__(self, switch="", mood="fail"):
        self.switch, self.mood = switch, mood

    def fit(self, table, labels):
        if self.switch and Path(self.switch).exists():
            if self.mood == "fail":
                raise RuntimeError("not in the mood")
            if self.mood == "die":
                os._exit(1)
            time.sleep(1)
        self.model_ = LogisticRegression().fit(table, labels)
        return self

    def predict_proba(self, table):
        return self.model_.predict_proba(table)
