"""Measures that tell whether the test can hold on a band."""

from typing import NamedTuple

import numpy as np

from .band import EMPTY_REACH, Band
from .jit import kernel

_COVERAGE_DIAGONALS = 6
_WORSE = 1.25  # weights applied the wrong way round double the spread
_MIN_SPREAD = 0.15  # below this, it is the domains that vary, not the coverage
_MIN_BINS = 30
_MIN_COVERED = 0.9  # with more bins empty, a lone read says nothing of its bin's coverage
_ROUGHNESS_PIXELS = 20_000
_MIN_PATCHES = 1000
SMOOTH = 0.85  # roughness below which a map counts as smoothed
_LONG_GAP = 50  # bins without reads, which are then unsequenced rather than masked


class Symptoms(NamedTuple):
    """Sums over one sample's bands, which add up over regions."""

    covered_bins: float
    raw_spread: float  # squared deviations of log coverage
    balanced_spread: float
    patches: float
    first_differences: float
    second_differences: float
    negative: float

    @classmethod
    def of(cls, band: Band) -> "Symptoms":
        # Far from the diagonal, where even a deep map has more noise than fine structure.
        near = band.nearest(EMPTY_REACH)
        stop = 1 + np.flatnonzero(near.expected).max(initial=0)
        rows = np.flatnonzero(band.valid)
        rows = rows[:: max(1, len(rows) * stop // 2 // _ROUGHNESS_PIXELS)]
        first = max(4, stop // 2)
        differences = _differences(near.counts[:stop], near.factors, near.expected, rows, first)
        return cls(*_coverage_spread(band), *differences, band.counts.min(initial=0) < 0)

    @property
    def weights_do_harm(self) -> bool:
        limit = max(_WORSE**2 * self.raw_spread, _MIN_SPREAD**2 * self.covered_bins)
        return self.covered_bins >= _MIN_BINS and self.balanced_spread > limit

    @property
    def roughness(self) -> float:
        """About 1 if pixels have independent noise, and the less the more they were smoothed.

        Differences in both directions remove domains and stripes. Of independent noise the second
        ones hold as much as the first; smoothing takes more from the second.
        """
        if self.patches < _MIN_PATCHES or not self.first_differences:
            return np.nan
        return self.second_differences / self.first_differences


def crossing_contacts(band: Band, window: int) -> tuple[float, float]:
    """The pixels with a read that cross an edge within a window, and how many could."""
    distances = np.array(band.nearest(window + 1).diagonals, np.int64)
    return float(
        distances @ _occupied_shares(band.counts, band.factors, distances)
    ), distances.sum()


def masked_share(band: Band) -> float:
    """Of the sequenced bins: long stretches without any read are left out."""
    silent = np.r_[False, ~band.valid & (band.occupied == 0), False]
    lengths = np.diff(np.flatnonzero(silent[1:] != silent[:-1]))[::2]
    return 1 - band.valid.sum() / max(1, band.n_bins - lengths[lengths >= _LONG_GAP].sum())


def _coverage_spread(band: Band) -> tuple[float, float, float]:
    band = band.nearest(band.first_diagonal + _COVERAGE_DIAGONALS)
    raw, balanced = np.zeros(band.n_bins), np.zeros(band.n_bins)
    for d in band.diagonals:
        size = band.n_bins - d
        factors = band.factors[:size] * band.factors[d:]
        for totals, scale in ((raw, factors > 0), (balanced, factors)):
            diagonal = band.counts[d, :size] * scale
            totals[:size] += diagonal
            totals[d:] += diagonal
    covered = (raw > 0) & (balanced > 0)
    n = int(covered.sum())
    if n <= _MIN_COVERED * band.valid.sum():
        return 0, 0, 0
    return n, n * np.log(raw[covered]).var(), n * np.log(balanced[covered]).var()


@kernel
def _occupied_shares(counts: np.ndarray, factors: np.ndarray, distances: np.ndarray) -> np.ndarray:
    shares = np.zeros(len(distances))
    for k, d in enumerate(distances):
        values, others, present, occupied = counts[d], factors[d:], 0, 0
        for i in range(len(others)):
            present += factors[i] * others[i] > 0
            occupied += (factors[i] * others[i] > 0) & (values[i] != 0)
        shares[k] = occupied / max(present, 1)
    return shares


@kernel
def _differences(
    counts: np.ndarray, factors: np.ndarray, expected: np.ndarray, rows: np.ndarray, nearest: int
) -> tuple[float, float, float]:
    """The number of whole patches of 3 by 3 pixels, and their mean squared mixed differences."""
    n, patch = len(factors), np.zeros((3, 3))
    patches = first = second = 0.0
    for i in rows:
        for d in range(nearest, min(len(counts), n - i) - 2):
            whole = True
            for a in range(3):
                for b in range(3):
                    factor, mean = factors[i + a] * factors[i + d + b], expected[d + b - a]
                    whole &= factor > 0 and mean > 0
                    patch[a, b] = counts[d + b - a, i + a] * factor / mean
            if not whole:
                continue
            total = squares = 0.0
            for a in range(2):
                for b in range(2):
                    mixed = patch[a, b] - patch[a + 1, b] - patch[a, b + 1] + patch[a + 1, b + 1]
                    squares += mixed * mixed
                    total += mixed if a == b else -mixed
            # Weighted by the decay, or the noisiest diagonals would decide alone.
            patches += squares > 0
            first += expected[d] * squares / 16
            second += expected[d] * total * total / 36
    scale = patches / first if first else 0.0
    return patches, first * scale, second * scale
