"""From scores to called boundaries: propose, test from the narrowest window up, place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fdr import normal_threshold, qvalues
from ..edges import Edges, is_highest, spaced
from ..levels import Level, Tracks
from ..scales import Window
from ..statistic import edge_statistics, tested_depth, tested_share
from ..tails import upper_tail
from .placement import MAX_MOVE, STRIPE_DEPTH, intervals, place
from .proposal import propose
from .reach import blur, reaches

PROPOSAL_REACH = 14  # diagonals that the dynamic programme looks at
# In log2, a drop of a tenth. At wide windows a deep map proves even the bends of a drifting decay;
# those stayed under 0.12 in simulations, and nearly all calls on public maps are over 0.2.
LEAST_STRENGTH = 0.15


class Rules(NamedTuple):
    windows: tuple[Window, ...]  # narrowest first
    n_sought: int  # boundaries are sought at so many of them; the rest tell only their reach
    test: str
    alpha: float
    min_size: int
    min_reach: int = 0  # in the finest bins; calls that reach less far are left out

    @property
    def spans(self) -> np.ndarray:
        """The windows, in the finest bins."""
        return np.array([window.span for window in self.windows])

    @property
    def tests(self) -> list[str]:
        """For each window."""
        return [self.test] * self.n_sought + ["oriented"] * (len(self.windows) - self.n_sought)


class Tested(NamedTuple):
    """Edges and windows, as indices into all of the region's, and the statistic of each pair."""

    edge: np.ndarray
    window: np.ndarray
    statistics: np.ndarray

    def take(self, which: np.ndarray) -> "Tested":
        return Tested(*(part[which] for part in self))


class Calls(NamedTuple):
    """The boundaries of one region, and its rejected candidates if they were asked for."""

    edges: Edges
    intervals: Edges  # the first and last border on which each may lie
    scales: np.ndarray  # the window at which each was tested, as an index into the rules'
    reaches: np.ndarray  # likewise, the widest at which it stands out
    statistics: np.ndarray
    peaks: np.ndarray  # the highest statistic of any window
    qvalues: np.ndarray
    threshold: float
    tested_share: float  # of the region's edges

    @property
    def accepted(self) -> np.ndarray:
        return self.statistics >= self.threshold

    @property
    def margins(self) -> np.ndarray:
        return self.peaks - self.threshold

    def take(self, which: np.ndarray) -> "Calls":
        rows = (part.take(which) if isinstance(part, Edges) else part[which] for part in self[:-2])
        return Calls._make([*rows, *self[-2:]])


def call_boundaries(levels: Sequence[Level], rules: Rules, *, keep_rejected: bool = False) -> Calls:
    edges, scores = levels[0].edges, levels[0].scores
    # First, so that its table is gone before the tracks take their memory.
    breaks = propose(scores, _proposal_reach(scores.first_diagonal), rules.min_size)
    tracks = Tracks.of(levels, rules.windows, rules.tests)
    sought = tracks.tested[: rules.n_sought]
    n_tests, share = int(tracks.n_tests[: rules.n_sought].sum()), tested_share(sought)
    if not n_tests:
        none, nothing = np.empty(0, np.int64), np.empty(0)
        nowhere = edges.take(none)
        return Calls(nowhere, nowhere, none, none, nothing, nothing, nothing, np.inf, 0.0)
    inner = np.minimum(edges.left - edges.left[0], edges.right[-1] - edges.right) + 1
    sought[:, inner < rules.min_size] = np.nan
    candidates = _candidates(edges, breaks, tracks, rules)

    # Fewer calls raise the threshold, which may fail others: repeat until it stands still.
    n_calls = len(edges.left) // rules.min_size + 1
    while True:
        # Rounded up to the tracks' precision, so that all comparisons with it agree.
        exact = np.float32(normal_threshold(n_calls, n_tests, rules.alpha))
        threshold = float(np.nextafter(exact, np.float32(np.inf)))
        found, failed = _from_narrow_to_wide(levels, candidates, threshold, rules)
        if len(found.edge) >= n_calls:
            found = _placed(levels[0], found, tracks, threshold, rules)
        if len(found.edge) >= n_calls:
            break
        n_calls = len(found.edge)

    rows = (
        _with_rejected(edges, found, failed, threshold, rules.min_size) if keep_rejected else found
    )
    adjusted, rejected = qvalues(upper_tail(rows.statistics), n_tests), rows.statistics < threshold
    # A candidate may have failed only beside calls that a lower threshold would have kept.
    adjusted[rejected] = np.maximum(adjusted[rejected], np.nextafter(rules.alpha, 1))
    spans, widest = rules.spans, rows.window.copy()
    widest[~rejected] = reaches(edges, found.edge, found.window, tracks, rules.windows)
    return Calls(
        edges=edges.take(rows.edge),
        intervals=intervals(
            scores, edges, rows.edge, tracks.smooth, rows.window, spans[rows.window], found.edge
        ),
        scales=rows.window,
        reaches=widest,
        statistics=rows.statistics,
        peaks=np.fmax.reduce(sought[:, rows.edge], axis=0).astype(float),
        qvalues=adjusted,
        threshold=threshold,
        tested_share=share,
    )


