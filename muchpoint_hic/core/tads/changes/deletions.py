"""Stretches that one condition has lost.

The two ends of a deletion are joined, so contacts across it rise although no boundary has changed.
No comparison therefore looks across one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...band import Band
from ...refit import refit

# A deletion has this many bins that are masked in one condition and have this share of the median
# coverage in another. Poorly covered bins are often masked in one library alone, by chance.
_LEAST_BINS, _LEAST_COVERAGE = 2, 0.5


def find_deletions(weights: Sequence[np.ndarray]) -> np.ndarray:
    """The border in the middle of each, from every condition's fitted weights."""
    is_kept = np.isfinite(weights).all(axis=0)
    if not is_kept.any():
        return np.empty(0, np.int64)
    is_covered = np.any([np.nanmedian(w) / w >= _LEAST_COVERAGE for w in weights], axis=0)
    kept = np.flatnonzero(is_kept)
    n_lost = np.diff(np.cumsum(is_covered & ~is_kept)[kept])
    return ((kept[:-1] + 1 + kept[1:]) // 2)[n_lost >= _LEAST_BINS]


def limits_between(deletions: np.ndarray, borders: np.ndarray, n_bins: int) -> np.ndarray:
    """[(left, right), border]: the nearest deletion on each side, or the end of the region."""
    limits, index = np.r_[0, deletions, n_bins], np.searchsorted(deletions, borders, side="right")
    return np.array([limits[index], limits[index + 1]])


def without_contacts_across(band: Band, deletions: np.ndarray) -> Band:
    """The band without the pixels that span a deletion, and with weights fitted on the rest."""
    stretches = np.searchsorted(deletions, np.arange(band.n_bins), side="right")
    counts = band.counts.copy()
    for d in range(1, min(len(counts), band.n_bins)):
        counts[d, :-d] *= stretches[:-d] == stretches[d:]
    return refit(replace(band, counts=counts), stretches=stretches)
