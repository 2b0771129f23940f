"""Recover the reads behind a map that was normalised by its source.

Such a map hides its coverage, but a poorly covered bin is still the noisier for it. A value is
``reads * size[i] * size[j]``, so its variance over its mean gives the sizes away.
"""

from dataclasses import replace

import numpy as np

from .band import Band
from .jit import kernel
from .refit import fit_coverage, fit_depth, has_negative_values, refit

_EVEN = 0.12  # spread of log coverage; libraries as sequenced are less even than this
_SAMPLED_VALUES = 4096


def fitted(band: Band) -> Band:
    """The band with weights of its own that also tell how noisy each bin is."""
    is_scaled = band.is_pooled or read_step(band) is not None
    band = refit(band)
    if not band.valid.any() or has_negative_values(band):
        return band
    low, high = np.percentile(np.log(band.weights[band.valid]), [16, 84])
    if is_scaled and high - low > 2 * _EVEN:
        return band
    reads = as_reads(band.nearest(fit_depth(band.first_diagonal)))
    return replace(band, noise_weights=refit(reads).weights)


def as_reads(band: Band) -> Band:
    """The whole numbers of reads that a refitted band's values most likely stand for."""
    sizes, counts = np.nan_to_num(read_sizes(band), nan=1.0), band.counts.astype(np.float32)
    for d in range(min(len(counts), band.n_bins)):
        values = counts[d, : band.n_bins - d]
        values[:] = np.maximum(values > 0, np.rint(values / (sizes[: len(values)] * sizes[d:])))
    return replace(band, counts=counts, weights=band.weights * sizes, noise_weights=None)


def in_reads(band: Band) -> Band:
    """The band in numbers of reads, however its source scaled or normalised them."""
    step = read_step(band)
    if step == 1 or has_negative_values(band):
        return band
    if step is not None:
        return replace(band, counts=np.rint(band.counts / step))
    plain = refit(replace(band, midpoints=None))
    return replace(as_reads(plain), midpoints=band.midpoints) if plain.valid.any() else plain


def read_step(band: Band) -> float | None:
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
    band = band.nearest(fit_depth(band.first_diagonal))
    band = replace(band, first_diagonal=max(2, band.first_diagonal))
    squares = np.zeros_like(band.counts)
    _local_squares(squares, band.counts, band.factors, band.expected)
    if not squares.any():
        return np.ones(band.n_bins)
    pixels = np.array([max(1, len(band.present(d))) for d in range(len(squares))])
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
