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

    def joined(self, start: np.ndarray, last: np.ndarray) -> "Domains":
        """Each from the start of one of these domains to the end of a later one."""
        return Domains(
            self.first[start], self.stop[last], self.opened_by[start], self.closed_by[last]
        )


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


def runs_of(flat: Domains, longest: int) -> tuple[np.ndarray, np.ndarray]:
    """Each flat domain alone, and each run of touching ones that spans `longest` bins at most.

    Returns the index at which each run starts, and the number of its domains. A run with no
    boundary at either end is left out.
    """
    each = np.arange(len(flat.first))
    stretch = np.cumsum(np.r_[0, flat.stop[:-1] != flat.first[1:]])[: len(each)]
    stops = np.minimum(
        np.searchsorted(flat.stop, flat.first + longest, side="right"),
        np.searchsorted(stretch, stretch, side="right"),
    )
    start, last = ranges(each, np.maximum(stops, each + 1))
    has_boundary = (flat.opened_by[start] >= 0) | (flat.closed_by[last] >= 0)
    return start[has_boundary], (last + 1 - start)[has_boundary]


def ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every k, paired with each number in ``range(starts[k], stops[k])``."""
    sizes = np.maximum(stops - starts, 0)
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, starts[which] + np.arange(len(which)) - (np.cumsum(sizes) - sizes)[which]
