"""Calibration of the paper's test on a Hi-C map, by simulating maps that have no blocks.

Distance decay alone makes the paper's S large, so the null law in `rank_statistic` means nothing on
a real map. Instead, each break's S is compared with the S at the same break in surrogate maps.
These have the region's own decay and coverage, and no other structure.

A map gets surrogates of negative binomial counts if it looks like a raw library: it has whole
numbers, uneven coverage, and about Poisson noise far from the diagonal. Any other map gets copies
of itself in which each diagonal is shuffled among pixels of like coverage.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import stdtr, stdtrit

from ..bands.band import NEAR_DIAGONALS, Band, ObservedOverExpected
from ..bands.coverage import fit_weights_and_noise, refit_weights
from .rank_statistic import NullLaw, adjacent_tests, n_tests_searched

# Whole numbers are taken for read counts if their variance over their mean lies in this range.
_POISSON_VARIANCE_RANGE = (0.85, 1.5)
# That ratio is measured on this many diagonals, the farthest among the first `NEAR_DIAGONALS`.
_FAR_DIAGONALS = 32
# A dispersion of no more than this is taken as none, and the counts are drawn as Poisson.
_NEGLIGIBLE_DISPERSION = 1e-3
# A diagonal's pixels are sorted by coverage, and then shuffled within groups of this many.
_PIXELS_PER_SHUFFLE = 10
# This floor on the spread of the surrogates avoids a division by zero where they all agree.
_MIN_SPREAD = 1e-9


def calibrate_on_surrogates(
    band: Band,
    breaks: np.ndarray,
    observed_tests: list[tuple[float, NullLaw]],
    alpha: float,
    n_surrogates: int,
    rng: np.random.Generator,
    report_progress: Callable[[], object],
) -> tuple[np.ndarray, np.ndarray]:
    """Return each break's p-value and its threshold for T, as surrogate maps give them.

    A test is summed up by y = (S / E[S]) ** (1 / 3), which is nearly normal. If the map has no
    blocks, its y is one more draw from the law of the N surrogates' y, and so::

        t = (y - their mean) / (their standard deviation * sqrt(1 + 1 / N))

    has Student's law with N - 1 degrees of freedom.

    Parameters
    ----------
    band : Band
        All diagonals of the region, with its stored weights.
    breaks : ndarray of shape (n_breaks,)
        They count the unmasked bins only.
    observed_tests : list
        The result of `adjacent_tests` on the real map.
    report_progress : callable
        It is called after each surrogate.

    Returns
    -------
    pvalues : ndarray of shape (n_breaks,)
        The upper tail of t. It does not allow for the search for the breaks.
    thresholds : ndarray of shape (n_breaks,)
        The T at which the p-value is `alpha` over `n_tests_searched`, which does allow for it.
    """
    simulated_roots = _simulate_cube_roots(band, breaks, n_surrogates, rng, report_progress)
    means = simulated_roots.mean(axis=0)
    standard_deviations = np.maximum(simulated_roots.std(axis=0, ddof=1), _MIN_SPREAD)
    spreads = standard_deviations * np.sqrt(1 + 1 / n_surrogates)
    degrees_of_freedom = n_surrogates - 1

    # `stdtr` and `stdtrit` work with the lower tail of Student's law, hence the changes of sign.
    pvalues = stdtr(degrees_of_freedom, (means - _cube_roots(observed_tests)) / spreads)
    alpha_per_test = alpha / n_tests_searched(band.valid.sum(), len(breaks))
    critical_t = -stdtrit(degrees_of_freedom, alpha_per_test)

    critical_roots = means + critical_t * spreads
    thresholds = [
        law.standardise(root**3 * law.mean)
        for root, (_, law) in zip(critical_roots, observed_tests, strict=True)
    ]
    return pvalues, np.array(thresholds)


def _simulate_cube_roots(
    band: Band,
    breaks: np.ndarray,
    n_surrogates: int,
    rng: np.random.Generator,
    report_progress: Callable[[], object],
) -> np.ndarray:
    """Return the y of each break in each surrogate, with the shape ``(n_surrogates, n_breaks)``.

    The surrogates are drawn with the coverage that the map itself shows, and then balanced with its
    stored weights. So they carry whatever those weights leave uneven, as the real matrix does.
    """
    refitted = refit_weights(band, len(band.counts))
    # A bin that the fit gives no coverage keeps its stored weight, so that the mask stays the same.
    refitted = replace(band, weights=np.where(refitted.valid, refitted.weights, band.weights))
    weight_ratios = (band.weights / refitted.weights)[band.valid]
    to_stored_weights = np.outer(weight_ratios, weight_ratios)

    # There are noise weights only if the map looks normalised, so that its coverage is hidden.
    noise_weights = fit_weights_and_noise(band).noise_weights
    if noise_weights is not None:
        surrogates = _shuffled_surrogates(refitted, noise_weights, rng)
    elif band.holds_whole_numbers and _has_poisson_noise(refitted):
        surrogates = _negative_binomial_surrogates(refitted, rng)
    else:
        surrogates = _shuffled_surrogates(refitted, refitted.weights, rng)

    roots = np.empty((n_surrogates, len(breaks)))
    for k in range(n_surrogates):
        matrix = band.to_matrix(next(surrogates))
        matrix *= to_stored_weights
        roots[k] = _cube_roots(adjacent_tests(matrix, breaks))
        report_progress()
    return roots


def _has_poisson_noise(band: Band) -> bool:
    """Tell whether the counts far from the diagonal have about the variance of Poisson counts.

    Whole numbers may also be reads that were rescaled and rounded, which no Poisson draw resembles.
    """
    obs_exp = ObservedOverExpected.of(band.truncated(NEAR_DIAGONALS))
    far_diagonals = np.flatnonzero(obs_exp.inverse_expected)[-_FAR_DIAGONALS:]
    if len(far_diagonals) == 0:
        return False
    variance_over_mean = np.median(
        obs_exp.diagonal_noise[far_diagonals] / obs_exp.inverse_expected[far_diagonals]
    )
    lowest, highest = _POISSON_VARIANCE_RANGE
    return bool(lowest <= variance_over_mean <= highest)


def _negative_binomial_surrogates(band: Band, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield balanced maps of random counts, without end.

    With w the weights and phi the band's own dispersion, the count of pixel (i, i + d) has::

        mean = expected[d] / (w[i] * w[i + d])
        variance = mean + phi * mean**2

    Each map has the shape ``(n_diagonals, n_bins)``, and overwrites the one before it.
    """
    is_present = ~np.isnan(band.balanced)
    # Balancing a band of ones gives w[i] * w[i + d].
    pixel_weights = replace(band, counts=np.ones(band.counts.shape)).balanced[is_present]
    means = np.broadcast_to(band.expected[:, None], is_present.shape)[is_present] / pixel_weights
    dispersion = _estimate_dispersion(band.counts[is_present], means)

    surrogate = np.zeros(is_present.shape)
    while True:
        # A Poisson count whose rate has a gamma law is negative binomial.
        if dispersion > 0:
            rates = means * rng.gamma(1 / dispersion, dispersion, len(means))
        else:
            rates = means
        surrogate[is_present] = rng.poisson(rates) * pixel_weights
        yield surrogate


