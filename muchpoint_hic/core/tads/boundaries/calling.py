"""From scores to called boundaries: propose, test from the narrowest window up, place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fdr import normal_threshold, qvalues
from ...jit import kernel
from ..edges import Edges, spaced
from ..scores import Scores
from ..statistic import edge_statistics, statistic_tracks, tested_depth, tested_share
from ..tails import upper_tail
from .placement import STRIPE_DEPTH, intervals, place
from .proposal import propose

PROPOSAL_REACH = 14  # diagonals that the dynamic programme looks at
MAX_SHIFT = 1  # edges between a proposed break and the peak of the statistic that it stands for
BLUR = 5  # a window tells boundaries apart if they are more than this fraction of it apart


class Rules(NamedTuple):
    windows: Sequence[int]  # narrowest first
    test: str
    alpha: float
    min_size: int


class Tested(NamedTuple):
    """Edges, as indices into all of the region's, each with a window and its statistic there."""

    edge: np.ndarray
    scales: np.ndarray
    statistics: np.ndarray

    def take(self, which: np.ndarray) -> "Tested":
        return Tested(*(part[which] for part in self))


class Calls(NamedTuple):
    """The boundaries of one region, and its rejected candidates if they were asked for."""

    edges: Edges
    intervals: Edges  # the first and last border on which each may lie
    scales: np.ndarray
    statistics: np.ndarray
    peaks: np.ndarray  # the highest statistic of any window
    qvalues: np.ndarray
    threshold: float
    tested_share: float  # of the region's edges

    @property
    def accepted(self) -> np.ndarray:
        return self.statistics >= self.threshold


def call_boundaries(scores: Scores, rules: Rules, *, keep_rejected: bool = False) -> Calls:
    edges = Edges.between(scores.valid)
    tracks = statistic_tracks(scores, edges, rules.windows, rules.test)
    n_tests, share = int(np.isfinite(tracks).sum()), tested_share(tracks)
    if not n_tests:
        none, nothing = np.empty(0, np.int64), np.empty(0)
        nowhere = edges.take(none)
        return Calls(nowhere, nowhere, none, nothing, nothing, nothing, np.inf, 0.0)
    inner = np.minimum(edges.left - edges.left[0], edges.right[-1] - edges.right) + 1
    tracks[:, inner < rules.min_size] = np.nan
    candidates = _candidates(scores, edges, tracks, rules)

    # Fewer calls raise the threshold, which may fail others: repeat until it stands still.
    n_calls = len(edges.left) // rules.min_size + 1
    while True:
        threshold = normal_threshold(n_calls, n_tests, rules.alpha)
        found, failed = _climb(scores, edges, candidates, threshold, rules)
        if len(found.edge) >= n_calls:
            found = _placed(scores, edges, found, tracks, threshold, rules)
        if len(found.edge) >= n_calls:
            break
        n_calls = len(found.edge)

    rows = (
        _with_rejected(edges, found, failed, threshold, rules.min_size) if keep_rejected else found
    )
    adjusted, rejected = qvalues(upper_tail(rows.statistics), n_tests), rows.statistics < threshold
    # A candidate may have failed only beside calls that a lower threshold would have kept.
    adjusted[rejected] = np.maximum(adjusted[rejected], np.nextafter(rules.alpha, 1))
    rungs = np.searchsorted(rules.windows, rows.scales)
    return Calls(
        edges=edges.take(rows.edge),
        intervals=intervals(scores, edges, rows.edge, tracks, rungs, rows.scales, found.edge),
        scales=rows.scales,
        statistics=rows.statistics,
        peaks=np.fmax.reduce(tracks[:, rows.edge], axis=0),
        qvalues=adjusted,
        threshold=threshold,
        tested_share=share,
    )


def calling_depth(window: int, test: str, first_diagonal: int) -> int:
    """The diagonals that must be scored to call with windows up to this one."""
    return max(tested_depth(window, test), STRIPE_DEPTH, _proposal_reach(first_diagonal) + 1)


def _proposal_reach(first_diagonal: int) -> int:
    return max(PROPOSAL_REACH, 2 * first_diagonal)


