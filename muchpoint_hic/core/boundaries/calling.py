"""Call a region's boundaries: propose breaks, test the candidates, and select among them.

`call_boundaries` is steps 4 to 7 of docs/method.md. Only the last of them, `select_peaks`, knows
the false discovery rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..statistic.levels import Level, StatisticTracks
from ..statistic.windows import FINEST_WINDOWS
from ..statistic.z_scores import n_tested_diagonals, tested_share
from .candidates import CLEAR_Z, find_candidates
from .placement import N_DIRECTIONALITY_DIAGONALS, position_intervals
from .proposal import propose_breaks
from .search import Boundaries, Search

# These are the rates r of Rice's formula in `select_peaks`, in peaks per test. Each is the highest
# that tests/peaks.py measures on several kinds of map without boundaries, rounded up. The first
# table is for all automatic windows together, and the second for one window of so many bins.
AUTOMATIC_PEAK_RATES = {"oriented": 0.026, "omnibus": 0.004}
WINDOW_PEAK_RATES = {
    "oriented": {3: 0.09, 5: 0.075, 8: 0.07, 15: 0.055, 30: 0.04, 60: 0.035, 120: 0.03},
    "omnibus": {5: 0.004, 15: 0.004, 30: 0.004},
}

# Where a source's normalisation hid the coverage, we only estimate it, and high peaks are more
# common. Without this factor on the rate, 5.6% of 4,000 such empty regions got a call at an alpha
# of 5%. With it, 4.5% did.
HIDDEN_COVERAGE_FACTOR = 1.3


class Peaks(NamedTuple):
    """All that the selection needs to know of one region.

    Attributes
    ----------
    statistics : ndarray
        The z-score of each candidate.
    total_peak_rate : float
        The number of tests times their rate of peaks: n * r in the formula of `select_peaks`.
    """

    statistics: np.ndarray
    total_peak_rate: float


class Selection(NamedTuple):
    """The q-value of each of a region's candidates, and the z-score that a call needs."""

    qvalues: np.ndarray
    threshold: float


class SearchSummary(NamedTuple):
    """How a search went in one region.

    Attributes
    ----------
    peaks : Peaks
        All candidates, called or not.
    tested_share : float
        The share of the region's edges that some window could test.
    n_calls : int
        The number of calls, before any are left out for their reach.
    """

    peaks: Peaks
    tested_share: float
    n_calls: int


def call_boundaries(
    levels: Sequence[Level],
    search: Search,
    *,
    keep_candidates: bool = False,
    selection: Selection | None = None,
) -> tuple[Boundaries, SearchSummary]:
    """Call the boundaries of one region, from its levels with fitted weights.

    With `keep_candidates`, the rejected candidates are returned too. The false discovery rate holds
    in this region alone, unless the caller passes a `selection` that was made among more regions.
    """
    edges = levels[0].edges
    scores = levels[0].scores

    # The proposals come first, so that their tables are freed before the tracks take their memory.
    n_sought_levels = search.windows[search.n_sought - 1].level + 1
    breaks = [
        propose_breaks(level.scores, _proposal_distance(level.band.first_diagonal))
        for level in levels[:n_sought_levels]
    ]
    tracks = StatisticTracks.of(levels, search.windows, search.tests)
    n_tests = int(tracks.n_tests[: search.n_sought].sum())
    if not n_tests:
        no_boundaries = Boundaries.untested(edges.take(np.empty(0, np.int64)))
        return no_boundaries, SearchSummary(Peaks(np.empty(0), 0.0), 0.0, 0)
    share_tested = tested_share(tracks.statistics[: search.n_sought])

    # A boundary must leave room for a domain between itself and each end of the region.
    bins_to_nearer_end = np.minimum(edges.left - edges.left[0], edges.right[-1] - edges.right) + 1
    tracks.statistics[: search.n_sought, bins_to_nearer_end < search.min_size] = np.nan
    candidates = find_candidates(levels, breaks, tracks, search)

    rate = peak_rate(search.test, search.sought_spans.tolist())
    if levels[0].band.noise_weights is not None:
        rate *= HIDDEN_COVERAGE_FACTOR
    peaks = Peaks(candidates.statistics, n_tests * rate)
    qvalues, threshold = selection or select_peaks([peaks], search.alpha)[0]
    candidates = candidates._replace(qvalues=qvalues, thresholds=np.full(len(qvalues), threshold))

    is_called = qvalues <= search.alpha
    reaches_far_enough = search.spans[candidates.reach_windows] >= search.min_reach
    kept = candidates.take((is_called | keep_candidates) & reaches_far_enough)

    clear_edges = candidates.edges.take(candidates.statistics >= CLEAR_Z)
    low_borders, high_borders = position_intervals(
        scores,
        edges,
        edges.nearest_index(kept.edges.borders),
        tracks.interpolated,
        kept.sharpest_windows,
        search.spans[kept.sharpest_windows],
        edges.nearest_index(clear_edges.borders),
    )
    summary = SearchSummary(peaks, share_tested, int(is_called.sum()))
    return kept._replace(low_borders=low_borders, high_borders=high_borders), summary


