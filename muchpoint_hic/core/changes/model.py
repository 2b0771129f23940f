"""The test of a change: one weighted linear model on the samples' strengths.

Arrays have the samples or conditions on their first axis. The other axes are what was measured,
such as [site, window].

Arrays are [measure, sample]. The pairs' means are taken out rather than solved for, so time and
memory grow only in step with the number of samples.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, fdtrc, log_ndtr, ndtri, ndtri_exp, polygamma
from scipy.stats import ncf, ncx2

from ..fdr import simes

# The least spread of a strength between samples, in log2. Two very deep libraries are never quite
# alike, and a boundary moves a little when its neighbours change. Chosen on public replicates.
TOLERANCE = 0.025
MAX_VARIANCE = 1.0  # of a strength, in log2: past this, too few reads carry it for a normal law
_MIN_SITES = 10  # with fewer, the sites cannot lend each other what they know of the spread
_SPREAD_SAMPLE = 2000  # so many measures are enough to find the spread between replicates
_TINY = 1e-300


class Design(NamedTuple):
    conditions: np.ndarray  # of each sample
    pairs: np.ndarray  # of each sample: its donor or batch. All zero, if they are not matched.
    is_series: bool = False
    min_difference: float = 0.0  # a change of up to this counts as none

    @property
    def n_conditions(self) -> int:
        return int(self.conditions.max()) + 1

    @property
    def members(self) -> np.ndarray:
        """[sample, condition]: the terms of any change."""
        return np.equal.outer(self.conditions, np.arange(self.n_conditions)).astype(float)

    @property
    def alternatives(self) -> list[np.ndarray]:
        """The terms of any change; for a series, also the term of a steady one."""
        steady = self.conditions[:, None] / self.conditions.max()
        return (
            [self.members, steady] if self.is_series and self.n_conditions > 2 else [self.members]
        )


class Scatter(NamedTuple):
    """How much replicates differ beyond their reads' noise, as a region's own calls show it."""

    spread: float = TOLERANCE  # a standard deviation that all measures share
    prior_freedom: float = 0.0  # how firmly the next number holds for any one measure
    prior_scale: float = 0.0  # the typical factor between observed and expected variance

    @classmethod
    def of(cls, strengths: np.ndarray, variances: np.ndarray, design: Design) -> "Scatter":
        _, y, noise = _usable(strengths, variances)
        _, freedom = degrees_of_freedom(design.members, design.pairs, np.isfinite(noise))
        if not freedom.any():
            return cls()
        y, noise, freedom = y[freedom > 0], noise[freedom > 0], freedom[freedom > 0]

        def residuals(spread: float, rows: slice = slice(None)) -> np.ndarray:
            weights = 1 / (noise[rows] + spread**2)
            return regress(design.members, design.pairs, y[rows], weights).residual

        def excess(spread: float) -> float:
            some = slice(None, None, max(1, len(y) // _SPREAD_SAMPLE))
            return float(residuals(spread, some).sum() - freedom[some].sum())

        spread = brentq(excess, TOLERANCE, 100, xtol=1e-9) if excess(TOLERANCE) > 0 else TOLERANCE
        usual = int(np.bincount(freedom).argmax())
        scales = np.maximum(residuals(spread)[freedom == usual] / usual, 1e-6)
        return cls(spread, *fit_prior(scales, usual))


class Fit(NamedTuple):
    means: np.ndarray  # of each condition; NaN where it has no usable sample
    variances: np.ndarray  # of those
    statistics: np.ndarray  # the z-score that has the test's two-sided p-value; NaN if untested
    has_replicates: bool


def fit_changes(
    strengths: np.ndarray, variances: np.ndarray, design: Design, scatter: Scatter
) -> Fit:
    """An F-test of the conditions, moderated as in limma (Smyth 2004).

    A sample's variance is its sampling noise plus the spread between replicates. Given the
    `scatter`, no measure's result depends on any other's.
    """
    is_due, y, noise = _usable(strengths, variances)
    weights, members, pairs = 1 / (noise + scatter.spread**2), design.members, design.pairs
    full = regress(members, pairs, y, weights)
    _, freedom = degrees_of_freedom(members, pairs, np.isfinite(noise))
    total_freedom = scatter.prior_freedom + freedom
    squares = scatter.prior_freedom * scatter.prior_scale + full.residual
    scale = np.maximum(squares / np.maximum(total_freedom, _TINY), 1e-6)

    def test(terms: np.ndarray) -> np.ndarray:
        n_contrasts, _ = degrees_of_freedom(terms, pairs, np.isfinite(noise))
        n_contrasts = np.where(n_contrasts > 0, n_contrasts, np.nan)
        by_reads = _tail(terms, design, y, 1 / (noise + TOLERANCE**2), n_contrasts)
        by_replicates = _tail(
            terms, design, y, weights / scale[:, None], n_contrasts, total_freedom
        )
        # Replicates that happen to agree do not make the reads more precise than they are.
        pvalues = np.where(total_freedom > 0, np.maximum(by_reads, by_replicates), by_reads)
        return np.where(np.isnan(n_contrasts), np.nan, pvalues)  # older SciPy gives 1 for these

    pvalues = simes(np.column_stack([test(terms) for terms in design.alternatives]))

    # Every condition is taken at the same mix of pairs.
    level = (weights * (y - full.effects @ members.T)).sum(axis=1) / weights.sum(axis=1)
    precision = weights @ members
    is_known = precision > 0
    means, errors = np.full((2, design.n_conditions, len(is_due)), np.nan)
    means[:, is_due] = np.where(is_known, full.effects + level[:, None], np.nan).T
    errors[:, is_due] = 1 / np.where(is_known, precision, np.nan).T
    statistics = np.full(len(is_due), np.nan)
    statistics[is_due] = -ndtri(np.maximum(pvalues, _TINY) / 2)
    shape = design.n_conditions, *strengths.shape[1:]
    return Fit(
        means.reshape(shape),
        errors.reshape(shape),
        statistics.reshape(shape[1:]),
        bool(freedom.any()),
    )


def fit_measures(measured: np.ndarray, n_found: int, design: Design) -> Fit:
    """Fit [sample, (strength, variance), row, ...], with the scatter of the first `n_found` rows.

    Those are what the maps themselves show, so the caller's rows have no say in the scatter.
    """
    strengths, variances = measured[:, 0], measured[:, 1]
    scatter = Scatter.of(strengths[:, :n_found], variances[:, :n_found], design)
    return fit_changes(strengths, variances, design, scatter)


def _usable(
    strengths: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which measures have any usable sample; then their values and variances, as [measure, sample].

    A sample that cannot be used has an infinite variance.
    """
    y, noise = (x.reshape(len(x), x[0].size).T for x in (strengths, variances))
    is_usable = np.isfinite(y) & (noise <= MAX_VARIANCE)
    is_due = is_usable.any(axis=1)
    return is_due, np.where(is_usable, y, 0)[is_due], np.where(is_usable, noise, np.inf)[is_due]


