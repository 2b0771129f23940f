"""The statistic of an edge as a z-score, for the oriented test or the omnibus test.

The modules `oriented` and `omnibus` give a sum over the pixels, with the cumulants that it has if
there is no boundary. On a sparse map that sum is skewed and heavy-tailed, so dividing by its
standard deviation is not enough. The tail corrections here bring it to the scale of a standard
normal variable. The statistic is NaN where the flanks cannot carry a valid test.

`test` is "oriented" or "omnibus" throughout.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from .omnibus import OmnibusMoments, omnibus_moments
from .oriented import BOTH_SIDES, LEFT_SIDE, RIGHT_SIDE, ContrastSums, flank_sums, track_sums
from .scores import Scores
from .windows import Edges, Flanks

# A contrast's excess kurtosis is about one over the number of contacts that carry it. Past this
# limit they are too few for any approximation of the tail, and the edge is not tested.
MAX_KURTOSIS = 1.0
# The correction for kurtosis divides by its root, so it is kept above zero.
_MIN_KURTOSIS = 1e-12


def edge_statistics(scores: Scores, flanks: Flanks, test: str) -> np.ndarray:
    """Return the statistic of each edge with the given flanks, of shape ``(n_edges,)``."""
    if test == "oriented":
        return _oriented_statistics(flank_sums(scores, flanks))
    return quadratic_z_scores(omnibus_moments(scores, flanks))


def side_statistics(scores: Scores, flanks: Flanks) -> np.ndarray:
    """Return the oriented statistic of each side's pixels alone against those across.

    The result has the shape ``(2, n_edges)``, with the left side at index 0 and the right at 1.
    """
    return np.array(
        [
            _oriented_statistics(flank_sums(scores, flanks, side), side)
            for side in (LEFT_SIDE, RIGHT_SIDE)
        ]
    )


def statistic_tracks(scores: Scores, edges: Edges, windows: Sequence[int], test: str) -> np.ndarray:
    """Return the statistic at all of a level's edges, of shape ``(n_windows, n_edges)``.

    The windows are in that level's bins, and only the region's ends cut the flanks short.
    """
    if test == "oriented" and windows:
        chunks = [
            _oriented_statistics(sums).reshape(len(windows), -1)
            for sums in track_sums(scores, windows)
        ]
        return np.hstack(chunks)[:, edges.borders]
    n_bins = len(scores.valid)
    return np.array(
        [edge_statistics(scores, edges.flanks(window, n_bins), test) for window in windows]
    )


def n_tested_diagonals(window: int, test: str) -> int:
    """Return how many diagonals a test looks at, counting the ignored ones."""
    return window if test == "oriented" else 2 * window


def tested_share(tracks: np.ndarray) -> float:
    """Return the share of edges that some window can test.

    `tracks` holds statistics, in the shape ``(n_windows, n_edges)`` or ``(n_edges,)``.
    """
    is_tested = np.isfinite(np.atleast_2d(tracks)).any(axis=0)
    return float(is_tested.sum() / max(1, len(is_tested)))


def one_sided_pvalues(statistics: np.ndarray) -> np.ndarray:
    """Return the chance that a standard normal variable exceeds each statistic."""
    return ndtr(-statistics)


def _oriented_statistics(sums: ContrastSums, sides: tuple[bool, bool] = BOTH_SIDES) -> np.ndarray:
    """Return the lesser of the two contrasts' z-scores, which makes the p-value conservative."""
    matched, pooled = sums.contrasts(sides)
    return np.minimum(linear_z_scores(matched), linear_z_scores(pooled))


def linear_z_scores(moments: np.ndarray) -> np.ndarray:
    """Return the z-score of a weighted sum of pixels, corrected for skewness and kurtosis.

    The sum is standardised, and `_correct_skewness` turns it into y. A negative skewness thins the
    upper tail, so it is safe to take it as zero.

    That correction treats the sum as a gamma variable, whose excess kurtosis is
    ``1.5 * skewness ** 2``. Sparse pixels with coefficients of opposite signs cancel in skewness
    but not in kurtosis. So some excess kurtosis r may remain, and the tails are drawn in for it::

        r = max(excess kurtosis - 1.5 * skewness ** 2, _MIN_KURTOSIS)
        z = arcsinh(y * sqrt(r) / 2) / (sqrt(r) / 2) * (1 + r / 8)

    To the first order in r, that is the Cornish-Fisher correction ``y - r * (y**3 - 3 * y) / 24``,
    but unlike that it rises for all y.

    Parameters
    ----------
    moments : ndarray of shape (4, n_edges)
        The sum, and its 2nd, 3rd and 4th cumulant. Its mean is zero if there is no boundary.

    Returns
    -------
    ndarray of shape (n_edges,)
        The z-score, or NaN if the excess kurtosis is over `MAX_KURTOSIS`.
    """
    total, variance, cumulant3, cumulant4 = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        standard_deviation = np.sqrt(variance)
        skewness = np.maximum(cumulant3 / (variance * standard_deviation), 0)
        kurtosis = cumulant4 / (variance * variance)
        unskewed = _correct_skewness(total / standard_deviation, skewness)

        remaining_kurtosis = np.maximum(kurtosis - 1.5 * skewness * skewness, _MIN_KURTOSIS)
        half_root = np.sqrt(remaining_kurtosis) / 2
        z_scores = np.arcsinh(unskewed * half_root) / half_root * (1 + remaining_kurtosis / 8)
    return np.where(kurtosis <= MAX_KURTOSIS, z_scores, np.nan)


def quadratic_z_scores(moments: OmnibusMoments) -> np.ndarray:
    """Return the z-score of a sum of squared contrasts, from the gamma law with its cumulants.

    Parameters
    ----------
    moments : OmnibusMoments
        The sum less its mean, its 2nd and 3rd cumulant, and the contrasts' excess kurtosis.

    Returns
    -------
    ndarray of shape (n_edges,)
        The z-score, or NaN if that kurtosis is over `MAX_KURTOSIS`.
    """
    excess, variance, cumulant3, row_kurtosis = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = cumulant3 / variance**1.5
        z_scores = _correct_skewness(excess / np.sqrt(variance), skewness)
    return np.where(row_kurtosis <= MAX_KURTOSIS, z_scores, np.nan)


def _correct_skewness(standardised: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """Make a standardised gamma variable x nearly normal, by Wilson and Hilferty's cube root.

    With ``root = cbrt(1 + skewness * x / 2)``, their formula is the first of these two::

        z = 6 / skewness * (root - 1) + skewness / 6
          = 3 * x / (root ** 2 + root + 1) + skewness / 6

    The second is used, as it also holds for a skewness of zero, where z is x.
    """
    root = np.cbrt(1 + skewness * standardised / 2)
    return 3 * standardised / (root * (root + 1) + 1) + skewness / 6
