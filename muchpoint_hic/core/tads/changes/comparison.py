"""Measure two conditions at the same sites of one region."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...band import Band
from ...reads import fitted
from ..boundaries.calling import Calls
from ..edges import TAPER, Edges, Flanks
from ..strength import measure_edges
from .difference import TEST_TAPER, replicate_spread
from .union import at_sites, flanks_between, union


class Side(NamedTuple):
    band: Band  # pooled and fitted
    calls: Calls
    replicates: Iterable[Band]  # none, if there is one sample
    background: float  # a random ligation's share of the mean pixel on the diagonals `near`
    near: range


def measure_sides(
    a: Side, b: Side, window: int, borders: np.ndarray | None
) -> dict[str, np.ndarray]:
    """At the `borders`, or else at the calls of either side. Bins masked in one are left out."""
    shared, called = a.band.valid & b.band.valid, union([a.calls, b.calls])
    sites = called if borders is None else Edges(borders, borders)
    margins, scales = np.array([at_sites(sites, side.calls) for side in (a, b)]).transpose(1, 0, 2)
    # A faint boundary needs the window that showed it.
    windows = np.fmax(window, np.fmin(*scales)).astype(np.int64)
    edges = Edges.between(shared)
    nearest, exists = edges.find(sites.borders)
    plain, widened = (
        flanks_between(edges.take(nearest), w, called, len(shared)) for w in (window, windows)
    )

    def measure(
        side: Side, band: Band, flanks: Flanks = widened, taper: float = TEST_TAPER
    ) -> np.ndarray:
        band = band.masked(shared)
        near = band.nearest(side.near.stop).expected[side.near.start :]
        background = side.background * near.sum() / max(1, np.count_nonzero(near))
        return np.where(exists, measure_edges(band, flanks, background, taper), np.nan)

    found = {**sites._asdict(), "scale": windows, "squares": 0.0 * windows, "freedom": 0 * windows}
    for name, side, margin in zip("ab", (a, b), margins, strict=True):
        pooled = measure(side, side.band)
        each = np.array([measure(side, fitted(band)) for band in side.replicates] or [pooled])
        squares, freedom = replicate_spread(each)
        whole = np.isfinite(each[:, 0]).all(axis=0) & np.isfinite(margins).any(axis=0)
        found["squares"] += squares
        found["freedom"] += freedom
        found |= {
            f"strength_{name}": measure(side, side.band, plain, TAPER)[0],
            f"tested_{name}": pooled[0],
            f"variance_{name}": pooled[1],
            f"margin_{name}": margin,
            f"totals_{name}": np.r_[whole.sum(), each[:, 0, whole].sum(axis=1)],
        }
    return found