def _tail(
    terms: np.ndarray,
    design: Design,
    y: np.ndarray,
    weights: np.ndarray,
    n_contrasts: np.ndarray,
    freedom: np.ndarray | None = None,
) -> np.ndarray:
    """The p-value of the terms. Without `freedom`, the weights are taken as exactly known.

    With a `min_difference`, the null is that no two conditions differ by more, as in limma's TREAT
    (McCarthy and Smyth 2009). Within that, the terms explain most if the conditions stand at its
    two ends with weights that are as even as they can be.
    """
    explained = regress(terms, design.pairs, y, weights).explained
    if not design.min_difference:
        if freedom is None:
            return chdtrc(n_contrasts, explained)
        return fdtrc(n_contrasts, freedom, explained / n_contrasts)
    total = weights.sum(axis=1)
    one_end = np.maximum(total / 2, (weights @ design.members).max(axis=1))
    allowed = design.min_difference**2 * one_end * (total - one_end) / total
    if freedom is None:
        return ncx2.sf(explained, n_contrasts, allowed)
    return ncf.sf(explained / n_contrasts, n_contrasts, freedom, allowed)


def fit_prior(spreads: np.ndarray, freedom: int) -> tuple[float, float]:
    """Degrees of freedom and scale of the sites' true variances, from moments of their logs."""
    if len(spreads) < _MIN_SITES:
        return 0.0, 0.0
    logs = np.log(spreads) - digamma(freedom / 2) + np.log(freedom / 2)
    excess = logs.var(ddof=1) - polygamma(1, freedom / 2)
    half = freedom * len(spreads) / 2  # The prior has at most the freedom of all sites.
    if excess > polygamma(1, half):
        half = brentq(lambda x: polygamma(1, x) - excess, 1e-3, half)
    return 2 * half, float(np.exp(logs.mean() + digamma(half) - np.log(half)))