def _estimate_dispersion(counts: np.ndarray, means: np.ndarray) -> float:
    """Return the negative binomial dispersion phi, from pixels next to each other on a diagonal.

    Neighbours share most of the map's structure, so their difference is mostly noise. For two of
    them with the counts x and y, and the means mu and nu, this has the expectation 2 * phi::

        (x / mu - y / nu)**2 - x / mu**2 - y / nu**2

    It is averaged over the pairs in which both pixels expect at least one read. Both arrays list
    the pixels one diagonal after another.
    """
    is_deep_pair = (means[1:] >= 1) & (means[:-1] >= 1)
    if not is_deep_pair.any():
        return 0.0
    x = counts[1:][is_deep_pair]
    mu = means[1:][is_deep_pair]
    y = counts[:-1][is_deep_pair]
    nu = means[:-1][is_deep_pair]
    excess_over_poisson = (x / mu - y / nu) ** 2 - x / mu**2 - y / nu**2
    dispersion = float(excess_over_poisson.mean() / 2)
    return dispersion if dispersion > _NEGLIGIBLE_DISPERSION else 0.0


def _shuffled_surrogates(
    band: Band, noise_weights: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield the balanced map with each diagonal shuffled among pixels of like coverage, endlessly.

    `noise_weights` holds one over each bin's coverage. Each map has the shape
    ``(n_diagonals, n_bins)``, and overwrites the one before it.
    """
    rows_by_coverage = {}
    for d in band.diagonals:
        # Without this permutation, equal weights would keep neighbouring pixels in one group.
        rows = rng.permutation(band.unmasked_rows(d))
        pixel_weights = noise_weights[rows] * noise_weights[rows + d]
        rows_by_coverage[d] = rows[np.argsort(pixel_weights, kind="stable")]

    surrogate = band.balanced.copy()
    while True:
        for d, rows in rows_by_coverage.items():
            # Sorting by the group's number plus a random fraction shuffles within each group.
            groups = np.arange(len(rows)) // _PIXELS_PER_SHUFFLE
            shuffle = np.argsort(groups + rng.random(len(rows)))
            surrogate[d, rows] = band.balanced[d, rows[shuffle]]
        yield surrogate


def _cube_roots(tests: list[tuple[float, NullLaw]]) -> np.ndarray:
    """Return y = (S / E[S]) ** (1 / 3) for each test, or zero if all of its rows are constant.

    S is skewed where few rows carry it, as in short sparse blocks. Its cube root is not.
    """
    return np.cbrt([s / law.mean if law.tie_factor > 0 else 0.0 for s, law in tests])
