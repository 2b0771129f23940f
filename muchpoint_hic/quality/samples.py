"""The checks of each sample, made before it is pooled with its replicates.

- `NoiseCheck` finds maps that were smoothed or imputed, or that have negative values.
- `WeightsCheck` finds weights that are applied the wrong way round, or for a second time.
- `RoundingCheck` finds counts that were scaled down and rounded.
- `ContributionCheck` finds a replicate that has far fewer reads or bins than the others.

Each check has a section below, which begins with its limits. Its method `of` measures one region.
All its fields are sums, so `add_up` gives the check of a whole view. Its method `complaint` returns
a clause for a warning, or None if all is well.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from .._messages import list_first_few, warn
from ..core.bands.band import NEAR_DIAGONALS, Band
from ..core.statistic.scores import normal_scores
from ..io.maps.source import MapSource
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning

Check = TypeVar("Check", bound=NamedTuple)

# Smoothed or imputed maps, and negative values
# ---------------------------------------------

# `NoiseCheck` defines the roughness and a patch, and `_dispersion` the dispersion.

# Public maps have a roughness of 0.95 or more, unless they are deep and coarse. Smoothing that gave
# false calls in simulations brought it to 0.82 or less.
_MIN_ROUGHNESS = 0.9
# Deep, coarse public maps have a dispersion of 0.92 or more, and smoothing by half a bin leaves
# 0.27 or less.
_MIN_DISPERSION = 0.8
# With fewer patches than this, the roughness is unknown.
_MIN_PATCHES = 2000
# The noise is measured on a stretch of at most this many bins.
_NOISE_BINS = 1000
# It is measured on at most this many diagonals.
_NOISE_DIAGONALS = 24
# A second mixed difference multiplies the variance of independent noise by this.
_SECOND_DIFFERENCE_VARIANCE = 6**2
# A fourth mixed difference multiplies it by this.
_FOURTH_DIFFERENCE_VARIANCE = 70**2


class NoiseCheck(NamedTuple):
    """Checks that a sample's pixels have independent noise, and that none is negative.

    Mixed differences (see `mixed_difference`) remove domains and stripes, and leave the noise. Let
    D2 and D4 be the second and the fourth mixed difference of the pixels' normal scores, in the
    middle of a patch of 5 by 5 pixels. Over all patches without a missing pixel::

        roughness = (sum of D4 ** 2 / 70 ** 2) / (sum of D2 ** 2 / 6 ** 2)

    For independent noise, both sums estimate the same variance, so the roughness is about 1.
    Smoothing takes more from D4 than from D2. Normal scores are used because the test uses them.
    They come from ranks, so even a trace of a neighbour's read lifts a pixel above all empty ones.

    Real structure also lowers the roughness of a deep, coarse map, but its values still scatter as
    much as Poisson counts do. So a map counts as smoothed only if its dispersion (see
    `_dispersion`) is low too.

    Attributes
    ----------
    n_patches : float
        The number of patches whose D4 is not zero.
    second_squares, fourth_squares : float
        The denominator and the numerator of the roughness.
    n_negative_regions : float
        The number of regions that have a negative value.
    weighted_dispersion : float
        The sum of each region's dispersion times its number of patches.
    """

    n_patches: float
    second_squares: float
    fourth_squares: float
    n_negative_regions: float
    weighted_dispersion: float

    @classmethod
    def of(cls, band: Band) -> "NoiseCheck":
        stretch = _stretch_for_noise(band)
        scores = _nan_where_missing(normal_scores(stretch), stretch)[stretch.first_diagonal :]
        second = mixed_difference(scores, order=2)
        fourth = mixed_difference(second, order=2)
        is_complete = np.isfinite(fourth)
        # The second differences are trimmed to those in the middles of the same patches.
        second = second[2:-2, 1:-1][is_complete]
        fourth = fourth[is_complete]
        n_patches = int(np.count_nonzero(fourth))
        return cls(
            n_patches=n_patches,
            second_squares=(second**2).sum() / _SECOND_DIFFERENCE_VARIANCE,
            fourth_squares=(fourth**2).sum() / _FOURTH_DIFFERENCE_VARIANCE,
            n_negative_regions=int(band.counts.min(initial=0) < 0),
            weighted_dispersion=n_patches * _dispersion(stretch),
        )

    @property
    def roughness(self) -> float:
        """About 1 for independent noise, less after smoothing, and NaN if it is unknown."""
        if self.n_patches < _MIN_PATCHES or not self.second_squares:
            return np.nan
        return self.fourth_squares / self.second_squares

    @property
    def is_smoothed(self) -> bool:
        scatters_less_than_reads = self.weighted_dispersion < _MIN_DISPERSION * self.n_patches
        return self.roughness < _MIN_ROUGHNESS and scatters_less_than_reads

    @property
    def has_negative_values(self) -> bool:
        return self.n_negative_regions > 0

    def complaint(self) -> str | None:
        if self.has_negative_values:
            return (
                "some values are negative, as in a log ratio or a z-score, and the error rate is "
                "known only for contacts. Use the counts, and compare two maps with "
                "differential_boundaries"
            )
        if self.is_smoothed:
            return (
                "neighbouring pixels are correlated, as in a smoothed or imputed map, so p-values "
                "are too small and calls may be false. Use the raw counts"
            )
        return None


def _stretch_for_noise(band: Band) -> Band:
    """Return the piece of a band on which its noise is measured, with nearer diagonals ignored.

    If n of the first `NEAR_DIAGONALS` diagonals have reads, it starts at diagonal n / 4. That far
    out, even a deep map has more noise than fine structure.
    """
    stretch = least_masked_stretch(band.truncated(NEAR_DIAGONALS), _NOISE_BINS)
    diagonals_with_reads = np.flatnonzero(stretch.expected)
    first = max(band.first_diagonal, len(diagonals_with_reads) // 4)
    stop = min(first + _NOISE_DIAGONALS, diagonals_with_reads.max(initial=0))
    return replace(stretch.truncated(stop), first_diagonal=first)


def _dispersion(band: Band) -> float:
    """Return the variance of the pixels' noise, over the variance that Poisson counts would have.

    Twice the square root of a Poisson count has a variance of about one, whatever its mean. So with
    D4 the fourth mixed difference of ``2 * sqrt(|count|)``::

        dispersion = mean of D4 ** 2 / 70 ** 2

    It is zero if the values are not whole numbers, or if every patch has a missing pixel.
    """
    counts = _nan_where_missing(band.counts, band)[band.first_diagonal :]
    if not ((counts == np.rint(counts)) | np.isnan(counts)).all():
        return 0.0
    fourth = mixed_difference(2 * np.sqrt(np.abs(counts)), order=4)
    fourth = fourth[np.isfinite(fourth)]
    if not len(fourth):
        return 0.0
    return float((fourth**2).mean() / _FOURTH_DIFFERENCE_VARIANCE)


# Weights that make the coverage less even
# ----------------------------------------

# The spread is how uneven the coverage is (see `WeightsCheck`). Weights are at fault if they
# multiply it by more than this. Applying them the wrong way round doubles it.
_MAX_SPREAD_RATIO = 1.25
# Under this spread, it is the domains that vary and not the coverage.
_NEGLIGIBLE_SPREAD = 0.15
# A bin's near sum adds up its pixels on this many diagonals, the first that are not ignored.
_NEAR_SUM_DIAGONALS = 6
# A region counts only if over this share of its unmasked bins have reads on those diagonals. In a
# sparser one, a lone read says nothing of its bin's coverage.
_MIN_SHARE_WITH_READS = 0.9
# With fewer bins than this in the whole view, the weights are not judged.
_MIN_BINS_WITH_READS = 30


class WeightsCheck(NamedTuple):
    """Checks that a sample's stored weights do not make its coverage less even than it was.

    For a factor f of each bin, and over the unmasked pixels (i, j) next to the diagonal::

        near_sum[i] = sum over j of count(i, j) * f[i] * f[j]
        spread      = standard deviation of log(near_sum) about each region's mean

    The spread is measured on the raw counts (f = 1), on the balanced ones (f = weight), and with
    the weights the other way round (f = 1 / weight). Good weights lower it.

    Attributes
    ----------
    n_bins : float
        The number of bins whose near sums are positive.
    raw_squares, balanced_squares, inverted_squares : float
        The sums of the squared deviations, ``n_bins * spread ** 2``, for the three factors.
    n_normalised_regions : float
        The number of regions whose values are not read counts.
    """

    n_bins: float
    raw_squares: float
    balanced_squares: float
    inverted_squares: float
    n_normalised_regions: float

    @classmethod
    def of(cls, band: Band) -> "WeightsCheck":
        near = band.truncated(band.first_diagonal + _NEAR_SUM_DIAGONALS)
        # The factors and the sums have the shape (3, n_bins): raw, balanced and inverted.
        factors = np.array([band.valid, band.weights_or_zero, np.nan_to_num(1 / band.weights)])
        near_sums = np.zeros(factors.shape)
        for d in near.diagonals:
            n_pixels = near.n_bins - d
            values = near.counts[d, :n_pixels] * factors[:, :n_pixels] * factors[:, d:]
            near_sums[:, :n_pixels] += values
            near_sums[:, d:] += values

        has_reads = (near_sums > 0).all(axis=0)
        n_bins = int(has_reads.sum())
        if n_bins <= _MIN_SHARE_WITH_READS * band.valid.sum():
            return cls(0, 0, 0, 0, 0)
        raw, balanced, inverted = n_bins * np.log(near_sums[:, has_reads]).var(axis=1)
        return cls(n_bins, raw, balanced, inverted, int(not near.holds_whole_numbers))

    def complaint(self, source: MapSource) -> str | None:
        limit = max(_MAX_SPREAD_RATIO**2 * self.raw_squares, _NEGLIGIBLE_SPREAD**2 * self.n_bins)
        if self.n_bins < _MIN_BINS_WITH_READS or self.balanced_squares <= limit:
            return None
        finding = f"the weights {source.weight_name!r} make coverage less even"
        if self.inverted_squares < self.raw_squares:
            kind = "divisive" if source.divisive else "multiplicative"
            return (
                f"{finding}. They were taken as {kind}: pass divisive_weights={not source.divisive}"
            )
        if self.n_normalised_regions:
            return f"{finding}, as the values look corrected already. Pass clr_weight_name=None"
        # Read counts may have been balanced over more than the view. That does no harm, because
        # calls refit the weights.
        return None


# Counts that were scaled down and rounded
# ----------------------------------------

# Counts look rounded if their variance over their mean is under this. True reads have 1 or more.
_MIN_VARIANCE_OVER_MEAN = 0.6
# They are judged only if the pixels that were measured hold more reads than this.
_MIN_ROUNDING_READS = 2000
# Rounding matters on the diagonals whose mean count lies between these limits.
_LOW_COUNT_RANGE = (0.3, 5)
# It is measured on a stretch of at most this many bins.
_ROUNDING_BINS = 500
# A first mixed difference multiplies the variance of independent noise by this.
_FIRST_DIFFERENCE_VARIANCE = 2**2


class RoundingCheck(NamedTuple):
    """Checks that low counts scatter as much as reads do, which rounded ones do not.

    Let D1 be the mixed difference of the counts in a block of 2 by 2 pixels, and let the count of
    its first pixel stand for the block's mean. Over the blocks without a missing pixel, on
    diagonals of low counts::

        variance over mean = (sum of D1 ** 2 / 2 ** 2) / (sum of the first pixels' counts)

    Attributes
    ----------
    n_reads, variance : float
        The denominator and the numerator. Both are zero if the values are not read counts.
    """

    n_reads: float
    variance: float

    @classmethod
    def of(cls, band: Band) -> "RoundingCheck":
        stretch = least_masked_stretch(band.truncated(NEAR_DIAGONALS), _ROUNDING_BINS)
        if not stretch.holds_whole_numbers:
            # The zeros have the counts' type, as the sums of other regions do.
            return cls(*np.zeros(2, stretch.counts.dtype))
        counts = _nan_where_missing(stretch.counts, stretch)
        differences = mixed_difference(counts)
        is_complete = np.isfinite(differences)
        first_pixels = np.where(is_complete, counts[1:-1, :-1], 0)

        diagonal_means = first_pixels.sum(axis=1) / np.maximum(is_complete.sum(axis=1), 1)
        lowest, highest = _LOW_COUNT_RANGE
        has_low_counts = (lowest < diagonal_means) & (diagonal_means < highest)
        is_measured = is_complete & has_low_counts[:, None]
        return cls(
            n_reads=first_pixels[is_measured].sum(),
            variance=(differences[is_measured] ** 2).sum() / _FIRST_DIFFERENCE_VARIANCE,
        )

    def complaint(self) -> str | None:
        has_enough_reads = self.n_reads > _MIN_ROUNDING_READS
        if has_enough_reads and self.variance < _MIN_VARIANCE_OVER_MEAN * self.n_reads:
            return (
                "the counts scatter less than reads do, as if they were scaled down and rounded. "
                "That makes wide boundaries seem stronger, so changes may be false. Use the raw "
                "counts: the test allows for depth"
            )
        return None


# Weak replicates
# ---------------

# A replicate should have at least this share of the nonzero pixels of the one that has the most.
_MIN_SHARE_OF_PIXELS = 0.05
# It should keep at least this share of the unmasked bins of the one that keeps the most.
_MIN_SHARE_OF_BINS = 0.5


class ContributionCheck(NamedTuple):
    """Checks that a sample brings about as much to the pool as its replicates do.

    Each of the two numbers below is compared with its highest value among the replicates.

    Attributes
    ----------
    n_unmasked : float
        The number of unmasked bins.
    n_nonzero_pixels : float
        The number of nonzero pixels near the diagonal, masked or not. Each counts for both its
        bins.
    """

    n_unmasked: float
    n_nonzero_pixels: float

    @classmethod
    def of(cls, band: Band) -> "ContributionCheck":
        return cls(band.valid.sum(), band.n_nonzero_pixels.sum(dtype=float))

    @property
    def has_reads_but_no_weights(self) -> bool:
        return self.n_nonzero_pixels > 0 and self.n_unmasked == 0

    def complaint(self, replicates: Sequence["ContributionCheck"]) -> str | None:
        """Return a clause to follow the sample's name. `replicates` includes the sample itself."""
        most_pixels = max(replicate.n_nonzero_pixels for replicate in replicates)
        if self.n_nonzero_pixels < _MIN_SHARE_OF_PIXELS * most_pixels:
            return "has next to no reads beside its replicates. Check whether the library failed"
        most_unmasked = max(replicate.n_unmasked for replicate in replicates)
        if self.n_unmasked < _MIN_SHARE_OF_BINS * most_unmasked:
            return (
                "masks most of the bins that its replicates keep. Check its depth and its weights, "
                "or pass clr_weight_name=None"
            )
        return None


def warn_of_weak_replicates(
    sources: Sequence[MapSource], by_region: Sequence[tuple[Region, Sequence[ContributionCheck]]]
) -> None:
    """Warn of each weak replicate of one condition, and name the regions in which it is weak.

    Single cells are expected to differ, and get no warning.
    """
    region_names = defaultdict(list)
    for region, contributions in by_region:
        for source, contribution in zip(sources, contributions, strict=True):
            if source.location.is_cell:
                continue
            complaint = contribution.complaint(contributions)
            if complaint:
                region_names[source.uri, complaint].append(region.name)
    for (uri, complaint), names in region_names.items():
        warn(
            DepthWarning,
            f"In {list_first_few(names)}, {uri} {complaint}. The other samples carry the result "
            "there.",
        )


# Tools that several checks use, here and in the other modules
# ------------------------------------------------------------


def add_up(kind: type[Check], by_region: Sequence[Check]) -> Check:
    """Add up the regions' checks of one kind, field by field. Without regions, all are zero."""
    n_fields = len(kind._fields)
    return kind._make(np.reshape(by_region, (-1, n_fields)).sum(axis=0))


def least_masked_stretch(band: Band, n_bins: int) -> Band:
    """Return the stretch of `n_bins` that has the most unmasked bins, or all of a shorter band.

    Checks measure such a stretch, so that their time does not grow with the region.
    """
    first = 0
    if band.n_bins > n_bins:
        n_unmasked_before = np.r_[0, np.cumsum(band.valid)]
        first = int((n_unmasked_before[n_bins:] - n_unmasked_before[:-n_bins]).argmax())
    bins = slice(first, first + n_bins)
    return Band(np.ascontiguousarray(band.counts[:, bins]), band.weights[bins], band.first_diagonal)


def true_runs(flags: np.ndarray) -> np.ndarray:
    """Return the first and the stop of each run of true flags, in the shape ``(n_runs, 2)``."""
    # The flag changes at the first of each run, and at its stop.
    return np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)


def mixed_difference(values: np.ndarray, order: int = 1) -> np.ndarray:
    """Take differences along both the rows and the columns of the matrix, `order` times over.

    `values` is laid out like a band. For the pixels x of the matrix, one step gives::

        x(i, j) - x(i + 1, j) - x(i, j + 1) + x(i + 1, j + 1)

    Whatever is constant along a row or a column cancels, such as a stripe or the side of a domain.
    Independent noise comes out with ``binomial(2 * order, order) ** 2`` times its variance.

    The result has the shape ``(n_diagonals - 2 * order, n_bins - order)``. Its entry ``[d, i]``
    comes from the square of pixels whose first corner stands at ``values[d + order, i]``.
    """
    for _ in range(order):
        values = values[1:-1, :-1] - values[:-2, 1:] - values[2:, :-1] + values[1:-1, 1:]
    return values


def _nan_where_missing(values: np.ndarray, band: Band) -> np.ndarray:
    """Return `values`, which are laid out like the band, with NaN at its missing pixels."""
    return np.where(np.isnan(band.balanced), np.nan, values)
