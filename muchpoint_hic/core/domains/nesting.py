"""A tree of domains: the flat ones, the TADs, other parents, and children inside a flat one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..boundaries.calling import Boundaries, Search
from ..boundaries.candidates import peak_strengths
from ..fdr import normal_threshold, qvalues
from ..jit import kernel
from ..statistic.levels import Level
from ..statistic.windows import Edges
from ..statistic.z_scores import one_sided_pvalues
from .flat import OWN_END, Domains, ranges, runs_of
from .triangles import Triangles, lesser_side, triangle_sums

# These were chosen on public maps, against their pictures and Arrowhead's lists.
LEAST_ERROR = 0.11  # in log2; blocks differ by this much for reasons other than domains
CLEARLY_STRONGER = 1.1  # no parent spans a boundary so many times as strong as both its ends
REPEAT = 0.1  # two domains whose ends differ by this share of their length in all are one
GAP_STATISTIC = -1.645  # p = 0.05
SHORTEST_CHILD, LONGEST_CHILD = 3, 25  # bins
_HOPELESS = 1.5  # a z-score that passes at no useful alpha


class Tree(NamedTuple):
    """Sorted by start, a parent before its children."""

    domains: Domains
    statistics: np.ndarray
    qvalues: np.ndarray
    parents: np.ndarray  # index, or -1
    levels: np.ndarray
    threshold: float  # of the statistics of the parents and children that had to pass a test
    is_tad: np.ndarray

    @property
    def is_gap(self) -> np.ndarray:
        """A stretch that is clearly poorer than what lies beyond it."""
        return (self.statistics < GAP_STATISTIC) & ~self.is_tad


class Ends(NamedTuple):
    """The boundaries that the flat domains lie between."""

    borders: np.ndarray
    strengths: np.ndarray
    reaches: np.ndarray  # in bins

    @classmethod
    def called(cls, levels: Sequence[Level], calls: Boundaries, search: Search) -> "Ends":
        strengths = peak_strengths(levels, calls.edges, search.windows, calls.reaches)
        return cls(calls.edges.borders, strengths, search.spans[calls.reaches])

    @classmethod
    def given(cls, levels: Sequence[Level], edges: Edges, search: Search) -> "Ends":
        """The caller vouches for these, so all are taken to reach alike."""
        widest = np.full(len(edges.left), sum(not window.level for window in search.windows[1:]))
        strengths = peak_strengths(levels, edges, search.windows, widest)
        return cls(edges.borders, strengths, np.ones_like(widest))


class _Offer(NamedTuple):
    """Candidates, the best first."""

    domains: Domains
    statistics: np.ndarray
    n_tests: int

    @classmethod
    def of(
        cls, domains: Domains, merits: np.ndarray, statistics: np.ndarray, n_tests: int
    ) -> "_Offer":
        order = np.argsort(-merits, kind="stable")
        order = order[statistics[order] > _HOPELESS]
        return cls(domains.take(order), statistics[order], n_tests)


def nest(
    levels: Sequence[Level],
    flat: Domains,
    tads: Domains,
    ends: Ends,
    longest: int,
    alpha: float,
    *,
    with_children: bool,
) -> Tree:
    """The flat domains and the TADs are always listed. Others span `longest` bins at most."""
    spans = np.hstack([flat, tads])
    _, first, number = np.unique(spans[:2], axis=1, return_index=True, return_inverse=True)
    fixed, number = Domains(*spans[:, first]), number.ravel()
    is_flat, is_tad = (
        np.isin(np.arange(len(first)), part) for part in np.split(number, [len(flat.first)])
    )
    _, fixed_statistics = domain_statistics(levels, Triangles.whole(fixed.first, fixed.stop))
    homes = fixed.take(is_flat & (fixed_statistics >= GAP_STATISTIC) & with_children)
    offers = _parents(levels, flat, ends, longest), _children(levels, homes)
    added, statistics, n_tests = _choose(fixed.take(~is_flat), offers, alpha)

    domains = Domains(*np.hstack([fixed, added]))
    order = np.lexsort((-domains.stop, domains.first))
    adjusted = (
        qvalues(one_sided_pvalues(fixed_statistics)),
        qvalues(one_sided_pvalues(statistics), n_tests),
    )
    return Tree(
        domains.take(order),
        np.r_[fixed_statistics, statistics][order],
        np.concatenate(adjusted)[order],
        *_link(domains.take(order)),
        normal_threshold(len(statistics), n_tests, alpha),
        np.r_[is_tad, np.zeros(len(statistics), bool)][order],
    )


def domain_statistics(
    levels: Sequence[Level], triangles: Triangles
) -> tuple[np.ndarray, np.ndarray]:
    """Each domain's log2 ratio and z-score, on the side where it stands out less."""
    return lesser_side(triangle_sums(levels, triangles), LEAST_ERROR)


def _parents(levels: Sequence[Level], flat: Domains, ends: Ends, longest: int) -> _Offer:
    """Runs of touching domains, ranked by their triangles.

    One must also pass across the chief boundary inside it, or any two domains would pass for one.
    """
    u, count = runs_of(flat, longest)
    u, v = u[count > 1], (u + count - 1)[count > 1]
    domains = flat.joined(u, v)
    # An open end has the index -1, and reaches nowhere.
    strengths, reaches = np.r_[np.nan_to_num(ends.strengths), 0], np.r_[ends.reaches, 0]
    strongest = _greatest_inside(strengths, flat, u, v)
    farthest = _greatest_inside(np.lexsort((strengths, reaches)).argsort(), flat, u, v)
    sides = np.array([domains.opened_by, domains.closed_by])
    fits = strengths[strongest] <= CLEARLY_STRONGER * strengths[sides].max(axis=0)
    # Nor does a parent span a boundary that reaches farther than one of its ends.
    fits &= reaches[farthest] <= reaches[sides].min(axis=0)
    # Nor is it one flat domain with a sliver added.
    lengths, parts = domains.stop - domains.first, flat.stop - flat.first
    fits &= lengths - np.maximum(parts[u], parts[v]) > _margins(lengths)
    domains = domains.take(fits)
    triangles = Triangles.whole(domains.first, domains.stop)
    merits, whole = domain_statistics(levels, triangles)
    _, across = domain_statistics(levels, triangles._replace(split=ends.borders[farthest[fits]]))
    return _Offer.of(domains, merits, np.fmin(whole, across), len(u))


