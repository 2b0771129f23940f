"""Each bin's coverage, fitted on the band itself, and the reads behind a normalised map.

**The fit.** Balancing makes whole rows sum alike. That inflates the bins that have few neighbours,
at gaps and chromosome ends, which then looks like insulation. `refit_weights` instead compares each
bin's contacts with what its own neighbours and the decay lead one to expect.

**The reads.** A source that stores normalised values hides its coverage, but a poorly covered bin
is still the noisier for it. Let f[i] be the *source weight* of bin i, by which the source
multiplied its reads. A stored value is ``reads * f[i] * f[j]``, so its variance over its mean is
``f[i] * f[j]``. The same fit, run on the pixels' squared residuals, therefore recovers the source
weights, and with them the reads (`to_read_counts`).

`fit_weights_and_noise` does both: it refits the weights, and recovers the coverage if it is hidden.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..jit import kernel, vector_kernel
from .band import Band

# By default, coverage is fitted on this many diagonals. A wider level has fewer, and uses them all.
FIT_DIAGONALS = 100
# The fit starts no nearer than this diagonal, as nearer pixels hold unligated fragments, which
# follow other biases.
_FIRST_FITTED_DIAGONAL = 2
# The fit has converged when every bin's observed over expected sum is this close to one.
_FIT_TOLERANCE = 0.002
# The fit stops after this many iterations, even if it has not converged.
_MAX_ITERATIONS = 50
# The fit is taken to absorb at most this share of a diagonal's noise.
_MAX_ABSORBED_SHARE = 0.5
# This many bins are summed at once, so that they stay in the processor's cache.
_CHUNK_BINS = 1024
# `_convolve` applies this many taps, or coefficients of its filter, in one pass.
_TAPS_PER_PASS = 8

# Where bins differ in size, the decay within a diagonal is fitted to groups of its pixels. A group
# has at least this many pixels, and the fit needs two groups.
_MIN_GROUP_PIXELS = 10
# A diagonal is cut into at most this many groups.
_MAX_GROUPS = 8
# If the groups' mean log distances span no more than this, the diagonal is left as it is.
_MIN_LOG_DISTANCE_RANGE = 0.01

# The log coverage of a library as sequenced has a standard deviation above this. A map that is more
# even is taken to be normalised.
_MIN_RAW_COVERAGE_SD = 0.12
# The value of one read is sought on this many diagonals.
_SAMPLED_DIAGONALS = 32
# About this many of their pixels are looked at.
_SAMPLED_PIXELS = 4096
# If fewer of those than this are nonzero, the nonzero pixels are picked out instead.
_MIN_SAMPLED_NONZERO = _SAMPLED_PIXELS // 8
# From here on every float64 is a whole number, so being one says nothing.
_EXACT_INTEGER_LIMIT = 2**53
# The smallest gap between two distinct values is called a step. Another gap counts as a whole
# number of steps if it is off by less than this share of a step.
_STEP_TOLERANCE = 0.02
# Values are scaled counts only if more than this share of their gaps are whole numbers of steps.
_MIN_WHOLE_GAP_SHARE = 0.95
# They are not scaled counts if any gap is this many steps wide.
_MAX_GAP_STEPS = 1e5


def fit_weights_and_noise(band: Band) -> Band:
    """Return the band with refitted weights, and with `noise_weights` if its coverage is hidden.

    The noise follows from the weights if the values are proportional to reads and the coverage is
    as uneven as a raw library's. Otherwise the reads are estimated, and their coverage is fitted.
    """
    is_proportional_to_reads = band.is_pooled or value_of_one_read(band) is not None
    band = refit_weights(band)
    if not band.valid.any() or _has_negative_values(band):
        return band
    # In a normal distribution, these percentiles lie two standard deviations apart.
    low, high = np.percentile(np.log(band.weights[band.valid]), [16, 84])
    if is_proportional_to_reads and high - low > 2 * _MIN_RAW_COVERAGE_SD:
        return band
    reads = _estimate_read_counts(band.truncated(n_fit_diagonals(band.first_diagonal)))
    return replace(band, noise_weights=refit_weights(reads).weights)


def refit_weights(band: Band, n_diagonals: int | None = None) -> Band:
    """Return the band with weights fitted on its own pixels. Of the old ones, only the mask stays.

    A bin without contacts on the fitted diagonals is masked too. A band with negative values, such
    as log ratios, has no coverage to fit and keeps its weights.

    Parameters
    ----------
    band : Band
        If its bins differ in size, its counts are first corrected for that. The stretches between
        its junctions share one decay, and no contacts between them are used or expected.
    n_diagonals : int, optional
        The fit uses the diagonals before this one. The default is `n_fit_diagonals`.
    """
    if band.midpoints is not None:
        band = _correct_for_variable_bins(band, band.midpoints)
    counts = band.counts[: n_diagonals or n_fit_diagonals(band.first_diagonal)]
    if counts.min(initial=0) < 0:
        return band
    first_diagonal = max(band.first_diagonal, _FIRST_FITTED_DIAGONAL)
    coverage = _fit_coverage(counts, band.valid, first_diagonal, band.junctions)
    return replace(band, weights=1 / np.where(coverage > 0, coverage, np.nan))


def n_fit_diagonals(first_diagonal: int) -> int:
    """Return how many diagonals must be read for the fit, counting the ignored ones."""
    return max(first_diagonal, _FIRST_FITTED_DIAGONAL) + FIT_DIAGONALS


def absorbed_noise_shares(band: Band) -> np.ndarray:
    """Return the share of each diagonal's noise that the fit takes for coverage.

    That is the diagonal's share of the reads on which a bin's coverage is fitted,
    ``expected[d] / sum(expected)``, up to `_MAX_ABSORBED_SHARE`. It is zero for diagonals outside
    the fit. The result has the shape ``(n_diagonals,)``.
    """
    decay = np.maximum(band.truncated(n_fit_diagonals(band.first_diagonal)).expected, 0)
    decay[:_FIRST_FITTED_DIAGONAL] = 0
    shares = np.zeros(len(band.counts))
    shares[: len(decay)] = np.minimum(decay / (decay.sum() or 1), _MAX_ABSORBED_SHARE)
    return shares


def to_read_counts(band: Band) -> Band:
    """Return the band in numbers of reads, however its source scaled or normalised them.

    Scaled counts are divided by their scale. For normalised values the reads are estimates. A band
    with negative values is returned as it is.
    """
    one_read = value_of_one_read(band)
    if one_read == 1 or _has_negative_values(band):
        return band
    if one_read is not None:
        return replace(band, counts=np.rint(band.counts / one_read))
    # The correction for variable bins would rescale the values, so it is left to a later fit.
    refitted = refit_weights(replace(band, midpoints=None))
    if not refitted.valid.any():
        return refitted
    return replace(_estimate_read_counts(refitted), midpoints=band.midpoints)


def value_of_one_read(band: Band) -> float | None:
    """Return the number of which all values are whole multiples, or None if there is none.

    It is 1 for read counts, the scale for counts that were scaled as a whole, and None for a
    normalised map. It is judged from a sample of the pixels near the diagonal.
    """
    near_pixels = band.counts[band.first_diagonal : band.first_diagonal + _SAMPLED_DIAGONALS]
    sampled = near_pixels[:, :: max(1, near_pixels.size // _SAMPLED_PIXELS)]
    if np.count_nonzero(sampled) < _MIN_SAMPLED_NONZERO:
        sampled = near_pixels[near_pixels != 0][:_SAMPLED_PIXELS]
    values = np.unique(np.append(sampled, 0)).astype(np.float64)

    if (values == np.rint(values)).all() and np.abs(values).max() < _EXACT_INTEGER_LIMIT:
        return float(np.gcd.reduce(values.astype(np.int64)) or 1)

    # Among scaled counts, the smallest gap between two values is one read.
    gaps = np.diff(values)
    step = gaps.min()
    gaps_in_steps = gaps / step
    if not gaps_in_steps.max() < _MAX_GAP_STEPS:
        return None
    is_whole = np.abs(gaps_in_steps - np.rint(gaps_in_steps)) < _STEP_TOLERANCE
    return float(step) if is_whole.mean() > _MIN_WHOLE_GAP_SHARE else None


def _has_negative_values(band: Band) -> bool:
    """Return whether the band holds log ratios or the like, going by the diagonals of the fit."""
    return bool(band.counts[: n_fit_diagonals(band.first_diagonal)].min(initial=0) < 0)


def _correct_for_variable_bins(band: Band, midpoints: np.ndarray) -> Band:
    """Return the band without the decay within each diagonal, whose pixels span unequal distances.

    A diagonal's pixels are grouped by distance, and a line through the groups' log mean balanced
    values against their mean log distances gives a slope. Each pixel is then brought to the
    diagonal's geometric mean distance::

        count *= (distance / geometric mean distance) ** -slope
    """
    counts = band.counts.astype(np.float64)
    for d in range(1, band.diagonals.stop):
        rows = band.unmasked_rows(d)
        n_groups = min(_MAX_GROUPS, len(rows) // _MIN_GROUP_PIXELS)
        if n_groups < 2:
            continue
        log_distances = np.log(midpoints[rows + d] - midpoints[rows])
        balanced = counts[d, rows] * band.weights[rows] * band.weights[rows + d]
        groups = np.array_split(np.argsort(log_distances, kind="stable"), n_groups)
        group_log_distances = np.array([log_distances[group].mean() for group in groups])
        group_means = np.array([balanced[group].mean() for group in groups])
        if np.ptp(group_log_distances) > _MIN_LOG_DISTANCE_RANGE and (group_means > 0).all():
            slope = np.polyfit(group_log_distances, np.log(group_means), 1)[0]
            counts[d, rows] *= np.exp(-slope * (log_distances - log_distances.mean()))
    return replace(band, counts=counts, midpoints=None)


def _fit_coverage(
    counts: np.ndarray, valid: np.ndarray, first_diagonal: int, junctions: np.ndarray
) -> np.ndarray:
    """Return the coverage b that is most likely if ``counts[d, i]`` is Poisson.

    The model's mean is ``decay[d] * b[i] * b[i + d]``. At the maximum of its likelihood, every
    diagonal and every bin has the sum that the model expects. Starting from b = 1 for unmasked
    bins, each iteration takes these steps::

        decay[d]         = diagonal_sums[d] / (sum over i of b[i] * b[i + d])
        expected_sums[i] = b[i] * (sum over j of decay[|j - i|] * b[j])
        b[i]            *= (bin_sums[i] / expected_sums[i]) ** (5 / 8)

    Parameters
    ----------
    counts : ndarray of shape (n_diagonals, n_bins)
        The values to fit, none of them negative.
    valid : ndarray of shape (n_bins,)
        Whether each bin is unmasked.
    first_diagonal : int
        The diagonals before this one are left out.
    junctions : ndarray of shape (n_junctions,)
        The pixels across these borders are left out.

    Returns
    -------
    ndarray of shape (n_bins,)
        The coverage, up to a common factor. It is zero for masked bins.
    """
    n_bins = len(valid)
    n_diagonals = min(len(counts), n_bins)
    raw_bin_sums = np.zeros(n_bins)
    diagonal_sums = np.zeros(n_diagonals)
    for first, stop in pairwise([0, *junctions.tolist(), n_bins]):
        stretch = slice(first, stop)
        _sum_margins(
            raw_bin_sums[stretch], diagonal_sums, counts, valid[stretch], first_diagonal, first
        )

    # Each bin gets a slot in the fit. Empty slots set the stretches so far apart that no contact is
    # expected between them.
    bins = np.arange(n_bins)
    slots = bins + n_diagonals * np.searchsorted(junctions, bins, side="right")

    # Single precision is twice as fast, and ample once the sums are scaled to about one.
    mean_bin_sum = raw_bin_sums.sum() / n_bins or 1.0
    bin_sums = np.bincount(slots, raw_bin_sums / mean_bin_sum).astype(np.float32)
    diagonal_sums = diagonal_sums / mean_bin_sum
    n_slots = len(bin_sums)

    # The expected sums are a convolution of the coverage with the decay to both sides. The decay at
    # an offset d of either sign stands at [n_diagonals + d], and zeros fill up the last pass.
    two_sided_decay = np.zeros(2 * n_diagonals + _TAPS_PER_PASS, np.float32)
    padded_coverage = np.zeros(n_slots + len(two_sided_decay), np.float32)
    # This is a view, so the padded array follows every update.
    coverage = padded_coverage[n_diagonals : n_diagonals + n_slots]
    coverage[slots] = valid
    coverage_products = np.zeros(n_diagonals)

    for _ in range(_MAX_ITERATIONS):
        _sum_lagged_products(coverage_products, coverage)
        decay = diagonal_sums / np.where(coverage_products, coverage_products, np.inf)
        two_sided_decay[n_diagonals : 2 * n_diagonals] = decay
        two_sided_decay[n_diagonals:0:-1] = decay

        expected_sums = np.zeros(n_slots, np.float32)
        _convolve(expected_sums, padded_coverage, two_sided_decay)
        expected_sums *= coverage

        ratios = np.ones_like(expected_sums)
        np.divide(bin_sums, expected_sums, out=ratios, where=expected_sums > 0)
        # Both bins of a pixel are updated at once, which calls for an exponent of 1/2. The slightly
        # greater exponent 1/2 + 1/8 converges sooner.
        root = np.sqrt(ratios)
        coverage *= root * np.sqrt(np.sqrt(root))
        if max(ratios.max() - 1, 1 - ratios.min()) < _FIT_TOLERANCE:
            break
    return coverage[slots].astype(np.float64)


@vector_kernel
def _sum_margins(
    bin_sums: np.ndarray,
    diagonal_sums: np.ndarray,
    counts: np.ndarray,
    valid: np.ndarray,
    first_diagonal: int,
    first_bin: int,
) -> None:
    """Add each pixel between unmasked bins to the sums of its two bins and of its diagonal.

    `bin_sums` and `valid` cover one stretch of the bins of `counts`, which starts at `first_bin`.
    """
    for d in range(first_diagonal, len(diagonal_sums)):
        values = counts[d, first_bin:]
        column_valid = valid[d:]
        column_sums = bin_sums[d:]
        total = 0.0
        for i in range(len(column_valid)):
            count = values[i] * (valid[i] & column_valid[i])
            bin_sums[i] += count
            total += count
        for i in range(len(column_valid)):
            column_sums[i] += values[i] * (valid[i] & column_valid[i])
        diagonal_sums[d] += total


@vector_kernel
def _sum_lagged_products(sums: np.ndarray, values: np.ndarray) -> None:
    """Set ``sums[d]`` to the sum over i of ``values[i] * values[i + d]``."""
    for d in range(len(sums)):
        sums[d] = 0.0
        for first in range(0, len(values) - d, _CHUNK_BINS):
            chunk = values[first:]
            lagged = values[first + d : first + d + _CHUNK_BINS]
            total = np.float32(0)
            for i in range(len(lagged)):
                total += chunk[i] * lagged[i]
            sums[d] += total


@vector_kernel
def _convolve(sums: np.ndarray, padded: np.ndarray, taps: np.ndarray) -> None:
    """Add to ``sums[i]`` the sum over k of ``taps[k] * padded[i + k]``.

    One pass applies eight taps, t0 to t7, to the values x, as storing the sums takes longer than
    forming them. Taps that do not fill a last pass are left out.
    """
    for first in range(0, len(sums), _CHUNK_BINS):
        chunk = sums[first : first + _CHUNK_BINS]
        for k in range(0, len(taps) - (_TAPS_PER_PASS - 1), _TAPS_PER_PASS):
            t0, t1, t2, t3 = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
            t4, t5, t6, t7 = taps[k + 4], taps[k + 5], taps[k + 6], taps[k + 7]
            x = padded[first + k :]
            for i in range(len(chunk)):
                half = t0 * x[i] + t1 * x[i + 1] + t2 * x[i + 2] + t3 * x[i + 3]
                chunk[i] += half + t4 * x[i + 4] + t5 * x[i + 5] + t6 * x[i + 6] + t7 * x[i + 7]


def _estimate_read_counts(band: Band) -> Band:
    """Return the band in the whole numbers of reads that its values most likely stand for.

    Its weights must have been refitted. With f the source weights, a pixel has
    ``round(value / (f[i] * f[j]))`` reads, and at least one if its value is positive. The band's
    weights are multiplied by f, so the balanced values stay about the same.
    """
    source_weights = np.nan_to_num(_estimate_source_weights(band), nan=1.0)
    counts = band.counts.astype(np.float32)
    for d in range(min(len(counts), band.n_bins)):
        n_pixels = band.n_bins - d
        values = counts[d, :n_pixels]
        n_reads = np.rint(values / (source_weights[:n_pixels] * source_weights[d:]))
        values[:] = np.maximum(values > 0, n_reads)
    return replace(band, counts=counts, weights=band.weights * source_weights, noise_weights=None)


def _estimate_source_weights(band: Band) -> np.ndarray:
    """Return the source weights f of a refitted band, of shape ``(n_bins,)`` and NaN where masked.

    One read adds ``f[i] * f[j]`` to a pixel's stored value. With ``g = f * weights``, it adds
    ``g[i] * g[j]`` to the balanced value. If the reads are Poisson, that value has the variance::

        expected[d] * g[i] * g[i + d]

    That has the form of the coverage model, so the same fit on the pixels' squared residuals gives
    g up to a factor. The factor follows from the variance over the mean of all pixels together,
    which is taken as ``mean(g) ** 2``.
    """
    band = band.truncated(n_fit_diagonals(band.first_diagonal))
    band = replace(band, first_diagonal=max(_FIRST_FITTED_DIAGONAL, band.first_diagonal))
    squares = np.zeros_like(band.counts)
    _fill_squared_residuals(squares, band.counts, band.weights_or_zero, band.expected)
    if not squares.any():
        return np.ones(band.n_bins)

    n_pixels = np.array([max(1, len(band.unmasked_rows(d))) for d in range(len(squares))])
    sum_squares = squares.sum(axis=1, dtype=np.float64).sum()
    variance_over_mean = sum_squares / (band.expected * n_pixels).sum()

    # Pixels with many reads all tell equally much about the noise, and sparse ones tell in
    # proportion to their reads. This division weighs the diagonals accordingly.
    squares /= (band.expected + variance_over_mean)[:, None]
    relative_g = _fit_coverage(squares, band.valid, band.first_diagonal, band.junctions)
    is_fitted = relative_g > 0
    relative_g = np.where(is_fitted, relative_g, np.median(relative_g[is_fitted]))

    relative_g = relative_g / np.mean(relative_g[band.valid])
    return relative_g * np.sqrt(variance_over_mean) / band.weights


@kernel
def _fill_squared_residuals(
    squares: np.ndarray, counts: np.ndarray, weights: np.ndarray, expected: np.ndarray
) -> None:
    """Write an estimate of each balanced pixel's variance into `squares`, laid out like `counts`.

    The pixel is predicted from its four neighbours in the matrix, as far as they are not missing::

        share    = expected[d] / (sum of the neighbours' expected values)
        residual = balanced value - share * (sum of the neighbours' balanced values)

    The neighbours' own noise makes the residual's variance ``1 + share`` times the pixel's, so the
    squared residual is divided by that.
    """
    n_bins = len(weights)
    for d in range(len(counts)):
        if not expected[d] > 0:
            continue
        for i in range(n_bins - d):
            if weights[i] * weights[i + d] == 0:
                continue
            neighbours_observed = 0.0
            neighbours_expected = 0.0
            # The neighbours lie above, below, to the right and to the left.
            for row, diagonal in ((i - 1, d + 1), (i + 1, d - 1), (i, d + 1), (i, d - 1)):
                column = row + diagonal
                is_in_band = row >= 0 and column < n_bins and diagonal < len(counts)
                if is_in_band and expected[diagonal] > 0:
                    weight = weights[row] * weights[column]
                    neighbours_observed += counts[diagonal, row] * weight
                    neighbours_expected += expected[diagonal] * (weight > 0)
            if neighbours_expected > 0:
                share = expected[d] / neighbours_expected
                residual = counts[d, i] * weights[i] * weights[i + d] - neighbours_observed * share
                squares[d, i] = residual * residual / (1 + share)
