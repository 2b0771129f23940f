"""Whether a domain changes between two conditions, a and b, and how.

`CalledDomains` holds one condition's domains, and `union_of_domains` joins those of both into the
list that is compared. `domain_changes` gives each of them a p-value and a verdict. A domain is
split or merged if the main boundary inside it comes or goes. Otherwise it is stronger or weaker, by
its contrast with its two sides.
"""

from typing import NamedTuple

import numpy as np

from ..boundaries.placement import MAX_MOVE
from ..boundaries.search import Boundaries
from ..domains.flat import SAME_DOMAIN_SHARE, Domains
from ..domains.nesting import DomainTree
from ..statistic.z_scores import one_sided_pvalues
from .boundary_changes import SiteChanges
from .measures import Sites
from .model import Design, Measurements, allow_for_selection, fit_region

# These are the ways in which a domain can change from a to b.
VERDICTS = ("split", "merged", "stronger", "weaker")

# A boundary, or a domain's contrast with one side, is taken as gone from a condition in which it
# has under this share of its strength in the other. The common cases are that nothing is left or
# that half is. The share lies well clear of both, so that noise seldom changes the verdict.
GONE_SHARE = 1 / 3
# A lost boundary merges a domain only if it reached over this many times as far as any that is left
# inside. That is two doublings of the window, as replicates often differ in reach by one.
_MAIN_REACH_FACTOR = 4
# Balancing passes a change against one side of a domain on to the other side, by this share of the
# gap between the two changes. Beside simulated domains that were made 1.4 to 4 times as rich, the
# share was 0.10 to 0.22.
_SIDE_LEAK_SHARE = 0.25
# A smaller change is raised to this before another is divided by it.
_MIN_DIVISOR = 1e-9