def _greatest_inside(values: np.ndarray, flat: Domains, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Of the boundaries inside each run from flat domain u to v, the one with the most."""
    inner = flat.closed_by[v - 1]
    for step in range(2, (v - u).max(initial=0) + 1):  # A run is the row before it plus one domain.
        rows = np.flatnonzero(v - u == step)
        rows = rows[values[inner[rows - 1]] > values[inner[rows]]]
        inner[rows] = inner[rows - 1]
    return inner


def _children(levels: Sequence[Level], homes: Domains) -> _Offer:
    """Small domains that share one end with a flat one, and are richer than expected."""
    lengths = homes.stop - homes.first
    longest = np.minimum(lengths - _margins(lengths) - 1, LONGEST_CHILD)
    which, size = (
        np.tile(part, 2) for part in ranges(np.full(len(lengths), SHORTEST_CHILD), longest + 1)
    )
    home, at_start = homes.take(which), np.arange(len(which)) < len(which) // 2
    first = np.where(at_start, home.first, home.stop - size)
    domains = Domains(
        first,
        first + size,
        np.where(at_start, home.opened_by, OWN_END),
        np.where(at_start, OWN_END, home.closed_by),
    )
    # A child's new end must stand out against the rest of the flat domain that holds it.
    before, after = home.first * ~at_start, home.stop * np.where(at_start, 1, 2)
    sums = triangle_sums(levels, Triangles(first, first + size, before, after, 0 * first))
    merits, statistics = lesser_side(sums, LEAST_ERROR)
    observed, expected, _ = sums[:, :, 0].sum(axis=0).T
    valid, has_own_side = levels[0].band.valid, np.where(at_start, *sums[::-1, :, 0, 1]) > 0
    usable = (observed > expected) & valid[first] & valid[first + size - 1] & has_own_side
    return _Offer.of(domains, merits, np.where(usable, statistics, 0), len(first))


def _margins(lengths: np.ndarray) -> np.ndarray:
    """The most bins by which a domain that repeats one of this length differs from it."""
    return np.maximum(2, REPEAT * lengths).astype(np.int64)


def _choose(
    tads: Domains, offers: tuple[_Offer, ...], alpha: float
) -> tuple[Domains, np.ndarray, int]:
    """Benjamini and Hochberg's procedure, counting only those that fit in as discoveries."""
    domains = Domains(*np.hstack([offer.domains for offer in offers]))
    statistics = np.concatenate([offer.statistics for offer in offers])
    n_tests, n_kept = sum(offer.n_tests for offer in offers), len(statistics)
    while True:
        passing = np.flatnonzero(statistics >= normal_threshold(n_kept, n_tests, alpha))
        fits = compatible(Domains(*np.hstack([tads, domains.take(passing)])))
        kept = passing[fits[len(tads.first) :]]
        if len(kept) >= n_kept:
            return domains.take(kept), statistics[kept], n_tests
        n_kept = len(kept)


def compatible(domains: Domains) -> np.ndarray:
    """Take the domains in turn, skipping any that crosses or nearly repeats one taken.

    An end gets one child, or a stripe that fades along its length would pass for many.
    """
    kept, lengths = np.zeros(len(domains.first), bool), domains.stop - domains.first
    order = np.argsort(domains.first, kind="stable")
    # Only those that start within the longest domain's length before one can overlap it.
    lows = np.searchsorted(domains.first[order], domains.first - lengths.max(initial=0))
    highs = np.searchsorted(domains.first[order], domains.stop)
    _take_compatible(kept, domains, _margins(lengths), order, lows, highs)
    return kept


@kernel
def _take_compatible(
    kept: np.ndarray,
    domains: Domains,
    margins: np.ndarray,
    order: np.ndarray,
    lows: np.ndarray,
    highs: np.ndarray,
) -> None:
    first, stop, opened_by, closed_by = domains
    for k in range(len(first)):
        a, b, fits = first[k], stop[k], True
        for place in range(lows[k], highs[k]):
            other = order[place]
            if kept[other]:
                c, d = first[other], stop[other]
                fits &= not (c < a < d < b or a < c < b < d)
                fits &= abs(a - c) + abs(b - d) > max(margins[k], margins[other])
                fits &= not (a == c and closed_by[k] == closed_by[other] == OWN_END)
                fits &= not (b == d and opened_by[k] == opened_by[other] == OWN_END)
                if not fits:
                    break
        kept[k] = fits


def _link(domains: Domains) -> tuple[np.ndarray, np.ndarray]:
    """The parent and level of each of the sorted domains."""
    first, stop = domains.first.tolist(), domains.stop.tolist()
    parents, levels, open_ones = np.full(len(stop), -1), np.zeros(len(stop), np.int64), list[int]()
    for k in range(len(stop)):
        while open_ones and stop[open_ones[-1]] <= first[k]:
            open_ones.pop()
        if open_ones:
            parents[k], levels[k] = open_ones[-1], len(open_ones)
        open_ones.append(k)
    return parents, levels
