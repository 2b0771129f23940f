"""The stretches between boundaries."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

OWN_END = -2


class Domains(NamedTuple):
    first: np.ndarray
    stop: np.ndarray
    # Which of the given boundaries lies at each end; -1 for a gap or the end of the region,
    # and `OWN_END` for an end that a nested domain's own test found.
    opened_by: np.ndarray
    closed_by: np.ndarray

    def take(self, which: np.ndarray) -> "Domains":
        return Domains(*(part[which] for part in self))


def between(valid: np.ndarray, borders: np.ndarray, max_gap: int) -> Domains:
    """Cut at each border (the first bin after it) and around masked runs over `max_gap` bins.

    A stretch with no boundary at either end is no domain.
    """
    bins = np.flatnonzero(valid)
    if not len(bins):
        return Domains(*np.empty((4, 0), np.int64))
    gaps = np.flatnonzero(np.diff(bins) > max_gap + 1)
    lows, highs = bins[np.r_[0, gaps + 1]], bins[np.r_[gaps, len(bins) - 1]] + 1
    rows = []
    for low, high in zip(lows.tolist(), highs.tolist(), strict=True):
        inner = np.flatnonzero((low < borders) & (borders < high))
        inner = inner[np.argsort(borders[inner], kind="stable")]
        cuts = [(low, -1), *zip(borders[inner].tolist(), inner.tolist(), strict=True), (high, -1)]
        for (first, opener), (stop, closer) in pairwise(cuts):
            if max(opener, closer) >= 0 and valid[first:stop].any():
                rows.append((first, stop, opener, closer))
    return Domains(*np.array(rows, np.int64).reshape(-1, 4).T.copy())
