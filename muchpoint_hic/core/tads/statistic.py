"""The test of an edge, with either statistic.

Both come out on the scale of a standard normal variable, and as NaN where the window cannot carry
a valid test.
"""

from collections.abc import Sequence

import numpy as np

from .edges import Edges, Flanks
from .omnibus import omnibus_moments
from .oriented import BOTH, LEFT, RIGHT, Sums, flank_sums, track_sums
from .scores import Scores
from .tails import linear_score, quadratic_score


def tested_depth(window: int, test: str) -> int:
    """The diagonals that a test looks at."""
    return window if test == "oriented" else 2 * window


def edge_statistics(scores: Scores, flanks: Flanks, test: str) -> np.ndarray:
    if test == "oriented":
        return _lesser(flank_sums(scores, flanks))
    return quadratic_score(omnibus_moments(scores, flanks))


def _lesser(sums: Sums, sides: tuple[bool, bool] = BOTH) -> np.ndarray:
    return np.minimum(*map(linear_score, sums.contrasts(sides)))


def side_statistics(scores: Scores, flanks: Flanks) -> np.ndarray:
    """[(left, right), edge]: the oriented statistic of one side's pixels against those across."""
    return np.array([_lesser(flank_sums(scores, flanks, side), side) for side in (LEFT, RIGHT)])


def statistic_tracks(scores: Scores, edges: Edges, windows: Sequence[int], test: str) -> np.ndarray:
    """[window, edge] at all of a level's edges, with whole flanks."""
    n = len(scores.valid)
    if test != "oriented" or not windows:
        return np.array([edge_statistics(scores, edges.flanks(size, n), test) for size in windows])
    blocks = [_lesser(sums).reshape(len(windows), -1) for sums in track_sums(scores, windows)]
    return np.hstack(blocks)[:, edges.borders]


def tested_share(tracks: np.ndarray) -> float:
    """The share of edges that some window can test."""
    testable = np.isfinite(np.atleast_2d(tracks)).any(axis=0)
    return float(testable.sum() / max(1, len(testable)))
