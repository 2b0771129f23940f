"""Bin weights fitted on the band itself.

Balancing makes whole rows sum alike, which inflates the bins that have few neighbours, at ends and
gaps. Here each row is held against what its own neighbours and the decay lead one to expect.
"""

from dataclasses import replace

import numpy as np

from .band import Band
from .jit import vector_kernel

FIT_DIAGONALS = 100
_FIRST_FITTED = 2  # nearer pixels hold unligated fragments, which follow other biases
_BLOCK = 1024  # bins summed at once, so that they stay in the processor's cache
_MOST_ROUNDS = 50
_CLOSE_ENOUGH = 0.002  # of observed over expected row sums


def fit_depth(first_diagonal: int) -> int:
    """The diagonals that must be read for the fit."""
    return max(first_diagonal, _FIRST_FITTED) + FIT_DIAGONALS


def has_negative_values(band: Band) -> bool:
    """Whether it holds log ratios or the like, going by the diagonals of the fit."""
    return bool(band.counts[: fit_depth(band.first_diagonal)].min(initial=0) < 0)


def refit(band: Band, depth: int | None = None, *, stretches: np.ndarray | None = None) -> Band:
    """The band with weights of its own. Of the stored ones, only the mask is kept.

    `stretches` gives each bin the number of its stretch, if contacts between those were taken out.
    """
    if band.midpoints is not None:
        band = _level_distances(band, band.midpoints)
    counts = band.counts[: depth or fit_depth(band.first_diagonal)]
    if counts.min(initial=0) < 0:  # log ratios and the like have no coverage to fit
        return band
    coverage = fit_coverage(counts, band.valid, max(band.first_diagonal, _FIRST_FITTED), stretches)
    return replace(band, weights=1 / np.where(coverage > 0, coverage, np.nan))


def absorbed_shares(band: Band) -> np.ndarray:
    """How much of each diagonal's noise the fit takes up: as much as its share of a row's reads."""
    decay = np.maximum(band.nearest(fit_depth(band.first_diagonal)).expected, 0)
    decay[:_FIRST_FITTED] = 0
    shares = np.zeros(len(band.counts))
    shares[: len(decay)] = np.minimum(decay / (decay.sum() or 1), 0.5)
    return shares


def fit_coverage(
    counts: np.ndarray, valid: np.ndarray, first_diagonal: int, stretches: np.ndarray | None = None
) -> np.ndarray:
    """Poisson maximum likelihood for ``counts[d, i] ~ decay[d] * b[i] * b[i + d]``."""
    n, depth = len(valid), min(len(counts), len(valid))
    observed, totals = np.zeros(n), np.zeros(depth)
    _sum_margins(observed, totals, counts, valid, first_diagonal)
    # Single precision is twice as fast, and ample once the values are near one.
    scale = observed.sum() / n or 1.0
    # Stretches are set so far apart that no contact is expected between them.
    places = np.arange(n) + (0 if stretches is None else depth * stretches)
    observed, totals = np.bincount(places, observed / scale).astype(np.float32), totals / scale
    n = len(observed)
    decay = np.zeros(2 * depth + 8, np.float32)  # decay[depth + d], for d of either sign
    padded, exposure = np.zeros(n + len(decay), np.float32), np.zeros(depth)
    coverage = padded[depth : depth + n]
    coverage[places] = valid
    for _ in range(_MOST_ROUNDS):
        _lagged_products(exposure, coverage)
        decay[depth : 2 * depth] = decay[depth:0:-1] = totals / np.where(exposure, exposure, np.inf)
        expected = np.zeros(n, np.float32)
        _convolve(expected, padded, decay)
        expected *= coverage
        ratios = np.divide(observed, expected, np.ones_like(expected), where=expected > 0)
        root = np.sqrt(ratios)
        coverage *= root * np.sqrt(np.sqrt(root))  # An exponent just over 1/2 converges sooner.
        if max(ratios.max() - 1, 1 - ratios.min()) < _CLOSE_ENOUGH:
            break
    return coverage[places].astype(np.float64)


@vector_kernel
def _sum_margins(
    rows: np.ndarray, diagonals: np.ndarray, counts: np.ndarray, valid: np.ndarray, first: int
) -> None:
    for d in range(first, len(diagonals)):
        values, others, columns, total = counts[d], valid[d:], rows[d:], 0.0
        for i in range(len(others)):
            kept = values[i] * (valid[i] & others[i])
            rows[i] += kept
            total += kept
        for i in range(len(others)):
            columns[i] += values[i] * (valid[i] & others[i])
        diagonals[d] = total


@vector_kernel
def _lagged_products(sums: np.ndarray, values: np.ndarray) -> None:
    for d in range(len(sums)):
        sums[d] = 0.0
        for low in range(0, len(values) - d, _BLOCK):
            block, others, total = values[low:], values[low + d : low + d + _BLOCK], np.float32(0)
            for i in range(len(others)):
                total += block[i] * others[i]
            sums[d] += total


@vector_kernel
def _convolve(sums: np.ndarray, padded: np.ndarray, taps: np.ndarray) -> None:
    """Eight taps a pass, as storing the sums takes longer than forming them."""
    for low in range(0, len(sums), _BLOCK):
        out = sums[low : low + _BLOCK]
        for k in range(0, len(taps) - 7, 8):
            t0, t1, t2, t3 = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
            t4, t5, t6, t7 = taps[k + 4], taps[k + 5], taps[k + 6], taps[k + 7]
            x = padded[low + k :]
            for i in range(len(out)):
                near = t0 * x[i] + t1 * x[i + 1] + t2 * x[i + 2] + t3 * x[i + 3]
                out[i] += near + t4 * x[i + 4] + t5 * x[i + 5] + t6 * x[i + 6] + t7 * x[i + 7]


def _level_distances(band: Band, midpoints: np.ndarray) -> Band:
    """Take out the decay within each diagonal, whose pixels span unequal distances."""
    counts = band.counts.astype(np.float64)
    for d in range(1, band.diagonals.stop):
        rows = band.present(d)
        if len(rows) < 20:
            continue
        distance = np.log(midpoints[rows + d] - midpoints[rows])
        values = counts[d, rows] * band.weights[rows] * band.weights[rows + d]
        groups = np.array_split(np.argsort(distance, kind="stable"), min(8, len(rows) // 10))
        centres = np.array([distance[group].mean() for group in groups])
        means = np.array([values[group].mean() for group in groups])
        if np.ptp(centres) > 0.01 and (means > 0).all():
            slope = np.polyfit(centres, np.log(means), 1)[0]
            counts[d, rows] *= np.exp(-slope * (distance - distance.mean()))
    return replace(band, counts=counts, midpoints=None)
