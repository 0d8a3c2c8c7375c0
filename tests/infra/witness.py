"""A user's own method, which jobs ship in their working directory."""

import itertools
import json
import os
import time
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression


class Witness(ClassifierMixin, BaseEstimator):
    """Reports each fit to the folder `post`. From the third on, waits while `post/hold` exists."""

    def __init__(self, post="", data="", cache=""):
        self.post, self.data, self.cache = post, data, cache

    def fit(self, signals, labels):
        post = Path(self.post)
        number = next(number for number in itertools.count() if _claim(post / f"{number}.claim"))
        files = {
            name: len(list(Path(getattr(self, name)).rglob("*"))) for name in ("data", "cache")
        }
        (post / f"{number}.claim").write_text(json.dumps({"pid": os.getpid(), "sees": files}))
        (post / f"{number}.json").symlink_to(f"{number}.claim")  # Only now is it complete.
        while number >= 2 and (post / "hold").exists():
            time.sleep(0.1)
        self.model_ = LogisticRegression().fit(_roughness(signals), labels)
        return self

    def predict_proba(self, signals):
        return self.model_.predict_proba(_roughness(signals))


def _roughness(signals):
    return np.log(np.abs(np.diff(signals)).mean(axis=1, keepdims=True))


def _claim(file):
    try:
        file.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
