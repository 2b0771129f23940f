"""The tree of nested domains.

The flat domains and the TADs are always listed. Two more kinds are listed if they pass the test of
`triangles` and fit among the others: parents, which join several flat domains, and children, which
lie at one end of a flat domain. docs/method.md describes the four kinds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..boundaries.candidates import peak_strengths
from ..boundaries.search import Boundaries, Search
from ..fdr import qvalues, z_score_threshold
from ..jit import kernel
from ..statistic.levels import Level
from ..statistic.z_scores import one_sided_pvalues
from .flat import CHILD_END, Domains, expand_ranges, runs_of_domains, same_domain_tolerances
from .triangles import Triangles, domain_statistics, triangle_sums, weaker_side_contrast

# The constants down to LONGEST_CHILD were chosen on public maps, against their pictures and against
# Arrowhead's lists.

# A stretch with a lower z-score than this (p = 0.05) is a gap between domains.
GAP_Z = -1.645
# A child spans at least and at most this many bins.
SHORTEST_CHILD = 3
LONGEST_CHILD = 25

# A lower z-score than this passes at no useful alpha, so such a domain is dropped at once.
_HOPELESS_Z = 1.5


class DomainTree(NamedTuple):
    """Domains that never cross, sorted by their start and with a parent before its children.

    Attributes
    ----------
    domains : Domains
        The domains. Each array below has an entry for each of them.
    statistics, qvalues : ndarray
        The z-score for being richer than both sides, and its adjusted p-value.
    parent_indices : ndarray
        The index of the smallest domain that holds each, or -1.
    nesting_levels : ndarray
        The number of domains that hold each.
    is_tad : ndarray
        Whether each is a TAD.
    threshold : float
        The z-score that the parents and children had to pass.
    """

    domains: Domains
    statistics: np.ndarray
    qvalues: np.ndarray
    parent_indices: np.ndarray
    nesting_levels: np.ndarray
    is_tad: np.ndarray
    threshold: float

    @property
    def is_gap(self) -> np.ndarray:
        """Whether each is clearly poorer than what lies beyond one of its sides."""
        return self.statistics < GAP_Z


def nest_domains(
    levels: Sequence[Level],
    flat: Domains,
    tads: Domains,
    boundaries: Boundaries,
    search: Search,
    *,
    longest_parent: int,
    with_children: bool,
) -> DomainTree:
    """Add parents and children to the `flat` domains and the `tads`, and link them as a tree."""
    # The fixed domains are listed whatever their z-score.
    fixed, is_flat, is_tad = _without_repeats(flat, tads)
    _, fixed_z = domain_statistics(levels, Triangles.whole(fixed.first, fixed.stop))
    may_hold_children = is_flat & (fixed_z >= GAP_Z) & with_children

    parents, parent_z, n_parent_tests = _possible_parents(
        levels, flat, boundaries, search, longest_parent
    )
    children, child_z, n_child_tests = _possible_children(levels, fixed.take(may_hold_children))
    # `_select` takes the domains in this order, so all parents come before any child.
    possible = Domains.concatenate(parents, children)
    possible_z = np.r_[parent_z, child_z]
    n_tests = n_parent_tests + n_child_tests

    # Only a TAD that joins flat domains can be crossed, as no domain crosses a flat one.
    joined_tads = fixed.take(~is_flat)
    selected = _select(possible, possible_z, n_tests, joined_tads, search.alpha)
    selected_z = possible_z[selected]

    domains = Domains.concatenate(fixed, possible.take(selected))
    fixed_qvalues = qvalues(one_sided_pvalues(fixed_z))
    selected_qvalues = qvalues(one_sided_pvalues(selected_z), n_tests)
    order = np.lexsort((-domains.stop, domains.first))
    parent_indices, nesting_levels = _link(domains.take(order))
    return DomainTree(
        domains=domains.take(order),
        statistics=np.r_[fixed_z, selected_z][order],
        qvalues=np.r_[fixed_qvalues, selected_qvalues][order],
        parent_indices=parent_indices,
        nesting_levels=nesting_levels,
        is_tad=np.r_[is_tad, np.zeros(len(selected), bool)][order],
        threshold=z_score_threshold(len(selected), n_tests, search.alpha),
    )


def _without_repeats(flat: Domains, tads: Domains) -> tuple[Domains, np.ndarray, np.ndarray]:
    """The domains of both lists, once each, and whether each is flat and whether it is a TAD."""
    both = Domains.concatenate(flat, tads)
    _, first_seen, distinct_index = np.unique(
        [both.first, both.stop], axis=1, return_index=True, return_inverse=True
    )
    of_flat, of_tads = np.split(distinct_index.ravel(), [len(flat.first)])
    indices = np.arange(len(first_seen))
    return both.take(first_seen), np.isin(indices, of_flat), np.isin(indices, of_tads)


def _possible_parents(
    levels: Sequence[Level], flat: Domains, boundaries: Boundaries, search: Search, longest: int
) -> tuple[Domains, np.ndarray, int]:
    """The runs of flat domains that may be parents, their z-scores, and the number of tests.

    A parent's z-score is the lesser of two: that of its whole triangle, and that of the pixels
    across the main boundary inside it. Without the second, any two domains would pass for one. The
    main boundary is the one that reaches farthest, and of several such the strongest.

    Every run of several flat domains counts as a test, even if it is ruled out without being
    measured. The runs that are returned are sorted by `_richest_first`.
    """
    leftmost, rightmost = runs_of_domains(flat, longest)
    joins_several = leftmost < rightmost
    leftmost = leftmost[joins_several]
    rightmost = rightmost[joins_several]
    runs = flat.joined(leftmost, rightmost)

    # The last entry is for an open end, which has no strength and no reach.
    strengths = np.r_[np.nan_to_num(peak_strengths(levels, boundaries, search)), 0]
    reaches = np.r_[search.spans[boundaries.reach_windows], 0]
    rank_by_reach = np.lexsort((strengths, reaches)).argsort()
    main_inside = _greatest_boundary_inside(rank_by_reach, flat, leftmost, rightmost)

    ends = np.array([runs.left_boundary, runs.right_boundary])
    ends_reach_farthest = reaches[main_inside] <= reaches[ends].min(axis=0)
    # One flat domain with a sliver added is no new domain.
    longer_end_domain = np.maximum(flat.lengths[leftmost], flat.lengths[rightmost])
    is_new = runs.lengths - longer_end_domain > same_domain_tolerances(runs.lengths)
    is_possible = ends_reach_farthest & is_new

    parents = runs.take(is_possible)
    whole = Triangles.whole(parents.first, parents.stop)
    across_main = whole._replace(split=boundaries.edges.borders[main_inside[is_possible]])
    log_ratios, whole_z = domain_statistics(levels, whole)
    _, across_z = domain_statistics(levels, across_main)
    parents, z = _richest_first(parents, log_ratios, np.fmin(whole_z, across_z))
    return parents, z, len(leftmost)


def _greatest_boundary_inside(
    values: np.ndarray, flat: Domains, leftmost: np.ndarray, rightmost: np.ndarray
) -> np.ndarray:
    """For each run of flat domains, the boundary inside it that has the greatest of the `values`.

    The runs are sorted as `runs_of_domains` gives them. So a run with n boundaries inside is the
    run before it in the list plus one domain, and only its last boundary is new.
    """
    n_inside = rightmost - leftmost
    greatest = flat.right_boundary[rightmost - 1]
    for n in range(2, n_inside.max(initial=0) + 1):
        runs = np.flatnonzero(n_inside == n)
        earlier_is_greater = runs[values[greatest[runs - 1]] > values[greatest[runs]]]
        greatest[earlier_is_greater] = greatest[earlier_is_greater - 1]
    return greatest


def _possible_children(levels: Sequence[Level], flat: Domains) -> tuple[Domains, np.ndarray, int]:
    """The small domains at the ends of flat ones, their z-scores, and the number of tests."""
    longest = np.minimum(flat.lengths - same_domain_tolerances(flat.lengths) - 1, LONGEST_CHILD)
    flat_index, lengths = expand_ranges(np.full(len(longest), SHORTEST_CHILD), longest + 1)

    # Each length is tried at the start of its flat domain, and then at the end.
    at_start = np.repeat([True, False], len(lengths))
    enclosing = flat.take(np.tile(flat_index, 2))
    lengths = np.tile(lengths, 2)
    first = np.where(at_start, enclosing.first, enclosing.stop - lengths)
    stop = first + lengths
    children = Domains(
        first,
        stop,
        left_boundary=np.where(at_start, enclosing.left_boundary, CHILD_END),
        right_boundary=np.where(at_start, CHILD_END, enclosing.right_boundary),
    )

    # A child's inner end must stand out against the rest of its flat domain, so on that side the
    # comparison ends with the flat domain.
    unlimited = Triangles.whole(first, stop)
    triangles = unlimited._replace(
        before=np.where(at_start, unlimited.before, enclosing.first),
        after=np.where(at_start, enclosing.stop, unlimited.after),
    )
    sums = triangle_sums(levels, triangles)
    log_ratios, z = weaker_side_contrast(sums)

    # These are the weighted sums inside each child, from its comparison with the left side (row 0)
    # and with the right side (row 1). The shape is (2, n_children).
    inside_sums = sums[:, :, 0]
    observed, expected = inside_sums[..., 0], inside_sums[..., 1]
    is_richer_than_expected = observed.sum(axis=0) > expected.sum(axis=0)
    inner_side_is_measured = np.where(at_start, expected[1], expected[0]) > 0
    valid = levels[0].band.valid
    is_possible = is_richer_than_expected & inner_side_is_measured & valid[first] & valid[stop - 1]
    children, z = _richest_first(children, log_ratios, np.where(is_possible, z, 0))
    return children, z, len(first)


def _richest_first(
    domains: Domains, log_ratios: np.ndarray, z: np.ndarray
) -> tuple[Domains, np.ndarray]:
    """Sort domains and their z-scores by falling log ratio, and drop those that cannot pass."""
    order = np.argsort(-log_ratios, kind="stable")
    order = order[z[order] > _HOPELESS_Z]
    return domains.take(order), z[order]


def _select(
    possible: Domains, z: np.ndarray, n_tests: int, tads: Domains, alpha: float
) -> np.ndarray:
    """The indices of the `possible` domains that pass, and fit among the TADs and each other.

    This is Benjamini and Hochberg's procedure, with only the domains that fit counted as
    discoveries. With k discoveries, a p-value must be at most ``alpha * k / n_tests``. k starts at
    the number of possible domains, and is lowered until at least k pass and fit.
    """
    n_assumed = len(z)
    while True:
        passing = np.flatnonzero(z >= z_score_threshold(n_assumed, n_tests, alpha))
        fits = compatible_domains(Domains.concatenate(tads, possible.take(passing)))
        selected = passing[fits[len(tads.first) :]]
        if len(selected) >= n_assumed:
            return selected
        n_assumed = len(selected)


def compatible_domains(domains: Domains) -> np.ndarray:
    """Take the domains in turn, and return whether each fits among those taken before it.

    A domain does not fit if it crosses or nearly repeats one that was taken. Each end of a flat
    domain also gets one child at most, or a stripe that fades along its length would pass for many.
    """
    is_taken = np.zeros(len(domains.first), bool)
    by_start = np.argsort(domains.first, kind="stable")
    sorted_starts = domains.first[by_start]
    # A domain that starts farther back than the longest one is long cannot overlap this one.
    first_rivals = np.searchsorted(sorted_starts, domains.first - domains.lengths.max(initial=0))
    stop_rivals = np.searchsorted(sorted_starts, domains.stop)
    tolerances = same_domain_tolerances(domains.lengths)
    _take_compatible(is_taken, domains, tolerances, by_start, first_rivals, stop_rivals)
    return is_taken


@kernel
def _take_compatible(
    is_taken: np.ndarray,
    domains: Domains,
    tolerances: np.ndarray,
    by_start: np.ndarray,
    first_rivals: np.ndarray,
    stop_rivals: np.ndarray,
) -> None:
    """Fill `is_taken` by the rules of `compatible_domains`.

    Only the rivals ``by_start[first_rivals[k] : stop_rivals[k]]`` can overlap domain k.
    """
    first, stop, left_boundary, right_boundary = domains
    for k in range(len(first)):
        fits = True
        for position in range(first_rivals[k], stop_rivals[k]):
            rival = by_start[position]
            if not is_taken[rival]:
                continue
            crosses = (
                first[rival] < first[k] < stop[rival] < stop[k]
                or first[k] < first[rival] < stop[k] < stop[rival]
            )
            ends_apart = abs(first[k] - first[rival]) + abs(stop[k] - stop[rival])
            repeats = ends_apart <= max(tolerances[k], tolerances[rival])
            is_second_child_at_start = (
                first[k] == first[rival] and right_boundary[k] == right_boundary[rival] == CHILD_END
            )
            is_second_child_at_end = (
                stop[k] == stop[rival] and left_boundary[k] == left_boundary[rival] == CHILD_END
            )
            if crosses or repeats or is_second_child_at_start or is_second_child_at_end:
                fits = False
                break
        is_taken[k] = fits


def _link(domains: Domains) -> tuple[np.ndarray, np.ndarray]:
    """The index of the parent, or -1, and the nesting level of each of the sorted domains."""
    first = domains.first.tolist()
    stop = domains.stop.tolist()
    parent_indices = np.full(len(first), -1)
    nesting_levels = np.zeros(len(first), np.int64)
    # The stack holds the domains that enclose the current one, outermost first.
    stack: list[int] = []
    for k in range(len(first)):
        while stack and stop[stack[-1]] <= first[k]:
            stack.pop()
        if stack:
            parent_indices[k] = stack[-1]
            nesting_levels[k] = len(stack)
        stack.append(k)
    return parent_indices, nesting_levels
