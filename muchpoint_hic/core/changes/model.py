"""The test of a change between conditions: a weighted linear model of the replicates' strengths.

An item is one thing that was measured in every replicate, such as a site at one window, or a domain
against one side. Each item has a model of its own. With y_i its strength in replicate i, and v_i
the sampling variance of that strength::

    y_i = effect[condition of i] + mean[pair of i] + error_i
    Var(error_i) = scale * (v_i + spread ** 2)

A *pair* is a group of matched replicates, such as those of one donor or batch, and may have any
size. If the replicates are not matched, they all belong to one pair, whose mean is the intercept.

The *spread* is the standard deviation between replicates beyond their sampling noise. It is the
same for all items that are fitted together, which come from one region. The *scale* is a factor on
the variance that differs between items, around a prior that they share.

`fit_region` is the entry point. It learns the spread and the prior (`estimate_variation`), and then
tests every item (`fit_items`). `allow_for_selection` corrects the result where an item is tested
only because it was called. The least squares behind them are at the end of the file.

In names, ``dof`` stands for degrees of freedom. ``n_replicates`` counts those of all conditions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, fdtrc, log_ndtr, ndtri, ndtri_exp, polygamma
from scipy.stats import ncf, ncx2

from ..fdr import simes

# The spread between replicates is at least this, in log2. Two very deep libraries are never quite
# alike, and a strength moves a little when its neighbours change. It was chosen on public
# replicates.
MIN_SPREAD = 0.025
# A strength with a higher sampling variance is not used, as too few reads carry it for its error to
# be normal.
MAX_VARIANCE = 1.0
# With fewer items than this, no prior is fitted, and each item's scale rests on its own residuals.
_MIN_ITEMS_FOR_PRIOR = 10
# About this many items are enough to find the spread between replicates.
_N_ITEMS_FOR_SPREAD = 2000

# The search for the spread ends here, far beyond any difference in log2.
_MAX_SPREAD = 100
# `fit_prior` solves for half of the prior's degrees of freedom, and searches down to this.
_MIN_HALF_PRIOR_DOF = 1e-3
# Replicates that agree exactly have a scale of zero, which has no logarithm and no inverse.
_MIN_SCALE = 1e-6
# This stands in for a zero that would make a quotient or a z-score infinite.
_TINY = 1e-300
# This share of the total weight is added to the diagonal of the normal equations.
_RIDGE_SHARE = 1e-9
# A smaller eigenvalue is taken for a zero with rounding error.
_MIN_EIGENVALUE = 1e-9


class Design(NamedTuple):
    """Which replicates are compared with which, and what counts as a change.

    Attributes
    ----------
    conditions : ndarray of shape (n_replicates,)
        The condition of each replicate, counted from zero.
    pairs : ndarray of shape (n_replicates,)
        The donor or batch of each, counted from zero. All are zero if they are not matched.
    is_series : bool
        Whether the conditions have an order, as those of a time course do.
    min_difference : float
        A difference of up to this much, in log2, counts as no change.
    """

    conditions: np.ndarray
    pairs: np.ndarray
    is_series: bool = False
    min_difference: float = 0.0

    @property
    def n_conditions(self) -> int:
        return int(self.conditions.max()) + 1

    @property
    def condition_terms(self) -> np.ndarray:
        """The design matrix of any change, of shape ``(n_replicates, n_conditions)``.

        It is 1 where a replicate belongs to a condition, and 0 elsewhere.
        """
        return _indicators(self.conditions)

    @property
    def alternatives(self) -> list[np.ndarray]:
        """The design matrices to test: that of any change, and for a series that of a steady one.

        The second has a single column, which rises in equal steps from 0 in the first condition to
        1 in the last. With two conditions it would only repeat the first test.
        """
        if self.is_series and self.n_conditions > 2:
            linear_term = self.conditions[:, None] / self.conditions.max()
            return [self.condition_terms, linear_term]
        return [self.condition_terms]


class Measurements(NamedTuple):
    """Strengths in log2, and their sampling variances. They are NaN where nothing was measured.

    Both arrays have the same shape. For one replicate it is ``(n_rows, ...)``, where a row is a
    site or a domain, and a further axis may run over its windows or sides. For several replicates
    it is ``(n_replicates, n_rows, ...)``. Each entry of one replicate is an item.
    """

    strengths: np.ndarray
    variances: np.ndarray

    @classmethod
    def missing(cls, *shape: int) -> "Measurements":
        """Return measurements of this shape that are all NaN."""
        return cls(np.full(shape, np.nan), np.full(shape, np.nan))

    @classmethod
    def stack(cls, replicates: Sequence["Measurements"]) -> "Measurements":
        """Join the measurements of single replicates along a new first axis."""
        return cls(
            np.array([replicate.strengths for replicate in replicates]),
            np.array([replicate.variances for replicate in replicates]),
        )

    def first_rows(self, n_rows: int) -> "Measurements":
        """Return the first `n_rows` rows of the measurements of several replicates."""
        return Measurements(self.strengths[:, :n_rows], self.variances[:, :n_rows])


class ReplicateVariation(NamedTuple):
    """How much a region's replicates differ beyond their sampling noise.

    The defaults are those of a comparison without replicates.

    Attributes
    ----------
    spread : float
        The standard deviation, in log2, whose square is added to every sampling variance.
    prior_dof : float
        The degrees of freedom of the scale's prior, d0. The more there are, the closer every item's
        scale is held to `prior_scale`. Zero stands for no prior.
    prior_scale : float
        The typical factor between an item's observed and its expected variance, s0 ** 2.
    """

    spread: float = MIN_SPREAD
    prior_dof: float = 0.0
    prior_scale: float = 0.0


class Fit(NamedTuple):
    """The fitted model and the test of each item. The items keep the axes that they came with.

    Attributes
    ----------
    means : ndarray of shape (n_conditions, n_rows, ...)
        Each condition's strength, or NaN where it has no usable replicate.
    variances : ndarray of shape (n_conditions, n_rows, ...)
        The variances of those means. They include the spread, but not the scale.
    statistics : ndarray of shape (n_rows, ...)
        The unsigned z-score whose two-sided p-value is that of the test, or NaN without a test.
    has_replicates : bool
        Whether any item has residual degrees of freedom.
    """

    means: np.ndarray
    variances: np.ndarray
    statistics: np.ndarray
    has_replicates: bool


class Regression(NamedTuple):
    """The weighted least squares fit of each item.

    Attributes
    ----------
    effects : ndarray of shape (n_items, n_terms)
        The coefficients. Of terms that stand for the conditions, only the differences have meaning.
    explained_squares : ndarray of shape (n_items,)
        The weighted sum of squares that the terms explain beyond the pairs' means, ESS.
    residual_squares : ndarray of shape (n_items,)
        The weighted sum of squares that is left, RSS.
    """

    effects: np.ndarray
    explained_squares: np.ndarray
    residual_squares: np.ndarray


def fit_region(measurements: Measurements, n_called: int, design: Design) -> Fit:
    """Test all items of a region, with the variation that its first `n_called` rows show.

    `measurements` have the shape ``(n_replicates, n_rows, ...)``. The first `n_called` rows were
    called on the maps, and the others come from a user's list. Those have no say in the variation,
    so each gets the same result in any list.
    """
    variation = estimate_variation(measurements.first_rows(n_called), design)
    return fit_items(measurements, design, variation)


def estimate_variation(measurements: Measurements, design: Design) -> ReplicateVariation:
    """Estimate the spread between replicates, and then the prior of the items' scales.

    Let RSS(spread) be an item's residual squares under the weights 1 / (v_i + spread ** 2), and d
    its residual degrees of freedom. At the true spread, RSS is expected to equal d. So the spread
    is the solution of this equation, or `MIN_SPREAD` if that is more::

        sum over items of RSS(spread) = sum over items of d

    The prior is fitted on the observed scales RSS / d of the items that have the most common d.
    """
    _, y, v = _usable_items(measurements)
    _, dof = _degrees_of_freedom(design.condition_terms, design.pairs, np.isfinite(v))
    is_replicated = dof > 0
    if not is_replicated.any():
        return ReplicateVariation()
    y = y[is_replicated]
    v = v[is_replicated]
    dof = dof[is_replicated]

    def residual_squares(spread: float, items: slice = slice(None)) -> np.ndarray:
        weights = 1 / (v[items] + spread**2)
        return regress(design.condition_terms, design.pairs, y[items], weights).residual_squares

    evenly_spaced = slice(None, None, max(1, len(y) // _N_ITEMS_FOR_SPREAD))

    def excess_squares(spread: float) -> float:
        return float(residual_squares(spread, evenly_spaced).sum() - dof[evenly_spaced].sum())

    spread = MIN_SPREAD
    if excess_squares(MIN_SPREAD) > 0:
        spread = brentq(excess_squares, MIN_SPREAD, _MAX_SPREAD, xtol=1e-9)

    most_common_dof = int(np.bincount(dof).argmax())
    scales = residual_squares(spread)[dof == most_common_dof] / most_common_dof
    prior_dof, prior_scale = fit_prior(np.maximum(scales, _MIN_SCALE), most_common_dof)
    return ReplicateVariation(spread, prior_dof, prior_scale)


def fit_prior(scales: np.ndarray, dof: int) -> tuple[float, float]:
    """Return the prior's degrees of freedom d0 and its scale s0 ** 2, as in limma (Smyth 2004).

    `scales`, of shape ``(n_items,)``, are observed scales s ** 2 with d = `dof` degrees of freedom
    each. If the true scales follow s0 ** 2 * d0 / chi2(d0), then s ** 2 / s0 ** 2 follows F(d, d0).
    Matching the variance and the mean of the logarithms gives::

        e = log(s ** 2) - digamma(d / 2) + log(d / 2)
        trigamma(d0 / 2) = var(e) - trigamma(d / 2)
        s0 ** 2 = exp(mean(e) + digamma(d0 / 2) - log(d0 / 2))

    d0 is at most d * n_items, as the prior cannot know more than all items together. With too few
    items, both numbers are zero.
    """
    if len(scales) < _MIN_ITEMS_FOR_PRIOR:
        return 0.0, 0.0
    e = np.log(scales) - digamma(dof / 2) + np.log(dof / 2)
    # The trigamma function is polygamma(1, x), and falls as x grows.
    excess_variance = e.var(ddof=1) - polygamma(1, dof / 2)
    half_prior_dof = dof * len(scales) / 2
    if excess_variance > polygamma(1, half_prior_dof):
        half_prior_dof = brentq(
            lambda x: polygamma(1, x) - excess_variance, _MIN_HALF_PRIOR_DOF, half_prior_dof
        )
    prior_scale = np.exp(e.mean() + digamma(half_prior_dof) - np.log(half_prior_dof))
    return 2 * half_prior_dof, float(prior_scale)


def fit_items(measurements: Measurements, design: Design, variation: ReplicateVariation) -> Fit:
    """Fit each item, and test it for a difference between the conditions.

    `measurements` have the shape ``(n_replicates, n_rows, ...)``. Given the `variation`, no item's
    result depends on any other's.

    An item is fitted with the weights w_i = 1 / (v_i + spread ** 2), which leaves the residual
    squares RSS on d degrees of freedom. Its scale is moderated as in limma (Smyth 2004)::

        scale = (d0 * s0 ** 2 + RSS) / (d0 + d)

    Let ESS(w) be the squares that the tested terms explain under the weights w, on k degrees of
    freedom. There are two tests, one by the replicates and one by the reads alone::

        ESS(w_i / scale) / k               is compared with F(k, d0 + d)
        ESS(1 / (v_i + MIN_SPREAD ** 2))   is compared with chi2(k)

    The greater p-value counts, as replicates that happen to agree do not make the reads more
    precise than they are. If d0 + d is zero, there is only the second test. For a series, Simes's
    rule joins the p-value of any change with that of a straight line.
    """
    is_measured, y, v = _usable_items(measurements)
    is_usable = np.isfinite(v)
    weights = 1 / (v + variation.spread**2)
    regression = regress(design.condition_terms, design.pairs, y, weights)

    _, residual_dof = _degrees_of_freedom(design.condition_terms, design.pairs, is_usable)
    total_dof = variation.prior_dof + residual_dof
    total_squares = variation.prior_dof * variation.prior_scale + regression.residual_squares
    scales = np.maximum(total_squares / np.maximum(total_dof, _TINY), _MIN_SCALE)
    moderated_weights = weights / scales[:, None]
    read_weights = 1 / (v + MIN_SPREAD**2)

    def pvalues_of(terms: np.ndarray) -> np.ndarray:
        terms_dof, _ = _degrees_of_freedom(terms, design.pairs, is_usable)
        terms_dof = np.where(terms_dof > 0, terms_dof, np.nan)
        by_reads = _test_terms(terms, design, y, read_weights, terms_dof)
        by_replicates = _test_terms(terms, design, y, moderated_weights, terms_dof, total_dof)
        greater = np.where(total_dof > 0, np.maximum(by_reads, by_replicates), by_reads)
        # An item with nothing to compare has no p-value, but older versions of SciPy give it 1.
        return np.where(np.isnan(terms_dof), np.nan, greater)

    pvalues = simes(np.column_stack([pvalues_of(terms) for terms in design.alternatives]))
    statistics = -ndtri(np.maximum(pvalues, _TINY) / 2)
    means, variances = _condition_means(y, weights, regression.effects, design)

    item_shape = measurements.strengths.shape[1:]
    return Fit(
        means=_restore_items(means.T, is_measured, item_shape),
        variances=_restore_items(variances.T, is_measured, item_shape),
        statistics=_restore_items(statistics, is_measured, item_shape),
        has_replicates=bool(residual_dof.any()),
    )


def allow_for_selection(fit: Fit, margins: np.ndarray) -> np.ndarray:
    """Return z-scores whose two-sided p-values are conditional on each row's having been called.

    A row that only just got called in one condition is tested because that condition happens to be
    high there. So an item is corrected if its strongest condition has a call and its weakest has
    none. With V the variances of those two conditions' means, the z-score of the call and the
    z-score z of their difference have the correlation::

        rho = sqrt(V_strongest / (V_strongest + V_weakest))

    If z fell while all that is independent of it stayed the same, the call's z-score would fall by
    rho for each unit, and the call would be lost below z_min. The normal law is truncated there::

        z_min = max(0, z - margin / rho)
        p = Phi(-z) / Phi(-z_min)

    Phi is the normal distribution function. A clear call has a z_min of zero, and keeps its
    p-value of 2 * Phi(-z).

    Parameters
    ----------
    fit : Fit
        The tests to correct.
    margins : ndarray that broadcasts to the shape (n_conditions, n_rows, ...)
        By how much the z-score of each condition's call cleared its threshold, or NaN without one.

    Returns
    -------
    ndarray of shape (n_rows, ...)
        It takes the place of ``fit.statistics``.
    """

    def pick(values: np.ndarray, conditions: np.ndarray) -> np.ndarray:
        """Return each item's value in the condition that is given for it."""
        return np.take_along_axis(values, conditions[None], axis=0)[0]

    # fmax and fmin turn NaN into an infinity that argmax and argmin do not pick.
    strongest = np.fmax(fit.means, -np.inf).argmax(axis=0)
    weakest = np.fmin(fit.means, np.inf).argmin(axis=0)
    margins = np.broadcast_to(margins, fit.means.shape)
    margin = pick(margins, strongest)
    is_selected = np.isfinite(margin) & np.isnan(pick(margins, weakest))

    strongest_variance = pick(fit.variances, strongest)
    rho = np.sqrt(strongest_variance / (strongest_variance + pick(fit.variances, weakest)))
    z = fit.statistics
    z_min = np.where(is_selected, np.maximum(0, z - margin / rho), 0)
    # Both tails can be too small for a float, so they are divided as logarithms.
    log_pvalues = log_ndtr(-z) - log_ndtr(-z_min)
    conditional_z = -ndtri_exp(log_pvalues - np.log(2))
    return np.where(z_min > 0, conditional_z, z)


