"""The test of a change: one weighted linear model on the samples' strengths.

Arrays have the samples or conditions on their first axis. The other axes are what was measured,
such as [site, window].
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, fdtrc, log_ndtr, ndtri, ndtri_exp, polygamma

from ...fdr import simes

# The least spread of a strength between samples, in log2. Two very deep libraries are never quite
# alike, and a boundary moves a little when its neighbours change. Chosen on public replicates.
TOLERANCE = 0.025
MAX_VARIANCE = 1.0  # of a strength, in log2: past this, too few reads carry it for a normal law
MONOTONE_SHARE = 0.8  # of the variation between conditions, that a trend must explain
_MIN_SITES = 10  # for sites to share what they know
_SPREAD_SAMPLE = 2000  # measures from which the spread between replicates is found
_TINY = 1e-300


class Design(NamedTuple):
    conditions: np.ndarray  # of each sample
    pairs: np.ndarray  # of each sample: its donor or batch. All zero, if they are not matched.
    is_series: bool = False

    @property
    def n_conditions(self) -> int:
        return int(self.conditions.max()) + 1

    @property
    def terms(self) -> tuple[np.ndarray, np.ndarray]:
        """[sample, term] without a change, and with one."""
        pairs, conditions = (np.equal.outer(x, np.unique(x)) for x in (self.pairs, self.conditions))
        return pairs.astype(float), np.hstack([conditions, pairs]).astype(float)

    @property
    def alternatives(self) -> list[np.ndarray]:
        """The terms of any change; for a series, also those of a steady one."""
        null, full = self.terms
        steady = np.column_stack([self.conditions / self.conditions.max(), null])
        return [full, steady] if self.is_series and self.n_conditions > 2 else [full]


class Fit(NamedTuple):
    means: np.ndarray  # of each condition; NaN where it has no usable sample
    variances: np.ndarray  # of those
    statistics: np.ndarray  # the z-score that has the test's two-sided p-value; NaN if untested
    has_replicates: bool


def fit_changes(strengths: np.ndarray, variances: np.ndarray, design: Design) -> Fit:
    """An F-test of the conditions, moderated as in limma (Smyth 2004).

    A sample's variance is its sampling noise plus the spread between replicates.
    """
    shape, (null, full) = strengths.shape[1:], design.terms
    usable = (np.isfinite(strengths) & (variances <= MAX_VARIANCE)).reshape(len(null), -1).T
    due = np.flatnonzero(usable.any(axis=1))
    y, noise = (
        np.where(usable, x.reshape(len(null), -1).T, missing)[due]
        for x, missing in ((strengths, 0), (variances, np.inf))
    )
    freedom = usable[due].sum(axis=1) - _ranks(full, usable[due])
    weights = 1 / (noise + _spread(full, y, noise, freedom) ** 2)
    residual, fitted = _regress(full, y, weights)
    scale, total_freedom = _moderated(residual, freedom) if freedom.any() else (None, None)

    def test(terms: np.ndarray) -> np.ndarray:
        def explained(weights: np.ndarray) -> np.ndarray:
            return np.maximum(_regress(null, y, weights)[0] - _regress(terms, y, weights)[0], 0)

        n_contrasts = _ranks(terms, usable[due]) - _ranks(null, usable[due])
        n_contrasts = np.where(n_contrasts > 0, n_contrasts, np.nan)
        by_reads = chdtrc(n_contrasts, explained(1 / (noise + TOLERANCE**2)))
        if scale is None:
            return by_reads
        # Replicates that happen to agree do not make the reads more precise than they are.
        ratios = explained(weights) / n_contrasts / scale
        return np.maximum(by_reads, fdtrc(n_contrasts, total_freedom, ratios))

    pvalues = simes(np.column_stack([test(terms) for terms in design.alternatives]))

    members = full[:, : design.n_conditions]
    precision = weights @ members
    # Every condition is taken at the same mix of pairs.
    effects = fitted[:, : design.n_conditions]
    level = (weights * (y - effects @ members.T)).sum(axis=1) / weights.sum(axis=1)
    found = np.full((2 * design.n_conditions + 1, len(usable)), np.nan)
    known = np.where(precision > 0, precision, np.nan)
    columns = [
        effects + level[:, None] + 0 * known,
        1 / known,
        -ndtri(np.maximum(pvalues, _TINY) / 2),
    ]
    found[:, due] = np.column_stack(columns).T
    means, errors = found[:-1].reshape(2, design.n_conditions, *shape)
    return Fit(means, errors, found[-1].reshape(shape), bool(freedom.any()))


def _ranks(terms: np.ndarray, usable: np.ndarray) -> np.ndarray:
    if not len(usable):
        return np.zeros(0, int)
    patterns, which = np.unique(usable, axis=0, return_inverse=True)
    return np.linalg.matrix_rank(terms * patterns[:, :, None])[which.ravel()]


def _regress(
    terms: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted residual squares, and [measure, term]."""
    n_terms = terms.shape[1]
    products = (terms[:, :, None] * terms[:, None]).reshape(len(terms), -1)
    normal = (weights @ products).reshape(-1, n_terms, n_terms)
    # The terms overlap; a faint ridge picks one of the equal solutions.
    normal += 1e-9 * weights.sum(axis=1)[:, None, None] * np.eye(n_terms)
    fitted = np.linalg.solve(normal, ((weights * y) @ terms)[:, :, None])[:, :, 0]
    return (weights * (y - fitted @ terms.T) ** 2).sum(axis=1), fitted


