"""Are the values contacts, and were they left unsmoothed?"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.band import EMPTY_REACH, Band
from ..core.tads.quantiles import normal_scores

# Public maps have a roughness of 0.95 or more, unless they are deep and coarse. Smoothing that gave
# false calls in simulations brought it to 0.82 or less.
_SMOOTH = 0.9
# The variance of the noise over that of Poisson reads. Deep, coarse public maps have 0.92 or more,
# and smoothing by half a bin leaves 0.27 or less.
_LIKE_READS = 0.8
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
    read_scatter: float  # the patches, each weighted by its variance over that of Poisson reads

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
        patches = int(np.count_nonzero(fourth[whole]))
        return cls(patches, *squares, band.counts.min(initial=0) < 0, patches * _dispersion(part))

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

    @property
    def is_smoothed(self) -> bool:
        """Real structure also lowers the roughness of a deep, coarse map, but leaves its noise."""
        return self.roughness < _SMOOTH and self.read_scatter < _LIKE_READS * self.patches

    def complaint(self) -> str | None:
        if self.negative:
            return NEGATIVE
        return SMOOTHED if self.is_smoothed else None


def _dispersion(band: Band) -> float:
    """The variance of the pixels' noise over their mean, or 0 if the values are not whole reads."""
    counts = np.where(np.isnan(band.balanced), np.nan, band.counts)[band.first_diagonal :]
    if not (np.nan_to_num(counts) % 1 == 0).all():
        return 0.0
    # Twice the root of a Poisson count has a variance of one, whatever its mean.
    fourth = 2 * np.sqrt(np.abs(counts))
    for _ in range(4):
        fourth = mixed_difference(fourth)
    known = fourth[np.isfinite(fourth)]
    return float((known**2).mean() / 70**2) if len(known) else 0.0


def sampled(band: Band, n_bins: int) -> Band:
    """The stretch of so many bins that has the most unmasked ones."""
    counts = np.r_[0, np.cumsum(band.valid)]
    first = int((counts[n_bins:] - counts[:-n_bins]).argmax()) if band.n_bins > n_bins else 0
    bins = slice(first, first + n_bins)
    return Band(np.ascontiguousarray(band.counts[:, bins]), band.weights[bins], band.first_diagonal)


def mixed_difference(values: np.ndarray) -> np.ndarray:
    """Along the rows and then the columns of a band. Two diagonals and one row are lost."""
    return values[1:-1, :-1] - values[:-2, 1:] - values[2:, :-1] + values[1:-1, 1:]
