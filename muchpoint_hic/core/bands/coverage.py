"""Each bin's coverage, fitted on the band itself, and the reads behind a normalised map.

Balancing makes whole rows sum alike, which inflates the bins that have few neighbours, at ends and
gaps. Here each row is held against what its own neighbours and the decay lead one to expect.

Such a map hides its coverage, but a poorly covered bin is still the noisier for it. A value is
``reads * size[i] * size[j]``, so its variance over its mean gives the sizes away.
"""

from dataclasses import replace

import numpy as np

from ..jit import kernel, vector_kernel
from .band import Band

FIT_DIAGONALS = 100
_FIRST_FITTED = 2  # nearer pixels hold unligated fragments, which follow other biases
_BLOCK = 1024  # bins summed at once, so that they stay in the processor's cache
_MOST_ROUNDS = 50
_CLOSE_ENOUGH = 0.002  # of observed over expected row sums


def n_fit_diagonals(first_diagonal: int) -> int:
    """The diagonals that must be read for the fit."""
    return max(first_diagonal, _FIRST_FITTED) + FIT_DIAGONALS


def has_negative_values(band: Band) -> bool:
    """Whether it holds log ratios or the like, going by the diagonals of the fit."""
    return bool(band.counts[: n_fit_diagonals(band.first_diagonal)].min(initial=0) < 0)


def refit_weights(
    band: Band, depth: int | None = None, *, stretches: np.ndarray | None = None
) -> Band:
    """The band with weights of its own. Of the stored ones, only the mask is kept.

    `stretches` gives each bin the number of its stretch, if contacts between those were taken out.
    """
    if band.midpoints is not None:
        band = _level_distances(band, band.midpoints)
    counts = band.counts[: depth or n_fit_diagonals(band.first_diagonal)]
    if counts.min(initial=0) < 0:  # log ratios and the like have no coverage to fit
        return band
    coverage = fit_coverage(counts, band.valid, max(band.first_diagonal, _FIRST_FITTED), stretches)
    return replace(band, weights=1 / np.where(coverage > 0, coverage, np.nan))


def absorbed_shares(band: Band) -> np.ndarray:
    """How much of each diagonal's noise the fit takes up: as much as its share of a row's reads."""
    decay = np.maximum(band.truncated(n_fit_diagonals(band.first_diagonal)).expected, 0)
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
        rows = band.unmasked_rows(d)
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


_EVEN = 0.12  # spread of log coverage; libraries as sequenced are less even than this
_SAMPLED_VALUES = 4096


def fit_weights_and_noise(band: Band) -> Band:
    """The band with weights of its own that also tell how noisy each bin is."""
    is_scaled = band.is_pooled or value_of_one_read(band) is not None
    band = refit_weights(band)
    if not band.valid.any() or has_negative_values(band):
        return band
    low, high = np.percentile(np.log(band.weights[band.valid]), [16, 84])
    if is_scaled and high - low > 2 * _EVEN:
        return band
    reads = estimate_read_counts(band.truncated(n_fit_diagonals(band.first_diagonal)))
    return replace(band, noise_weights=refit_weights(reads).weights)


def estimate_read_counts(band: Band) -> Band:
    """The whole numbers of reads that a refitted band's values most likely stand for."""
    sizes, counts = np.nan_to_num(read_sizes(band), nan=1.0), band.counts.astype(np.float32)
    for d in range(min(len(counts), band.n_bins)):
        values = counts[d, : band.n_bins - d]
        values[:] = np.maximum(values > 0, np.rint(values / (sizes[: len(values)] * sizes[d:])))
    return replace(band, counts=counts, weights=band.weights * sizes, noise_weights=None)


def in_read_counts(band: Band) -> Band:
    """The band in numbers of reads, however its source scaled or normalised them."""
    step = value_of_one_read(band)
    if step == 1 or has_negative_values(band):
        return band
    if step is not None:
        return replace(band, counts=np.rint(band.counts / step))
    plain = refit_weights(replace(band, midpoints=None))
    return (
        replace(estimate_read_counts(plain), midpoints=band.midpoints)
        if plain.valid.any()
        else plain
    )


def value_of_one_read(band: Band) -> float | None:
    """The factor by which the values are whole numbers, if there is one."""
    near = band.counts[band.first_diagonal : band.first_diagonal + 32]
    sample = near[:, :: max(1, near.size // _SAMPLED_VALUES)]
    if np.count_nonzero(sample) < _SAMPLED_VALUES // 8:
        sample = near[near != 0][:_SAMPLED_VALUES]
    values = np.unique(np.append(sample, 0)).astype(np.float64)
    if (values == np.rint(values)).all() and np.abs(values).max() < 2**53:
        return float(np.gcd.reduce(values.astype(np.int64)) or 1)
    step = np.diff(values).min()
    steps = np.diff(values) / step
    is_even = steps.max() < 1e5 and (np.abs(steps - np.rint(steps)) < 0.02).mean() > 0.95
    return float(step) if is_even else None


def read_sizes(band: Band) -> np.ndarray:
    """For a refitted band: one read adds the product of its two bins' sizes to a pixel."""
    band = band.truncated(n_fit_diagonals(band.first_diagonal))
    band = replace(band, first_diagonal=max(2, band.first_diagonal))
    squares = np.zeros_like(band.counts)
    _local_squares(squares, band.counts, band.weights_or_zero, band.expected)
    if not squares.any():
        return np.ones(band.n_bins)
    pixels = np.array([max(1, len(band.unmasked_rows(d))) for d in range(len(squares))])
    totals = squares.sum(axis=1, dtype=np.float64)
    one_read = totals.sum() / (band.expected * pixels).sum()
    # Deep pixels all tell as much of the noise; sparse ones tell as much as they hold reads.
    squares /= (band.expected + one_read)[:, None]
    noise = fit_coverage(squares, band.valid, band.first_diagonal)
    noise = np.where(noise > 0, noise, np.median(noise[noise > 0]))
    return noise / np.mean(noise[band.valid]) * np.sqrt(one_read) / band.weights


@kernel
def _local_squares(
    squares: np.ndarray, counts: np.ndarray, factors: np.ndarray, expected: np.ndarray
) -> None:
    """Each balanced pixel's squared distance from what its four neighbours suggest."""
    n = len(factors)
    for d in range(len(counts)):
        for i in range(n - d if expected[d] > 0 else 0):
            if factors[i] * factors[i + d] == 0:
                continue
            observed = exposure = 0.0
            for row, k in ((i - 1, d + 1), (i + 1, d - 1), (i, d + 1), (i, d - 1)):
                if row >= 0 and row + k < n and k < len(counts) and expected[k] > 0:
                    factor = factors[row] * factors[row + k]
                    observed += counts[k, row] * factor
                    exposure += expected[k] * (factor > 0)
            if exposure > 0:
                share = expected[d] / exposure
                excess = counts[d, i] * factors[i] * factors[i + d] - observed * share
                squares[d, i] = excess * excess / (1 + share)