def calling_depth(window: int, test: str, first_diagonal: int) -> int:
    """The diagonals of the finest level that must be scored to call with this window on it."""
    return max(tested_depth(window, test), STRIPE_DEPTH, _proposal_reach(first_diagonal) + 1)


def _proposal_reach(first_diagonal: int) -> int:
    return max(PROPOSAL_REACH, 2 * first_diagonal)


def _candidates(edges: Edges, breaks: np.ndarray, tracks: Tracks, rules: Rules) -> list[Tested]:
    """For each window, the likeliest edge beside each break of the dynamic programme.

    All windows up to that one have a say, so the finest bins place what a wide window finds.
    """
    near = np.searchsorted(edges.right, breaks)[:, None] + np.arange(-MAX_MOVE, MAX_MOVE + 1)
    near = np.clip(near, 0, len(edges.left) - 1)
    candidates, evidence = [], np.zeros(len(edges.left))
    for k, window in enumerate(rules.windows[: rules.n_sought]):
        evidence += np.maximum(tracks.smooth[k], 0) ** 2
        track = tracks.tested[k]
        heights = np.where(np.isfinite(track), evidence, -np.inf)
        peaks = near[np.arange(len(near)), heights[near].argmax(axis=1)]
        peaks = peaks[np.isfinite(track[peaks])]
        room = max(rules.min_size, 2 << window.level)
        peaks = peaks[is_highest(edges.take(peaks), heights[peaks], room)]
        candidates.append(Tested(peaks, np.full(len(peaks), k), track[peaks].astype(float)))
    return candidates


def _from_narrow_to_wide(
    levels: Sequence[Level], candidates: list[Tested], threshold: float, rules: Rules
) -> tuple[Tested, list[Tested]]:
    """The calls at one threshold, and the candidates that failed, with the statistic they had."""
    found, failed = candidates[0].take(np.empty(0, int)), []
    for k, offered in enumerate(candidates):
        passing = offered.statistics >= threshold
        failed.append(offered.take(~passing))
        if not passing.any():
            continue
        offered = offered.take(passing)
        both = _joined([found, offered.take(np.argsort(-offered.statistics, kind="stable"))])
        room = max(rules.min_size, blur(rules.windows[k]))
        order = np.arange(len(both.edge))
        found = both.take(spaced(levels[0].edges.take(both.edge), order, room, len(found.edge)))
        found = _pruned(levels, found, k, threshold, rules, failed)
    return found, failed


def _pruned(
    levels: Sequence[Level],
    found: Tested,
    k: int,
    threshold: float,
    rules: Rules,
    failed: list[Tested],
) -> Tested:
    """Test the calls of window k again with their flanks cut at the calls next to them."""
    level, size = levels[rules.windows[k].level], rules.windows[k].size
    between = np.full(len(found.edge), np.inf)
    due = found.window == k
    while due.any():
        called = levels[0].edges.take(found.edge)
        flanks = level.flanks(called.take(due), size, called.borders)
        between[due] = edge_statistics(level.scores, flanks, rules.test)
        if rules.test == "oriented":
            is_faint = level.strengths(flanks) < LEAST_STRENGTH
            between[np.flatnonzero(due)[is_faint]] = np.nan
        # A failure stays for now if a weaker one lies next to it, whose removal might save it.
        fails = ~(between >= threshold)
        rank = np.concatenate(([np.inf], np.where(fails, found.statistics, np.inf), [np.inf]))
        dropped = fails & (rank[1:-1] <= rank[:-2]) & (rank[1:-1] < rank[2:])
        failed.append(found._replace(statistics=between).take(dropped))
        beside = np.convolve(dropped, [True] * 3)[1:-1]
        due = ((fails | beside) & (found.window == k))[~dropped]
        found, between = found.take(~dropped), between[~dropped]
    return found


def _placed(finest: Level, found: Tested, tracks: Tracks, threshold: float, rules: Rules) -> Tested:
    """Move each call among the edges beside it that pass too; of two that meet, keep one."""
    passes = tracks.tested[: rules.n_sought] >= threshold
    allowed = np.logical_or.reduce(passes)
    index = place(finest.scores, finest.edges, found.edge, tracks.smooth, found.window, allowed)
    window = np.where(passes[found.window, index], found.window, passes[:, index].argmax(axis=0))
    moved = Tested(index, window, tracks.tested[window, index].astype(float))
    order = np.lexsort((-moved.statistics, found.window))
    return moved.take(spaced(finest.edges.take(index), order, rules.min_size))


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
