"""Dense, slow forms of a band, for stating formulas plainly."""

import numpy as np

from muchpoint_hic.core.statistic.scores import MAX_CLASSES


def square(diagonals):
    n = diagonals.shape[1]
    i, j = np.indices((n, n))
    near = np.abs(i - j) < len(diagonals)
    matrix = np.full((n, n), np.nan)
    matrix[near] = diagonals[np.abs(i - j)[near], np.minimum(i, j)[near]]
    return matrix


def per_pixel(scored, table):
    values = table[np.arange(len(table))[:, None], scored.classes]
    return square(np.where(scored.classes == MAX_CLASSES, np.nan, values))


def apart(n):
    return np.abs(np.subtract(*np.indices((n, n))))


def diagonal_counts(part):
    """At each pixel, how many pixels of its diagonal the part has."""
    distances = apart(len(part))
    return np.bincount(distances.ravel(), part.ravel())[distances]


def window_parts(present, edge, first_diagonal):
    """The taper, and the pixels to the left of an edge, to its right, and across it."""
    first, left, right, stop, window = edge
    (i, j), border, run = np.indices(present.shape), (left + right) // 2, np.ceil(3 * window / 8)
    used = present & (first <= i) & (i <= j) & (j < stop) & (j - i < window)
    parts = (
        (border - run <= j) & (j < border),
        (border <= i) & (i < border + run),
        (i < border) & (border <= j),
    )
    return np.exp(-2.5 * (np.abs(j - i) - first_diagonal) / window), *(
        1.0 * (used & part) for part in parts
    )
