"""Whether a boundary changes between conditions, and how.

`site_changes` tests each site at every window, and joins those tests into one p-value: these are
steps 4 to 6 of the derivation in docs/samples.md. `estimate_common_shift` finds the factor by which
all boundaries change together, which `site_changes` can take out. `classify_trend` says whether a
boundary rises or falls over a series of conditions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri, stdtrit
from scipy.stats import binom

from ..boundaries.candidates import MIN_STRENGTH
from ..domains.flat import expand_ranges
from ..fdr import simes
from ..statistic.z_scores import one_sided_pvalues
from .measures import Sites
from .model import Design, Measurements, allow_for_selection, fit_region

# A trend must explain over this share of the variation between conditions. That lets a series
# wobble by its noise, but not clearly turn back.
MONOTONE_SHARE = 0.8
# `_is_echo` checks only the windows that are over this many times as wide as the narrowest. The
# flanks of the others are cut short by most neighbouring boundaries (see `measure_sites`).
_ECHO_WINDOW_FACTOR = 2
# A tilt, (b - a) / (b + a), is held within this limit, so that b / a is neither zero nor infinite.
_MAX_TILT = 0.999


class MeasuredSites(NamedTuple):
    """The sites of one region, and every replicate's strengths there.

    Attributes
    ----------
    sites : Sites
        First those that were called on the maps, sorted by position, and then any of a user's list.
    n_called : int
        The number of sites that were called on the maps.
    at_reported_window : Measurements of shape (n_replicates, n_sites)
        The strengths at the one window that the tables report.
    at_sought_windows : Measurements of shape (n_replicates, n_sites, n_windows)
        The strengths at each window at which boundaries are sought, narrowest first.
    """

    sites: Sites
    n_called: int
    at_reported_window: Measurements
    at_sought_windows: Measurements


class SiteChanges(NamedTuple):
    """The test of each site. The sites are the last axis of every array.

    Attributes
    ----------
    reported_strengths : ndarray of shape (n_conditions, n_sites)
        The strength at the reported window.
    peak_strengths : ndarray of shape (n_conditions, n_sites)
        The greatest strength at any sought window.
    tested_strengths, tested_variances : ndarray of shape (n_conditions, n_sites)
        The strength at the window where the change is clearest, and its variance. If a common shift
        was taken out for the test, it is out of these too.
    clearest_windows : ndarray of shape (n_sites,)
        That window, as an index into `Search.windows`.
    pvalues : ndarray of shape (n_sites,)
        The p-value over all windows, or NaN if none could be tested.
    has_replicates : ndarray of shape (n_sites,)
        Whether the site's region had replicates from which to learn their variation.
    """

    reported_strengths: np.ndarray
    peak_strengths: np.ndarray
    tested_strengths: np.ndarray
    tested_variances: np.ndarray
    clearest_windows: np.ndarray
    pvalues: np.ndarray
    has_replicates: np.ndarray

    @property
    def tested_differences(self) -> np.ndarray:
        """The tested strength in the last condition, less that in the first."""
        return self.tested_strengths[-1] - self.tested_strengths[0]


class CommonShift(NamedTuple):
    """The factor by which the typical boundary is stronger in b than in a, and its 95% interval."""

    ratio: float
    low: float
    high: float


def site_changes(
    measured: MeasuredSites, window_spans: np.ndarray, design: Design, shift: float = 1.0
) -> SiteChanges:
    """Test each site of one region for a change at any window.

    The linear model gives a z-score for each site and window. A called site's is made conditional
    on the call. A z-score is then set to zero where no condition has a strength of
    `MIN_STRENGTH`, or where the change only echoes a neighbour's. Simes's rule joins the
    two-sided p-values of a site's windows, those with a zero included.

    The variation between replicates and the echoes are judged from the called sites alone. So a
    user's site gets the same p-value in any list.

    Parameters
    ----------
    measured : MeasuredSites
        The region's sites and their strengths.
    window_spans : ndarray of shape (n_windows,)
        How many of the finest bins each sought window takes in to either side.
    design : Design
        The conditions and pairs of the replicates.
    shift : float
        A factor between two conditions, b over a, that counts as no change.
    """
    sites = measured.sites
    n_called = measured.n_called
    reported_fit = fit_region(measured.at_reported_window, n_called, design)
    unshifted_fit = fit_region(measured.at_sought_windows, n_called, design)
    fit = unshifted_fit
    if shift != 1:
        without_shift = _take_out_shift(measured.at_sought_windows, shift, design)
        fit = fit_region(without_shift, n_called, design)

    # A user's site was not picked for what these maps show, and so needs no allowance.
    statistics = fit.statistics.copy()
    statistics[:n_called] = allow_for_selection(fit, sites.margins[..., None])[:n_called]

    # A boundary cannot change at a window where no condition has one. Multiplying by False gives
    # zero, but leaves the NaN of an untested window.
    has_boundary = np.fmax.reduce(fit.means, axis=0) >= MIN_STRENGTH
    statistics *= has_boundary
    statistics *= ~_is_echo(fit.means, statistics, sites.edges.borders, n_called, window_spans)

    # An untested window counts as -1 here, which is below every tested one.
    clearest_windows = np.fmax(statistics, -1).argmax(axis=1)
    site_indices = np.arange(sites.n_sites)
    return SiteChanges(
        reported_strengths=reported_fit.means,
        peak_strengths=np.fmax.reduce(unshifted_fit.means, axis=2),
        tested_strengths=fit.means[:, site_indices, clearest_windows],
        tested_variances=fit.variances[:, site_indices, clearest_windows],
        clearest_windows=clearest_windows,
        pvalues=simes(2 * one_sided_pvalues(statistics)),
        has_replicates=np.full(sites.n_sites, fit.has_replicates),
    )


def signed_z_scores(pvalues: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """Return the z-scores that have these two-sided p-values, and the signs of the differences."""
    return np.abs(ndtri(pvalues / 2)) * np.where(differences < 0, -1, 1)


def estimate_common_shift(regions: Sequence[MeasuredSites], design: Design) -> CommonShift:
    """Estimate the factor by which the called boundaries differ between two conditions.

    Each boundary counts at the window where it is clearest in both conditions together. With a and
    b their mean strengths, that is the window with the greatest::

        (a + b) / sqrt(Var(a) + Var(b))

    `median_shift` gives the estimate and its interval from those strengths.
    """
    # The empty arrays give the shapes, in case there is no region.
    condition_strengths = [np.empty((2, 0))]
    replicate_strengths = [np.empty((len(design.conditions), 0))]
    for region in regions:
        called = region.at_sought_windows.first_rows(region.n_called)
        fit = fit_region(called, region.n_called, design)
        joint_z = fit.means.sum(axis=0) / np.sqrt(fit.variances.sum(axis=0))
        site_indices = np.flatnonzero(np.isfinite(joint_z).any(axis=1))
        # fmax turns NaN into -inf, so that argmax does not pick it.
        windows = np.fmax(joint_z[site_indices], -np.inf).argmax(axis=1)
        condition_strengths.append(fit.means[:, site_indices, windows])
        replicate_strengths.append(called.strengths[:, site_indices, windows])
    library_means = _library_means(np.hstack(replicate_strengths), design)
    return median_shift(np.hstack(condition_strengths), library_means)


def median_shift(strengths: np.ndarray, library_means: Sequence[np.ndarray]) -> CommonShift:
    """Return the median ratio of the boundaries' strengths, with its 95% interval.

    Let a and b be a boundary's strengths in the two conditions. The ratio b / a blows up if noise
    brings its denominator near zero. So the work is done on tilts, which are held between -1 and 1,
    and only the results are turned back into ratios::

        tilt  = (b - a) / (b + a)        for the sites with b + a > 0
        ratio = (1 + tilt) / (1 - tilt)

    The interval of the median tilt has two parts, whose lengths add in quadrature on each side.

    - The sites are a sample. Of n tilts, the r-th least and the r-th greatest enclose the median,
      where r is the 2.5% quantile of Binomial(n, 1/2). If r is zero, the result is NaN.
    - What moves a whole library moves all its sites together, so more sites do not help against it.
      Let s ** 2 be the pooled variance of the libraries' means within the conditions, on d degrees
      of freedom, and n_a and n_b the numbers of libraries. If d is above zero, this part is::

          (97.5% quantile of Student's t(d)) * s * sqrt(1 / n_a + 1 / n_b) / mean(b + a)

    Parameters
    ----------
    strengths : ndarray of shape (2, n_sites)
        Each boundary's strength in a (index 0) and in b (index 1).
    library_means : sequence of ndarray
        For each condition, the mean strength of each of its replicates.
    """
    a, b = strengths[:, strengths.sum(axis=0) > 0]
    tilts = np.sort(np.clip((b - a) / (b + a), -1, 1))
    rank = int(binom.ppf(0.025, len(tilts), 0.5))
    if rank < 1:
        return CommonShift(np.nan, np.nan, np.nan)
    median = np.median(tilts)
    error_below = median - tilts[rank - 1]
    error_above = tilts[-rank] - median

    dof = sum(len(means) - 1 for means in library_means)
    if dof:
        squares = sum(((means - means.mean()) ** 2).sum() for means in library_means)
        variance_of_difference = squares / dof * sum(1 / len(means) for means in library_means)
        library_error = stdtrit(dof, 0.975) * np.sqrt(variance_of_difference) / (a + b).mean()
        error_below = np.hypot(error_below, library_error)
        error_above = np.hypot(error_above, library_error)

    return CommonShift(
        ratio=_tilt_to_ratio(median),
        low=_tilt_to_ratio(median - error_below),
        high=_tilt_to_ratio(median + error_above),
    )


def classify_trend(means: np.ndarray, variances: np.ndarray) -> str:
    """Return "rising", "falling" or "other" for one boundary's strengths over a series.

    Both arrays have the shape ``(n_conditions,)``, and a condition whose mean is NaN is left out.
    With the weights w = 1 / variance, isotonic regression fits the closest course that never falls,
    and then the closest that never rises. The trend is that of the first for which::

        sum(w * (mean - fitted) ** 2) < (1 - MONOTONE_SHARE) * sum(w * (mean - weighted mean) ** 2)
    """
    is_known = np.isfinite(means)
    means = means[is_known]
    weights = 1 / variances[is_known]
    total_squares = weights @ (means - np.average(means, weights=weights)) ** 2
    for name, is_increasing in (("rising", True), ("falling", False)):
        fitted = isotonic_regression(means, weights=weights, increasing=is_increasing).x
        residual_squares = weights @ (means - fitted) ** 2
        if residual_squares < (1 - MONOTONE_SHARE) * total_squares:
            return name
    return "other"


def _take_out_shift(measurements: Measurements, shift: float, design: Design) -> Measurements:
    """Multiply the strengths of condition a by sqrt(shift), and divide those of b by it.

    The two meet halfway, so that swapping them changes nothing. The measurements have the shape
    ``(n_replicates, n_sites, n_windows)``.
    """
    exponents = np.where(design.conditions == 0, 1, -1)[:, None, None]
    return Measurements(
        measurements.strengths * np.sqrt(shift) ** exponents,
        measurements.variances * np.sqrt(shift) ** (2 * exponents),
    )


def _is_echo(
    means: np.ndarray,
    statistics: np.ndarray,
    borders: np.ndarray,
    n_called: int,
    window_spans: np.ndarray,
) -> np.ndarray:
    """Return whether a site's change at a window only echoes the opposite change of a neighbour.

    Where a boundary weakens, the domain around it grows richer, and so that domain's own ends seem
    stronger. Let u be the conditions' means less their average, which does not depend on the order
    of the conditions. Site s has an echo at a wide window k if some called site t, whose own change
    is clearest at window j, meets all of::

        |border_t - border_s| <= span_k                  t lies within the window
        z[t, j] > z[s, k]                                it changes more clearly
        sum over conditions of u[s, k] * u[t, j] < 0     and the other way

    The site t may be s itself, if it changes the other way at another window.

    Parameters
    ----------
    means : ndarray of shape (n_conditions, n_sites, n_windows)
        The conditions' strengths. One that is NaN has a u of zero.
    statistics : ndarray of shape (n_sites, n_windows)
        The unsigned z-scores. NaN counts as zero.
    borders : ndarray of shape (n_sites,)
        Where each site lies.
    n_called : int
        The number of called sites. They come first, sorted by position.
    window_spans : ndarray of shape (n_windows,)
        The span of each window.

    Returns
    -------
    ndarray of shape (n_sites, n_windows)
    """
    z = np.nan_to_num(statistics)
    n_known = np.maximum(np.isfinite(means).sum(axis=0), 1)
    u = np.nan_to_num(means - np.nansum(means, axis=0) / n_known)
    called_borders = borders[:n_called]
    clearest_windows = z[:n_called].argmax(axis=1)

    is_echo = np.zeros(z.shape, bool)
    for k in np.flatnonzero(window_spans > _ECHO_WINDOW_FACTOR * window_spans[0]):
        # These list every pair of a site s and a called site t within its window.
        s, t = expand_ranges(
            np.searchsorted(called_borders, borders - window_spans[k]),
            np.searchsorted(called_borders, borders + window_spans[k], side="right"),
        )
        j = clearest_windows[t]
        is_clearer = z[t, j] > z[s, k]
        is_opposed = (u[:, s, k] * u[:, t, j]).sum(axis=0) < 0
        is_echo[s[is_clearer & is_opposed], k] = True
    return is_echo


def _library_means(strengths: np.ndarray, design: Design) -> list[np.ndarray]:
    """Return, for each of the two conditions, the mean strength of each of its replicates.

    `strengths` has the shape ``(n_replicates, n_sites)``. A replicate counts only if it has a
    strength at more than half of the sites, and a condition without such a replicate is left out.
    The means are over the sites at which all the replicates that count have a strength.
    """
    has_most_sites = np.isfinite(strengths).sum(axis=1) > strengths.shape[1] / 2
    is_shared_site = np.isfinite(strengths[has_most_sites]).all(axis=0)
    at_shared_sites = strengths[:, is_shared_site]
    library_means = []
    for condition in range(2):
        of_condition = at_shared_sites[has_most_sites & (design.conditions == condition)]
        if of_condition.size:
            library_means.append(of_condition.mean(axis=1))
    return library_means


def _tilt_to_ratio(tilt: float) -> float:
    """Turn (b - a) / (b + a) into b / a."""
    tilt = np.clip(tilt, -_MAX_TILT, _MAX_TILT)
    return float((1 + tilt) / (1 - tilt))
