"""The domains at which two conditions are compared, and the boundaries that split them."""

from typing import NamedTuple

import numpy as np

from ..boundaries.calling import Calls
from ..boundaries.placement import MAX_MOVE
from ..domains.nesting import CLEARLY_FARTHER, REPEAT, Tree
from ..tails import upper_tail
from .shared_sites import Sites

# What balancing passes on from a change against one side to the other, as a share of the gap
# between the two. Beside simulated domains made 1.4 to 4 times as rich, it was 0.10 to 0.22.
_LEAK = 0.25


class Listed(NamedTuple):
    """Domains of bins ``first:stop``."""

    first: np.ndarray
    stop: np.ndarray
    margins: np.ndarray  # by how much each one's weakest evidence cleared its threshold

    @classmethod
    def of(cls, tree: Tree, calls: Calls) -> "Listed":
        domains, margins = tree.domains, np.r_[calls.margins, np.inf]  # an open end has index -1
        least = np.minimum(margins[domains.opened_by], margins[domains.closed_by])
        is_parent = np.isin(np.arange(len(least)), tree.parents)
        least = np.where(is_parent, np.fmin(least, tree.statistics - tree.threshold), least)
        return cls(domains.first, domains.stop, least).take(~tree.is_gap)

    def take(self, which: np.ndarray) -> "Listed":
        return Listed(*(part[which] for part in self))

    def find(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """For each of some other domains, the index of the one here that repeats it; or -1."""
        found, leeway = np.full(len(first), -1), np.maximum(MAX_MOVE, REPEAT / 2 * (stop - first))
        lows, highs = (np.searchsorted(self.first, first + s * (leeway + 0.5)) for s in (-1, 1))
        for k in np.flatnonzero(lows < highs):
            apart = np.abs(self.stop[lows[k] : highs[k]] - stop[k])
            if apart.min() <= leeway[k]:
                found[k] = lows[k] + apart.argmin()
        return found

    def margins_at(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        return np.r_[self.margins, np.nan][self.find(first, stop)]


def either(a: Listed, b: Listed) -> tuple[np.ndarray, np.ndarray]:
    """The domains of both, sorted. Of two that repeat each other, the clearer stays."""
    kept = [
        own.take(~(other.margins_at(*own[:2]) > own.margins)) for own, other in ((a, b), (b, a))
    ]
    first, negated = np.unique(np.hstack([[own.first, -own.stop] for own in kept]), axis=1)
    return first, -negated


def chief_splits(
    first: np.ndarray, stop: np.ndarray, sites: Sites, spans: np.ndarray
) -> np.ndarray:
    """[condition, domain]: the site that splits it in the other condition alone, or -1.

    That site must reach clearly farther than any boundary that this condition has inside.
    """
    reaches, found = np.r_[spans, 0][sites.reaches], np.full((2, len(first)), -1)
    lows = np.searchsorted(sites.edges.left, first + MAX_MOVE, side="right")
    highs = np.searchsorted(sites.edges.right, stop - MAX_MOVE)
    for k in np.flatnonzero(lows < highs):
        inside = reaches[:, lows[k] : highs[k]]
        for side, (own, other) in enumerate((inside, inside[::-1])):
            alone = other * (own == 0)
            if alone.max() > CLEARLY_FARTHER**2 * own.max():
                found[side, k] = lows[k] + alone.argmax()
    return found


def strength_change(means: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each domain's p-value and difference, from [condition, domain, side] and [domain, side].

    It must change against both sides, or lose or gain three quarters of one. Less, on one side,
    is what balancing makes of a change in the domain next to it.
    """
    differences, pvalues = means[1] - means[0], 2 * upper_tail(scores)
    differences = np.where(np.isnan(pvalues), np.nan, differences)
    low, high = np.fmin(*differences.T), np.fmax(*differences.T)
    # The clearer side tells the direction, so the other is tested in that one alone.
    greater, lesser = np.fmax(abs(low), abs(high)), np.fmin(abs(low), abs(high))
    own_share = 1 - _LEAK * (greater / np.maximum(lesser, 1e-9) - 1)
    beyond_leak = upper_tail(np.fmin(*scores.T) * np.maximum(own_share, 0))
    both = np.where(low * high <= 0, 1, np.fmax(np.fmin(*pvalues.T), beyond_leak))
    alone = np.where(4 * means.min(axis=0) < means.max(axis=0), np.fmin(1, 2 * pvalues), 1)
    is_lopsided = alone.min(axis=1) < both
    side = np.take_along_axis(differences, alone.argmin(axis=1)[:, None], axis=1)[:, 0]
    return np.minimum(both, alone.min(axis=1)), np.where(is_lopsided, side, (low + high) / 2)
