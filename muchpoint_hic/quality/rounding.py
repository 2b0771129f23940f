"""Are whole numbers reads, or reads that were scaled down and rounded?"""

from typing import NamedTuple

import numpy as np

from ..core.band import EMPTY_REACH, Band
from .noise import mixed_difference, sampled

_SAMPLED_BINS = 500
_LOW_COUNTS = (0.3, 5)  # the mean pixel of the diagonals on which rounding matters
_LEAST_SCATTER = 0.6  # variance over mean; reads have 1 or more
_LEAST_READS = 2000
ROUNDED = (
    "the counts scatter less than reads do, as if they were scaled down and rounded. That makes "
    "wide boundaries seem stronger, so changes may be false. Use the raw counts: the test allows "
    "for depth"
)


class Rounding(NamedTuple):
    """Sums, which add up over regions."""

    reads: float
    scatter: float

    @classmethod
    def of(cls, band: Band) -> "Rounding":
        part = sampled(band.nearest(EMPTY_REACH), _SAMPLED_BINS)
        counts = np.where(np.isnan(part.balanced), np.nan, part.counts)
        differences = mixed_difference(counts)
        whole = np.isfinite(differences)
        values = np.where(whole, counts[1:-1, :-1], 0)
        means = values.sum(axis=1) / np.maximum(whole.sum(axis=1), 1)
        whole &= ((_LOW_COUNTS[0] < means) & (means < _LOW_COUNTS[1]))[:, None] & part.holds_counts
        return cls(values[whole].sum(), (differences[whole] ** 2).sum() / 4)

    def complaint(self) -> str | None:
        is_smooth = self.reads > _LEAST_READS and self.scatter < _LEAST_SCATTER * self.reads
        return ROUNDED if is_smooth else None
