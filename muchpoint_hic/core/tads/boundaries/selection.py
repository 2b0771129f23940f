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
# Where a source's normalisation hid the coverage, it is only estimated, and high peaks are more
# common. At the rates above, 6.0% of 1,400 such empty regions got a call at an alpha of 5%.
HIDDEN_COVERAGE_FACTOR = 1.3


def peak_rate(test: str, sizes: Sequence[int]) -> float:
    """For one given window of this size, or else for the automatic windows together."""
    if len(sizes) > 1:
        return LADDER_RATES[test]
    # Wider windows have fewer peaks, so the last rate errs on the safe side for all beyond it.
    known, rates = np.log(list(WINDOW_RATES[test].items())).T
    return float(np.exp(np.interp(np.log(sizes[0]), known, rates)))


class Family(NamedTuple):
    """The candidates of one region."""

    statistics: np.ndarray
    chance_peaks: float  # the number of tests, times their rate of peaks


class Selection(NamedTuple):
    qvalues: np.ndarray  # the least false discovery rate at which each candidate is called
    threshold: float  # the z-score that separates the calls from the other candidates


def select(families: Sequence[Family], alpha: float) -> list[Selection]:
    """For each of some regions that share one false discovery rate."""
    statistics = np.concatenate([[], *(family.statistics for family in families)])
    chance_peaks = sum(family.chance_peaks for family in families)
    rising = np.sort(statistics)
    false_shares = chance_peaks * np.exp(-(rising**2) / 2) / np.arange(len(rising), 0, -1)
    qvalues = np.minimum(1, np.minimum.accumulate(false_shares))
    n_calls = max(1, int((qvalues <= alpha).sum()))
    threshold = float(np.sqrt(2 * np.log(max(1, chance_peaks / (alpha * n_calls)))))
    return [
        Selection(qvalues[np.searchsorted(rising, family.statistics)], threshold)
        for family in families
    ]
