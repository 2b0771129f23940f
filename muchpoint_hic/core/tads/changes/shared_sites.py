"""The sites at which conditions are compared, and the windows that each is tested at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..boundaries.calling import Calls, Settings
from ..boundaries.placement import MAX_MOVE
from ..boundaries.reach import BLUR
from ..edges import Edges, Flanks
from ..levels import Level

_SHORTEST_FLANK = 5  # bins; with fewer, a side has next to no pixels


class Sites(NamedTuple):
    edges: Edges
    margins: np.ndarray  # [condition, site]: by how much its call cleared the threshold, or NaN
    reaches: np.ndarray  # [condition, site]: the call's widest window, as an index; or -1

    @classmethod
    def at(cls, edges: Edges, conditions: Sequence[Calls], settings: Settings) -> "Sites":
        """With what each condition's call nearest to each edge has, if one is near enough."""
        shape = len(conditions), len(edges.left)
        margins, reaches = np.full(shape, np.nan), np.full(shape, -1)
        for k, calls in enumerate(conditions):
            if len(borders := calls.edges.borders):
                nearest = np.searchsorted((borders[:-1] + borders[1:]) / 2, edges.borders)
                left, right = calls.edges.take(nearest)
                apart = np.maximum(left - edges.right, edges.left - right)
                near = apart <= _leeway(calls, settings)[nearest]
                margins[k, near] = calls.margins[nearest[near]]
                reaches[k, near] = calls.reaches[nearest[near]]
        return cls(edges, margins, reaches)

    @classmethod
    def called_in(cls, conditions: Sequence[Calls], settings: Settings) -> "Sites":
        """Every condition's calls. Near ones count as one, at the place of the clearest."""
        edges = Edges(*np.hstack([calls.edges for calls in conditions]))
        margins = np.concatenate([calls.margins for calls in conditions])
        leeway = np.concatenate([_leeway(calls, settings) for calls in conditions])
        taken, kept = np.zeros(edges.right.max(initial=0) + 1, bool), []
        for k in np.lexsort((edges.right, edges.left, -margins)).tolist():
            if not taken[max(0, edges.left[k] - leeway[k]) : edges.right[k] + leeway[k] + 1].any():
                taken[edges.left[k] : edges.right[k] + 1] = True
                kept.append(k)
        order = np.array(sorted(kept, key=edges.left.__getitem__), np.int64)
        return cls.at(edges.take(order), conditions, settings)

    def followed_by(self, others: "Sites") -> "Sites":
        edges = Edges(*np.hstack([self.edges, others.edges]))
        return Sites(edges, *(np.hstack(pair) for pair in zip(self[1:], others[1:], strict=True)))

    @property
    def widest(self) -> np.ndarray:
        return self.reaches.max(axis=0)


def _leeway(calls: Calls, settings: Settings) -> np.ndarray:
    """The bins by which another library might place each call otherwise."""
    return np.maximum(MAX_MOVE, settings.spans[calls.sharpest] // BLUR)


def flanks_between(level: Level, sites: Edges, size: int, neighbours: Edges) -> Flanks:
    """Cut at the neighbours, so that their changes are not taken for the site's."""
    whole, borders = level.flanks(sites, size), level.rounded(neighbours.borders)
    cuts = np.r_[0, borders, level.band.n_bins]
    before = cuts[np.searchsorted(borders, whole.left - MAX_MOVE)]
    after = cuts[np.searchsorted(borders, whole.right + MAX_MOVE, side="right") + 1]
    return whole._replace(
        first=np.maximum(whole.first, np.minimum(before, whole.left - _SHORTEST_FLANK)),
        stop=np.minimum(whole.stop, np.maximum(after, whole.right + _SHORTEST_FLANK)),
    )
