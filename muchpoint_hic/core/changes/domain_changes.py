"""The domains at which two conditions are compared, and the test of each."""

from typing import NamedTuple

import numpy as np

from ..boundaries.placement import MAX_MOVE
from ..boundaries.search import Boundaries
from ..domains.flat import Domains
from ..domains.nesting import SAME_DOMAIN_SHARE, DomainTree
from ..statistic.z_scores import one_sided_pvalues
from .boundary_changes import SiteChanges
from .measures import Sites
from .model import Design, allow_for_selection, fit_measures

# Balancing passes a change against one side of a domain on to the other, by this share of the gap
# between the two. Beside simulated domains made 1.4 to 4 times as rich, it was 0.10 to 0.22.
_LEAK = 0.25
# A boundary that keeps less than this share of its strength is taken as gone. It lies well clear
# of both none and a half, which are the common cases, so that noise seldom carries one across.
GONE_SHARE = 1 / 3
# A lost boundary merges a domain if it reached so many times as far as any that is left inside.
# That is two doublings of the window, as replicates often differ in reach by one.
FAR_BEYOND = 4


class DomainChanges(NamedTuple):
    """The domains are the last axis."""

    strengths: np.ndarray  # in each condition, near the diagonal
    is_found: np.ndarray  # among each condition's own domains
    kinds: np.ndarray  # what the change is, if there is one: an index into `KINDS`
    differences: np.ndarray  # in what was tested
    pvalues: np.ndarray
    has_replicates: np.ndarray


KINDS = ("split", "merged", "stronger", "weaker")


