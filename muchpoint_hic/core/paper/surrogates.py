"""Maps with a region's own decay and coverage and no blocks, to calibrate the paper's T."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import stdtr, stdtrit

from ..bands.band import NEAR_DIAGONALS, Band, ObservedOverExpected
from ..bands.coverage import fit_weights_and_noise, refit_weights
from .rank_statistic import NullLaw, adjacent_tests, places_searched

_SHUFFLED_TOGETHER = 10
_FAR_DIAGONALS = 32
_LIKE_POISSON = (0.85, 1.5)  # variance over mean


def calibrate(
    band: Band,
    breaks: np.ndarray,
    observed: list[tuple[float, NullLaw]],
    alpha: float,
    n_draws: int,
    rng: np.random.Generator,
    advance: Callable[[], object],
) -> tuple[np.ndarray, np.ndarray]:
    """Each break's unadjusted p-value, and the threshold for T that allows for the search.

    The draws have the coverage that the map itself shows, and are balanced with its stored
    weights. They so carry whatever those weights leave uneven.
    """
    true = refit_weights(band, len(band.counts))
    true = replace(band, weights=np.where(true.valid, true.weights, band.weights))
    leftover = np.outer(*[(band.weights / true.weights)[band.valid]] * 2)
    noise_weights = fit_weights_and_noise(band).noise_weights
    if noise_weights is None and band.holds_read_counts and _scatter_like_reads(true):
        draws = _count_draws(true, rng)
    else:
        draws = _shuffled_draws(true, true.weights if noise_weights is None else noise_weights, rng)
    simulated = np.empty((n_draws, len(breaks)))
    for row in simulated:
        matrix = band.to_matrix(next(draws))
        matrix *= leftover
        row[:] = _roots(adjacent_tests(matrix, breaks))
        advance()
    mean = simulated.mean(axis=0)
    spread = np.maximum(simulated.std(axis=0, ddof=1), 1e-9) * np.sqrt(1 + 1 / n_draws)
    cutoff = -stdtrit(n_draws - 1, alpha / places_searched(band.valid.sum(), len(breaks)))
    thresholds = [
        law.standardise(root**3 * law.mean)
        for root, (_, law) in zip(mean + cutoff * spread, observed, strict=True)
    ]
    return stdtr(n_draws - 1, (mean - _roots(observed)) / spread), np.array(thresholds)


def _roots(tests: list[tuple[float, NullLaw]]) -> np.ndarray:
    """S is skewed where few rows carry it, as in short sparse blocks; its cube root is not."""
    return np.cbrt([s / law.mean if law.ties else 0.0 for s, law in tests])


def _scatter_like_reads(band: Band) -> bool:
    """Whole numbers may be reads that were rescaled and rounded, which no Poisson draw is like."""
    ratios = ObservedOverExpected.of(band.truncated(NEAR_DIAGONALS))
    far = np.flatnonzero(ratios.scales)[-_FAR_DIAGONALS:]
    low, high = _LIKE_POISSON
    return bool(len(far) and low <= np.median(ratios.noise[far] / ratios.scales[far]) <= high)


def _count_draws(band: Band, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Negative binomial counts, as dispersed as neighbours on the region's diagonals are."""
    present = ~np.isnan(band.balanced)
    scale = replace(band, counts=np.ones(band.counts.shape)).balanced[present]
    means = np.broadcast_to(band.expected[:, None], present.shape)[present] / scale
    dispersion = _dispersion(band.counts[present], means)
    values = np.zeros(present.shape)
    while True:
        rates = means * rng.gamma(1 / dispersion, dispersion, len(means)) if dispersion else means
        values[present] = rng.poisson(rates) * scale
        yield values


def _dispersion(counts: np.ndarray, means: np.ndarray) -> float:
    """Squared relative spread beyond Poisson, from pixels next to each other on a diagonal."""
    deep = (means[1:] >= 1) & (means[:-1] >= 1)
    if not deep.any():
        return 0.0
    (a, mean_a), (b, mean_b) = (
        (counts[part][deep], means[part][deep]) for part in (np.s_[1:], np.s_[:-1])
    )
    excess = (a / mean_a - b / mean_b) ** 2 - a / mean_a**2 - b / mean_b**2
    dispersion = float(excess.mean() / 2)
    return dispersion if dispersion > 1e-3 else 0.0


def _shuffled_draws(
    band: Band, noise_weights: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each diagonal shuffled among its pixels of like coverage."""
    by_coverage = {}
    for d in band.diagonals:
        rows = rng.permutation(
            band.unmasked_rows(d)
        )  # equal weights must not keep neighbours together
        by_coverage[d] = rows[
            np.argsort(noise_weights[rows] * noise_weights[rows + d], kind="stable")
        ]
    values = band.balanced.copy()
    while True:
        for d, rows in by_coverage.items():
            order = np.argsort(np.arange(len(rows)) // _SHUFFLED_TOGETHER + rng.random(len(rows)))
            values[d, rows] = band.balanced[d, rows[order]]
        yield values
