"""A band in bins of 1, 2, 4, ... times the size, so that wide windows cost no more than narrow.

Counted from the start of the chromosome, bin i of one level holds bins 2i and 2i + 1 of the level
below. So the wider bins are the same wherever a region starts.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..jit import kernel
from .band import Band
from .coverage import fit_weights_and_noise, n_fit_diagonals, refit_weights

LEVEL_DIAGONALS = 64  # diagonals of a wider level: twice its widest window
MIN_BINS = 16  # with fewer, a diagonal is too short to rank


def diagonals_per_level(first_diagonal: int, farthest: int, n_levels: int) -> tuple[int, ...]:
    """The diagonals of each level, for contacts up to `farthest` of the finest bins apart.

    They do not depend on the windows that are asked for, so neither does any level's fit.
    """
    depths = [n_fit_diagonals(first_diagonal)]
    for k in range(1, n_levels):
        depths.append(max(depths[-1] // 2 + 1, min(LEVEL_DIAGONALS, (farthest >> k) + 1)))
    return tuple(depths)


def add_wider_levels(band: Band, far: Sequence[np.ndarray]) -> Band:
    """Add the wider levels. `far` has each one's pixels that the level below does not reach."""
    levels = [band]
    for counts in far:
        below = levels[-1]
        _add_blocks(counts, below.counts, below.valid, below.origin % 2)
        coverage = _pair_sums(1 / below.weights, below.origin)
        weights = 1 / np.where(coverage > 0, coverage, np.nan)
        # No tested pixel may hold an ignored one.
        first_diagonal = max(2, below.first_diagonal // 2 + 1)
        levels.append(Band(counts, weights, first_diagonal, origin=below.origin // 2))
    return link_levels(levels)


def link_levels(levels: Sequence[Band]) -> Band:
    """The finest of the levels, with the others behind it."""
    return replace(levels[0], wider=link_levels(levels[1:]) if len(levels) > 1 else None)


def fit_levels(band: Band, *, overwrite: bool = False) -> list[Band]:
    """Each level with weights of its own, as if the map had been binned so.

    Levels with too few bins are left out. `overwrite` reuses the wider levels' memory.
    """
    levels = [fit_weights_and_noise(replace(band, wider=None))]
    centres = np.arange(band.n_bins, dtype=float) if band.midpoints is None else band.midpoints
    for level in band.levels[1:]:
        below = levels[-1]
        coverage, noise = 1 / below.weights, below.noise_weights
        summed = _pair_sums(coverage, below.origin)
        summed[summed == 0] = np.nan
        centres = _pair_sums(coverage * centres, below.origin) / summed
        if noise is not None:
            noise = _pair_sums(coverage**2 * noise, below.origin) / summed**2
        level = replace(
            level,
            counts=level.counts if overwrite else level.counts.copy(),
            weights=np.where(level.valid, 1 / summed, np.nan),
            noise_weights=noise,
            wider=None,
        )
        level = refit_weights(_centred(level, centres))
        if level.valid.sum() < MIN_BINS:
            break
        levels.append(level)
    return levels


def _pair_sums(values: np.ndarray, origin: int) -> np.ndarray:
    """From a value for each bin of one level to their sums in the bins of the next."""
    return np.bincount((origin % 2 + np.arange(len(values))) // 2, np.nan_to_num(values))


def _centred(band: Band, centres: np.ndarray) -> Band:
    """Take out the decay within each diagonal, in place.

    Where one half of a bin is masked or poorly covered, its reads come from the other half, which
    is nearer to the bins on that side. A deep map would show that as a stripe.
    """
    decay, d = band.expected, np.arange(1, len(band.counts))
    known = np.flatnonzero(decay > 0)
    slopes = np.zeros(len(decay))
    if len(known) > 1:
        fall = -np.gradient(np.log(decay[known]), np.log(known))
        slopes[1:] = np.clip(np.interp(d, known, fall), 0, 2)
    _level_decay(band.counts, np.nan_to_num(centres), band.valid, slopes)
    return replace(band)  # a copy, which drops the cached decay


@kernel
def _level_decay(
    counts: np.ndarray, centres: np.ndarray, valid: np.ndarray, slopes: np.ndarray
) -> None:
    n = len(centres)
    for d in range(1, min(len(counts), n)):
        others, kept, size, total = centres[d:], valid[d:], 0, 0.0
        for i in range(n - d):
            size += valid[i] & kept[i]
            total += (others[i] - centres[i]) * (valid[i] & kept[i])
        scale, slope, values = size / total, slopes[d], counts[d]
        for i in range(n - d if size else 0):
            # The distance to the power of the slope, to the second order.
            excess = (others[i] - centres[i]) * scale - 1 if valid[i] & kept[i] else 0.0
            values[i] *= 1 + slope * excess * (1 + (slope - 1) * excess / 2)


@kernel
def _add_blocks(wide: np.ndarray, counts: np.ndarray, valid: np.ndarray, lead: int) -> None:
    """Add each 2 by 2 block to its wider pixel. `lead` is 1 if the first bin is a second half."""
    n = len(valid)
    for d in range(min(len(counts), n)):
        values, others = counts[d], valid[d:]
        for first in range(2):
            half = (first + lead) % 2  # which half of their wider bins these rows are
            if (d + half) // 2 < len(wide):
                sums = wide[(d + half) // 2, (first + lead) // 2 :]
                for k in range((n - d - first + 1) // 2):
                    i = 2 * k + first
                    sums[k] += values[i] * (valid[i] & others[i])
