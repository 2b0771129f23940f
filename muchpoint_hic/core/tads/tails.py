"""From a statistic's cumulants to the scale of a standard normal variable."""

import numpy as np
from scipy.special import ndtr

# Excess kurtosis is about one over the number of contacts that carry a contrast. Past this
# limit they are too few for any approximation of the tail.
MAX_KURTOSIS = 1.0


def upper_tail(statistics: np.ndarray) -> np.ndarray:
    return ndtr(-statistics)


def linear_score(moments: np.ndarray) -> np.ndarray:
    """Of a weighted sum of pixels, given as [(sum, 2nd, 3rd, 4th cumulant), edge]."""
    total, variance, third, fourth = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(variance)
        skewness = np.maximum(third / (variance * spread), 0)
        kurtosis = fourth / (variance * variance)
        score = _unskew(total / spread, skewness)
        # Sparse pixels on both sides of the contrast cancel in skewness but not in kurtosis.
        rest = np.maximum(kurtosis - 1.5 * skewness * skewness, 1e-12)
        half_root = np.sqrt(rest) / 2
        score = np.arcsinh(score * half_root) / half_root * (1 + rest / 8)
    return np.where(kurtosis <= MAX_KURTOSIS, score, np.nan)


def quadratic_score(moments: np.ndarray) -> np.ndarray:
    """Of a sum of squares, given as [(excess, 2nd, 3rd cumulant, its terms' kurtosis), edge]."""
    excess, variance, third, kurtosis = moments
    with np.errstate(divide="ignore", invalid="ignore"):
        score = _unskew(excess / np.sqrt(variance), third / variance**1.5)
    return np.where(kurtosis <= MAX_KURTOSIS, score, np.nan)


def _unskew(standardised: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """Wilson and Hilferty's cube root, which makes a gamma variable normal."""
    root = np.cbrt(1 + skewness * standardised / 2)
    return 3 * standardised / (root * (root + 1) + 1) + skewness / 6  # exact also for no skew
