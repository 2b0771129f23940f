"""Are the values contacts, and were they left unsmoothed?"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.band import EMPTY_REACH, Band
from ..core.tads.quantiles import normal_scores

# The roughness of public maps is 0.95 or more. Smoothing that gave false calls in simulations
# brought it to 0.82 or less.
SMOOTH = 0.9
_SAMPLED_BINS, _SAMPLED_DIAGONALS = 1000, 24
_MIN_PATCHES = 2000
SMOOTHED = (
    "neighbouring pixels are correlated, as in a smoothed or imputed map, so p-values are too "
    "small and calls may be false. Use the raw counts"
)
NEGATIVE = (
    "some values are negative, as in a log ratio or a z-score, and the error rate is known only "
    "for contacts. Use the counts, and compare two maps with differential_boundaries"
)


class Noise(NamedTuple):
    """Sums, which add up over regions."""

    patches: float
    second_differences: float
    fourth_differences: float
    negative: float

    @classmethod
    def of(cls, band: Band) -> "Noise":
        # Some way from the diagonal, where even a deep map has more noise than fine structure.
        part = sampled(band.nearest(EMPTY_REACH), _SAMPLED_BINS)
        first = max(band.first_diagonal, int(np.count_nonzero(part.expected)) // 4)
        stop = min(first + _SAMPLED_DIAGONALS, np.flatnonzero(part.expected).max(initial=0))
        part = replace(part.nearest(stop), first_diagonal=first)
        scores = np.where(np.isnan(part.balanced), np.nan, normal_scores(part))[first:]
        second = mixed_difference(mixed_difference(scores))
        fourth = mixed_difference(mixed_difference(second))
        whole = np.isfinite(fourth)
        squares = (second[2:-2, 1:-1][whole] ** 2).sum() / 6**2, (fourth[whole] ** 2).sum() / 70**2
        return cls(int(np.count_nonzero(fourth[whole])), *squares, band.counts.min(initial=0) < 0)

    @property
    def roughness(self) -> float:
        """About 1 if pixels have independent noise, and the less the more they were smoothed.

        Differences in both directions remove domains and stripes. Of independent noise the fourth
        ones hold as much as the second; smoothing takes more from the fourth. They are of ranks,
        which the test sees, and in which a trace of a neighbour's read counts for much.
        """
        if self.patches < _MIN_PATCHES or not self.second_differences:
            return np.nan
        return self.fourth_differences / self.second_differences

    def complaint(self) -> str | None:
        if self.negative:
            return NEGATIVE
        return SMOOTHED if self.roughness < SMOOTH else None


def sampled(band: Band, n_bins: int) -> Band:
    """The stretch of so many bins that has the most unmasked ones."""
    counts = np.r_[0, np.cumsum(band.valid)]
    first = int((counts[n_bins:] - counts[:-n_bins]).argmax()) if band.n_bins > n_bins else 0
    own = slice(first, first + n_bins)
    return Band(np.ascontiguousarray(band.counts[:, own]), band.weights[own], band.first_diagonal)


def mixed_difference(values: np.ndarray) -> np.ndarray:
    """Along the rows and then the columns of a band. Two diagonals and one row are lost."""
    return values[1:-1, :-1] - values[:-2, 1:] - values[2:, :-1] + values[1:-1, 1:]