def _spread(terms: np.ndarray, y: np.ndarray, noise: np.ndarray, freedom: np.ndarray) -> float:
    """The standard deviation between replicates at which their scatter is as expected."""
    rows = np.flatnonzero(freedom)
    rows = rows[:: max(1, len(rows) // _SPREAD_SAMPLE)]

    def excess(spread: float) -> float:
        residual, _ = _regress(terms, y[rows], 1 / (noise[rows] + spread**2))
        return float(residual.sum() - freedom[rows].sum())

    return brentq(excess, TOLERANCE, 100, xtol=1e-6) if excess(TOLERANCE) > 0 else TOLERANCE


def _moderated(residual: np.ndarray, freedom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each measure's scale of variance, steadied by that of all; and its degrees of freedom."""
    usual = int(np.bincount(freedom[freedom > 0]).argmax())
    prior_freedom, prior = fit_prior(np.maximum(residual[freedom == usual] / usual, 1e-6), usual)
    total = np.where(prior_freedom + freedom > 0, prior_freedom + freedom, np.nan)
    return np.maximum((prior_freedom * prior + residual) / total, 1e-6), total


def fit_prior(spreads: np.ndarray, freedom: int) -> tuple[float, float]:
    """Degrees of freedom and scale of the sites' true variances, from moments of their logs."""
    if len(spreads) < _MIN_SITES:
        return 0.0, 0.0
    logs = np.log(spreads) - digamma(freedom / 2) + np.log(freedom / 2)
    excess = logs.var(ddof=1) - polygamma(1, freedom / 2)
    half = freedom * len(spreads) / 2  # the sites together cannot lend more than they have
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
    (own, variance), (other, other_variance) = (
        [np.take_along_axis(x, k, axis=0)[0] for x in (margins, fit.variances)]
        for k in (top, bottom)
    )
    slack = own / np.sqrt(variance / (variance + other_variance))
    least = np.where(np.isfinite(own) & np.isnan(other), np.maximum(0, fit.statistics - slack), 0)
    conditional = -ndtri_exp(log_ndtr(-fit.statistics) - log_ndtr(-least) - np.log(2))
    return np.where(least > 0, conditional, fit.statistics)


def trends(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """1 where [condition, site] rises throughout, -1 where it falls, and 0 where it turns."""
    weights, means = np.nan_to_num(1 / variances), np.nan_to_num(means)
    sizes, totals = (np.cumsum(np.r_[0 * x[:1], x], axis=0) for x in (weights, weights * means))

    def unexplained(sign: int) -> np.ndarray:
        """By the best rising sequence, whose k-th value is a greatest least mean of runs over k."""
        n, squares = len(means), np.zeros(means.shape[1])
        for k in range(n):
            runs = totals[None, k + 1 :] - totals[: k + 1, None]
            runs *= sign / np.maximum(sizes[None, k + 1 :] - sizes[: k + 1, None], _TINY)
            squares += weights[k] * (sign * means[k] - runs.min(axis=1).max(axis=0)) ** 2
        return squares

    variation = (weights * (means - totals[-1] / np.maximum(sizes[-1], _TINY)) ** 2).sum(axis=0)
    rises, falls = (unexplained(sign) < (1 - MONOTONE_SHARE) * variation for sign in (1, -1))
    return rises.astype(int) - falls
