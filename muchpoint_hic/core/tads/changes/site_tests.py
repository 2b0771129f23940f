"""From every sample's strengths at several windows to one verdict for each site."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...fdr import simes
from ..boundaries.candidates import LEAST_STRENGTH
from ..tails import upper_tail
from .model import Design, Fit, allow_for_selection, fit_changes
from .shift import Shift, common_shift


class SiteChanges(NamedTuple):
    """Strengths come as [condition, site]."""

    usual: np.ndarray  # strengths at the usual window
    peaks: np.ndarray  # the greatest at any window
    tested: np.ndarray  # at the window where the change is clearest, less any common shift
    variances: np.ndarray  # of those
    windows: np.ndarray  # that window, as an index
    pvalues: np.ndarray  # over all windows; NaN if none could be tested
    shift: Shift  # from the first condition to the last
    has_replicates: bool

    @property
    def differences(self) -> np.ndarray:
        return self.tested[-1] - self.tested[0]

    @property
    def statistics(self) -> np.ndarray:
        return signed_scores(self.pvalues, self.differences)


def signed_scores(pvalues: np.ndarray, signs: np.ndarray) -> np.ndarray:
    return np.abs(ndtri(pvalues / 2)) * np.where(signs < 0, -1, 1)


def site_changes(
    measured: np.ndarray,
    margins: np.ndarray,
    places: np.ndarray,
    spans: np.ndarray,
    design: Design,
    *,
    is_selected: bool,
    relative: bool = False,
) -> SiteChanges:
    """`measured` is [sample, (strength, variance), site, window], the usual window first.

    `places` are the sites' bins, and `spans` the bins that each window takes in to either side.
    """
    strengths, variances = measured[:, 0, :, 1:], measured[:, 1, :, 1:]
    usual = fit_changes(measured[:, 0, :, 0], measured[:, 1, :, 0], design).means
    fit = plain = fit_changes(strengths, variances, design)
    shift = _shift(fit, strengths, design, np.isfinite(margins).any(axis=0))
    if relative and np.isfinite(shift.ratio):
        scales = np.sqrt(shift.ratio) ** (1 - 2 * design.conditions)[:, None, None]
        fit = fit_changes(strengths * scales, variances * scales**2, design)
    statistics = allow_for_selection(fit, margins[..., None]) if is_selected else fit.statistics
    # Where no condition has a boundary, whatever differs is no change of one.
    statistics = statistics * (np.fmax.reduce(fit.means, axis=0) >= LEAST_STRENGTH)
    statistics *= ~_is_echo(statistics * np.sign(fit.means[-1] - fit.means[0]), places, spans)
    sites, best = np.arange(len(statistics)), np.fmax(statistics, -1).argmax(axis=1)
    return SiteChanges(
        usual=usual,
        peaks=np.fmax.reduce(plain.means, axis=2),
        tested=fit.means[:, sites, best],
        variances=fit.variances[:, sites, best],
        windows=best,
        pvalues=simes(2 * upper_tail(statistics)),
        shift=shift,
        has_replicates=fit.has_replicates,
    )


def _shift(fit: Fit, strengths: np.ndarray, design: Design, is_called: np.ndarray) -> Shift:
    """Each boundary counts at the window where it is clearest, in both conditions together."""
    sides = [0, design.n_conditions - 1]
    clarity = fit.means[sides].sum(axis=0) / np.sqrt(fit.variances[sides].sum(axis=0))
    sites = np.flatnonzero(is_called & np.isfinite(clarity).any(axis=1))
    homes = np.fmax(clarity[sites], -np.inf).argmax(axis=1)
    each = strengths[:, sites, homes]
    is_sound = np.isfinite(each).sum(axis=1) > len(sites) / 2
    whole = np.isfinite(each[is_sound]).all(axis=0)
    means = [each[is_sound & (design.conditions == k)][:, whole] for k in sides if whole.any()]
    return common_shift(
        fit.means[sides][:, sites, homes], [m.mean(axis=1) for m in means if len(m)]
    )


def _is_echo(changes: np.ndarray, places: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """[site, window]: a clearer change of the other sign lies within the window.

    Where a boundary weakens, the domain around it grows richer, and so that domain's own ends seem
    stronger. The narrowest windows are spared, as they are cut at every neighbour.
    """
    changes, order = np.nan_to_num(changes), np.argsort(places, kind="stable")
    found, places = np.zeros(changes.shape, bool), places[order]
    for sign in (1, -1):
        opposed = np.r_[(-sign * changes[order]).max(axis=1, initial=0), 0]
        for k in np.flatnonzero(spans > 2 * spans[0]):
            limits = np.searchsorted(places, places[:, None] + [-spans[k], spans[k]])
            nearby, own = (
                np.maximum.reduceat(opposed, limits.ravel())[::2],
                sign * changes[order, k],
            )
            found[order, k] |= (own > 0) & (nearby > own)
    return found
