"""The sites at which two conditions are compared."""

from collections.abc import Sequence

import numpy as np

from .calling import Calls
from .edges import Edges, spaced
from .placement import MAX_MOVE


def union(sides: Sequence[Calls]) -> Edges:
    """Both sides' calls. Near ones count as one, at the place of the clearer."""
    sites = Edges(*np.hstack([side.edges for side in sides]))
    margins = np.concatenate([side.peaks - side.threshold for side in sides])
    return sites.take(spaced(sites, np.lexsort((sites.right, sites.left, -margins)), MAX_MOVE + 1))


def at_sites(sites: Edges, side: Calls) -> tuple[np.ndarray, np.ndarray]:
    """The margin and scale of a side's call within two bins of each site; else NaN and 0."""
    following = np.searchsorted(side.edges.right, sites.left - MAX_MOVE)
    is_near = np.r_[side.edges.left, np.inf][following] <= sites.right + MAX_MOVE
    following[~is_near] = -1
    return np.r_[side.peaks - side.threshold, np.nan][following], np.r_[side.scales, 0][following]
