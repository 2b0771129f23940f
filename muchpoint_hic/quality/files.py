"""Is each file fit? Its noise, its weights, its rounding and its share of the reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._messages import list_first_few, warn
from ..core.bands.band import NEAR_DIAGONALS, Band
from ..core.statistic.scores import normal_scores
from ..io.maps.source import MapSource
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning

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
        part = sampled(band.truncated(NEAR_DIAGONALS), _SAMPLED_BINS)
        first = max(band.first_diagonal, int(np.count_nonzero(part.expected)) // 4)
        stop = min(first + _SAMPLED_DIAGONALS, np.flatnonzero(part.expected).max(initial=0))
        part = replace(part.truncated(stop), first_diagonal=first)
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


_COVERAGE_DIAGONALS = 6
_WORSE = 1.25  # weights applied the wrong way round double the spread
_MIN_SPREAD = 0.15  # below this, it is the domains that vary, not the coverage
_MIN_BINS = 30
_MIN_COVERED = 0.9  # with more bins empty, a lone read says nothing of its bin's coverage


class Weights(NamedTuple):
    """Sums, which add up over regions."""

    covered_bins: float
    raw_spread: float  # squared deviations of log coverage
    balanced_spread: float
    reversed_spread: float  # with the weights taken the other way round
    fractional: float  # regions whose values are not whole numbers

    @classmethod
    def of(cls, band: Band) -> "Weights":
        band = band.truncated(band.first_diagonal + _COVERAGE_DIAGONALS)
        sums = np.zeros((3, band.n_bins))
        factors = np.array([band.valid, band.weights_or_zero, np.nan_to_num(1 / band.weights)])
        for d in band.diagonals:
            size = band.n_bins - d
            diagonal = band.counts[d, :size] * factors[:, :size] * factors[:, d:]
            sums[:, :size] += diagonal
            sums[:, d:] += diagonal
        covered = (sums > 0).all(axis=0)
        if (n := int(covered.sum())) <= _MIN_COVERED * band.valid.sum():
            return cls(0, 0, 0, 0, 0)
        raw, balanced, reverse = n * np.log(sums[:, covered]).var(axis=1)
        return cls(n, raw, balanced, reverse, not band.holds_read_counts)

    def complaint(self, source: MapSource) -> str | None:
        limit = max(_WORSE**2 * self.raw_spread, _MIN_SPREAD**2 * self.covered_bins)
        if self.covered_bins < _MIN_BINS or self.balanced_spread <= limit:
            return None
        finding = f"the weights {source.weight_name!r} make coverage less even"
        if self.reversed_spread < self.raw_spread:
            return (
                f"{finding}. They were taken as "
                f"{'divisive' if source.divisive else 'multiplicative'}: pass "
                f"divisive_weights={not source.divisive}"
            )
        # Counts that were balanced over more than the view are sound, and calls refit them.
        if self.fractional:
            return f"{finding}, as the values look corrected already. Pass clr_weight_name=None"
        return None


_ROUNDING_BINS = 500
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
        part = sampled(band.truncated(NEAR_DIAGONALS), _ROUNDING_BINS)
        counts = np.where(np.isnan(part.balanced), np.nan, part.counts)
        differences = mixed_difference(counts)
        whole = np.isfinite(differences)
        values = np.where(whole, counts[1:-1, :-1], 0)
        means = values.sum(axis=1) / np.maximum(whole.sum(axis=1), 1)
        whole &= ((_LOW_COUNTS[0] < means) & (means < _LOW_COUNTS[1]))[
            :, None
        ] & part.holds_read_counts
        return cls(values[whole].sum(), (differences[whole] ** 2).sum() / 4)

    def complaint(self) -> str | None:
        is_smooth = self.reads > _LEAST_READS and self.scatter < _LEAST_SCATTER * self.reads
        return ROUNDED if is_smooth else None


_LEAST_BINS = 0.5  # of those that the fullest replicate keeps
_LEAST_CONTACTS = 0.05  # of the pixels with a read that it has


class Contribution(NamedTuple):
    bins: float
    contacts: float

    @classmethod
    def of(cls, band: Band) -> "Contribution":
        return cls(band.valid.sum(), band.n_nonzero_pixels.sum(dtype=float))

    def shortfall(self, others: Sequence["Contribution"]) -> str | None:
        if self.contacts < _LEAST_CONTACTS * max(other.contacts for other in others):
            return "has next to no reads beside its replicates. Check whether the library failed"
        if self.bins < _LEAST_BINS * max(other.bins for other in others):
            return (
                "masks most of the bins that its replicates keep. Check its depth and its weights, "
                "or pass clr_weight_name=None"
            )
        return None


def warn_of_replicates(
    sources: Sequence[MapSource], by_region: Sequence[tuple[Region, Sequence[Contribution]]]
) -> None:
    """For the files of one condition. Single cells are expected to differ."""
    places = defaultdict(list)
    for region, contributions in by_region:
        for source, contribution in zip(sources, contributions, strict=True):
            if not source.location.is_cell and (shortfall := contribution.shortfall(contributions)):
                places[source.uri, shortfall].append(region.name)
    for (uri, shortfall), names in places.items():
        warn(
            DepthWarning,
            f"In {list_first_few(names)}, {uri} {shortfall}. The other samples carry the result "
            "there.",
        )