class Listed(NamedTuple):
    """A condition's domains, and by how much each one's weakest evidence cleared its threshold."""

    domains: Domains
    margins: np.ndarray

    @classmethod
    def of(cls, tree: DomainTree, boundaries: Boundaries) -> "Listed":
        domains, margins = tree.domains, np.r_[boundaries.margins, np.inf]  # an open end is -1
        least = np.minimum(margins[domains.left_boundary], margins[domains.right_boundary])
        is_parent = np.isin(np.arange(len(least)), tree.parents) & ~tree.is_tad
        least = np.where(is_parent, np.fmin(least, tree.statistics - tree.threshold), least)
        return cls(domains, least).take(~tree.is_gap)

    def take(self, which: np.ndarray) -> "Listed":
        return Listed(self.domains.take(which), self.margins[which])

    def find(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """For each of some other domains, the index of the one here that repeats it; or -1."""
        found = np.full(len(first), -1)
        leeway = np.maximum(MAX_MOVE, SAME_DOMAIN_SHARE / 2 * (stop - first))
        lows, highs = (
            np.searchsorted(self.domains.first, first + s * (leeway + 0.5)) for s in (-1, 1)
        )
        for k in np.flatnonzero(lows < highs):
            apart = np.abs(self.domains.stop[lows[k] : highs[k]] - stop[k])
            if apart.min() <= leeway[k]:
                found[k] = lows[k] + apart.argmin()
        return found

    def margins_at(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        return np.r_[self.margins, np.nan][self.find(first, stop)]


def either(a: Listed, b: Listed, n_boundaries_of_a: int) -> Domains:
    """The domains of both conditions, sorted. Of two that repeat each other, the clearer stays.

    Their ends refer to one list of boundaries: those of a, followed by those of b.
    """
    kept_a = a.take(~(b.margins_at(a.domains.first, a.domains.stop) > a.margins))
    kept_b = b.take(~(a.margins_at(b.domains.first, b.domains.stop) > b.margins))
    both = Domains.concatenate(kept_a.domains, kept_b.domains.renumbered(n_boundaries_of_a))
    # Two that have the very same bins may both be left. Of those too, the clearer stays.
    both = both.take(np.argsort(-np.r_[kept_a.margins, kept_b.margins], kind="stable"))
    _, first_seen = np.unique([both.first, -both.stop], axis=1, return_index=True)
    return both.take(first_seen)


def domain_changes(
    spans: np.ndarray,
    measured: np.ndarray,
    margins: np.ndarray,
    n_listed: int,
    sites: Sites,
    inner: SiteChanges,
    window_spans: np.ndarray,
    design: Design,
) -> DomainChanges:
    """The first `n_listed` of the `spans` are the maps' own domains, and the rest the caller's.

    `measured` is [sample, (strength, variance), domain, (near, left side, right side)]. The size
    of the effects decides which kind of change a domain is tested for. More evidence can then make
    a verdict surer, but not turn it into another.
    """
    near = fit_measures(measured[..., 0], n_listed, design)
    sides = fit_measures(measured[..., 1:], n_listed, design)
    scores = sides.statistics.copy()
    scores[:n_listed] = allow_for_selection(sides, margins[..., None])[:n_listed]
    pvalues, differences = _strength_change(sides.means, scores)
    kinds = np.where(differences > 0, KINDS.index("stronger"), KINDS.index("weaker"))

    chiefs, is_whole = _chief_boundaries(spans, sites, inner.tested, window_spans)
    is_found = ~np.isnan(margins)
    is_whole[:, :n_listed] &= is_found[:, :n_listed]  # Only a listed domain can be split.
    # A domain that is whole in a alone has been split, and one that is whole in b has merged.
    for kind, is_so in enumerate(is_whole & np.isfinite(pvalues)):
        kinds[is_so] = kind
        pvalues[is_so] = inner.pvalues[chiefs[is_so]]
        differences[is_so] = inner.differences[chiefs[is_so]]
    # A domain with a boundary inside had two chances, whichever test it came to.
    pvalues = np.minimum(1, pvalues * (1 + (chiefs >= 0)))
    has_replicates = np.full(len(kinds), sides.has_replicates)
    return DomainChanges(near.means, is_found, kinds, differences, pvalues, has_replicates)


def _chief_boundaries(
    spans: np.ndarray, sites: Sites, strengths: np.ndarray, window_spans: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The farthest-reaching site inside each domain, or -1; and [condition, domain], if it is gone.

    To be gone from a condition, it must also reach far beyond every boundary that is left inside.
    """
    reaches, clarity = window_spans[sites.widest], np.fmax.reduce(sites.margins, axis=0)
    is_gone = (strengths < GONE_SHARE * strengths[::-1]) & (strengths[::-1] > 0)
    is_left = (sites.reaches >= 0) & ~is_gone
    chiefs, is_whole = np.full(spans.shape[1], -1), np.zeros(spans.shape, bool)
    lows = np.searchsorted(sites.edges.left, spans[0] + MAX_MOVE, side="right")
    highs = np.searchsorted(sites.edges.right, spans[1] - MAX_MOVE)
    for k in np.flatnonzero(lows < highs):
        inside = slice(lows[k], highs[k])
        chief = chiefs[k] = lows[k] + np.lexsort((clarity[inside], reaches[inside]))[-1]
        others = (window_spans[sites.reaches[:, inside]] * is_left[:, inside]).max(axis=1)
        is_whole[:, k] = is_gone[:, chief] & (reaches[chief] > FAR_BEYOND * others)
    return chiefs, is_whole


def _strength_change(means: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each domain's p-value and difference, from [condition, domain, side] and [domain, side].

    It must change against both sides, or one side must all but come or go. A lesser change on one
    side is what balancing makes of a change in the domain next to it.
    """
    differences, pvalues = means[1] - means[0], 2 * one_sided_pvalues(scores)
    differences = np.where(np.isnan(pvalues), np.nan, differences)
    low, high = np.fmin(*differences.T), np.fmax(*differences.T)
    # The clearer side tells the direction, so the other is tested in that direction alone.
    greater, lesser = np.fmax(abs(low), abs(high)), np.fmin(abs(low), abs(high))
    unleaked = 1 - _LEAK * (greater / np.maximum(lesser, 1e-9) - 1)
    beyond_leak = one_sided_pvalues(np.fmin(*scores.T) * np.maximum(unleaked, 0))
    both = np.where(low * high <= 0, 1, np.fmax(np.fmin(*pvalues.T), beyond_leak))
    is_gone = means.min(axis=0) < GONE_SHARE * means.max(axis=0)
    alone = np.where(is_gone, np.fmin(1, 2 * pvalues), 1)
    is_lopsided = alone.min(axis=1) < both
    side = np.take_along_axis(differences, alone.argmin(axis=1)[:, None], axis=1)[:, 0]
    return np.minimum(both, alone.min(axis=1)), np.where(is_lopsided, side, (low + high) / 2)