def allow_for_selection(fit: Fit, margins: np.ndarray) -> np.ndarray:
    """z-scores whose p-values are conditional on the site's having been called.

    A site that only just got called in one condition is listed because that one is high.
    `margins` say by how much each condition's call cleared its threshold, and are NaN without one.
    """
    margins = np.broadcast_to(margins, fit.means.shape)
    top = np.fmax(fit.means, -np.inf).argmax(axis=0)[None]
    bottom = np.fmin(fit.means, np.inf).argmin(axis=0)[None]
    (margin, variance), (other_margin, other_variance) = (
        [np.take_along_axis(x, k, axis=0)[0] for x in (margins, fit.variances)]
        for k in (top, bottom)
    )
    slack = margin / np.sqrt(variance / (variance + other_variance))
    least = np.where(
        np.isfinite(margin) & np.isnan(other_margin), np.maximum(0, fit.statistics - slack), 0
    )
    conditional = -ndtri_exp(log_ndtr(-fit.statistics) - log_ndtr(-least) - np.log(2))
    return np.where(least > 0, conditional, fit.statistics)


class Regression(NamedTuple):
    effects: np.ndarray  # [measure, term]; only their differences mean something
    explained: np.ndarray  # the weighted squares that the terms explain
    residual: np.ndarray  # and those that are left


def regress(terms: np.ndarray, pairs: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Regression:
    """`terms` is [sample, term], and `pairs` gives each sample's pair, counted from zero."""
    members = np.equal.outer(pairs, np.arange(pairs.max() + 1)).astype(float)
    pair_means = (weights * y) @ members / np.maximum(weights @ members, np.finfo(float).tiny)
    centred = y - pair_means[:, pairs]
    normal, moments = _normal_matrices(terms, pairs, weights), (weights * centred) @ terms
    # The terms overlap with the pairs' means, so a faint ridge picks one of the equal solutions.
    normal += 1e-9 * weights.sum(axis=1)[:, None, None] * np.eye(terms.shape[1])
    effects = np.linalg.solve(normal, moments[:, :, None])[:, :, 0]
    explained = np.maximum((effects * moments).sum(axis=1), 0)
    return Regression(effects, explained, np.maximum((weights * centred**2).sum(1) - explained, 0))


def degrees_of_freedom(
    terms: np.ndarray, pairs: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of the terms and of the residual, given which samples each measure can use."""
    normal = _normal_matrices(terms, pairs, usable.astype(float))
    of_terms = (np.linalg.eigvalsh(normal) > 1e-9).sum(axis=1)
    n_pairs = sum(usable[:, pairs == pair].any(axis=1) for pair in np.unique(pairs))
    return of_terms, usable.sum(axis=1) - n_pairs - of_terms


def _normal_matrices(terms: np.ndarray, pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[measure, term, term], of the terms less their weighted mean in each pair."""
    normal = np.tensordot(weights, terms[:, :, None] * terms[:, None], 1)
    for pair in np.unique(pairs):
        in_pair = weights[:, pairs == pair]
        sums = in_pair @ terms[pairs == pair]
        means = sums / np.maximum(in_pair.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        normal -= sums[:, :, None] * means[:, None]
    return normal
