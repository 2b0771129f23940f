"""Which candidates are called: the false discovery rate of peaks.

Only a peak of the statistic can become a candidate, so an empty map gives far fewer high ones than
it has tests. By Rice's formula, a smooth Gaussian process has about ``rate * exp(-z**2 / 2)`` peaks
above z for each test. That count takes the place of the p-value times the number of tests in
Benjamini and Hochberg's procedure (Schwartzman, Gavrilov and Adler 2011).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..statistic.levels import Level, StatisticTracks
from ..statistic.windows import Edges, Window
from ..statistic.z_scores import n_tested_diagonals, tested_share
from .candidates import CLEAR, find_candidates
from .placement import STRIPE_DEPTH, intervals
from .proposal import propose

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


# The diagonals that the dynamic programme looks at. Halving or doubling it moves under a tenth of
# the calls on public maps, and its time grows with the square.
PROPOSAL_REACH = 14


class Search(NamedTuple):
    """All that one search for boundaries depends on. Lengths are in the finest bins."""

    window: int  # at which tracks and strengths are given
    windows: tuple[Window, ...]  # that are looked at, narrowest first
    n_sought: int  # boundaries are sought at so many of them; the rest tell only their reach
    test: str
    alpha: float
    min_size: int
    min_reach: int = 0  # calls that reach less far are left out

    @property
    def spans(self) -> np.ndarray:
        """The windows, in the finest bins."""
        return np.array([window.span for window in self.windows])

    @property
    def tests(self) -> list[str]:
        """The name of the statistic at each window."""
        return [self.test] * self.n_sought + ["oriented"] * (len(self.windows) - self.n_sought)


class Boundaries(NamedTuple):
    """The boundaries of one region, and its rejected candidates if they were asked for.

    Windows are given as indices into the list of all windows.
    """

    edges: Edges
    intervals: Edges  # the first and last border on which each may lie
    scales: np.ndarray  # the window with the highest statistic
    sharpest: np.ndarray  # the narrowest window that shows it clearly
    reaches: np.ndarray  # the widest window at which it stands out
    statistics: np.ndarray
    qvalues: np.ndarray
    accepted: np.ndarray
    threshold: float
    tested_share: float  # of the region's edges
    family: Family  # all of the region's candidates

    @property
    def margins(self) -> np.ndarray:
        return self.statistics - self.threshold

    def take(self, which: np.ndarray) -> "Boundaries":
        rows = (part.take(which) if isinstance(part, Edges) else part[which] for part in self[:-3])
        return Boundaries._make([*rows, *self[-3:]])


def call_boundaries(
    levels: Sequence[Level],
    search: Search,
    *,
    keep_rejected: bool = False,
    selection: Selection | None = None,
) -> Boundaries:
    """The error rate holds in this region, unless a `selection` among more regions is given."""
    edges, scores = levels[0].edges, levels[0].scores
    # First, so that its table is gone before the tracks take their memory.
    breaks = propose(scores, _proposal_reach(scores.first_diagonal), search.min_size)
    tracks = StatisticTracks.of(levels, search.windows, search.tests)
    sought = tracks.tested[: search.n_sought]
    n_tests, share = int(tracks.n_tests[: search.n_sought].sum()), tested_share(sought)
    if not n_tests:
        none, nothing = np.empty(0, np.int64), np.empty(0)
        rows = *[edges.take(none)] * 2, none, none, none, nothing, nothing, nothing > 0
        return Boundaries._make([*rows, np.inf, 0.0, Family(nothing, 0.0)])
    room = np.minimum(edges.left - edges.left[0], edges.right[-1] - edges.right) + 1
    sought[:, room < search.min_size] = np.nan  # too near an end of the region
    candidates = find_candidates(
        levels,
        breaks,
        tracks,
        search.windows,
        search.n_sought,
        search.test,
        search.min_size,
    )

    rate = peak_rate(search.test, search.spans[: search.n_sought].tolist())
    if levels[0].band.noise_weights is not None:
        rate *= HIDDEN_COVERAGE_FACTOR
    family = Family(candidates.statistic, n_tests * rate)
    qvalues, threshold = selection or select([family], search.alpha)[0]
    is_kept = (qvalues <= search.alpha) | keep_rejected
    rows, qvalues = candidates.take(is_kept), qvalues[is_kept]
    clear = candidates.edge[candidates.statistic >= CLEAR]
    spans = search.spans[rows.sharpest]
    return Boundaries(
        edges=edges.take(rows.edge),
        intervals=intervals(scores, edges, rows.edge, tracks.smooth, rows.sharpest, spans, clear),
        scales=rows.scale,
        sharpest=rows.sharpest,
        reaches=rows.reach,
        statistics=rows.statistic,
        qvalues=qvalues,
        accepted=qvalues <= search.alpha,
        threshold=threshold,
        tested_share=share,
        family=family,
    )


def calling_depth(window: int, test: str, first_diagonal: int) -> int:
    """The diagonals of the finest level that must be scored to call with this window on it."""
    return max(n_tested_diagonals(window, test), STRIPE_DEPTH, _proposal_reach(first_diagonal) + 1)


def _proposal_reach(first_diagonal: int) -> int:
    return max(PROPOSAL_REACH, 2 * first_diagonal)
