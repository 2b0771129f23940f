"""Observed over expected contacts and their noise. Unlike ranks, their scale is absolute."""

from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize only on use: calling boundaries does without it

from .band import Band
from .jit import kernel

_SAMPLED_ROWS = 1500
_FITTED_DIAGONALS = 20
_MOST_BACKGROUND = 0.5  # of a diagonal's contacts
_BEND = (1.0, -2.0, 1.0)


class Ratios(NamedTuple):
    """Pixel (i, i + d) has the ratio ``counts[d, i] * factors[i] * factors[i + d] * scales[d]``.

    Where that is about one, its variance is ``noise[d] * noisiness[i] * noisiness[i + d]``.
    """

    counts: np.ndarray
    factors: np.ndarray  # zero for masked bins
    scales: np.ndarray  # zero for diagonals that are ignored or empty
    noisiness: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, band: Band, *, with_noise: bool = True) -> "Ratios":
        """From a band whose weights are fitted. Without its noise, variances come out as zero."""
        weights = band.weights if band.noise_weights is None else band.noise_weights
        noisiness = np.where(band.valid, np.nan_to_num(weights, nan=1.0), 0.0)
        scales = 1 / np.where(band.expected > 0, band.expected, np.inf)
        noise = np.zeros(len(scales))
        if not with_noise:
            return cls(band.counts, band.factors, scales, noisiness, noise)
        rows = np.flatnonzero(band.valid)
        # One memory layout needs one compiled kernel.
        rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)].copy()
        _pixel_noise(noise, band.counts, band.factors, scales, noisiness, rows)
        # Where that cannot be measured, it follows from counting noise plus a constant.
        known = np.flatnonzero(noise > 0)[:_FITTED_DIAGONALS]
        terms = np.c_[
            scales,
            np.full(len(scales), 1 / (noisiness[rows] @ noisiness[rows] / max(1, len(rows)) or 1)),
        ]
        fit = (
            scipy.optimize.nnls(terms[known] / noise[known, None], np.ones(len(known)))[0]
            if len(known)
            else [np.nan] * 2
        )
        noise = np.where(noise > 0, noise, terms @ fit)
        return cls(band.counts, band.factors, scales, noisiness, noise)

    @property
    def terms(self) -> tuple[np.ndarray, ...]:
        """All but `counts`, which kernels take apart: older numba mistakes its type in a tuple."""
        return self[1:]

    def shares_of(self, background: float) -> np.ndarray:
        """The share of each diagonal's contacts that a flat balanced `background` makes."""
        return np.minimum(background * self.scales, _MOST_BACKGROUND)


@kernel
def _pixel_noise(
    noise: np.ndarray,
    counts: np.ndarray,
    factors: np.ndarray,
    scales: np.ndarray,
    noisiness: np.ndarray,
    rows: np.ndarray,
) -> None:
    """From second differences in both directions, which domains and stripes hardly enter."""
    n = len(factors)
    for d in range(2, min(len(counts), n) - 2):
        if not scales[d - 2] * scales[d - 1] * scales[d] * scales[d + 1] * scales[d + 2]:
            continue
        squares = units = 0.0
        for i in rows:
            if i >= n - d - 2:
                break
            bend, unit, whole = 0.0, 0.0, True
            for a in range(3):
                for b in range(3):
                    k, factor = d + b - a, factors[i + a] * factors[i + d + b]
                    bend += _BEND[a] * _BEND[b] * counts[k, i + a] * factor * scales[k]
                    unit += (_BEND[a] * _BEND[b]) ** 2 * noisiness[i + a] * noisiness[i + d + b]
                    whole &= factor > 0
            squares += bend * bend * whole
            units += unit * whole
        noise[d] = squares / units if units else 0.0
