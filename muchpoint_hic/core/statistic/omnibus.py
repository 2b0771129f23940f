"""The omnibus statistic: the paper's sum of squared row contrasts, within a window."""

import numpy as np

from ..jit import kernel
from .scores import MAX_CLASSES, Scores
from .windows import Flanks


def omnibus_moments(scores: Scores, flanks: Flanks) -> np.ndarray:
    """The sum of squared contrasts less its mean, its 2nd and 3rd cumulant, and rows' kurtosis."""
    moments = np.zeros((4, len(flanks.first)))
    rows, trends = np.zeros((2, (flanks.stop - flanks.first).max(initial=0), 3))
    _sum_moments(moments, rows, trends, scores, flanks)
    return moments


@kernel
def _sum_moments(
    moments: np.ndarray, rows: np.ndarray, trends: np.ndarray, scores: Scores, flanks: Flanks
) -> None:
    for e in range(len(flanks.first)):
        first = flanks.first[e]
        size, split = flanks.stop[e] - first, flanks.left[e] - first
        if split == 0 or flanks.stop[e] == flanks.right[e]:
            continue
        _row_factors(rows, scores.valid[first : first + size], split, scores.first_diagonal)
        _local_trends(trends, scores, first, size)
        excess = variance = third = weighted_kurtosis = mean = 0.0
        for k in range(size):
            u = k2 = k3 = k4 = shared2 = shared4 = 0.0
            for m in range(size):
                d, i = abs(k - m), first + min(k, m)
                if d < scores.first_diagonal:
                    continue
                noise = scores.cumulants[d, scores.classes[d, i]]
                c = rows[k, 0] if m < split else rows[k, 1]
                local = trends[d, 0] + trends[d, 1] * (i - first)
                local += trends[d, 2] * scores.offsets[d, scores.classes[d, i]]
                u += c * (scores.values[d, i] - local) * (scores.classes[d, i] != MAX_CLASSES)
                k2 += c**2 * noise[0]
                k3 += c**3 * noise[1]
                k4 += c**4 * noise[2]
                if d:
                    both = c * (rows[m, 0] if k < split else rows[m, 1])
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
        moments[0, e], moments[1, e], moments[2, e] = excess, variance, third
        moments[3, e] = weighted_kurtosis / mean


@kernel
def _row_factors(factors: np.ndarray, valid: np.ndarray, split: int, near: int) -> None:
    """What multiplies a row's pixels on the left and on the right.

    Its contrast is (mean left - mean right) * sqrt(left * right / both).
    """
    all_left = all_right = 0
    for i in range(len(valid)):
        all_left += valid[i] and i < split
        all_right += valid[i] and i >= split
        factors[i, 0] = factors[i, 1] = 0
    for i in range(len(valid)):
        on_left, on_right = all_left, all_right
        for j in range(max(0, i - near + 1), min(len(valid), i + near)):
            on_left -= valid[j] and j < split
            on_right -= valid[j] and j >= split
        if valid[i] and on_left and on_right:
            scale = 1 / np.sqrt(on_left * on_right * (on_left + on_right))
            factors[i, 0], factors[i, 1] = on_right * scale, -on_left * scale


@kernel
def _local_trends(trends: np.ndarray, scores: Scores, first: int, size: int) -> None:
    """[diagonal, (level, slope, share of the classes' offsets)] in the window.

    A decay that drifts is no change of profile. It also moves the fitted coverage, and so gives the
    classes offsets that do not hold within one window.
    """
    for d in range(scores.first_diagonal, size):
        n = sx = so = sy = xx = xo = oo = xy = oy = 0.0
        for x in range(size - d):
            c = scores.classes[d, first + x]
            if c != MAX_CLASSES:
                y, o = scores.values[d, first + x], scores.offsets[d, c]
                n, sx, so, sy = n + 1, sx + x, so + o, sy + y
                xx, xo, oo, xy, oy = xx + x * x, xo + x * o, oo + o * o, xy + x * y, oy + o * y
        n = max(n, 1.0)
        xx, xo, xy = xx - sx * sx / n + 1e-9, xo - sx * so / n, xy - sx * sy / n
        oo, oy = oo - so * so / n - xo * xo / xx, oy - so * sy / n - xo * xy / xx
        share = min(0.0, max(-1.0, oy / (oo + 1e-9)))
        trends[d, 1], trends[d, 2] = (xy - share * xo) / xx, share
        trends[d, 0] = (sy - trends[d, 1] * sx - share * so) / n
