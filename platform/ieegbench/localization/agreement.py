"""Several methods' rankings of one recording, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from ieegbench.localization.result import TRACES, Localization


@dataclass(frozen=True, eq=False)
class Agreement:
    """`scores` has a row per channel, by mean rank, and a column per method."""

    scores: pd.DataFrame

    @classmethod
    def of(cls, results: Sequence[Localization]) -> "Agreement":
        """A channel that a method's montage lacks has no score from it."""
        columns = [result.ranking.set_index("channel")["score"] for result in results]
        scores = pd.concat(columns, axis=1, keys=names_of(results))
        order = scores.rank(ascending=False, pct=True).mean(axis=1).sort_values(kind="stable")
        return cls(scores.loc[order.index])

    @property
    def ranks(self) -> pd.DataFrame:
        """Channels that tie take the last of their places, so no tie puts one among the top."""
        return self.scores.rank(ascending=False, method="max")

    @property
    def top(self) -> int:
        """How many channels count as a method's top: five, or a third of few."""
        return max(1, min(TRACES, int(self.scores.count().min()) // 3))

    @property
    def in_top(self) -> pd.DataFrame:
        """Whether each channel is among each method's top."""
        return self.ranks <= self.top

    def sentences(self) -> list[str]:
        """Which channels the methods share, and how alike each pair's whole rankings are."""
        counts, methods = self.in_top.sum(axis=1), self.scores.shape[1]
        shared = ", ".join(counts.index[counts == methods]) or "no channel"
        lines = [f"In the top {self.top} of all {methods} methods: {shared}."]
        if several := ", ".join(counts.index[(counts > 1) & (counts < methods)]):
            lines.append(f"In the top {self.top} of two or more: {several}.")
        correlations = self.scores.corr(method="spearman", min_periods=3)
        for first, second in combinations(self.scores, 2):
            if self.scores[[first, second]].dropna().empty:
                lines.append(f"{first} and {second} share no channel. Give both one --reference.")
                continue
            both = int((self.in_top[first] & self.in_top[second]).sum())
            value = correlations.loc[first, second]
            alike = "undefined" if pd.isna(value) else f"{value:.2f}"
            lines.append(
                f"{first} and {second} share {both} of their top {self.top}, and their rank "
                f"correlation is {alike}."
            )
        return lines


def names_of(results: Sequence[Localization]) -> list[str]:
    """Each method as the registry or the command names it, and numbered if it comes twice."""
    names = [".".join(filter(None, [result.dataset, result.method])) for result in results]
    return [
        f"{name} ({names[:at].count(name) + 1})" if names.count(name) > 1 else name
        for at, name in enumerate(names)
    ]
