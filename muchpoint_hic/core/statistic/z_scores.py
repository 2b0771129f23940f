"""The test of an edge, with either statistic.

Both come out on the scale of a standard normal variable, and as NaN where the window cannot carry
a valid test.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from .omnibus import omnibus_moments
from .oriented import BOTH, LEFT, RIGHT, Sums, flank_sums, track_sums
from .scores import Scores
from .windows import Edges, Flanks


def n_tested_diagonals(window: int, test: str) -> int:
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


# Excess kurtosis is about one over the number of contacts that carry a contrast. Past this
# limit they are too few for any approximation of the tail.
MAX_KURTOSIS = 1.0


def one_sided_pvalues(statistics: np.ndarray) -> np.ndarray:
    return ndtr(-statistics)


def linear_score(moments: np.ndarray) -> np.ndarray:
    """Of a weighted sum of pixels, given as [(sum, 2nd, 3rd, 4th cumulant), edge]."""
    total, variance, third, fourth = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(variance)
        skewness = np.maximum(third / (variance * spread), 0)
        kurtosis = fourth / (variance * variance)
        score = _unskew(total / spread, skewness)
        # Sparse pixels on both sides of the contrast cancel in skewness but not in kurtosis.
        rest = np.maximum(kurtosis - 1.5 * skewness * skewness, 1e-12)
        half_root = np.sqrt(rest) / 2
        score = np.arcsinh(score * half_root) / half_root * (1 + rest / 8)
    return np.where(kurtosis <= MAX_KURTOSIS, score, np.nan)


def quadratic_score(moments: np.ndarray) -> np.ndarray:
    """Of a sum of squares, given as [(excess, 2nd, 3rd cumulant, its terms' kurtosis), edge]."""
    excess, variance, third, kurtosis = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        score = _unskew(excess / np.sqrt(variance), third / variance**1.5)
    return np.where(kurtosis <= MAX_KURTOSIS, score, np.nan)


def _unskew(standardised: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """Wilson and Hilferty's cube root, which makes a gamma variable normal."""
    root = np.cbrt(1 + skewness * standardised / 2)
    return 3 * standardised / (root * (root + 1) + 1) + skewness / 6  # exact also for no skew
