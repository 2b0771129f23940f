"""The checks of what the test assumes of the protocol that made a map.

The test assumes that a pixel's bias is the product of its two bins' coverages, and that contacts
are independent. docs/inputs.md lists the protocols that break this. Each check has a section below,
which begins with its limits, and each takes a condition's pooled reads with their fitted weights.

- `BiasCheck` finds a bias that is not such a product, as in a region capture or a phased haplotype.
- `MultiwayCheck` finds multi-way reads that were expanded into all their pairs.
- `find_enriched_stretch` finds the span of a capture or an amplification.
- `at_coverage_step` marks the calls at which the coverage jumps, as at a change of copy number.
- `at_break` marks the calls at the band's sharp breaks, and `describe_sharp_breaks` names those.

The first two consist of sums that add up over regions, as the checks in samples.py do.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._messages import list_first_few, warn
from ..core.bands.band import NEAR_DIAGONALS, Band
from ..core.bands.coverage import value_of_one_read
from ..core.bands.junctions import MIN_BREAK_FOLD
from ..core.boundaries.placement import MAX_MOVE
from ..core.jit import vector_kernel
from ..io.maps.genome import Genome
from ..io.tables.view import Region
from ..warning_kinds import MapWarning
from .samples import add_up, least_masked_stretch, mixed_difference, true_runs

# `BiasCheck` and `MultiwayCheck` fail only if their measure has a z-score over this.
_MIN_Z_SCORE = 8.0


class ProtocolChecks(NamedTuple):
    """The two checks of a condition that are judged over the whole view."""

    bias: "BiasCheck"
    multiway: "MultiwayCheck"

    @classmethod
    def of(cls, band: Band) -> "ProtocolChecks":
        return cls(BiasCheck.of(band), MultiwayCheck.of(band))

    @classmethod
    def total(cls, by_region: Sequence["ProtocolChecks"]) -> "ProtocolChecks":
        return cls(
            add_up(BiasCheck, [checks.bias for checks in by_region]),
            add_up(MultiwayCheck, [checks.multiway for checks in by_region]),
        )

    @property
    def is_multiway(self) -> bool:
        """Whether `complaint` is about multi-way reads. One about the bias takes precedence."""
        return not self.bias.complaint() and bool(self.multiway.complaint())

    def complaint(self) -> str | None:
        """Return one clause for a warning, or None if all is well."""
        return self.bias.complaint() or self.multiway.complaint()


# A bias that is not the product of two bins' coverages
# -----------------------------------------------------

# The slope is how fast a pixel's contacts rise with the mismatch of its two bins' coverage (see
# `BiasCheck`). On public maps they do not rise. In simulated captures and haplotypes with false
# calls, the slope was 0.24 or more.
_MAX_SLOPE = 0.2
# A region is left out if its log weights have a standard deviation under this. It is then the
# structure that varies, and not the coverage.
_MIN_LOG_WEIGHT_SD = 0.2
# The mismatch of a pixel is capped at this.
_MAX_MISMATCH = 2
# The slope is measured on this slice of the diagonals that are not ignored.
_SLOPE_DIAGONALS = slice(4, NEAR_DIAGONALS, 8)
# On each of them it takes evenly spaced pixels, at most this many.
_SLOPE_PIXELS = 4000


class BiasCheck(NamedTuple):
    """Checks that pixels between a well and a poorly covered bin are as rich as balancing expects.

    For pixel (i, j), with the weights w::

        x = min((log w[i] - log w[j]) ** 2, _MAX_MISMATCH)
        y = observed over expected

    x is the mismatch of the two bins' coverage. With x and y centred on each diagonal, the slope of
    the regression of y on x, and its z-score, are::

        slope = sum of x * y / sum of x ** 2
        z     = sum of x * y / sqrt(sum of (x * y) ** 2)

    If the bias is a product, the slope is zero. The check fails if the slope and z both exceed
    their limits.

    Attributes
    ----------
    products, mismatch_squares, product_squares : float
        The sums of ``x * y``, of ``x ** 2`` and of ``(x * y) ** 2``.
    """

    products: float = 0.0
    mismatch_squares: float = 0.0
    product_squares: float = 0.0

    @classmethod
    def of(cls, band: Band) -> "BiasCheck":
        log_weights = np.log(band.weights)
        if not band.valid.any() or np.nanstd(log_weights) < _MIN_LOG_WEIGHT_SD:
            return cls()
        row_step = 1 + band.n_bins // _SLOPE_PIXELS
        sums = np.zeros(len(cls._fields))
        for d in band.diagonals[_SLOPE_DIAGONALS]:
            rows = band.unmasked_rows(d)[::row_step]
            if len(rows) and band.expected[d] > 0:
                row_logs = log_weights[rows]
                column_logs = log_weights[rows + d]
                x = np.minimum((row_logs - column_logs) ** 2, _MAX_MISMATCH)
                y = band.counts[d, rows] * np.exp(row_logs + column_logs) / band.expected[d]
                products = (x - x.mean()) * (y - y.mean())
                sums += products.sum(), x.var() * len(x), products @ products
        return cls._make(sums)

    def complaint(self) -> str | None:
        is_steep = self.products > _MAX_SLOPE * self.mismatch_squares
        is_significant = self.products > _MIN_Z_SCORE * np.sqrt(self.product_squares)
        if is_steep and is_significant:
            return (
                "pixels between a well and a poorly covered bin are richer than balancing expects, "
                "as in a region capture or a phased haplotype. Calls where coverage changes may be "
                "false, with or without at_coverage_step. For a capture, give the probes' span as "
                "the view; for a haplotype, check the calls against the unphased map"
            )
        return None


# Multi-way reads that were expanded into all their pairs
# -------------------------------------------------------

# A triangle is three nearby bins, and the closure is how much the noise of their three pixels goes
# together (see `MultiwayCheck`). Simulated reads of four to twelve fragments, which give false
# calls, have a closure of 0.006 or more. Public maps stay under this limit, or under the one for
# loops.
_MAX_CLOSURE = 0.005
# Loops add to the closure of a deep map. The limit that allows for them is this factor times
# `reads_per_pixel ** 1.5`. The deepest fly map lies just under that limit, and the deepest
# simulation just over it.
_LOOP_CLOSURE_FACTOR = 5e-5
# `reads_per_pixel` is the mean count on this diagonal, between two bins of median coverage.
_REFERENCE_DIAGONAL = 10
# The closure is measured on a stretch of at most this many bins.
_CLOSURE_BINS = 2000
# It takes the diagonals up to this one.
_LAST_CLOSURE_DIAGONAL = 64
# A region is left out if it is too short or too sparse to be measured up to this diagonal.
_MIN_LAST_CLOSURE_DIAGONAL = 24
# The bins of a triangle are at least this far apart. Nearer pixels' noise cannot be told apart.
_MIN_TRIANGLE_SIDE = 4
# The noise of a pixel is clipped at this many standard deviations.
_MAX_NOISE_SDS = 4
# This is added to each standard deviation, so that none is zero.
_TINY_SD = 1e-12
# A triangle is counted only if the product of its three pixels' noise is larger than this. That
# leaves out triangles with a missing pixel, whose noise is about zero.
_NEGLIGIBLE_PRODUCT = 1e-4


class MultiwayCheck(NamedTuple):
    """Checks that contacts are independent, rather than all pairs of a read of several fragments.

    A read that joins three bins raises all three of their pixels. With e each pixel's standardised
    noise (see `_standardised_noise`), and over all triangles of nearby bins i < j < k::

        product = e(i, j) * e(j, k) * e(i, k)
        closure = sum of product / number of triangles
        z       = sum of product / sqrt(sum of product ** 2)

    Independent contacts have a closure of zero. The check fails if the closure exceeds both of its
    limits, and z exceeds its own.

    Attributes
    ----------
    n_triangles : float
        The number of triangles whose product is not negligible.
    products, product_squares : float
        The sums of the products and of their squares.
    loop_allowance : float
        The sum of products that loops could explain at this depth.
    """

    n_triangles: float = 0.0
    products: float = 0.0
    product_squares: float = 0.0
    loop_allowance: float = 0.0

    @classmethod
    def of(cls, band: Band) -> "MultiwayCheck":
        """Measure one region, unless it is short, sparse, or a lone sample without raw counts."""
        if not (band.is_pooled or value_of_one_read(band) == 1):
            return cls()
        stretch = least_masked_stretch(band.truncated(_LAST_CLOSURE_DIAGONAL + 1), _CLOSURE_BINS)
        last_with_reads = int(np.flatnonzero(stretch.expected).max(initial=0))
        last_diagonal = min(last_with_reads, stretch.n_bins // 4)
        expected = stretch.expected[: last_diagonal + 1]
        # The nearest diagonals may be ignored, but none of the farther ones may be empty.
        has_empty_diagonal = not expected[_MIN_LAST_CLOSURE_DIAGONAL // 2 :].all()
        if last_diagonal < _MIN_LAST_CLOSURE_DIAGONAL or has_empty_diagonal:
            return cls()

        sums = np.zeros(3)
        _sum_triangles(sums, _standardised_noise(stretch.truncated(last_diagonal + 1), expected))
        n_triangles, products, product_squares = sums
        reads_per_pixel = expected[_REFERENCE_DIAGONAL] / np.nanmedian(stretch.weights) ** 2
        loop_allowance = n_triangles * _LOOP_CLOSURE_FACTOR * reads_per_pixel**1.5
        return cls(n_triangles, products, product_squares, loop_allowance)

    def complaint(self) -> str | None:
        limit = max(
            _MAX_CLOSURE * self.n_triangles,
            _MIN_Z_SCORE * np.sqrt(self.product_squares),
            self.loop_allowance,
        )
        if self.products > limit:
            return (
                "contacts are not independent, but close triangles, as when multi-way (Pore-C) "
                "reads are expanded into all pairs. Calls may be false: keep only the pairs of "
                "adjacent fragments"
            )
        return None


def _standardised_noise(band: Band, expected: np.ndarray) -> np.ndarray:
    """Return each pixel's noise, with a mean of zero and a variance of about one on each diagonal.

    `expected` is the mean balanced value of each diagonal. Let D2 be the second mixed difference of
    observed over expected, in the block of 3 by 3 pixels around pixel (i, j). The variance of
    counting noise grows with the weights w, so::

        noise(i, j) = D2 / sqrt(w[i] * w[j])

    It is zero if the block has a missing pixel. Each diagonal is then divided by the root mean
    square of its nonzero values, clipped and centred. The result is laid out like the band, and has
    the shape ``(n_diagonals - 2, n_bins)``.
    """
    ratios = band.balanced / np.where(expected > 0, expected, np.nan)[:, None]
    # The padding moves each difference to the place of its block's middle pixel.
    noise = np.pad(mixed_difference(ratios, order=2), ((2, 0), (1, 1)))

    padded_weights = np.r_[band.weights_or_zero, np.zeros(len(noise))]
    # This view has the weight of bin i + d at [d, i].
    column_weights = sliding_window_view(padded_weights, band.n_bins)[: len(noise)]
    pixel_weights = np.where(column_weights > 0, column_weights * band.weights, np.nan)
    noise = np.nan_to_num(noise / np.sqrt(pixel_weights))

    n_nonzero = np.maximum(np.count_nonzero(noise, axis=1), 1)[:, None]
    noise /= np.sqrt((noise**2).sum(axis=1, keepdims=True) / n_nonzero) + _TINY_SD
    noise = np.clip(noise, -_MAX_NOISE_SDS, _MAX_NOISE_SDS).astype(np.float32)
    noise -= noise.mean(axis=1, keepdims=True)
    return np.ascontiguousarray(noise)


@vector_kernel
def _sum_triangles(sums: np.ndarray, noise: np.ndarray) -> None:
    """Add to `sums` the number of triangles, their products, and the squares of their products.

    `noise` is laid out like a band. A triangle has the bins i, i + left and i + left + right.
    """
    for left in range(_MIN_TRIANGLE_SIDE, len(noise)):
        for right in range(_MIN_TRIANGLE_SIDE, len(noise) - left):
            left_pixels = noise[left]
            right_pixels = noise[right, left:]
            outer_pixels = noise[left + right]
            n_triangles = np.float32(0)
            products = np.float32(0)
            product_squares = np.float32(0)
            for i in range(len(right_pixels)):
                product = left_pixels[i] * right_pixels[i] * outer_pixels[i]
                n_triangles += np.float32(abs(product) > np.float32(_NEGLIGIBLE_PRODUCT))
                products += product
                product_squares += product * product
            sums[0] += n_triangles
            sums[1] += products
            sums[2] += product_squares


# A stretch with far more reads than the rest of its region
# ---------------------------------------------------------

# A bin is enriched if it has over this many times the median coverage. No public map stays that
# high for long.
_ENRICHED_FOLD = 5
# An enriched stretch has at least this many unmasked bins.
_MIN_ENRICHED_BINS = 25


class EnrichedStretch(NamedTuple):
    """A run of bins with far more reads than the rest of its region.

    Attributes
    ----------
    first, stop : int
        Its bins, counted from the start of the region.
    fold : float
        Its median coverage over that of the whole region.
    """

    first: int
    stop: int
    fold: float

    def message(self, region: Region, genome: Genome) -> str:
        """Return the whole text of its warning."""
        start = genome.starts[region.first + self.first]
        end = genome.ends[region.first + self.stop - 1]
        return (
            f"{region.chrom}:{start}-{end} has {self.fold:.0f} times the coverage of the rest of "
            f"{region.name}, as in a region capture or an amplification. Calls outside it and near "
            "its ends may be false: give it as a region of the view."
        )


def find_enriched_stretch(band: Band) -> EnrichedStretch | None:
    """Return the longest enriched stretch of a band with fitted weights, if it has one.

    Masked bins are skipped. With the weights w, bin i is enriched if::

        fold[i] = median(w) / w[i] > _ENRICHED_FOLD

    A bin belongs to a stretch if most of the `_MIN_ENRICHED_BINS` bins around it are enriched.
    """
    unmasked_bins = np.flatnonzero(band.valid)
    if not len(unmasked_bins):
        return None
    weights = band.weights[unmasked_bins]
    folds = np.median(weights) / weights
    is_enriched = folds > _ENRICHED_FOLD
    if is_enriched.sum() < _MIN_ENRICHED_BINS:
        return None

    n_enriched_around = np.convolve(is_enriched, np.ones(_MIN_ENRICHED_BINS), "same")
    is_in_stretch = n_enriched_around > _MIN_ENRICHED_BINS / 2
    runs = true_runs(is_in_stretch).tolist()
    first, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
    if stop - first < _MIN_ENRICHED_BINS:
        return None
    return EnrichedStretch(
        first=unmasked_bins[first],
        stop=unmasked_bins[stop - 1] + 1,
        fold=float(np.median(folds[first:stop])),
    )


# Calls that lie on a step in coverage
# ------------------------------------

# At a step, the log coverage changes by more than this. A doubling of copies gives 0.35 to 0.7,
# and on most public maps, under one call in ten has this much.
_MIN_COVERAGE_STEP = 0.25
# A step must be sudden: it must show within this many unmasked bins to each side.
_SHORT_FLANK_BINS = 25
# It must also last: it must show over this many.
_LONG_FLANK_BINS = 100
# There is a warning if at least half of all calls, and at least this many, lie on steps.
_MIN_CALLS_AT_STEPS = 3


def at_coverage_step(band: Band, borders: np.ndarray) -> np.ndarray:
    """Return whether the coverage jumps at each border, in a band with fitted weights.

    Masked bins are skipped, and the region is mirrored at its ends. With the weights w::

        short_step = median of log w on the right - median on the left, over the short flanks
        long_step  = mean of log w on the right - mean on the left, over the long flanks

    Both must exceed `_MIN_COVERAGE_STEP`, in the same direction. The long flanks take the mean,
    because among domains that are rich and poor by turns, a median would flip between the two.
    """
    log_weights = np.log(band.weights[band.valid])
    n_unmasked_before = np.r_[0, np.cumsum(band.valid)][borders]
    short_steps = _step_sizes(log_weights, n_unmasked_before, _SHORT_FLANK_BINS, np.median)
    is_sudden = np.abs(short_steps) > _MIN_COVERAGE_STEP

    long_steps = np.zeros(len(borders))
    long_steps[is_sudden] = _step_sizes(
        log_weights, n_unmasked_before[is_sudden], _LONG_FLANK_BINS, np.mean
    )
    is_lasting = np.abs(long_steps) > _MIN_COVERAGE_STEP
    return is_sudden & is_lasting & (np.sign(short_steps) == np.sign(long_steps))


def _step_sizes(
    values: np.ndarray, borders: np.ndarray, flank_length: int, average: Callable[..., np.ndarray]
) -> np.ndarray:
    """Return the average of the values after each border, less the average of those before it."""
    padded = np.pad(values, flank_length, "symmetric")
    # The indices have the shape (n_borders, 2, flank_length), with the left flank first. The
    # padding has shifted the values, so that a border's left flank starts at its own number.
    flanks = borders[:, None, None] + np.arange(2 * flank_length).reshape(2, flank_length)
    left, right = average(padded[flanks], axis=2).T
    return right - left


def warn_of_coverage_steps(is_at_step: np.ndarray) -> None:
    """Warn if many calls lie on steps in coverage. `is_at_step` has an entry for each call."""
    n_at_steps = is_at_step.sum()
    n_calls = len(is_at_step)
    if n_at_steps >= max(_MIN_CALLS_AT_STEPS, n_calls / 2):
        warn(
            MapWarning,
            f"{n_at_steps:,} of {n_calls:,} calls lie on a step in coverage, as at a change "
            "of copy number or the edge of a capture, and may be false. Drop the rows with "
            "at_coverage_step, or end the view's regions there.",
        )


# Sharp breaks, as at a rearrangement or a misjoin
# ------------------------------------------------

# The text of `describe_sharp_breaks` starts with these words.
SHARP_BREAKS_OPENING = f"Even the nearest contacts drop more than {MIN_BREAK_FOLD}-fold"


def at_break(band: Band, borders: np.ndarray) -> np.ndarray:
    """Return whether each border lies within `MAX_MOVE` unmasked bins of a sharp break."""
    n_unmasked_before = np.r_[0, np.cumsum(band.valid)]
    breaks = n_unmasked_before[band.sharp_breaks]
    places = n_unmasked_before[borders]
    first_near = np.searchsorted(breaks, places - MAX_MOVE)
    stop_near = np.searchsorted(breaks, places + MAX_MOVE, side="right")
    return first_near < stop_near


def describe_sharp_breaks(borders_by_region: Mapping[Region, np.ndarray], genome: Genome) -> str:
    """Return the whole text of the warning of these sharp breaks. It is empty if there are none."""
    places = [
        f"{region.chrom}:{position}"
        for region, borders in borders_by_region.items()
        for position in genome.starts[region.first + borders]
    ]
    if not places:
        return ""
    return (
        f"{SHARP_BREAKS_OPENING} at {list_first_few(places)}, as at an inversion, another "
        "rearrangement or a misjoin of the assembly. That can pass for a boundary, and can end a "
        "TAD. `boundaries` marks such calls with at_break. Look at the map, and end the view's "
        "regions at these places."
    )
