"""A tree of domains: the flat ones, parents that join several, and children inside one."""

from typing import NamedTuple

import numpy as np

from ...band import Band
from ...fdr import normal_threshold, qvalues
from ...jit import kernel
from ...ratios import Ratios
from ..tails import upper_tail
from .corners import Corners, decay_between, excess
from .flat import OWN_END, Domains

# Least errors of a log ratio. Distant blocks differ by this much for reasons other than domains.
PARENT_ERROR, CHILD_ERROR = 0.08, 0.02
CHILD_BINS = (3, 25)
_WIDEST_CORNER = 100  # bins
_HOPELESS = 1.5  # a z-score under which the remaining tests are spared


class Tree(NamedTuple):
    """Sorted by start, a parent before its children."""

    domains: Domains
    statistics: np.ndarray
    qvalues: np.ndarray
    parents: np.ndarray  # index, or -1
    levels: np.ndarray


class _Offer(NamedTuple):
    domains: Domains
    statistics: np.ndarray
    merits: np.ndarray  # of two that cross, the higher stays
    n_tests: int


def nest(band: Band, flat: Domains, depth: int, alpha: float, *, with_children: bool) -> Tree:
    """No domain that is added spans more than `depth` bins."""
    band = band.nearest(depth)
    ratios, outer = Ratios.of(band), _neighbours(flat, depth // 2)
    leaves = np.searchsorted(flat.stop, np.arange(band.n_bins), side="right")
    between = ratios.against(decay_between(band.counts, band.factors, leaves))
    own = _leaf_statistics(between, flat, outer)
    own_q = qvalues(upper_tail(own))
    # A corner poorer than its distance leads one to expect marks a stretch between domains.
    kept = ~(_small_corners(flat.first, flat.stop, *outer).levels(ratios)[0] < 0)

    offers = _parents(between, flat, outer), _children(ratios, flat, outer, with_children)
    added, statistics, n_tests = _choose(offers, alpha)
    domains = Domains(*np.hstack([flat.take(kept), added]))
    order = np.lexsort((-domains.stop, domains.first))
    domains = domains.take(order)
    adjusted = np.r_[own_q[kept], qvalues(upper_tail(statistics), n_tests)]
    return Tree(
        domains,
        np.r_[own[kept], statistics][order],
        adjusted[order],
        *_link(domains.stop, domains.first),
    )


def _neighbours(flat: Domains, most: int) -> tuple[np.ndarray, np.ndarray]:
    """How far the domains that touch each one reach, up to `most` bins."""
    touch = flat.stop[:-1] == flat.first[1:]
    before, after = flat.first.copy(), flat.stop.copy()
    before[1:][touch], after[:-1][touch] = flat.first[:-1][touch], flat.stop[1:][touch]
    return np.maximum(before, flat.first - most), np.minimum(after, flat.stop + most)


def _leaf_statistics(
    ratios: Ratios, flat: Domains, outer: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """A flat domain's whole triangle against each neighbour's side of it."""
    size = np.minimum(flat.stop - flat.first, len(ratios.counts) // 2)
    sides = []
    for side, first in (("left", flat.first), ("right", flat.stop - size)):
        stop = first + size
        before, after = np.maximum(outer[0], first - size), np.minimum(outer[1], stop + size)
        triangles = Corners(before, first, stop, first, stop, after, np.ones(len(size)))
        sides.append(excess(triangles.levels(ratios), triangles.levels(ratios, side), CHILD_ERROR))
    return np.fmin(*sides)


def _small_corners(
    first: np.ndarray, stop: np.ndarray, before: np.ndarray, after: np.ndarray
) -> Corners:
    width = np.minimum(stop - first, _WIDEST_CORNER)
    before, after = np.maximum(before, first - width), np.minimum(after, stop + width)
    fading = np.exp(-1 / (stop - first))  # to 1/e from the corner to the diagonal
    return Corners(before, first, first + width, stop - width, stop, after, fading)


def _parents(ratios: Ratios, flat: Domains, outer: tuple[np.ndarray, np.ndarray]) -> _Offer:
    """Runs of touching domains whose first and last stand out, toward each other and the rest.

    Compartments fail the second part: their blocks are rich and poor by turns.
    """
    run = np.cumsum(np.r_[0, flat.stop[:-1] != flat.first[1:]])[: len(flat.first)]
    ends = np.searchsorted(flat.stop, flat.first + len(ratios.counts), side="right")
    ends = np.minimum(ends, np.searchsorted(run, run, side="right"))
    u, v = _ranges(np.arange(len(run)) + 1, ends)
    n_tests = len(u)
    corners = Corners(
        outer[0][u],
        flat.first[u],
        flat.stop[u],
        flat.first[v],
        flat.stop[v],
        outer[1][v],
        np.ones(n_tests),
    )
    inside = corners.levels(ratios)
    hopeful = inside[0] > 0
    u, v, corners, inside = u[hopeful], v[hopeful], corners.take(hopeful), inside[:, hopeful]
    statistics = np.fmin(
        *(excess(inside, corners.levels(ratios, side), PARENT_ERROR) for side in ("left", "right"))
    )
    hopeful = statistics > _HOPELESS
    u, v, corners, statistics = u[hopeful], v[hopeful], corners.take(hopeful), statistics[hopeful]
    for side, strips in (
        ("left", corners._replace(columns_start=corners.rows_end)),
        ("right", corners._replace(rows_end=corners.columns_start)),
    ):
        statistics = np.fmin(
            statistics, excess(strips.levels(ratios), strips.levels(ratios, side), PARENT_ERROR)
        )
    domains = Domains(flat.first[u], flat.stop[v], flat.opened_by[u], flat.closed_by[v])
    return _Offer(domains, statistics, statistics, n_tests)


def _children(
    ratios: Ratios, flat: Domains, outer: tuple[np.ndarray, np.ndarray], wanted: bool
) -> _Offer:
    """Small domains that share one end with a flat one."""
    least, most = CHILD_BINS
    leaf, size = _ranges(
        np.full(len(flat.first), least), np.minimum(flat.stop - flat.first - 1, most + 1)
    )
    leaf, size, at_start = np.tile(leaf, 2), np.tile(size, 2), np.arange(2 * len(leaf)) < len(leaf)
    n_tests = len(leaf)
    home = flat.take(leaf)
    first = np.where(at_start, home.first, home.stop - size)
    opened_by, closed_by = (
        np.where(at_start, home.opened_by, OWN_END),
        np.where(at_start, OWN_END, home.closed_by),
    )
    domains = Domains(first, first + size, opened_by, closed_by)
    before, after = (
        np.where(at_start, outer[0][leaf], home.first),
        np.where(at_start, home.stop, outer[1][leaf]),
    )
    corners = _small_corners(first, first + size, before, after)

    usable = (ratios.factors[first] > 0) & (ratios.factors[first + size - 1] > 0) & wanted
    domains, corners, at_start = domains.take(usable), corners.take(usable), at_start[usable]
    inside = corners.levels(ratios)
    statistics = np.full(len(at_start), np.nan)
    # The free side first: most fail there, and it must have pixels to be tested on.
    for side, free in (("right", at_start), ("left", ~at_start)):
        rich = free & (inside[0] > 0)
        statistics[rich] = excess(
            inside[:, rich], corners.take(rich).levels(ratios, side), CHILD_ERROR
        )
    for side, shared in (("left", at_start), ("right", ~at_start)):
        due = shared & (statistics > _HOPELESS)
        beyond = corners.take(due).levels(ratios, side)
        statistics[due] = np.fmin(statistics[due], excess(inside[:, due], beyond, CHILD_ERROR))
    # A statistic grows with a domain's size, which should not decide between two.
    return _Offer(domains, statistics, statistics / np.sqrt(domains.stop - domains.first), n_tests)


def _ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every k, with each number in ``range(starts[k], stops[k])``."""
    sizes = np.maximum(stops - starts, 0)
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, starts[which] + np.arange(len(which)) - (np.cumsum(sizes) - sizes)[which]


def _choose(offers: tuple[_Offer, ...], alpha: float) -> tuple[Domains, np.ndarray, int]:
    """Benjamini and Hochberg's procedure, counting only those kept as discoveries."""
    orders = [np.argsort(-offer.merits, kind="stable") for offer in offers]
    domains = Domains(
        *np.hstack([o.domains.take(order) for o, order in zip(offers, orders, strict=True)])
    )
    statistics = np.concatenate(
        [o.statistics[order] for o, order in zip(offers, orders, strict=True)]
    )
    n_tests = sum(offer.n_tests for offer in offers)
    n_kept = int((statistics > _HOPELESS).sum())
    while True:
        passing = np.flatnonzero(
            statistics >= max(_HOPELESS, normal_threshold(n_kept, n_tests, alpha))
        )
        kept = passing[_compatible(domains.take(passing))]
        if len(kept) >= n_kept:
            return domains.take(kept), statistics[kept], n_tests
        n_kept = len(kept)


@kernel
def _compatible(domains: Domains) -> np.ndarray:
    """Take the domains in turn, skipping any that crosses or nearly repeats one taken.

    An end gets one child, or a stripe that fades along its length would pass for many.
    """
    first, stop = domains.first, domains.stop
    kept, n = np.zeros(len(first), np.bool_), stop.max() + 2 if len(stop) else 0
    # Of those taken: the farthest stop from each start, and the earliest start from each stop.
    farthest, earliest = np.zeros(n, np.int64), np.full(n, n)
    taken = {(-1, -1)}
    for k in range(len(first)):
        a, b = first[k], stop[k]
        fits = True
        for inner in range(a + 1, b):
            fits &= farthest[inner] <= b and earliest[inner] >= a
        # A child's shared end, in the form of a domain that no other can be.
        anchor = (a, -1) if domains.closed_by[k] == OWN_END else (-1, b)
        is_child = domains.opened_by[k] == OWN_END or domains.closed_by[k] == OWN_END
        fits &= not (is_child and anchor in taken)
        for near_a in range(a - 1, a + 2):
            for near_b in range(b - 1, b + 2):
                fits &= (near_a, near_b) not in taken
        if fits:
            kept[k], farthest[a], earliest[b] = True, max(farthest[a], b), min(earliest[b], a)
            taken.add((a, b))
            if is_child:
                taken.add(anchor)
    return kept


def _link(stop: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parent and level of each of the sorted domains."""
    parents, levels, open_ones = np.full(len(stop), -1), np.zeros(len(stop), np.int64), list[int]()
    for k in range(len(stop)):
        while open_ones and stop[open_ones[-1]] <= first[k]:
            open_ones.pop()
        if open_ones:
            parents[k], levels[k] = open_ones[-1], len(open_ones)
        open_ones.append(k)
    return parents, levels
