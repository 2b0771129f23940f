"""The test of an edge, with either statistic.

Both come out on the scale of a standard normal variable, and as NaN where the window cannot carry
a valid test.
"""

from collections.abc import Sequence

import numpy as np

from .edges import Edges, Flanks
from .omnibus import omnibus_moments
from .oriented import BOTH, LEFT, RIGHT, contrast, flank_sums, track_moments
from .scores import Scores
from .tails import linear_score, quadratic_score


def tested_depth(window: int, test: str) -> int:
    """The diagonals that a test looks at."""
    return window + 1 if test == "oriented" else 2 * window


def edge_statistics(scores: Scores, flanks: Flanks, test: str) -> np.ndarray:
    if test == "oriented":
        return linear_score(contrast(flank_sums(scores, flanks), BOTH))
    return quadratic_score(omnibus_moments(scores, flanks))


def side_statistics(scores: Scores, flanks: Flanks) -> np.ndarray:
    """[(left, right), edge]: the oriented statistic of one side's pixels against those across."""
    sums = flank_sums(scores, flanks)
    return np.array([linear_score(contrast(sums, side)) for side in (LEFT, RIGHT)])


def statistic_tracks(scores: Scores, edges: Edges, windows: Sequence[int], test: str) -> np.ndarray:
    """[window, edge], with whole flanks."""
    if test == "oriented":
        borders = edges.borders
        return np.array(
            [linear_score(m)[borders] for m in track_moments(scores, np.array(windows))]
        )
    n = len(scores.valid)
    return np.array([edge_statistics(scores, edges.flanks(window, n), test) for window in windows])


def tested_share(tracks: np.ndarray) -> float:
    """The share of edges that some window can test."""
    testable = np.isfinite(np.atleast_2d(tracks)).any(axis=0)
    return float(testable.sum() / max(1, len(testable)))
