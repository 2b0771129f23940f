"""The sums behind the insulation score of cooltools (Crane et al. 2015)."""

import numpy as np

from .band import Band


def diamond_sums(band: Band, window: int) -> np.ndarray:
    """[(pixels, raw counts, balanced counts), bin], over the square that each bin is a corner of.

    The square has the pixels (i, j) with i and j less than `window` bins before and after the bin.
    Raw counts are summed for masked bins too.
    """
    n = band.n_bins
    sums, bins = np.zeros((3, n)), np.arange(n)
    for d in range(band.first_diagonal, min(2 * window - 1, n, len(band.counts))):
        factors, counts = band.factors[: n - d] * band.factors[d:], band.counts[d, : n - d]
        running = np.zeros((3, n - d + 1))
        np.cumsum([factors > 0, counts, counts * factors], axis=1, out=running[:, 1:])
        first = np.clip(bins - min(d, window - 1), 0, n - d)
        stop = np.clip(bins + 1 - max(0, d - window + 1), first, n - d)
        sums += running[:, stop] - running[:, first]
    return sums