def _candidates(scores: Scores, edges: Edges, tracks: np.ndarray, rules: Rules) -> list[Tested]:
    """For each window, the highest edge beside each break of the dynamic programme."""
    breaks = propose(scores, _proposal_reach(scores.first_diagonal), rules.min_size)
    near = np.searchsorted(edges.right, breaks)[:, None] + np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
    near = np.clip(near, 0, len(edges.left) - 1)
    candidates = []
    for window, track in zip(rules.windows, tracks, strict=True):
        peaks = near[np.arange(len(near)), np.fmax(track, -np.inf)[near].argmax(axis=1)]
        peaks = peaks[np.isfinite(track[peaks])]
        peaks = peaks[
            _is_highest(edges.left[peaks], edges.right[peaks], track[peaks], rules.min_size)
        ]
        candidates.append(Tested(peaks, np.full(len(peaks), window), track[peaks]))
    return candidates


@kernel
def _is_highest(left: np.ndarray, right: np.ndarray, heights: np.ndarray, room: int) -> np.ndarray:
    """Which of the sorted edges have no higher one within `room` bins."""
    highest = np.ones(len(left), np.bool_)
    for e in range(len(left)):
        for other in range(e + 1, len(left)):
            if left[other] - right[e] >= room:
                break
            highest[e if heights[other] > heights[e] else other] = False
    return highest


def _climb(
    scores: Scores, edges: Edges, candidates: list[Tested], threshold: float, rules: Rules
) -> tuple[Tested, list[Tested]]:
    """The calls at one threshold, and the candidates that failed, with the statistic they had."""
    found, failed = candidates[0].take(np.empty(0, int)), []
    for window, offered in zip(rules.windows, candidates, strict=True):
        passing = offered.statistics >= threshold
        failed.append(offered.take(~passing))
        if not passing.any():
            continue
        offered = offered.take(passing)
        both = _joined([found, offered.take(np.argsort(-offered.statistics, kind="stable"))])
        room = max(rules.min_size, window // BLUR + 1)
        order = np.arange(len(both.edge))
        found = both.take(spaced(edges.take(both.edge), order, room, len(found.edge)))
        found = _pruned(scores, edges, found, window, threshold, rules.test, failed)
    return found, failed


def _pruned(
    scores: Scores,
    edges: Edges,
    found: Tested,
    window: int,
    threshold: float,
    test: str,
    failed: list[Tested],
) -> Tested:
    """Test this window's calls again with their flanks cut at the calls next to them."""
    between = np.full(len(found.edge), np.inf)
    due = found.scales == window
    while due.any():
        called = edges.take(found.edge)
        flanks = called.take(due).flanks(window, len(scores.valid), called.borders)
        between[due] = edge_statistics(scores, flanks, test)
        # A failure stays for now if a weaker one lies next to it, whose removal might save it.
        fails = ~(between >= threshold)
        rank = np.concatenate(([np.inf], np.where(fails, found.statistics, np.inf), [np.inf]))
        dropped = fails & (rank[1:-1] <= rank[:-2]) & (rank[1:-1] < rank[2:])
        failed.append(found._replace(statistics=between).take(dropped))
        beside = np.convolve(dropped, [True] * 3)[1:-1]
        due = ((fails | beside) & (found.scales == window))[~dropped]
        found, between = found.take(~dropped), between[~dropped]
    return found


def _placed(
    scores: Scores,
    edges: Edges,
    found: Tested,
    tracks: np.ndarray,
    threshold: float,
    rules: Rules,
) -> Tested:
    """Move each call among the edges beside it that pass too; of two that meet, keep one."""
    passes = tracks >= threshold
    rungs = np.searchsorted(rules.windows, found.scales)
    index = place(scores, edges, found.edge, tracks, rungs, passes.sum(axis=0) > 0)
    rungs = np.where(passes[rungs, index], rungs, passes[:, index].argmax(axis=0))
    moved = Tested(index, np.array(rules.windows)[rungs], tracks[rungs, index])
    order = np.lexsort((-moved.statistics, found.scales))
    return moved.take(spaced(edges.take(index), order, rules.min_size))


def _with_rejected(
    edges: Edges, found: Tested, failed: list[Tested], threshold: float, min_size: int
) -> Tested:
    """One row for each place: the call there, or else the attempt that came closest."""
    rejected = _joined(failed)
    rejected = rejected.take(rejected.statistics < threshold)
    rows = _joined([found, rejected.take(np.argsort(-rejected.statistics))])
    return rows.take(spaced(edges.take(rows.edge), np.arange(len(rows.edge)), min_size))


def _joined(parts: list[Tested]) -> Tested:
    return Tested(*map(np.concatenate, zip(*parts, strict=True)))
