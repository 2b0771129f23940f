"""The test of one edge: the paper's row contrasts, combined with or without their signs.

Both statistics come out on the scale of a standard normal variable, and as NaN where the
window cannot carry a valid test.
"""

import numpy as np
from scipy.special import ndtr

from .edges import Windows, taper
from .jit import kernel
from .scores import Scores

TESTS = ("oriented", "omnibus")

# Excess kurtosis is about one over the number of contacts that carry a contrast. Past this
# limit they are too few for any approximation of the tail.
MAX_KURTOSIS = 1.0


def edge_statistics(scores: Scores, windows: Windows, window: int, test: str) -> np.ndarray:
    if test == "oriented":
        return oriented_score(oriented_moments(scores, windows, taper(window)))
    return omnibus_score(omnibus_moments(scores, windows, np.ones(window)))


def upper_tail(statistics: np.ndarray) -> np.ndarray:
    return ndtr(-statistics)


def oriented_score(moments: np.ndarray) -> np.ndarray:
    total, variance, third, fourth = moments.T
    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = np.maximum(third / variance**1.5, 1e-6)
        kurtosis = fourth / variance**2
        score = _unskew(total / np.sqrt(variance), skewness)
        # Sparse pixels on both sides of the contrast cancel in skewness but not in kurtosis.
        rest = np.maximum(kurtosis - 1.5 * skewness**2, 1e-12)
        score = np.arcsinh(score * np.sqrt(rest) / 2) * 2 / np.sqrt(rest) * (1 + rest / 8)
    return np.where(kurtosis <= MAX_KURTOSIS, score, np.nan)


def omnibus_score(moments: np.ndarray) -> np.ndarray:
    excess, variance, third, kurtosis = moments.T
    with np.errstate(divide="ignore", invalid="ignore"):
        score = _unskew(excess / np.sqrt(variance), third / variance**1.5)
    return np.where(kurtosis <= MAX_KURTOSIS, score, np.nan)


def _unskew(standardised: np.ndarray, skewness: np.ndarray) -> np.ndarray:
    """Wilson and Hilferty's cube root, which makes a gamma variable normal."""
    return 6 / skewness * (np.cbrt(1 + skewness * standardised / 2) - 1) + skewness / 6


@kernel
def _row_contrasts(
    scores: Scores, windows: Windows, e: int, falloff: np.ndarray, rows: np.ndarray
) -> None:
    """Describe each row's contrast: (mean left - mean right) * sqrt(left * right / both).

    Fills ``rows[k]`` with bin k's weight, then what multiplies a weighted pixel of its row on
    the left and on the right.
    """
    first, left, right, stop = windows.first[e], windows.left[e], windows.right[e], windows.stop[e]
    all_left = all_right = 0.0
    for i in range(first, stop):
        weight = 0.0
        if scores.valid[i] and i < left:
            weight = falloff[left - 1 - i]
            all_left += weight
        elif scores.valid[i] and i >= right:
            weight = falloff[i - right]
            all_right += weight
        rows[i - first, 0] = weight
    for i in range(first, stop):
        on_left, on_right = all_left, all_right
        near = scores.first_diagonal
        for j in range(max(first, i - near + 1), min(stop, i + near)):
            if j < left:
                on_left -= rows[j - first, 0]
            else:
                on_right -= rows[j - first, 0]
        rows[i - first, 1] = rows[i - first, 2] = 0.0
        if scores.valid[i] and on_left > 1e-9 and on_right > 1e-9:
            scale = 1 / np.sqrt(on_left * on_right * (on_left + on_right))
            rows[i - first, 1], rows[i - first, 2] = on_right * scale, -on_left * scale


@kernel
def oriented_moments(scores: Scores, windows: Windows, falloff: np.ndarray) -> np.ndarray:
    """The weighted sum of signed contrasts, and its 2nd to 4th cumulant without a boundary."""
    moments = np.zeros((len(windows.first), 4))
    rows = np.zeros((2 * len(falloff), 3))
    for e in range(len(moments)):
        first = windows.first[e]
        size, split = windows.stop[e] - first, windows.left[e] - first
        if split == 0:
            continue
        _row_contrasts(scores, windows, e, falloff, rows)
        for k in range(split, size):  # rows on the right should prefer columns on the right
            rows[k, 1], rows[k, 2] = -rows[k, 1], -rows[k, 2]
        total = variance = third = fourth = 0.0
        for d in range(scores.first_diagonal, size):
            values, classes = scores.values[d, first:], scores.classes[d, first:]
            cumulants = scores.cumulants[d]
            for k in range(np.uint64(size - d)):  # unsigned, to spare the check for k < 0
                m = k + np.uint64(d)
                # A pixel stands in two rows, unless it lies on the main diagonal.
                c = rows[k, 1] if m < split else rows[k, 2]
                if d:
                    c += rows[m, 1] if k < split else rows[m, 2]
                c *= rows[k, 0] * rows[m, 0]
                total += c * values[k]
                variance += c * c * cumulants[classes[k], 0]
                third += c * c * c * cumulants[classes[k], 1]
                fourth += (c * c) * (c * c) * cumulants[classes[k], 2]
        moments[e, 0], moments[e, 1], moments[e, 2], moments[e, 3] = total, variance, third, fourth
    return moments


@kernel
def omnibus_moments(scores: Scores, windows: Windows, falloff: np.ndarray) -> np.ndarray:
    """The sum of squared contrasts less its mean, its 2nd and 3rd cumulant, and rows' kurtosis."""
    moments = np.zeros((len(windows.first), 4))
    rows = np.zeros((2 * len(falloff), 3))
    for e in range(len(moments)):
        first = windows.first[e]
        size, split = windows.stop[e] - first, windows.left[e] - first
        if split == 0:
            continue
        _row_contrasts(scores, windows, e, falloff, rows)
        excess = variance = third = weighted_kurtosis = mean = 0.0
        for k in range(size):
            u = k2 = k3 = k4 = shared2 = shared4 = 0.0
            for m in range(size):
                d, i = abs(k - m), first + min(k, m)
                noise = scores.cumulants[d, scores.classes[d, i]]
                c = rows[k, 1] if m < split else rows[k, 2]
                u += c * scores.values[d, i]
                k2 += c**2 * noise[0]
                k3 += c**3 * noise[1]
                k4 += c**4 * noise[2]
                if d:
                    both = c * (rows[m, 1] if k < split else rows[m, 2])
                    shared2 += (both * noise[0]) ** 2
                    shared4 += both**2 * noise[2]
            if k2 > 0:
                heavy = max(k4 + shared4, 0.0)
                excess += u * u - k2
                variance += 2 * (k2**2 + shared2) + heavy
                third += 8 * k2 * (k2**2 + 4 * shared2) + 12 * k2 * heavy + 10 * k3**2
                third += 2 * heavy**2 / k2  # stands in for the 6th cumulant
                weighted_kurtosis += k4 / k2
                mean += k2
        moments[e, 0], moments[e, 1], moments[e, 2] = excess, variance, third
        moments[e, 3] = weighted_kurtosis / mean
    return moments