class CalledDomains(NamedTuple):
    """The domains that were called in one condition.

    Attributes
    ----------
    domains : Domains
        The domains, sorted by their first bins.
    margins : ndarray of shape (n_domains,)
        A margin is a z-score less its threshold. This is the least among the tests that each domain
        had to pass.
    """

    domains: Domains
    margins: np.ndarray

    @classmethod
    def from_tree(cls, tree: DomainTree, boundaries: Boundaries) -> "CalledDomains":
        """Return the domains of a tree that was built without children, leaving out its gaps.

        Every domain rests on the `boundaries` at its ends. A parent also had to pass a test of its
        own, unless it is a TAD.
        """
        domains = tree.domains
        # An open end has the index -1, and so picks the infinite margin.
        boundary_margins = np.r_[boundaries.margins, np.inf]
        end_margins = np.minimum(
            boundary_margins[domains.left_boundary], boundary_margins[domains.right_boundary]
        )
        own_margins = tree.statistics - tree.threshold
        is_parent = np.isin(np.arange(len(domains.first)), tree.parent_indices) & ~tree.is_tad
        margins = np.where(is_parent, np.fmin(end_margins, own_margins), end_margins)
        return cls(domains, margins).take(~tree.is_gap)

    def take(self, which: np.ndarray) -> "CalledDomains":
        """Return the domains that an array of indices or a boolean mask selects."""
        return CalledDomains(self.domains.take(which), self.margins[which])

    def margins_at(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return the margin of the call that matches each domain ``first:stop``, or else NaN.

        Each end of a match may be off by half of `SAME_DOMAIN_SHARE` of the domain's length, or by
        `MAX_MOVE` bins if that is more. That is rounded to the nearest bin at the start, and down
        at the stop. Of several matches, the one whose stop is nearest counts.
        """
        tolerances = np.maximum(MAX_MOVE, SAME_DOMAIN_SHARE / 2 * (stop - first))
        # The calls ``lows[k]:highs[k]`` start close enough to domain k. The half bin rounds the
        # tolerance to whole bins.
        lows = np.searchsorted(self.domains.first, first - (tolerances + 0.5))
        highs = np.searchsorted(self.domains.first, first + (tolerances + 0.5))
        margins = np.full(len(first), np.nan)
        for k in np.flatnonzero(lows < highs):
            stop_distances = np.abs(self.domains.stop[lows[k] : highs[k]] - stop[k])
            if stop_distances.min() <= tolerances[k]:
                margins[k] = self.margins[lows[k] + stop_distances.argmin()]
        return margins


class MeasuredDomains(NamedTuple):
    """The domains of one region, and every replicate's strengths there.

    Attributes
    ----------
    first, stop : ndarray of shape (n_domains,)
        Each domain has the bins ``first:stop``.
    n_called : int
        The number of domains that were called on the maps. Any of a user's list follow them.
    margins : ndarray of shape (2, n_domains)
        The margin of the matching call in a (index 0) and in b (index 1), or NaN without one.
    near_diagonal : Measurements of shape (n_replicates, n_domains)
        The strengths that the tables report.
    against_sides : Measurements of shape (n_replicates, n_domains, 2)
        The strengths that are tested: against the left side (index 0) and the right (index 1).
    """

    first: np.ndarray
    stop: np.ndarray
    n_called: int
    margins: np.ndarray
    near_diagonal: Measurements
    against_sides: Measurements


class SideChanges(NamedTuple):
    """The test of each domain against what lies to its sides.

    Attributes
    ----------
    strengths : ndarray of shape (2, n_domains)
        The strength that was tested, in a (index 0) and in b (index 1).
    pvalues : ndarray of shape (n_domains,)
        The p-value of their difference, or NaN if neither side could be tested.
    has_replicates : bool
        Whether the region had replicates from which to learn their variation.
    """

    strengths: np.ndarray
    pvalues: np.ndarray
    has_replicates: bool


class DomainChanges(NamedTuple):
    """The test of each domain. The domains are the last axis of every array.

    Attributes
    ----------
    reported_strengths : ndarray of shape (2, n_domains)
        The strength near the diagonal, in a (index 0) and in b (index 1).
    is_called : ndarray of shape (2, n_domains)
        Whether a and b each have a domain with about the same ends.
    verdicts : ndarray of shape (n_domains,)
        What the change is if it proves significant, as an index into `VERDICTS`.
    tested_differences : ndarray of shape (n_domains,)
        The strength in b less that in a, of whatever was tested for that verdict.
    pvalues : ndarray of shape (n_domains,)
        The p-value of the change, or NaN if neither side could be tested.
    has_replicates : ndarray of shape (n_domains,)
        Whether the domain's region had replicates from which to learn their variation.
    """

    reported_strengths: np.ndarray
    is_called: np.ndarray
    verdicts: np.ndarray
    tested_differences: np.ndarray
    pvalues: np.ndarray
    has_replicates: np.ndarray


def union_of_domains(a: CalledDomains, b: CalledDomains, n_boundaries_of_a: int) -> Domains:
    """Return the domains of both conditions. Of two that match, the one with more margin stays.

    They are sorted by their first bins, with the longer of two first. Their ends refer to one list
    of boundaries: those of a, followed by those of b.
    """
    is_clearer_in_b = b.margins_at(a.domains.first, a.domains.stop) > a.margins
    is_clearer_in_a = a.margins_at(b.domains.first, b.domains.stop) > b.margins
    kept_a = a.take(~is_clearer_in_b)
    kept_b = b.take(~is_clearer_in_a)
    domains = Domains.concatenate(kept_a.domains, kept_b.domains.renumbered(n_boundaries_of_a))
    margins = np.r_[kept_a.margins, kept_b.margins]

    # Two domains with the very same bins may both be left. np.unique sorts the domains and keeps
    # the first of such a pair, so the clearer is put first.
    domains = domains.take(np.argsort(-margins, kind="stable"))
    _, first_occurrences = np.unique([domains.first, -domains.stop], axis=1, return_index=True)
    return domains.take(first_occurrences)


def domain_changes(
    measured: MeasuredDomains,
    sites: Sites,
    changes_at_sites: SiteChanges,
    window_spans: np.ndarray,
    design: Design,
) -> DomainChanges:
    """Test each domain of one region, and say how it changes from a to b.

    A domain is whole in a condition if the main boundary inside it is gone from there, as
    `_main_boundaries` defines it. Unless the user gave the domain, that condition must also have
    called it.

    ==========  ===================  ==============================================
    Whole in    Verdict              The p-value and the difference are those of
    ==========  ===================  ==============================================
    a           split                the main boundary inside
    b           merged               the main boundary inside
    neither     stronger or weaker   its sides, as `_change_against_sides` has them
    ==========  ===================  ==============================================

    So the kind of change is chosen by the size of the effects and by the calls, and not by which
    test has the lower p-value. A deeper map can change the calls, and with them the verdict. A
    domain with a boundary inside could have been given either test, so its p-value is doubled.

    Parameters
    ----------
    measured : MeasuredDomains
        The region's domains and their strengths.
    sites : Sites
        The boundaries of both conditions, sorted by position.
    changes_at_sites : SiteChanges
        The tests of those boundaries.
    window_spans : ndarray of shape (n_windows,)
        The span of each of `Search.windows`, in the finest bins.
    design : Design
        The conditions and pairs of the replicates.
    """
    n_called = measured.n_called
    reported_fit = fit_region(measured.near_diagonal, n_called, design)
    (strength_a, strength_b), pvalues, has_replicates = side_changes(
        measured.against_sides, measured.margins, n_called, design
    )
    differences = strength_b - strength_a
    verdicts = np.where(differences > 0, VERDICTS.index("stronger"), VERDICTS.index("weaker"))

    main_sites, is_whole = _main_boundaries(
        measured.first, measured.stop, sites, changes_at_sites.tested_strengths, window_spans
    )
    is_called = ~np.isnan(measured.margins)
    is_whole[:, :n_called] &= is_called[:, :n_called]
    # A domain whose sides could not be tested stays untested.
    is_split, is_merged = is_whole & np.isfinite(pvalues)
    for verdict, has_verdict in (("split", is_split), ("merged", is_merged)):
        verdicts[has_verdict] = VERDICTS.index(verdict)
        pvalues[has_verdict] = changes_at_sites.pvalues[main_sites[has_verdict]]
        differences[has_verdict] = changes_at_sites.tested_differences[main_sites[has_verdict]]

    n_chances = np.where(main_sites >= 0, 2, 1)
    return DomainChanges(
        reported_strengths=reported_fit.means,
        is_called=is_called,
        verdicts=verdicts,
        tested_differences=differences,
        pvalues=np.minimum(1, pvalues * n_chances),
        has_replicates=np.full(len(verdicts), has_replicates),
    )


def side_changes(
    against_sides: Measurements,
    margins: np.ndarray,
    n_called: int,
    design: Design,
    *,
    min_error: float = 0.0,
) -> SideChanges:
    """Test each domain of one region for a change in its contrast with what lies to its sides.

    The first three arguments are as in `MeasuredDomains`. If the margins come from z-scores whose
    standard errors were raised to at least `min_error`, they are put in units of the true errors.
    """
    fit = fit_region(against_sides, n_called, design)
    side_margins = margins[..., None] * np.fmax(1, min_error / np.sqrt(fit.variances))
    # A user's domain was not picked for what these maps show, and so needs no allowance.
    statistics = fit.statistics.copy()
    statistics[:n_called] = allow_for_selection(fit, side_margins)[:n_called]
    pvalues, strengths = _change_against_sides(fit.means, statistics)
    return SideChanges(strengths, pvalues, fit.has_replicates)


def _change_against_sides(
    means: np.ndarray, statistics: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join the tests of a domain's two sides into one p-value and one strength for each condition.

    A domain must change against both sides, or its contrast with one must all but come or go. A
    lesser change on one side is what balancing makes of a change in the domain next to it.

    Each side has a difference D of b less a, a z-score z, and the p-value p = 2 * Phi(-z). Let G
    and L be the greater and the lesser of the two |D|. The test of both sides asks whether L is
    more than what balancing leaks into it::

        own_share = max(0, 1 - _SIDE_LEAK_SHARE * (G / L - 1))
        p_both    = max(the lesser p, Phi(-own_share * the lesser z))

    The clearer side tells the direction, so the other is tested in that direction alone. p_both is
    1 unless the two D have the same sign. If only one side was tested, p_both is its p.

    A side whose lesser mean is under `GONE_SHARE` of its greater also counts alone, with 2 * p as
    there are two sides. A side with a negative mean in either condition always meets that limit.
    The p-value is the least of these and p_both. The strengths are those against that side if a
    side alone gave the p-value, and otherwise the means over the tested sides.

    Parameters
    ----------
    means : ndarray of shape (2, n_domains, 2)
        The strengths. The first axis has the conditions a (index 0) and b (1), and the last has the
        left side (0) and the right side (1).
    statistics : ndarray of shape (n_domains, 2)
        The unsigned z-score of each side, or NaN if it was not tested.

    Returns
    -------
    pvalues : ndarray of shape (n_domains,)
    strengths : ndarray of shape (2, n_domains)
    """
    side_pvalues = 2 * one_sided_pvalues(statistics)
    tested_means = np.where(np.isnan(side_pvalues), np.nan, means)
    side_differences = tested_means[1] - tested_means[0]

    # fmin and fmax pass over the NaN of an untested side.
    greater_sizes = np.fmax.reduce(np.abs(side_differences), axis=1)
    lesser_sizes = np.fmin.reduce(np.abs(side_differences), axis=1)
    size_ratios = greater_sizes / np.maximum(lesser_sizes, _MIN_DIVISOR)
    own_shares = np.maximum(0, 1 - _SIDE_LEAK_SHARE * (size_ratios - 1))
    z_beyond_leak = own_shares * np.fmin.reduce(statistics, axis=1)
    p_both = np.fmax(np.fmin.reduce(side_pvalues, axis=1), one_sided_pvalues(z_beyond_leak))

    # Unlike the sizes above, these keep their signs.
    lower_differences = np.fmin.reduce(side_differences, axis=1)
    higher_differences = np.fmax.reduce(side_differences, axis=1)
    have_opposite_signs = lower_differences * higher_differences <= 0
    p_both = np.where(have_opposite_signs, 1, p_both)
    # The middle of the lesser and the greater is the mean of two sides, or the only tested one.
    strengths_both = (
        np.fmin.reduce(tested_means, axis=2) + np.fmax.reduce(tested_means, axis=2)
    ) / 2

    is_side_gone = means.min(axis=0) < GONE_SHARE * means.max(axis=0)
    p_each_alone = np.where(is_side_gone, np.fmin(1, 2 * side_pvalues), 1)
    p_alone = p_each_alone.min(axis=1)
    strengths_alone = tested_means[:, np.arange(len(p_alone)), p_each_alone.argmin(axis=1)]

    strengths = np.where(p_alone < p_both, strengths_alone, strengths_both)
    return np.minimum(p_both, p_alone), strengths


def _main_boundaries(
    first: np.ndarray,
    stop: np.ndarray,
    sites: Sites,
    strengths: np.ndarray,
    window_spans: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the main boundary inside each domain ``first:stop``, and say where it is gone.

    A site lies inside if it is over `MAX_MOVE` bins from both ends. The main one reaches farthest,
    and of several such has the greatest margin. A site is gone from a condition if its strength in
    the other is positive, and its strength here is under `GONE_SHARE` of that. `strengths` has the
    shape ``(2, n_sites)``, for a (index 0) and b (index 1).

    Returns
    -------
    main_sites : ndarray of shape (n_domains,)
        The index of the main site, or -1 if no site lies inside.
    is_whole : ndarray of shape (2, n_domains)
        Whether the main site is gone from a and from b. It must also reach over
        `_MAIN_REACH_FACTOR` times as far as every call that this condition still has inside.
    """
    strengths_in_other = strengths[::-1]
    is_gone = (strengths < GONE_SHARE * strengths_in_other) & (strengths_in_other > 0)
    is_remaining = (sites.reach_windows >= 0) & ~is_gone
    remaining_reaches = np.where(is_remaining, window_spans[sites.reach_windows], 0)
    farthest_reaches = window_spans[sites.farthest_reach_windows]
    greatest_margins = np.fmax.reduce(sites.margins, axis=0)

    # The sites ``lows[k]:highs[k]`` lie inside domain k.
    lows = np.searchsorted(sites.edges.left, first + MAX_MOVE, side="right")
    highs = np.searchsorted(sites.edges.right, stop - MAX_MOVE)
    main_sites = np.full(len(first), -1)
    is_whole = np.zeros((2, len(first)), bool)
    for k in np.flatnonzero(lows < highs):
        inside = slice(lows[k], highs[k])
        by_reach_then_margin = np.lexsort((greatest_margins[inside], farthest_reaches[inside]))
        main_site = lows[k] + by_reach_then_margin[-1]
        farthest_remaining = remaining_reaches[:, inside].max(axis=1)
        reaches_far_beyond = farthest_reaches[main_site] > _MAIN_REACH_FACTOR * farthest_remaining
        main_sites[k] = main_site
        is_whole[:, k] = is_gone[:, main_site] & reaches_far_beyond
    return main_sites, is_whole
