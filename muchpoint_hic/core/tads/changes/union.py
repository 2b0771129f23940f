"""The sites at which two conditions are compared."""

from collections.abc import Sequence

import numpy as np

from ..boundaries.calling import Calls
from ..boundaries.placement import MAX_MOVE
from ..edges import Edges, Flanks, spaced

_SHORTEST_FLANK = 5  # bins; with fewer, a side has next to no pixels


def union(sides: Sequence[Calls]) -> Edges:
    """Both sides' calls. Near ones count as one, at the place of the clearer."""
    sites = Edges(*np.hstack([side.edges for side in sides]))
    margins = np.concatenate([side.peaks - side.threshold for side in sides])
    return sites.take(spaced(sites, np.lexsort((sites.right, sites.left, -margins)), MAX_MOVE + 1))


def at_sites(sites: Edges, side: Calls) -> tuple[np.ndarray, np.ndarray]:
    """The margin and scale of a side's call within two bins of each site; else NaN."""
    following = np.searchsorted(side.edges.right, sites.left - MAX_MOVE)
    is_near = np.r_[side.edges.left, np.inf][following] <= sites.right + MAX_MOVE
    following[~is_near] = -1
    return np.r_[side.peaks - side.threshold, np.nan][following], np.r_[side.scales, np.nan][
        following
    ]


def flanks_between(sites: Edges, window: int | np.ndarray, called: Edges, n_bins: int) -> Flanks:
    """Cut at the neighbouring calls, so that their changes are not taken for the site's."""
    whole, cuts = sites.flanks(window, n_bins), np.r_[0, called.borders, n_bins]
    before = cuts[np.searchsorted(called.borders, sites.left - MAX_MOVE)]
    after = cuts[np.searchsorted(called.borders, sites.right + MAX_MOVE, side="right") + 1]
    return whole._replace(
        first=np.maximum(whole.first, np.minimum(before, sites.left - _SHORTEST_FLANK)),
        stop=np.minimum(whole.stop, np.maximum(after, sites.right + _SHORTEST_FLANK)),
    )