def select_peaks(regions: Sequence[Peaks], alpha: float) -> list[Selection]:
    """Hold one false discovery rate over the candidates of all these regions.

    Only a peak of the statistic can become a candidate, so an empty map gives far fewer high ones
    than it has tests. By Rice's formula, n tests of a smooth Gaussian process give about::

        false(z) = n * r * exp(-z**2 / 2)

    peaks above z. That count takes the place of n * p in Benjamini and Hochberg's procedure
    (Schwartzman, Gavrilov and Adler 2011). With found(z) the number of candidates at or above z::

        qvalue(z) = min(1, min over candidates z' <= z of false(z') / found(z'))

    The threshold is the z at which false(z) is `alpha` times the number of calls.
    """
    total_peak_rate = sum(peaks.total_peak_rate for peaks in regions)
    sorted_z = np.sort(np.concatenate([[], *(peaks.statistics for peaks in regions)]))
    n_false = total_peak_rate * np.exp(-(sorted_z**2) / 2)
    n_found = np.arange(len(sorted_z), 0, -1)
    sorted_qvalues = np.minimum(1, np.minimum.accumulate(n_false / n_found))

    # Without any call, the threshold is the one that a first call would have to pass.
    n_calls = max(1, int((sorted_qvalues <= alpha).sum()))
    threshold = float(np.sqrt(2 * np.log(max(1, total_peak_rate / (alpha * n_calls)))))
    return [
        Selection(sorted_qvalues[np.searchsorted(sorted_z, peaks.statistics)], threshold)
        for peaks in regions
    ]


def peak_rate(test: str, spans: Sequence[int]) -> float:
    """The rate r of Rice's formula, for one given window or for the automatic ones together."""
    if len(spans) > 1:
        return AUTOMATIC_PEAK_RATES[test]
    # Wider windows have fewer peaks, so the table's last rate is on the safe side beyond its end.
    log_spans, log_rates = np.log(list(WINDOW_PEAK_RATES[test].items())).T
    return float(np.exp(np.interp(np.log(spans[0]), log_spans, log_rates)))


def n_calling_diagonals(window: int, test: str, first_diagonal: int) -> int:
    """The diagonals of the finest level that need scores, if its widest window is `window`."""
    for_test = n_tested_diagonals(window, test)
    for_proposal = _proposal_distance(first_diagonal) + 1
    return max(for_test, for_proposal, N_DIRECTIONALITY_DIAGONALS)


def _proposal_distance(first_diagonal: int) -> int:
    """The farthest diagonal from which a level proposes breaks, in that level's own bins."""
    return max(FINEST_WINDOWS[0], 2 * first_diagonal)
