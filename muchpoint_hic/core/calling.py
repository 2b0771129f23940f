"""From scores to called boundaries: propose, move, test, prune."""

from typing import NamedTuple

import numpy as np

from .edges import Windows, edge_windows
from .fdr import normal_threshold, qvalues
from .jit import kernel
from .proposal import propose
from .scores import Scores
from .statistic import edge_statistics, upper_tail

MAX_MOVE = 2  # bins between a proposed break and the peak of the statistic that it stands for


class Calls(NamedTuple):
    """The candidates of one region."""

    windows: Windows
    statistics: np.ndarray
    qvalues: np.ndarray
    accepted: np.ndarray
    threshold: float
    tested_share: float  # of the region's edges


def call_boundaries(scores: Scores, window: int, test: str, alpha: float, min_size: int) -> Calls:
    edges = edge_windows(scores.valid, window)
    track = edge_statistics(scores, edges, window, test)
    n_tested = int(np.isfinite(track).sum())
    chosen = np.empty(0, np.int64)
    if n_tested:
        # A wide window finds a boundary and a narrow one places it, so both have a say.
        narrow = max(window // 2, scores.first_diagonal + 1)
        detail = edge_statistics(scores, edge_windows(scores.valid, narrow), narrow, test)
        heights = track + np.nan_to_num(detail)
        chosen = _move_to_peaks(propose(scores, window, min_size), edges, heights)
        to_ends = np.minimum(edges.left - edges.left[0], edges.right[-1] - edges.right) + 1
        chosen = chosen[to_ends[chosen] >= min_size]
        chosen = chosen[spaced(edges.take(chosen), track[chosen], min_size)]
    windows, statistics = edges.take(chosen), track[chosen]

    # Dropping a boundary raises the threshold, which may fail others: repeat until none does.
    while True:
        adjusted = qvalues(upper_tail(statistics), n_tested)
        accepted = np.flatnonzero(adjusted <= alpha)
        threshold = normal_threshold(len(accepted), n_tested, alpha)
        between = edge_statistics(scores, windows.take(accepted).cut_at_neighbours(), window, test)
        dropped = _weakest_failures(statistics[accepted], between < threshold)
        if not dropped.any():
            return Calls(
                windows,
                statistics,
                adjusted,
                adjusted <= alpha,
                threshold,
                n_tested / max(1, len(track)),
            )
        statistics[accepted[dropped]] = between[dropped]


def _move_to_peaks(breaks: np.ndarray, edges: Windows, track: np.ndarray) -> np.ndarray:
    """The testable edge with the highest statistic near each break."""
    nearest = np.searchsorted(edges.right, breaks)
    near = np.clip(nearest[:, None] + np.arange(-MAX_MOVE, MAX_MOVE + 1), 0, len(track) - 1)
    distance = np.maximum(edges.left[near] - breaks[:, None], breaks[:, None] - edges.right[near])
    heights = np.where((distance <= MAX_MOVE) & np.isfinite(track[near]), track[near], -np.inf)
    peaks = near[np.arange(len(near)), heights.argmax(axis=1)]
    return np.unique(peaks[np.isfinite(heights).any(axis=1)])


def spaced(edges: Windows, heights: np.ndarray, min_size: int) -> np.ndarray:
    """Of edges with fewer than `min_size` bins between them, the highest; as indices in order."""
    order = np.lexsort((edges.right, edges.left, -heights))
    taken = np.zeros(edges.right.max(initial=0) + 1, bool)
    kept = order[_find_room(edges.left, edges.right, order, min_size, taken)]
    return kept[np.argsort(edges.left[kept])]


@kernel
def _find_room(
    left: np.ndarray, right: np.ndarray, order: np.ndarray, min_size: int, taken: np.ndarray
) -> np.ndarray:
    kept = np.zeros(len(order), np.bool_)
    for k, e in enumerate(order):
        kept[k] = True
        for border in range(max(0, left[e] - min_size + 1), min(len(taken), right[e] + min_size)):
            kept[k] &= not taken[border]
        if kept[k]:
            taken[left[e]] = taken[right[e]] = True
    return kept


def _weakest_failures(heights: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Failures with no weaker failure next to them, whose removal might have saved them."""
    rank = np.r_[np.inf, np.where(failed, heights, np.inf), np.inf]
    return failed & (rank[1:-1] <= rank[:-2]) & (rank[1:-1] < rank[2:])
