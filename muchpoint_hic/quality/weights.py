"""Are the stored weights applied the right way round?"""

from typing import NamedTuple

import numpy as np

from ..core.band import Band
from ..io.maps.source import Source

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
    reversed_spread: float  # with the weights taken the other way round
    fractional: float  # regions whose values are not whole numbers

    @classmethod
    def of(cls, band: Band) -> "Weights":
        band = band.nearest(band.first_diagonal + _COVERAGE_DIAGONALS)
        sums = np.zeros((3, band.n_bins))
        factors = np.array([band.valid, band.factors, np.nan_to_num(1 / band.weights)])
        for d in band.diagonals:
            size = band.n_bins - d
            diagonal = band.counts[d, :size] * factors[:, :size] * factors[:, d:]
            sums[:, :size] += diagonal
            sums[:, d:] += diagonal
        covered = (sums > 0).all(axis=0)
        if (n := int(covered.sum())) <= _MIN_COVERED * band.valid.sum():
            return cls(0, 0, 0, 0, 0)
        raw, balanced, reverse = n * np.log(sums[:, covered]).var(axis=1)
        return cls(n, raw, balanced, reverse, not band.holds_counts)

    def complaint(self, source: Source) -> str | None:
        limit = max(_WORSE**2 * self.raw_spread, _MIN_SPREAD**2 * self.covered_bins)
        if self.covered_bins < _MIN_BINS or self.balanced_spread <= limit:
            return None
        finding = f"the weights {source.weight_name!r} make coverage less even"
        if self.reversed_spread < self.raw_spread:
            return (
                f"{finding}. They were taken as "
                f"{'divisive' if source.divisive else 'multiplicative'}: pass "
                f"divisive_weights={not source.divisive}"
            )
        # Counts that were balanced over more than the view are sound, and calls refit them.
        if self.fractional:
            return f"{finding}, as the values look corrected already. Pass clr_weight_name=None"
        return None
