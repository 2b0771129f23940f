"""The omnibus statistic: the paper's sum of squared row contrasts, within a window.

The flanks of an edge span a symmetric square of the matrix. Each row i of that square has L pixels
to the left of the edge and R to its right, not counting missing ones. The row's contrast is::

    u_i = (mean score on the left - mean score on the right) * sqrt(L * R / (L + R))
        = sum over j of c_ij * score_ij

Each diagonal's local trend is first taken off its scores. The statistic is ``S = sum(u_i ** 2)``,
which responds to any change of the contact profile at the edge, whatever its sign. It is that of
Brault, Ouadah, Sansonnet and Lévy-Leduc (2018), doi:10.1016/j.jmva.2017.12.005.

This module gives S and its cumulants, and the module `z_scores` matches a gamma law to them.
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel
from .scores import MISSING_CLASS, Scores
from .windows import Flanks

# This is added to a sum of squares before dividing by it, as that sum may be zero.
_RIDGE = 1e-9


class OmnibusMoments(NamedTuple):
    """What `omnibus_moments` gives, by the formulas there. Each has the shape ``(n_edges,)``."""

    excess: np.ndarray
    variance: np.ndarray
    cumulant3: np.ndarray
    row_kurtosis: np.ndarray


def omnibus_moments(scores: Scores, flanks: Flanks) -> OmnibusMoments:
    """Return each edge's S less its mean, and the cumulants that S has if there is no boundary.

    Let k2, k3 and k4 be the cumulants of pixel (i, j)'s noise. With sums over the columns j, row
    i's contrast has the cumulants::

        v = sum(c_ij ** 2 * k2)       s = sum(c_ij ** 3 * k3)       f = sum(c_ij ** 4 * k4)

    The rows are not independent, as rows i and j share pixel (i, j). With sums over j other than i,
    that adds the terms::

        p = sum((c_ij * c_ji * k2) ** 2)       q = sum((c_ij * c_ji) ** 2 * k4)

    Let ``g = max(f + q, 0)``. The rows with v > 0 are then summed::

        excess       = sum(u ** 2 - v)
        variance     = sum(2 * (v ** 2 + p) + g)
        cumulant3    = sum(8 * v * (v ** 2 + 4 * p) + 12 * v * g + 10 * s ** 2 + 2 * g ** 2 / v)
        row_kurtosis = sum(f / v) / sum(v)

    `cumulant3` approximates the 3rd cumulant of S, and its last term stands in for the rows' 6th
    cumulant. `row_kurtosis` is the mean excess kurtosis of the rows' contrasts, weighted by v. All
    four are zero if a flank is empty.
    """
    moments = np.zeros((4, len(flanks.first)))
    max_bins = (flanks.stop - flanks.first).max(initial=0)
    row_coefficients = np.zeros((max_bins, 2))
    trends = np.zeros((max_bins, 3))
    _sum_moments(moments, row_coefficients, trends, scores, flanks)
    return OmnibusMoments(*moments)


@kernel
def _sum_moments(
    moments: np.ndarray,
    row_coefficients: np.ndarray,
    trends: np.ndarray,
    scores: Scores,
    flanks: Flanks,
) -> None:
    """Fill `moments` by the formulas of `omnibus_moments`, whose symbols are used here.

    `row_coefficients` and `trends` are buffers, which are filled anew for each edge.
    """
    for edge in range(len(flanks.first)):
        first = flanks.first[edge]
        n_bins = flanks.stop[edge] - first
        n_left_bins = flanks.left[edge] - first
        if n_left_bins == 0 or flanks.stop[edge] == flanks.right[edge]:
            continue
        valid = scores.valid[first : first + n_bins]
        _fill_row_coefficients(row_coefficients, valid, n_left_bins, scores.first_diagonal)
        _fit_local_trends(trends, scores, first, n_bins)

        excess = variance = cumulant3 = weighted_kurtosis = total_v = 0.0
        for i in range(n_bins):
            u = v = s = f = p = q = 0.0
            for j in range(n_bins):
                d = abs(i - j)
                if d < scores.first_diagonal:
                    continue
                # The band holds only the upper triangle, where this pixel has the lesser row.
                row = first + min(i, j)
                pixel_class = scores.classes[d, row]
                cumulants = scores.cumulants[d, pixel_class]
                trend = trends[d, 0] + trends[d, 1] * (row - first)
                trend += trends[d, 2] * scores.class_means[d, pixel_class]

                c_ij = row_coefficients[i, 0] if j < n_left_bins else row_coefficients[i, 1]
                u += c_ij * (scores.values[d, row] - trend) * (pixel_class != MISSING_CLASS)
                v += c_ij**2 * cumulants[0]
                s += c_ij**3 * cumulants[1]
                f += c_ij**4 * cumulants[2]
                if d > 0:
                    c_ji = row_coefficients[j, 0] if i < n_left_bins else row_coefficients[j, 1]
                    p += (c_ij * c_ji * cumulants[0]) ** 2
                    q += (c_ij * c_ji) ** 2 * cumulants[2]
            if v > 0:
                g = max(f + q, 0.0)
                excess += u * u - v
                variance += 2 * (v**2 + p) + g
                cumulant3 += 8 * v * (v**2 + 4 * p) + 12 * v * g + 10 * s**2
                cumulant3 += 2 * g**2 / v
                weighted_kurtosis += f / v
                total_v += v
        moments[0, edge] = excess
        moments[1, edge] = variance
        moments[2, edge] = cumulant3
        moments[3, edge] = weighted_kurtosis / total_v


@kernel
def _fill_row_coefficients(
    coefficients: np.ndarray, valid: np.ndarray, n_left_bins: int, first_diagonal: int
) -> None:
    """Write the coefficients c of each row's pixels on the left (index 0) and on the right (1).

    For a row with L pixels on the left and R on the right, they are R and -L, each over
    ``sqrt(L * R * (L + R))``. They are zero if the row is masked or has no pixels on one side.
    `valid` covers the bins of the flanks, and `coefficients` has the shape ``(max_bins, 2)``.
    """
    n_unmasked_left = 0
    n_unmasked_right = 0
    for i in range(len(valid)):
        n_unmasked_left += valid[i] and i < n_left_bins
        n_unmasked_right += valid[i] and i >= n_left_bins
        coefficients[i, 0] = 0
        coefficients[i, 1] = 0
    for i in range(len(valid)):
        # A row has a pixel for each unmasked bin, except on the ignored diagonals.
        n_left = n_unmasked_left
        n_right = n_unmasked_right
        for j in range(max(0, i - first_diagonal + 1), min(len(valid), i + first_diagonal)):
            n_left -= valid[j] and j < n_left_bins
            n_right -= valid[j] and j >= n_left_bins
        if valid[i] and n_left and n_right:
            scale = 1 / np.sqrt(n_left * n_right * (n_left + n_right))
            coefficients[i, 0] = n_right * scale
            coefficients[i, 1] = -n_left * scale


@kernel
def _fit_local_trends(trends: np.ndarray, scores: Scores, first: int, n_bins: int) -> None:
    """Fit a trend to each diagonal's scores within the `n_bins` bins from `first` on.

    A decay that drifts along the chromosome must not pass for a change of profile. Such a drift
    also moves the fitted coverage. The coverage classes of `scores` then differ in their means over
    the region, although they do not within one window, and centring them adds a false pattern. So
    a pixel's score y is fitted by least squares on its row x, counted from `first`, and on the mean
    m that was taken off its class::

        y = intercept + slope * x + share * m

    `share` is held to between -1, which undoes the centring, and 0, which keeps it. `trends` has
    the shape ``(max_bins, 3)``, and gets the intercept, the slope and the share of each diagonal.
    """
    for d in range(scores.first_diagonal, n_bins):
        n_pixels = sum_x = sum_m = sum_y = 0.0
        sum_xx = sum_xm = sum_mm = sum_xy = sum_my = 0.0
        for x in range(n_bins - d):
            pixel_class = scores.classes[d, first + x]
            if pixel_class != MISSING_CLASS:
                y = scores.values[d, first + x]
                m = scores.class_means[d, pixel_class]
                n_pixels += 1
                sum_x += x
                sum_m += m
                sum_y += y
                sum_xx += x * x
                sum_xm += x * m
                sum_mm += m * m
                sum_xy += x * y
                sum_my += m * y
        n_pixels = max(n_pixels, 1.0)

        # These are the sums of products about the means.
        centred_xx = sum_xx - sum_x * sum_x / n_pixels + _RIDGE
        centred_xm = sum_xm - sum_x * sum_m / n_pixels
        centred_xy = sum_xy - sum_x * sum_y / n_pixels
        # These are what is left of them once the line in x is taken out too.
        residual_mm = sum_mm - sum_m * sum_m / n_pixels - centred_xm * centred_xm / centred_xx
        residual_my = sum_my - sum_m * sum_y / n_pixels - centred_xm * centred_xy / centred_xx

        share = min(0.0, max(-1.0, residual_my / (residual_mm + _RIDGE)))
        slope = (centred_xy - share * centred_xm) / centred_xx
        trends[d, 0] = (sum_y - slope * sum_x - share * sum_m) / n_pixels
        trends[d, 1] = slope
        trends[d, 2] = share
