"""Dense, slow forms of a band, for stating formulas plainly."""

import numpy as np

from muchpoint_hic.core.tads.scores import MAX_CLASSES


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


def tapered(n, left, right, window, taper=2):
    return np.exp(-taper * np.maximum(left - 1 - np.arange(n), np.arange(n) - right) / window)
