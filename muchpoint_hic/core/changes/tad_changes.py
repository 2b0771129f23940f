"""What became of the TADs of condition a in condition b, as rows that never overlap.

Two lists of TADs differ through noise alone, so a difference between them counts only where a test
of the maps bears it out. Here b has lost the boundary at x, while the lists differ at y by chance::

    TADs of a   |-----|-----|-----------|      |-----|
    TADs of b   |-----------|-----|-----|
                      x           y
    parts       |-----|-----|-----|-----|      |-----|
    rows        |-----------|-----|-----|      |-----|
                   merged    unchanged           lost

`overlay_tads` cuts the region into *parts*, at the ends of both lists. An end of one list is
*disputed* if a TAD of the other runs across it, as at x and y. The caller measures and tests the
parts and the boundaries. `tad_changes` then joins parts into rows across the disputed ends that
have changed, and gives each row one test and one verdict.

A *site* is an edge at which the conditions are compared. It stands for a boundary that one of them
called, or for two calls at about the same place.

In every array with an axis of length 2, index 0 is condition a and index 1 is condition b.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..boundaries.search import Boundaries
from ..domains.flat import OPEN_END, Domains, expand_ranges, same_domain_tolerances
from ..fdr import qvalues
from ..statistic.windows import Edges
from .boundary_changes import SiteChanges
from .domain_changes import SideChanges

# A TAD or a TAD's end is gone from a condition if that condition's list lacks it, and its strength
# there is under this share of that in the other condition. The list alone is not enough, because it
# also lacks many that are merely weaker. The value was chosen on public maps. At 1, a seventh of
# the rows merged or shifted when all structure was only cut to 70%, and at 0.5 none did. At a
# third, merges were missed that can be seen between two cell types.
GONE_TAD_SHARE = 0.5
# A region has about twice as many tests as rows: one of each TAD, and one of each end. A row's
# p-value is multiplied by this, so that the false discovery rate over the rows allows for both.
_TESTS_PER_ROW = 2


class Overlay(NamedTuple):
    """The TADs of both conditions, laid over each other.

    The `left_boundary` and `right_boundary` of all domains here are indices of sites, and not of
    one condition's own boundaries.

    Attributes
    ----------
    tads : list of Domains
        Each condition's TADs in their own order, with their ends at the `end_edges`.
    end_edges : Edges
        For each site, where the ends of TADs that belong to it lie. If the two conditions place
        such an end differently, the clearer call counts.
    parts : Domains
        The stretches from one end of either list to the next, if they lie in some TAD.
    is_crossed : ndarray of shape (2, n_parts)
        Whether a TAD of that condition runs across the start of the part. The start is then a
        disputed end, which only the other condition has.
    """

    tads: list[Domains]
    end_edges: Edges
    parts: Domains
    is_crossed: np.ndarray


class TadChanges(NamedTuple):
    """The rows of one region. They are the last axis of every array.

    Attributes
    ----------
    rows : Domains
        The rows, in order. Their ends refer to the sites.
    first_tads, n_tads : ndarray of shape (2, n_rows)
        A row holds `n_tads` consecutive TADs of each condition, from the index `first_tads` on.
    verdicts : ndarray of shape (n_rows,)
        The name of the change, should it prove significant.
    tested_strengths : ndarray of shape (2, n_rows)
        The strengths of whatever was tested for that verdict.
    pvalues : ndarray of shape (n_rows,)
        The p-value of their difference, or NaN without a test.
    """

    rows: Domains
    first_tads: np.ndarray
    n_tads: np.ndarray
    verdicts: np.ndarray
    tested_strengths: np.ndarray
    pvalues: np.ndarray


def overlay_tads(
    tads: Sequence[Domains], boundaries: Sequence[Boundaries], site_edges: Edges
) -> Overlay:
    """Cut a region into parts at the ends of both conditions' TADs, and find the disputed ends.

    `tads` and `boundaries` have each condition's TADs, and the calls that their ends refer to. Two
    ends with the same nearest site are one boundary, and make one cut.

    An end is not disputed if it lies only just inside the other list's TAD. That is, a cut there
    would shorten that TAD by no more than its `same_domain_tolerances`.
    """
    moved, end_edges = _match_ends(tads, boundaries, site_edges)
    both = Domains.concatenate(*moved)
    cuts, cut_of_end = np.unique(np.r_[both.first, both.stop], return_inverse=True)
    # `OPEN_END` is -1, so the maximum keeps the site where a site and an open end share a cut.
    site_of_cut = np.full(len(cuts), OPEN_END)
    np.maximum.at(site_of_cut, cut_of_end, np.r_[both.left_boundary, both.right_boundary])

    parts = Domains(cuts[:-1], cuts[1:], site_of_cut[:-1], site_of_cut[1:])
    middles = (parts.first + parts.stop) / 2
    parts = parts.take(_lie_between(middles, both.first, both.stop))

    is_crossed = []
    for domains in moved:
        tolerances = same_domain_tolerances(domains.lengths)
        is_crossed.append(
            _lie_between(parts.first, domains.first + tolerances, domains.stop - tolerances)
        )
    return Overlay(moved, end_edges, parts, np.array(is_crossed))


def tad_changes(
    overlay: Overlay, at_sites: SiteChanges, of_parts: SideChanges, alpha: float
) -> TadChanges:
    """Join the parts of one region into rows, and give each row its verdict and its test.

    A disputed end has *changed* if its boundary is gone from the condition that lacks the end (see
    `GONE_TAD_SHARE`), and significantly so among the region's boundaries, at the false discovery
    rate `alpha`. The parts on its two sides are then in one row. So are those beside a disputed end
    that could not be tested, as nothing says that both conditions have it. All other ends are taken
    as shared, and separate two rows.

    =================  =====================  ===========  ==================================
    The row has        and                    Verdict      The test is that of
    =================  =====================  ===========  ==================================
    several parts      more TADs in a         merged       the clearest end that b has lost
    several parts      more TADs in b         split        the clearest end that b has gained
    several parts      as many in both        shifted      the clearest end of either kind
    one part           its TAD gone from b    lost         the part against its sides
    one part           its TAD gone from a    gained       the same
    one part           any other change       weaker or    the same
                                              stronger
    =================  =====================  ===========  ==================================

    Parameters
    ----------
    overlay : Overlay
    at_sites : SiteChanges
        The tests of the sites that the ends refer to.
    of_parts : SideChanges
        The tests of the overlay's parts.
    alpha : float
    """
    # Each part stands for the end at its start. An open end picks the entry that is appended.
    end_sites = overlay.parts.left_boundary
    end_pvalues = np.r_[at_sites.pvalues, np.nan][end_sites]
    end_strengths = np.c_[at_sites.tested_strengths, [np.nan, np.nan]][:, end_sites]
    is_end_significant = np.r_[qvalues(at_sites.pvalues) <= alpha, False][end_sites]
    is_end_gone = overlay.is_crossed & is_end_significant & _is_faint(end_strengths)
    is_end_untested = overlay.is_crossed.any(axis=0) & np.isnan(end_pvalues)

    # Row k is made of the parts ``first_parts[k]:stop_parts[k]``.
    first_parts = np.flatnonzero(~is_end_gone.any(axis=0) & ~is_end_untested)
    stop_parts = np.r_[first_parts, len(end_sites)][1:]
    rows = overlay.parts.joined(first_parts, stop_parts - 1)
    # Each of these three has the shape ``(2, n_rows)``.
    first_tads, n_tads, is_main_row = map(
        np.array, zip(*(_find_tads_of_rows(rows, tads) for tads in overlay.tads), strict=True)
    )

    # Every row is first judged by its first part. That is final for a row of one part.
    pvalues = of_parts.pvalues[first_parts]
    strengths = of_parts.strengths[:, first_parts]
    verdicts = _verdicts_of_single_parts(strengths, n_tads)
    for k in np.flatnonzero(stop_parts - first_parts > 1):
        inner_ends = np.arange(first_parts[k] + 1, stop_parts[k])
        verdicts[k], is_evidence = _verdict_of_joined_parts(
            n_tads[:, k], is_end_gone[:, inner_ends]
        )
        pvalues[k] = strengths[:, k] = np.nan
        if is_evidence.any():
            clearest = min(inner_ends[is_evidence], key=lambda end: end_pvalues[end])
            pvalues[k] = end_pvalues[clearest]
            strengths[:, k] = end_strengths[:, clearest]

    # Where two lists place an end differently, a sliver is left between the two places. It is the
    # main row of no TAD, and is dropped.
    is_kept = is_main_row[0] | is_main_row[1]
    return TadChanges(
        rows=rows.take(is_kept),
        first_tads=first_tads[:, is_kept],
        n_tads=n_tads[:, is_kept],
        verdicts=verdicts[is_kept],
        tested_strengths=strengths[:, is_kept],
        pvalues=np.minimum(1, _TESTS_PER_ROW * pvalues[is_kept]),
    )


def _match_ends(
    tads: Sequence[Domains], boundaries: Sequence[Boundaries], site_edges: Edges
) -> tuple[list[Domains], Edges]:
    """Refer each end to its nearest site, and move the ends that share a site to the clearest.

    Returns the `tads` and the `end_edges` of an `Overlay`.
    """
    halfway_between_sites = (site_edges.borders[:-1] + site_edges.borders[1:]) / 2
    sites_of_calls = [np.searchsorted(halfway_between_sites, b.edges.borders) for b in boundaries]

    # Ties between margins go by position, so that the order of the conditions does not matter.
    ends: list[tuple[float, int, int, int]] = []
    for domains, calls, sites in zip(tads, boundaries, sites_of_calls, strict=True):
        is_end = np.isin(np.arange(len(sites)), [domains.left_boundary, domains.right_boundary])
        ends += zip(calls.margins[is_end], *calls.edges.take(is_end), sites[is_end], strict=True)
    end_edges = Edges(site_edges.left.copy(), site_edges.right.copy())
    for _, left, right, site in sorted(ends):
        end_edges.left[site] = left
        end_edges.right[site] = right

    # An open end picks the entry that is appended, and stays where it is.
    borders = np.r_[end_edges.borders, 0]
    moved = []
    for domains, sites in zip(tads, sites_of_calls, strict=True):
        left_sites = np.r_[sites, OPEN_END][domains.left_boundary]
        right_sites = np.r_[sites, OPEN_END][domains.right_boundary]
        first = np.where(left_sites == OPEN_END, domains.first, borders[left_sites])
        stop = np.where(right_sites == OPEN_END, domains.stop, borders[right_sites])
        moved.append(Domains(first, stop, left_sites, right_sites))
    return moved, end_edges


def _lie_between(positions: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Say for each of the sorted positions whether ``lows[k] < position < highs[k]`` for some k."""
    _, indices = expand_ranges(
        np.searchsorted(positions, lows, side="right"), np.searchsorted(positions, highs)
    )
    return np.isin(np.arange(len(positions)), indices)


