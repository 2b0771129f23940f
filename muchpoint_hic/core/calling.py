"""From scores to called boundaries: propose, move, test, prune."""

from typing import NamedTuple

import numpy as np

from .edges import Windows, edge_windows
from .fdr import normal_threshold, qvalues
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
        chosen = spaced(chosen, edges, track, min_size)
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


def spaced(chosen: np.ndarray, edges: Windows, heights: np.ndarray, min_size: int) -> np.ndarray:
    """Of edges that leave fewer than `min_size` bins between them or to an end, keep the highest."""
    if not len(chosen):
        return chosen
    taken = np.zeros(edges.right[-1] + 2, bool)
    taken[edges.left[0] - 1] = taken[-1] = True
    kept = []
    order = chosen[np.argsort(-heights[chosen], kind="stable")]
    for e, left, right in zip(order, edges.left[order], edges.right[order], strict=True):
        if not taken[max(0, left - min_size + 1) : right + min_size].any():
            taken[left] = taken[right] = True
            kept.append(e)
    return np.sort(np.array(kept, np.int64))


def _weakest_failures(heights: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Failures with no weaker failure next to them, whose removal might have saved them."""
    rank = np.r_[np.inf, np.where(failed, heights, np.inf), np.inf]
    return failed & (rank[1:-1] <= rank[:-2]) & (rank[1:-1] < rank[2:])
