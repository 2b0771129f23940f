"""Whether a boundary rises or falls over a series of conditions."""

import numpy as np
from scipy.optimize import isotonic_regression

# The share of the variation between conditions that a trend must explain. It lets a series wobble
# by its noise, and calls none a trend that clearly turns back.
MONOTONE_SHARE = 0.8


def trend(means: np.ndarray, variances: np.ndarray) -> str:
    """Of one boundary's strengths, in the order of the conditions. Unknown ones are NaN."""
    is_known = np.isfinite(means)
    means, weights = means[is_known], 1 / variances[is_known]
    variation = weights @ (means - np.average(means, weights=weights)) ** 2
    for name, increasing in (("rising", True), ("falling", False)):
        fitted = isotonic_regression(means, weights=weights, increasing=increasing).x
        if weights @ (means - fitted) ** 2 < (1 - MONOTONE_SHARE) * variation:
            return name
    return "other"
