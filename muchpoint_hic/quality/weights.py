"""Are the stored weights applied the right way round?"""

from typing import NamedTuple

import numpy as np

from ..core.band import Band
from ..io.coolers.source import Source

_COVERAGE_DIAGONALS = 6
_WORSE = 1.25  # weights applied the wrong way round double the spread
_MIN_SPREAD = 0.15  # below this, it is the domains that vary, not the coverage
_MIN_BINS = 30
_MIN_COVERED = 0.9  # with more bins empty, a lone read says nothing of its bin's coverage


class Weights(NamedTuple):
    """Sums, which add up over regions."""

    covered_bins: float
    raw_spread: float  # squared deviations of log coverage
    balanced_spread: float

    @classmethod
    def of(cls, band: Band) -> "Weights":
        return cls(*_coverage_spread(band))

    def complaint(self, source: Source) -> str | None:
        limit = max(_WORSE**2 * self.raw_spread, _MIN_SPREAD**2 * self.covered_bins)
        if self.covered_bins < _MIN_BINS or self.balanced_spread <= limit:
            return None
        return (
            f"the weights {source.weight_name!r} make coverage less even. They were taken as "
            f"{'divisive' if source.divisive else 'multiplicative'}: try "
            f"divisive_weights={not source.divisive}, or clr_weight_name=None if the values are "
            "corrected already"
        )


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
