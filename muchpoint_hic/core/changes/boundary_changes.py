"""The factor by which all boundaries change together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri, stdtrit
from scipy.stats import binom

from ..boundaries.candidates import LEAST_STRENGTH
from ..domains.flat import expand_ranges
from ..fdr import simes
from ..statistic.z_scores import one_sided_pvalues
from .measures import Sites
from .model import Design, allow_for_selection, fit_measures


class Shift(NamedTuple):
    """The factor by which the typical boundary is stronger in b, and its 95% interval."""

    ratio: float
    low: float
    high: float


def common_shift(strengths: np.ndarray, sample_means: list[np.ndarray]) -> Shift:
    """From the median site. `sample_means` holds each side's replicates' mean strengths."""
    a, b = strengths[:, strengths.sum(axis=0) > 0]
    # A tilt is the ratio on a scale that noise near zero cannot blow up: (b - a) / (b + a).
    tilts = np.sort(np.clip((b - a) / (b + a), -1, 1))
    rank = int(binom.ppf(0.025, len(tilts), 0.5))
    if rank < 1:
        return Shift(np.nan, np.nan, np.nan)
    middle = np.median(tilts)
    reach = np.array([middle - tilts[rank - 1], tilts[-rank] - middle])
    if freedom := sum(len(means) - 1 for means in sample_means):
        # What moves a whole library moves all its sites together, so more sites do not help.
        squares = sum(((means - means.mean()) ** 2).sum() for means in sample_means)
        variance = squares / freedom * sum(1 / len(means) for means in sample_means)
        reach = np.hypot(reach, stdtrit(freedom, 0.975) * np.sqrt(variance) / (a + b).mean())
    limits = np.clip(middle + np.array([0, -reach[0], reach[1]]), -0.999, 0.999)
    return Shift(*((1 + limits) / (1 - limits)).tolist())


class MeasuredSites(NamedTuple):
    """Of one region. The maps' own boundaries come first, and then any sites of the caller's."""

    sites: Sites
    measured: np.ndarray  # [sample, (strength, variance), site, window], the usual window first
    n_called: int


class SiteChanges(NamedTuple):
    """The sites are the last axis. Strengths come for each condition."""

    usual: np.ndarray  # strengths at the usual window
    peaks: np.ndarray  # the greatest at any window
    tested: np.ndarray  # at the window where the change is clearest, less any common shift
    variances: np.ndarray  # of those
    windows: np.ndarray  # that window, as an index
    pvalues: np.ndarray  # over all windows; NaN if none could be tested
    has_replicates: np.ndarray

    @property
    def differences(self) -> np.ndarray:
        return self.tested[-1] - self.tested[0]

    @property
    def statistics(self) -> np.ndarray:
        return signed_scores(self.pvalues, self.differences)


def signed_scores(pvalues: np.ndarray, signs: np.ndarray) -> np.ndarray:
    return np.abs(ndtri(pvalues / 2)) * np.where(signs < 0, -1, 1)


def site_changes(
    region: MeasuredSites, spans: np.ndarray, design: Design, shift: float = 1.0
) -> SiteChanges:
    """`spans` are the bins that each window takes in to either side. A `shift` is taken out.

    All that one site's test takes from others comes from the maps' own boundaries. So a site of
    the caller's gets the same p-value in any list.
    """
    sites, measured, n_called = region
    usual, plain = (fit_measures(measured[..., k], n_called, design) for k in (0, slice(1, None)))
    fit = plain
    if shift != 1:
        # Each side meets the other halfway, so that swapping them changes nothing.
        scales = np.sqrt(shift) ** np.outer(1 - 2 * design.conditions, [1, 2])
        fit = fit_measures(measured[..., 1:] * scales[:, :, None, None], n_called, design)
    statistics = fit.statistics.copy()
    # A site of the caller's was not picked for what these maps show.
    statistics[:n_called] = allow_for_selection(fit, sites.margins[..., None])[:n_called]
    # Where no condition has a boundary, whatever differs is no change of one.
    statistics *= np.fmax.reduce(fit.means, axis=0) >= LEAST_STRENGTH
    statistics *= ~_is_echo(fit.means, statistics, sites.edges.borders, n_called, spans)
    each, best = np.arange(len(statistics)), np.fmax(statistics, -1).argmax(axis=1)
    return SiteChanges(
        usual=usual.means,
        peaks=np.fmax.reduce(plain.means, axis=2),
        tested=fit.means[:, each, best],
        variances=fit.variances[:, each, best],
        windows=best,
        pvalues=simes(2 * one_sided_pvalues(statistics)),
        has_replicates=np.full(len(each), fit.has_replicates),
    )


def shift_of(regions: Sequence[MeasuredSites], design: Design) -> Shift:
    """Between two conditions. Each boundary counts at the window where it is clearest in both."""
    means, samples = [np.empty((2, 0))], [np.empty((len(design.conditions), 0))]
    for _, measured, n_called in regions:
        called = measured[:, :, :n_called, 1:]
        fit = fit_measures(called, n_called, design)
        clarity = fit.means.sum(axis=0) / np.sqrt(fit.variances.sum(axis=0))
        site = np.flatnonzero(np.isfinite(clarity).any(axis=1))
        window = np.fmax(clarity[site], -np.inf).argmax(axis=1)
        means.append(fit.means[:, site, window])
        samples.append(called[:, 0, site, window])
    # Libraries are compared on the boundaries that all of them show. One that shows under half of
    # the boundaries has no say.
    strengths = np.hstack(samples)
    is_sound = np.isfinite(strengths).sum(axis=1) > strengths.shape[1] / 2
    strengths = strengths[:, np.isfinite(strengths[is_sound]).all(axis=0)]
    sides = [strengths[is_sound & (design.conditions == k)] for k in range(2)]
    return common_shift(np.hstack(means), [side.mean(axis=1) for side in sides if side.size])


def _is_echo(
    means: np.ndarray, statistics: np.ndarray, places: np.ndarray, n_called: int, spans: np.ndarray
) -> np.ndarray:
    """[site, window]: a boundary within the window changes more clearly, and the other way.

    Where a boundary weakens, the domain around it grows richer, and so that domain's own ends seem
    stronger. The narrowest windows are spared, as they are cut at every neighbour.
    """
    statistics, is_echo = np.nan_to_num(statistics), np.zeros(statistics.shape, bool)
    # How each condition departs from the mean of all. Their order does not matter to that.
    n_known = np.maximum(np.isfinite(means).sum(axis=0), 1)
    courses = np.nan_to_num(means - np.nansum(means, axis=0) / n_known)
    clearest = statistics[:n_called].argmax(axis=1)
    for k in np.flatnonzero(spans > 2 * spans[0]):
        low = np.searchsorted(places[:n_called], places - spans[k])
        site, other = expand_ranges(
            low, np.searchsorted(places[:n_called], places + spans[k], "right")
        )
        is_opposed = (courses[:, site, k] * courses[:, other, clearest[other]]).sum(axis=0) < 0
        is_clearer = statistics[other, clearest[other]] > statistics[site, k]
        is_echo[site[is_opposed & is_clearer], k] = True
    return is_echo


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
