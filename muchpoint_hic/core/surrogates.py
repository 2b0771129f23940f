"""Maps with a region's own decay and coverage and no blocks, to calibrate the paper's T."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import stdtr, stdtrit

from .band import Band
from .homogeneity import adjacent_tests, places_searched

_SHUFFLED_TOGETHER = 10


def local_statistics(matrix: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    return np.array([law.standardise(s) for s, law in adjacent_tests(matrix, breaks)])


def calibrate(
    band: Band,
    breaks: np.ndarray,
    statistics: np.ndarray,
    alpha: float,
    n_draws: int,
    rng: np.random.Generator,
    advance: Callable[[], object],
) -> tuple[np.ndarray, np.ndarray]:
    """Each break's unadjusted p-value, and the threshold that allows for the search."""
    draws = _count_draws(band, rng) if band.holds_counts else _shuffled_draws(band, rng)
    simulated = np.empty((n_draws, len(breaks)))
    for row in simulated:
        row[:] = local_statistics(band.dense(next(draws)), breaks)
        advance()
    mean = simulated.mean(axis=0)
    spread = np.maximum(simulated.std(axis=0, ddof=1), 1e-9) * np.sqrt(1 + 1 / n_draws)
    cutoff = -stdtrit(n_draws - 1, alpha / places_searched(band.valid.sum(), len(breaks)))
    return stdtr(n_draws - 1, (mean - statistics) / spread), mean + cutoff * spread


def _count_draws(band: Band, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Negative binomial counts, as dispersed as neighbours on the region's diagonals are."""
    present = ~np.isnan(band.balanced)
    scale = Band(
        np.ones(band.counts.shape), band.weights, band.first_diagonal, band.midpoints
    ).balanced[present]
    decay = _smooth_decay(band, present)
    means = np.broadcast_to(decay[:, None], present.shape)[present] / scale
    dispersion = _dispersion(band.counts[present], means)
    values = np.zeros(present.shape)
    while True:
        rates = means * rng.gamma(1 / dispersion, dispersion, len(means)) if dispersion else means
        values[present] = rng.poisson(rates) * scale
        yield values


def _smooth_decay(band: Band, present: np.ndarray) -> np.ndarray:
    """Far diagonals are averaged with their neighbours, lest their noise pass for decay."""
    sizes = present.sum(axis=1)
    totals, pixels = (np.r_[0, np.cumsum(x)] for x in (band.expected * sizes, sizes))
    d = np.arange(len(sizes))
    low, high = d - d // 20, np.minimum(len(sizes), d + d // 20 + 1)
    return (totals[high] - totals[low]) / np.maximum(pixels[high] - pixels[low], 1)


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


def _shuffled_draws(band: Band, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Each diagonal shuffled among its pixels of like coverage."""
    by_coverage = {}
    for d in band.diagonals:
        rows = rng.permutation(band.present(d))  # equal weights must not keep neighbours together
        by_coverage[d] = rows[
            np.argsort(band.weights[rows] * band.weights[rows + d], kind="stable")
        ]
    values = band.balanced.copy()
    while True:
        for d, rows in by_coverage.items():
            order = np.argsort(np.arange(len(rows)) // _SHUFFLED_TOGETHER + rng.random(len(rows)))
            values[d, rows] = band.balanced[d, rows[order]]
        yield values
