"""Whether a band's weights do their job."""

import numpy as np

from .band import Band

_DIAGONALS = 6
_WORSE = 1.25  # weights applied the wrong way round double the spread
_MIN_SPREAD = 0.15  # below this, it is the domains that vary, not the coverage
_MIN_BINS = 30
_MIN_COVERED = 0.9  # with more bins empty, a lone read says nothing of its bin's coverage


def coverage_spread(band: Band) -> np.ndarray:
    """Bins, then squared deviations of log coverage before and after balancing. Sums add up."""
    band = band.nearest(band.first_diagonal + _DIAGONALS)
    raw, balanced = np.zeros(band.n_bins), np.zeros(band.n_bins)
    for d in band.diagonals:
        size = band.n_bins - d
        present = ~np.isnan(band.balanced[d, :size])
        for totals, values in ((raw, band.counts), (balanced, band.balanced)):
            diagonal = np.where(present, values[d, :size], 0)
            totals[:size] += diagonal
            totals[d:] += diagonal
    covered = (raw > 0) & (balanced > 0)
    if covered.sum() <= _MIN_COVERED * band.valid.sum():
        return np.zeros(3)
    spreads = [np.log(totals[covered]).var() for totals in (raw, balanced)]
    return covered.sum() * np.array([1.0, *spreads])


def weights_do_harm(spread: np.ndarray) -> bool:
    bins, raw, balanced = spread
    return bool(bins >= _MIN_BINS and balanced > max(_WORSE**2 * raw, _MIN_SPREAD**2 * bins))