def _usable_items(measurements: Measurements) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay the items out in one list, without those that no replicate measured well enough.

    Returns
    -------
    is_measured : ndarray of shape (n_all_items,)
        Whether each item has a usable replicate, and so is among those that follow.
    y, v : ndarray of shape (n_items, n_replicates)
        The strengths and their sampling variances. A replicate that cannot be used has a strength
        of zero and an infinite variance, which gives it no weight.
    """
    flat_shape = len(measurements.strengths), measurements.strengths[0].size
    y = measurements.strengths.reshape(flat_shape).T
    v = measurements.variances.reshape(flat_shape).T
    is_usable = np.isfinite(y) & (v <= MAX_VARIANCE)
    is_measured = np.asarray(is_usable.any(axis=1))
    y = np.where(is_usable, y, 0)
    v = np.where(is_usable, v, np.inf)
    return is_measured, y[is_measured], v[is_measured]


def _restore_items(
    values: np.ndarray, is_measured: np.ndarray, item_shape: tuple[int, ...]
) -> np.ndarray:
    """Undo `_usable_items`: turn ``(..., n_items)`` into ``(..., *item_shape)``, padded by NaN."""
    other_axes = values.shape[:-1]
    of_all_items = np.full((*other_axes, len(is_measured)), np.nan)
    of_all_items[..., is_measured] = values
    return of_all_items.reshape(*other_axes, *item_shape)


def _test_terms(
    terms: np.ndarray,
    design: Design,
    y: np.ndarray,
    weights: np.ndarray,
    terms_dof: np.ndarray,
    scale_dof: np.ndarray | None = None,
) -> np.ndarray:
    """Return each item's p-value for the squares ESS that the terms explain.

    The arrays are those of `regress`, and the degrees of freedom have the shape ``(n_items,)``.
    Without `scale_dof`, the weights are taken as exact, and ESS is compared with chi2(terms_dof).
    With it, ESS / terms_dof is compared with F(terms_dof, scale_dof). If the design has a
    `min_difference`, these laws are noncentral.
    """
    explained = regress(terms, design.pairs, y, weights).explained_squares
    if not design.min_difference:
        if scale_dof is None:
            return chdtrc(terms_dof, explained)
        return fdtrc(terms_dof, scale_dof, explained / terms_dof)

    noncentrality = _greatest_null_noncentrality(weights, design)
    if scale_dof is None:
        return ncx2.sf(explained, terms_dof, noncentrality)
    return ncf.sf(explained / terms_dof, terms_dof, scale_dof, noncentrality)


def _greatest_null_noncentrality(weights: np.ndarray, design: Design) -> np.ndarray:
    """Return a bound on each item's noncentrality, if no two conditions differ by over a limit.

    That null is the one of limma's TREAT (McCarthy and Smyth 2009), and the limit is
    `design.min_difference`. The terms then explain most if the conditions fall into two groups that
    lie exactly that far apart. With W the sum of all weights, and W1 the heavier group's::

        noncentrality = min_difference ** 2 * W1 * (W - W1) / W
        W1 = max(W / 2, the greatest sum of weights of one condition)

    Groups of equal weight give the most, but a condition with over half of it cannot be divided.
    """
    total_weight = weights.sum(axis=1)
    heaviest_condition = (weights @ design.condition_terms).max(axis=1)
    heavier_group = np.maximum(total_weight / 2, heaviest_condition)
    return design.min_difference**2 * heavier_group * (total_weight - heavier_group) / total_weight


def _condition_means(
    y: np.ndarray, weights: np.ndarray, effects: np.ndarray, design: Design
) -> tuple[np.ndarray, np.ndarray]:
    """Return each condition's mean and its variance, both of shape ``(n_items, n_conditions)``.

    All conditions share one baseline, so that each is taken at the same mix of pairs::

        baseline   = sum(w_i * (y_i - effect[condition of i])) / sum(w_i)
        mean_c     = effect[c] + baseline
        variance_c = 1 / (sum of w_i over the replicates of c)

    Both are NaN for a condition without a usable replicate.
    """
    without_effects = y - effects @ design.condition_terms.T
    baselines = (weights * without_effects).sum(axis=1) / weights.sum(axis=1)
    precisions = weights @ design.condition_terms
    is_known = precisions > 0
    means = np.where(is_known, effects + baselines[:, None], np.nan)
    return means, 1 / np.where(is_known, precisions, np.nan)


def regress(terms: np.ndarray, pairs: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Regression:
    """Fit each item by weighted least squares, with the terms and a mean for each pair.

    The pairs' means are taken out rather than solved for, so that time and memory grow only in
    step with the number of replicates. Let X and y be the terms and an item's strengths, each less
    its weighted mean in every pair, and W the diagonal matrix of the item's weights. Then::

        effects = inverse(X' W X) X' W y
        ESS = effects' X' W y
        RSS = y' W y - ESS

    Parameters
    ----------
    terms : ndarray of shape (n_replicates, n_terms)
        The design matrix, without any column for the pairs.
    pairs : ndarray of shape (n_replicates,)
        The pair of each replicate, counted from zero.
    y, weights : ndarray of shape (n_items, n_replicates)
        The strengths and their weights. A weight of zero leaves a replicate out.
    """
    pair_terms = _indicators(pairs)
    pair_weights = np.maximum(weights @ pair_terms, np.finfo(float).tiny)
    pair_means = (weights * y) @ pair_terms / pair_weights
    centred = y - pair_means[:, pairs]

    # As y is centred, X' W y is the same whether or not the terms are.
    cross_products = (weights * centred) @ terms
    normal_matrices = _normal_matrices(terms, pairs, weights)
    # Adding a constant to all conditions' effects fits as well, since the pairs' means absorb it.
    # A faint ridge picks one of those solutions.
    normal_matrices += _RIDGE_SHARE * weights.sum(axis=1)[:, None, None] * np.eye(terms.shape[1])
    effects = np.linalg.solve(normal_matrices, cross_products[:, :, None])[:, :, 0]

    explained = np.maximum((effects * cross_products).sum(axis=1), 0)
    residual = np.maximum((weights * centred**2).sum(axis=1) - explained, 0)
    return Regression(effects, explained, residual)


def _degrees_of_freedom(
    terms: np.ndarray, pairs: np.ndarray, is_usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each item's degrees of freedom: k of the terms, and d of the residuals.

    `is_usable` has the shape ``(n_items, n_replicates)``. With X as in `regress`, and counting only
    an item's usable replicates::

        k = rank of X
        d = number of replicates - number of pairs - k
    """
    normal_matrices = _normal_matrices(terms, pairs, is_usable.astype(float))
    terms_dof = (np.linalg.eigvalsh(normal_matrices) > _MIN_EIGENVALUE).sum(axis=1)
    n_pairs = sum(is_usable[:, pairs == pair].any(axis=1) for pair in np.unique(pairs))
    return terms_dof, is_usable.sum(axis=1) - n_pairs - terms_dof


def _normal_matrices(terms: np.ndarray, pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return X' W X of `regress` for each item, in the shape ``(n_items, n_terms, n_terms)``.

    With x_i the terms of replicate i, and S the sum of w_i * x_i in one pair::

        X' W X = sum over i of w_i * x_i x_i' - sum over pairs of S S' / (the pair's sum of w_i)
    """
    outer_products = terms[:, :, None] * terms[:, None]
    matrices = np.tensordot(weights, outer_products, 1)
    for pair in np.unique(pairs):
        weights_in_pair = weights[:, pairs == pair]
        sums = weights_in_pair @ terms[pairs == pair]
        means = sums / np.maximum(weights_in_pair.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        matrices -= sums[:, :, None] * means[:, None]
    return matrices


def _indicators(groups: np.ndarray) -> np.ndarray:
    """Return the matrix of shape ``(n_replicates, n_groups)`` that marks each replicate's group."""
    return np.equal.outer(groups, np.arange(groups.max() + 1)).astype(float)
