"""Which candidates are called: the false discovery rate of peaks.

Only a peak of the statistic can become a candidate, so an empty map gives far fewer high ones than
it has tests. By Rice's formula, a smooth Gaussian process has about ``rate * exp(-z**2 / 2)`` peaks
above z for each test. That count takes the place of the p-value times the number of tests in
Benjamini and Hochberg's procedure (Schwartzman, Gavrilov and Adler 2011).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Peaks for each test. Each rate is the highest of several kinds of empty map, rounded up, as
# tests/peaks.py measures it.
LADDER_RATES = {"oriented": 0.026, "omnibus": 0.004}
WINDOW_RATES = {  # by the window, in bins
    "oriented": {3: 0.09, 5: 0.07, 8: 0.07, 15: 0.05, 30: 0.04, 60: 0.035, 120: 0.03},
    "omnibus": {5: 0.004, 15: 0.004, 30: 0.004},
}


def peak_rate(test: str, sizes: Sequence[int]) -> float:
    """For one given window of this size, or else for the automatic windows together."""
    if len(sizes) > 1:
        return LADDER_RATES[test]
    # Wider windows have fewer peaks, so the last rate errs on the safe side for all beyond it.
    known, rates = np.log(list(WINDOW_RATES[test].items())).T
    return float(np.exp(np.interp(np.log(sizes[0]), known, rates)))


class Family(NamedTuple):
    """The candidates that share one error rate: those of a region, or of a whole view."""

    statistics: np.ndarray
    chance_peaks: float  # the number of tests, times their rate of peaks

    @classmethod
    def joined(cls, families: Sequence["Family"]) -> "Family":
        statistics = np.concatenate([[], *(family.statistics for family in families)])
        return cls(statistics, sum(family.chance_peaks for family in families))

    def qvalues(self, statistics: np.ndarray) -> np.ndarray:
        """For some of the family: the least false discovery rate at which each is called."""
        rising = np.sort(self.statistics)
        false_shares = self.chance_peaks * np.exp(-(rising**2) / 2) / np.arange(len(rising), 0, -1)
        least = np.minimum(1, np.minimum.accumulate(false_shares))
        return least[np.searchsorted(rising, statistics)]

    def threshold(self, alpha: float) -> float:
        """The z-score that separates the calls from the other candidates."""
        n_calls = max(1, int((self.qvalues(self.statistics) <= alpha).sum()))
        return float(np.sqrt(2 * np.log(max(1, self.chance_peaks / (alpha * n_calls)))))