def _is_faint(strengths: np.ndarray) -> np.ndarray:
    """Say where a condition has under `GONE_TAD_SHARE` of a positive strength in the other."""
    strengths_in_other = strengths[::-1]
    return (strengths < GONE_TAD_SHARE * strengths_in_other) & (strengths_in_other > 0)


def _find_tads_of_rows(rows: Domains, tads: Domains) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Say which of one condition's TADs each row holds.

    A TAD's *main row* is the one that it overlaps most. A row holds the TADs whose main row it is,
    and the TAD that overlaps it most. So a TAD that only juts into a row of others is not counted.

    Returns
    -------
    first_tads, n_tads : ndarray of shape (n_rows,)
        As in `TadChanges`.
    is_main_row : ndarray of shape (n_rows,)
        Whether the row is the main row of any TAD.
    """
    n_rows = len(rows.first)
    # These two list every pair of a TAD and a row that overlap, in order.
    tad, row = expand_ranges(
        np.searchsorted(rows.stop, tads.first, side="right"), np.searchsorted(rows.first, tads.stop)
    )
    overlaps = np.minimum(tads.stop[tad], rows.stop[row])
    overlaps -= np.maximum(tads.first[tad], rows.first[row])
    is_main = _is_greatest_of_group(overlaps, tad)
    is_held = is_main | _is_greatest_of_group(overlaps, row)

    first_tads = np.full(n_rows, len(tads.first))
    np.minimum.at(first_tads, row[is_held], tad[is_held])
    n_tads = np.bincount(row[is_held], minlength=n_rows)
    return first_tads, n_tads, np.isin(np.arange(n_rows), row[is_main])


def _is_greatest_of_group(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Say whether each value is the greatest of its group. The values must not be negative."""
    greatest = np.zeros(groups.max(initial=0) + 1, values.dtype)
    np.maximum.at(greatest, groups, values)
    return values == greatest[groups]


def _verdicts_of_single_parts(strengths: np.ndarray, n_tads: np.ndarray) -> np.ndarray:
    """Name the changes of rows of one part. Both arrays have the shape ``(2, n_rows)``."""
    is_gone_from_a, is_gone_from_b = (n_tads == 0) & _is_faint(strengths)
    is_stronger = strengths[1] > strengths[0]
    return np.select(
        [is_gone_from_a, is_gone_from_b, is_stronger], ["gained", "lost", "stronger"], "weaker"
    ).astype(object)


def _verdict_of_joined_parts(n_tads: np.ndarray, is_end_gone: np.ndarray) -> tuple[str, np.ndarray]:
    """Name the change of one row of several parts, and mark the inner ends that speak for it.

    `n_tads` has the shape ``(2,)``, and `is_end_gone` the shape ``(2, n_inner_ends)``.
    """
    n_tads_a, n_tads_b = n_tads
    is_gone_from_a, is_gone_from_b = is_end_gone
    if n_tads_a > n_tads_b:
        return "merged", is_gone_from_b
    if n_tads_a < n_tads_b:
        return "split", is_gone_from_a
    return "shifted", is_gone_from_a | is_gone_from_b
