"""The pyramid: a band in bins 1, 2, 4, ... times as wide, so wide windows cost no more than narrow.

Counted from the start of the chromosome, bin i of one level holds bins 2i and 2i + 1 of the level
below. So the wider bins are the same wherever a region starts, and a region's first bin may be the
second half of a wider one.

`diagonals_per_level` says how much of each level to read, `add_wider_levels` sums the counts, and
`fit_levels` gives every level weights of its own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..jit import kernel
from .band import Band
from .coverage import fit_weights_and_noise, n_fit_diagonals, refit_weights
from .junctions import find_deletions, find_sharp_breaks

# A wider level is read up to this many diagonals, which is about twice its widest window.
WIDER_LEVEL_DIAGONALS = 64
# With fewer unmasked bins than this, a diagonal is too short to rank.
MIN_BINS = 16
# A wider level ignores at least this many diagonals.
_MIN_IGNORED_DIAGONALS = 2
# Within a diagonal, contacts are taken to fall at most as this power of the distance.
_MAX_DECAY_EXPONENT = 2


def diagonals_per_level(first_diagonal: int, max_distance: int, n_levels: int) -> tuple[int, ...]:
    """Return the number of diagonals of each level, finest first.

    A wider level extends to `max_distance`, which is given in the finest bins, or to
    `WIDER_LEVEL_DIAGONALS` if that comes first. But it always has room for all pixels of the level
    below. The numbers do not depend on the windows that are asked for, so neither does any fit.
    """
    n_diagonals = [n_fit_diagonals(first_diagonal)]
    for level in range(1, n_levels):
        to_hold_finer_level = n_diagonals[-1] // 2 + 1
        to_max_distance = (max_distance >> level) + 1
        n_diagonals.append(max(to_hold_finer_level, min(WIDER_LEVEL_DIAGONALS, to_max_distance)))
    return tuple(n_diagonals)


def add_wider_levels(band: Band, far_counts: Sequence[np.ndarray]) -> Band:
    """Return the band with its wider levels linked to it.

    `far_counts` has an array of shape ``(n_diagonals, n_bins)`` for each wider level, in that
    level's bins. It holds the contacts that lie beyond the diagonals of the level below. The nearer
    ones are added to it in place, and it becomes the level's counts.

    A wider bin's coverage is the sum of its two halves', so it is masked only if both are.
    """
    levels = [band]
    for counts in far_counts:
        finer = levels[-1]
        _add_finer_pixels(counts, finer.counts, finer.valid, finer.origin % 2)
        coverage = _sum_bin_pairs(1 / finer.weights, finer.origin)
        weights = 1 / np.where(coverage > 0, coverage, np.nan)
        # Diagonal d holds pixels of the finer diagonals 2d - 1 to 2d + 1, and no tested pixel may
        # hold an ignored one.
        first_diagonal = max(_MIN_IGNORED_DIAGONALS, finer.first_diagonal // 2 + 1)
        levels.append(Band(counts, weights, first_diagonal, origin=finer.origin // 2))
    return link_levels(levels)


def link_levels(levels: Sequence[Band]) -> Band:
    """Return the finest level, with each of the others as the `wider` of the one before."""
    wider = link_levels(levels[1:]) if len(levels) > 1 else None
    return replace(levels[0], wider=wider)


def fit_levels(band: Band, *, overwrite: bool = False) -> list[Band]:
    """Return each level with weights of its own, as if the map had been binned at that size.

    Once junctions are found, the weights are fitted again without the contacts across them. The
    noise weights are not. Each wider level takes over the junctions of the one below, and adds the
    deletions that are too long to be seen there.

    Each wider level starts from the fitted level below. With c the coverage of a wider bin's two
    halves, and sums taken over those halves::

        coverage     = sum(c)
        centre       = sum(c * centre) / sum(c)
        noise weight = sum(c ** 2 * noise weight) / sum(c) ** 2

    The centre is where the bin's reads come from on average. The level's counts are corrected for
    uneven centres, and its weights are then refitted.

    Wider levels with fewer than `MIN_BINS` unmasked bins are left out. With `overwrite`, the wider
    levels' counts are corrected in place, which saves a copy but spoils them in `band`.
    """
    finest = fit_weights_and_noise(replace(band, wider=None))
    fitted = [_with_junctions(finest, find_sharp_breaks(finest))]
    centres = np.arange(band.n_bins, dtype=float) if band.midpoints is None else band.midpoints
    for level in band.levels[1:]:
        finer = fitted[-1]
        finer_coverage = 1 / finer.weights
        coverage = _sum_bin_pairs(finer_coverage, finer.origin)
        coverage[coverage == 0] = np.nan
        centres = _sum_bin_pairs(finer_coverage * centres, finer.origin) / coverage
        noise_weights = None
        if finer.noise_weights is not None:
            variances = _sum_bin_pairs(finer_coverage**2 * finer.noise_weights, finer.origin)
            noise_weights = variances / coverage**2

        level = replace(
            level,
            counts=level.counts if overwrite else level.counts.copy(),
            weights=np.where(level.valid, 1 / coverage, np.nan),
            noise_weights=noise_weights,
            wider=None,
            sharp_breaks=_to_wider_borders(finer.sharp_breaks, finer.origin),
            deletions=_to_wider_borders(finer.deletions, finer.origin),
        )
        level = refit_weights(_correct_for_uneven_centres(level, centres))
        if level.valid.sum() < MIN_BINS:
            break
        fitted.append(_with_junctions(level, level.sharp_breaks))
    return fitted


def _with_junctions(band: Band, sharp_breaks: np.ndarray) -> Band:
    """Give a fitted band its sharp breaks and deletions, and fit it again if any of them is new."""
    deletions = np.union1d(band.deletions, find_deletions(band))
    marked = replace(band, sharp_breaks=sharp_breaks, deletions=deletions)
    return band if np.array_equal(marked.junctions, band.junctions) else refit_weights(marked)


def _to_wider_borders(borders: np.ndarray, origin: int) -> np.ndarray:
    """Convert borders to the next level. One inside a wider bin moves to that bin's start."""
    return np.unique((borders + origin % 2) // 2)


@kernel
def _add_finer_pixels(
    wider_counts: np.ndarray, counts: np.ndarray, valid: np.ndarray, offset: int
) -> None:
    """Add each pixel between unmasked bins to the pixel of the next level that holds it.

    Bin i lies in the wider bin ``(i + offset) // 2``, so `offset` is 1 if the first bin is a second
    half. On one diagonal, all even rows go to one wider diagonal, and so do all odd rows.
    """
    n_bins = len(valid)
    for d in range(min(len(counts), n_bins)):
        values = counts[d]
        column_valid = valid[d:]
        for parity in range(2):
            # This is 0 if these rows are the first halves of their wider bins, and 1 otherwise.
            half = (parity + offset) % 2
            wider_diagonal = (d + half) // 2
            if wider_diagonal < len(wider_counts):
                sums = wider_counts[wider_diagonal, (parity + offset) // 2 :]
                for k in range((n_bins - d - parity + 1) // 2):
                    i = 2 * k + parity
                    sums[k] += values[i] * (valid[i] & column_valid[i])


def _sum_bin_pairs(values: np.ndarray, origin: int) -> np.ndarray:
    """Sum a value for each bin of one level into the bins of the next. NaN counts as zero."""
    wider_bins = (origin % 2 + np.arange(len(values))) // 2
    return np.bincount(wider_bins, np.nan_to_num(values))


def _correct_for_uneven_centres(band: Band, centres: np.ndarray) -> Band:
    """Take the decay within each diagonal out of the counts, in place, and return the band.

    Where one half of a bin is masked or poorly covered, its reads come from the other half, which
    is nearer to the bins on that side. A deep map would show that as a stripe. So each pixel is
    brought to its diagonal's mean distance between centres::

        exponent[d] = -(slope of log expected against log d)
        count      *= (distance / mean distance) ** exponent[d]
    """
    decay = band.expected
    with_contacts = np.flatnonzero(decay > 0)
    exponents = np.zeros(len(decay))
    if len(with_contacts) > 1:
        measured = -np.gradient(np.log(decay[with_contacts]), np.log(with_contacts))
        interpolated = np.interp(np.arange(1, len(decay)), with_contacts, measured)
        exponents[1:] = np.clip(interpolated, 0, _MAX_DECAY_EXPONENT)
    _scale_to_mean_distance(band.counts, np.nan_to_num(centres), band.valid, exponents)
    # A new Band drops the cached expected values, which no longer match the counts.
    return replace(band)


@kernel
def _scale_to_mean_distance(
    counts: np.ndarray, centres: np.ndarray, valid: np.ndarray, exponents: np.ndarray
) -> None:
    """Multiply each pixel between unmasked bins by about (distance / mean distance) ** exponent."""
    n_bins = len(centres)
    for d in range(1, min(len(counts), n_bins)):
        column_centres = centres[d:]
        column_valid = valid[d:]
        n_pixels = 0
        total_distance = 0.0
        for i in range(n_bins - d):
            n_pixels += valid[i] & column_valid[i]
            total_distance += (column_centres[i] - centres[i]) * (valid[i] & column_valid[i])
        if n_pixels == 0:
            continue

        inverse_mean_distance = n_pixels / total_distance
        exponent = exponents[d]
        values = counts[d]
        for i in range(n_bins - d):
            relative_distance = (column_centres[i] - centres[i]) * inverse_mean_distance
            excess = relative_distance - 1 if valid[i] & column_valid[i] else 0.0
            # This is (1 + excess) ** exponent, to the second order.
            values[i] *= 1 + exponent * excess * (1 + (exponent - 1) * excess / 2)
