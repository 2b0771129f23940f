"""Dense, slow forms of a band, in which tests can state formulas plainly."""

import numpy as np

from muchpoint_hic.core.statistic.scores import MISSING_CLASS


def square(diagonals):
    """Turn values laid out like a band into a symmetric matrix, with NaN beyond the band."""
    n_bins = diagonals.shape[1]
    i, j = np.indices((n_bins, n_bins))
    distances = np.abs(i - j)
    is_in_band = distances < len(diagonals)
    matrix = np.full((n_bins, n_bins), np.nan)
    matrix[is_in_band] = diagonals[distances[is_in_band], np.minimum(i, j)[is_in_band]]
    return matrix


def per_pixel(scores, table):
    """Return the matrix of each pixel's entry in a table of shape ``(n_diagonals, n_classes)``.

    Missing pixels get NaN.
    """
    values = table[np.arange(len(table))[:, None], scores.classes]
    return square(np.where(scores.classes == MISSING_CLASS, np.nan, values))


def apart(n_bins):
    """Return the matrix of each pixel's distance from the main diagonal."""
    i, j = np.indices((n_bins, n_bins))
    return np.abs(i - j)


def count_on_own_diagonal(is_selected):
    """Return the matrix of how many selected pixels lie on each pixel's diagonal."""
    distances = apart(len(is_selected))
    return np.bincount(distances.ravel(), is_selected.ravel())[distances]


def taper_and_runs(is_present, flank, first_diagonal):
    """Return four matrices: the taper, and the pixels left of an edge, right of it and across it.

    `flank` holds one edge's fields of `Flanks`. The last three matrices are one at their pixels,
    and zero elsewhere.
    """
    first, left, right, stop, window = flank
    border = (left + right) // 2
    run_length = np.ceil(3 * window / 8)
    i, j = np.indices(is_present.shape)
    is_used = is_present & (first <= i) & (i <= j) & (j < stop) & (j - i < window)
    is_left = is_used & (border - run_length <= j) & (j < border)
    is_right = is_used & (border <= i) & (i < border + run_length)
    is_across = is_used & (i < border) & (border <= j)
    taper = np.exp(-2.5 * (np.abs(j - i) - first_diagonal) / window)
    return taper, is_left.astype(float), is_right.astype(float), is_across.astype(float)
