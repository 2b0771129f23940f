"""Strengths: the effect size of a boundary, as a log2 ratio of observed over expected contacts.

A strength compares the contacts on the two sides of an edge with those across it, and 1 is a
twofold drop. Unlike the statistic, it does not grow with depth.

`edge_strengths` compares pixels at equal distances, and so is blind to the local decay.
`log_ratios` turns weighted sums into a strength and its variance, for edges and for domains alike.
"""

import numpy as np

from ..bands.band import ObservedOverExpected
from ..jit import vector_kernel
from .windows import Flanks, Taper

# This is added to each mean of observed over expected contacts. It keeps a strength finite where
# one side has no contact.
_PSEUDO_RATIO = 0.01


def edge_strengths(
    obs_exp: ObservedOverExpected,
    flanks: Flanks,
    background: float = 0.0,
    taper: Taper | None = None,
) -> np.ndarray:
    """Return log2 of the contacts within the two sides of each edge over those across it.

    The pixels are those of the oriented statistic. Diagonal d has w_d pixels within and a_d across.
    It gets the same weight in the mean within as in the mean across, so the local decay cancels::

        weight_d = falloff ** d * w_d * a_d / (w_d + a_d)
        mean     = sum(weight_d * (mean ratio_d - B_d) / (1 - B_d)) / sum(weight_d)

    B_d is the background's share of the diagonal's contacts. `log_ratios` compares the two means.

    Parameters
    ----------
    obs_exp : ObservedOverExpected
        The ratios of the level that the flanks lie on.
    flanks : Flanks
        The bins that each edge takes in.
    background : float
        A flat balanced value, such as that of random ligations, to take off every pixel.
    taper : Taper, optional
        The taper of each edge. By default it is the usual one of its window.

    Returns
    -------
    ndarray of shape (2, n_edges)
        The strength (index 0) and its variance (index 1). They are NaN if no diagonal has pixels
        both within and across.
    """
    if taper is None:
        taper = Taper.for_windows(flanks.window)
    background_shares = obs_exp.background_shares(background)
    sums = np.zeros((len(flanks.first), 2, 3))
    _sum_within_and_across(
        sums, obs_exp.counts, obs_exp.ratio_factors, background_shares, flanks, taper
    )
    return log_ratios(sums)


def log_ratios(sums: np.ndarray) -> np.ndarray:
    """Return log2 of one weighted mean of ratios over another, with its variance.

    A total's variance is given as if the ratios were about one. It is taken to grow in proportion
    to their mean, as that of counts does. The delta method then gives::

        mean         = max(total / weight, 0) + _PSEUDO_RATIO
        Var(ln mean) = Var(total) / weight ** 2 / mean
        strength     = log2(numerator's mean / denominator's mean)
        variance     = (numerator's Var(ln mean) + denominator's Var(ln mean)) / ln(2) ** 2

    Parameters
    ----------
    sums : ndarray of shape (n_items, 2, 3)
        The middle axis has the numerator (index 0) and the denominator (1). The last axis has the
        weighted total of the ratios (0), the sum of the weights (1), and the total's variance (2).

    Returns
    -------
    ndarray of shape (2, n_items)
        The strength (index 0) and its variance (index 1).
    """
    totals = sums[:, :, 0]
    weights = sums[:, :, 1]
    variances_of_totals = sums[:, :, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.maximum(totals / weights, 0) + _PSEUDO_RATIO
        variances_of_logs = (variances_of_totals / weights**2 / means).sum(axis=1)
    strengths = np.log2(means[:, 0] / means[:, 1])
    return np.array([strengths, variances_of_logs / np.log(2) ** 2])


@vector_kernel
def _sum_within_and_across(
    sums: np.ndarray,
    counts: np.ndarray,
    ratio_factors: tuple[np.ndarray, ...],
    background_shares: np.ndarray,
    flanks: Flanks,
    taper: Taper,
) -> None:
    """Fill `sums` for `log_ratios`, from the pixels within and across each edge.

    Those within are the numerator. Rows are unsigned, which spares numba its check for negative
    indices in the innermost loops.
    """
    weights, inverse_expected, noise_weights, diagonal_noise = ratio_factors
    for edge in range(len(sums)):
        first = flanks.first[edge]
        stop = flanks.stop[edge]
        run_length = taper.run_length[edge]
        border = (flanks.left[edge] + flanks.right[edge]) // 2
        taper_weight = 1.0
        for d in range(min(flanks.window[edge], stop - first, len(counts))):
            taper_weight *= taper.falloff[edge]
            if inverse_expected[d] == 0:
                continue
            values = counts[d]
            column_weights = weights[d:]
            column_noise_weights = noise_weights[d:]

            # The three runs lie end to end, so one loop sums them all.
            n_all = total_all = noise_all = 0.0
            first_row = np.uint64(max(first, border - d - run_length))
            stop_row = np.uint64(min(stop - d, border + run_length))
            for i in range(first_row, stop_row):
                pixel_weight = weights[i] * column_weights[i]
                n_all += pixel_weight > 0
                total_all += values[i] * pixel_weight
                noise_all += noise_weights[i] * column_noise_weights[i]

            n_across = total_across = noise_across = 0.0
            first_row = np.uint64(max(first, border - d))
            stop_row = np.uint64(min(stop - d, border))
            for i in range(first_row, stop_row):
                pixel_weight = weights[i] * column_weights[i]
                n_across += pixel_weight > 0
                total_across += values[i] * pixel_weight
                noise_across += noise_weights[i] * column_noise_weights[i]

            # Taking off the run across leaves the pixels within.
            n_within = n_all - n_across
            if n_within == 0 or n_across == 0:
                continue
            within = (n_within, total_all - total_across, noise_all - noise_across)
            across = (n_across, total_across, noise_across)

            diagonal_weight = taper_weight * n_within * n_across / (n_within + n_across)
            for term in range(2):
                n_pixels, total, noise_weight = within if term == 0 else across
                coefficient = diagonal_weight / n_pixels / (1 - background_shares[d])
                above_background = total * inverse_expected[d] - n_pixels * background_shares[d]
                sums[edge, term, 0] += coefficient * above_background
                sums[edge, term, 1] += diagonal_weight
                sums[edge, term, 2] += coefficient * coefficient * diagonal_noise[d] * noise_weight
