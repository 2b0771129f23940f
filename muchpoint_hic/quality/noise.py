"""Do the pixels hold contacts with independent noise?"""

from typing import NamedTuple

import numpy as np

from ..core.band import EMPTY_REACH, Band
from ..core.jit import kernel

_ROUGHNESS_PIXELS = 20_000
_MIN_PATCHES = 1000
SMOOTH = 0.85  # roughness below which a map counts as smoothed
SMOOTHED = (
    "neighbouring pixels are correlated, as in a smoothed or imputed map, so p-values are too "
    "small and calls may be false. Use the raw counts, with coarser bins if they are sparse"
)
NEGATIVE = (
    "some values are negative, as in a log ratio or a z-score, and the error rate is known only "
    "for contacts. Use the counts, and compare two maps with differential_boundaries"
)


class Noise(NamedTuple):
    """Sums, which add up over regions."""

    patches: float
    first_differences: float
    second_differences: float
    negative: float

    @classmethod
    def of(cls, band: Band) -> "Noise":
        # Far from the diagonal, where even a deep map has more noise than fine structure.
        near = band.nearest(EMPTY_REACH)
        stop = 1 + np.flatnonzero(near.expected).max(initial=0)
        rows = np.flatnonzero(band.valid)
        rows = rows[:: max(1, len(rows) * stop // 2 // _ROUGHNESS_PIXELS)]
        first = max(4, stop // 2)
        differences = _differences(near.counts[:stop], near.factors, near.expected, rows, first)
        return cls(*differences, band.counts.min(initial=0) < 0)

    @property
    def roughness(self) -> float:
        """About 1 if pixels have independent noise, and the less the more they were smoothed.

        Differences in both directions remove domains and stripes. Of independent noise the second
        ones hold as much as the first; smoothing takes more from the second.
        """
        if self.patches < _MIN_PATCHES or not self.first_differences:
            return np.nan
        return self.second_differences / self.first_differences

    def complaint(self) -> str | None:
        if self.negative:
            return NEGATIVE
        return SMOOTHED if self.roughness < SMOOTH else None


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
