"""The sites at which conditions are compared, and each sample's strengths there.

The two ends of a deletion are joined, so contacts across it rise although no boundary has changed.
No comparison therefore looks across one.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..bands.band import Band
from ..bands.coverage import refit_weights
from ..boundaries.candidates import BLUR_DIVISOR
from ..boundaries.placement import MAX_MOVE
from ..boundaries.search import Boundaries, Search
from ..domains.triangles import Triangles, domain_strengths, triangle_sums
from ..statistic.levels import Level
from ..statistic.strength import edge_strengths, log_ratios
from ..statistic.windows import Edges, Flanks, Window

_SHORTEST_FLANK = 5  # bins; with fewer, a side has next to no pixels


class Sites(NamedTuple):
    edges: Edges
    margins: np.ndarray  # [condition, site]: by how much its call cleared the threshold, or NaN
    reaches: np.ndarray  # [condition, site]: the call's widest window, as an index; or -1

    @classmethod
    def at(cls, edges: Edges, conditions: Sequence[Boundaries], search: Search) -> "Sites":
        """With what each condition's call nearest to each edge has, if one is near enough."""
        shape = len(conditions), len(edges.left)
        margins, reaches = np.full(shape, np.nan), np.full(shape, -1)
        for k, calls in enumerate(conditions):
            if len(borders := calls.edges.borders):
                nearest = np.searchsorted((borders[:-1] + borders[1:]) / 2, edges.borders)
                left, right = calls.edges.take(nearest)
                apart = np.maximum(left - edges.right, edges.left - right)
                near = apart <= _leeway(calls, search)[nearest]
                margins[k, near] = calls.margins[nearest[near]]
                reaches[k, near] = calls.reach_windows[nearest[near]]
        return cls(edges, margins, reaches)

    @classmethod
    def called_in(cls, conditions: Sequence[Boundaries], search: Search) -> "Sites":
        """Every condition's calls. Near ones count as one, at the place of the clearest."""
        edges = Edges(*np.hstack([calls.edges for calls in conditions]))
        margins = np.concatenate([calls.margins for calls in conditions])
        leeway = np.concatenate([_leeway(calls, search) for calls in conditions])
        taken, kept = np.zeros(edges.right.max(initial=0) + 1, bool), []
        for k in np.lexsort((edges.right, edges.left, -margins)).tolist():
            if not taken[max(0, edges.left[k] - leeway[k]) : edges.right[k] + leeway[k] + 1].any():
                taken[edges.left[k] : edges.right[k] + 1] = True
                kept.append(k)
        order = np.array(sorted(kept, key=edges.left.__getitem__), np.int64)
        return cls.at(edges.take(order), conditions, search)

    def followed_by(self, others: "Sites") -> "Sites":
        edges = Edges(*np.hstack([self.edges, others.edges]))
        return Sites(edges, *(np.hstack(pair) for pair in zip(self[1:], others[1:], strict=True)))

    @property
    def widest(self) -> np.ndarray:
        return self.reaches.max(axis=0)


def _leeway(calls: Boundaries, search: Search) -> np.ndarray:
    """The bins by which another library might place each call otherwise."""
    return np.maximum(MAX_MOVE, search.spans[calls.sharpest_windows] // BLUR_DIVISOR)


def flanks_between(level: Level, sites: Edges, size: int, neighbours: Edges) -> Flanks:
    """Cut at the neighbours, so that their changes are not taken for the site's."""
    whole, borders = level.flanks(sites, size), level.to_level_borders(neighbours.borders)
    cuts = np.r_[0, borders, level.band.n_bins]
    before = cuts[np.searchsorted(borders, whole.left - MAX_MOVE)]
    after = cuts[np.searchsorted(borders, whole.right + MAX_MOVE, side="right") + 1]
    return whole._replace(
        first=np.maximum(whole.first, np.minimum(before, whole.left - _SHORTEST_FLANK)),
        stop=np.minimum(whole.stop, np.maximum(after, whole.right + _SHORTEST_FLANK)),
    )


# A deletion has this many bins that are masked in one condition and have this share of the median
# coverage in another. Poorly covered bins are often masked in one library alone, by chance.
_LEAST_BINS, _LEAST_COVERAGE = 2, 0.5


def find_deletions(weights: Sequence[np.ndarray]) -> np.ndarray:
    """The border in the middle of each, from every condition's fitted weights."""
    is_kept = np.isfinite(weights).all(axis=0)
    if not is_kept.any():
        return np.empty(0, np.int64)
    is_covered = np.any([np.nanmedian(w) / w >= _LEAST_COVERAGE for w in weights], axis=0)
    kept = np.flatnonzero(is_kept)
    n_lost = np.diff(np.cumsum(is_covered & ~is_kept)[kept])
    return ((kept[:-1] + 1 + kept[1:]) // 2)[n_lost >= _LEAST_BINS]


def limits_between(deletions: np.ndarray, borders: np.ndarray, n_bins: int) -> np.ndarray:
    """[(left, right), border]: the nearest deletion on each side, or the end of the region."""
    limits, index = np.r_[0, deletions, n_bins], np.searchsorted(deletions, borders, side="right")
    return np.array([limits[index], limits[index + 1]])


def without_contacts_across(band: Band, deletions: np.ndarray) -> Band:
    """The band without the pixels that span a deletion, and with weights fitted on the rest."""
    stretches = np.searchsorted(deletions, np.arange(band.n_bins), side="right")
    counts = band.counts.copy()
    for d in range(1, min(len(counts), band.n_bins)):
        counts[d, :-d] *= stretches[:-d] == stretches[d:]
    return refit_weights(replace(band, counts=counts), stretches=stretches)


NEAR = range(2, 22)  # the diagonals that the level of random ligations is given against
# A window is cut at the calls whose reach, times this, is as wide. That takes in the calls which
# reach one window less far. With 1, their changes were taken for changes in their neighbours.
_NEARLY_AS_FAR = 1.5


class Sample(NamedTuple):
    levels: list[Level]
    backgrounds: list[float]  # the balanced value of random ligations, on each level
    deletions: np.ndarray  # of any condition, as borders between the finest bins

    @classmethod
    def of(
        cls,
        levels: list[Level],
        masks: Sequence[np.ndarray],
        deletions: np.ndarray,
        background: float,
    ) -> "Sample":
        """Cut down to the bins in `masks`. `background` is a share of the mean pixel in `NEAR`."""
        kept = []
        for level, mask in zip(levels, masks, strict=False):
            band = level.band.with_only_bins(mask)
            if len(deletions) and band.valid.any():
                band = without_contacts_across(band, level.to_level_borders(deletions))
            if band.valid.sum() < 2:
                break
            kept.append(Level(band, level.number, offset_bins=level.offset_bins))
        backgrounds: list[float] = []
        for k, level in enumerate(kept):
            # Each level has weights of its own, so go by a distance that two of them share.
            decay = level.band.expected
            if k:
                finer = _mean(kept[k - 1].band.expected[12:28])
                backgrounds.append(backgrounds[-1] * _mean(decay[6:14]) / finer if finer else 0.0)
            else:
                backgrounds.append(background * _mean(decay[NEAR.start : NEAR.stop]))
        return cls(kept, backgrounds, deletions)


def _mean(decay: np.ndarray) -> float:
    return float(decay.sum() / max(1, np.count_nonzero(decay)))


def measure_sites(sample: Sample, sites: Sites, called: Sites, search: Search) -> np.ndarray:
    """[(strength, its variance), site, window]: at the usual window, then at each that is sought.

    A site is measured up to its reach. A window ends at a deletion, and at the `called` boundaries
    that reach nearly as far.
    """
    windows = Window(0, search.window), *search.windows[: search.n_sought]
    found = np.full((2, len(sites.edges.left), len(windows)), np.nan)
    if not sample.levels:
        return found
    finest, reaches = sample.levels[0], search.spans[called.widest]
    nearest, exists = finest.edges.find(sites.edges.borders)
    edges = finest.edges.take(nearest)
    limits = limits_between(sample.deletions, edges.borders, finest.band.n_bins)
    for k, window in enumerate(windows):
        if window.level < len(sample.levels):
            level = sample.levels[window.level]
            is_narrow = window.span <= max(search.window, search.spans[0])
            due = exists & (is_narrow | (sites.widest >= k - 1))
            neighbours = called.edges.take(is_narrow | (_NEARLY_AS_FAR * reaches >= window.span))
            flanks = flanks_between(level, edges.take(due), window.size, neighbours)
            flanks = flanks.clipped_to(*level.to_level_borders(limits[:, due]))
            # Cut to under half, a wide window sees no more than a narrower, and sees it blurred.
            is_roomy = is_narrow | (flanks.stop - flanks.first >= window.size)
            measured = edge_strengths(level.obs_exp, flanks, sample.backgrounds[window.level])
            found[:, due, k] = np.where(is_roomy, measured, np.nan)
    found[:, np.isin(edges.borders, sample.deletions)] = np.nan
    return found


def measure_domains(sample: Sample, first: np.ndarray, stop: np.ndarray, usual: int) -> np.ndarray:
    """[(strength, its variance), domain, (near the diagonal, against the left, the right)]

    A domain that holds a deletion is not measured, and none is compared with what lies past one.
    """
    if not sample.levels:
        return np.full((2, len(first), 3), np.nan)
    finest = sample.levels[0]
    before, after = limits_between(sample.deletions, first, finest.band.n_bins)
    triangles = Triangles.whole(first, stop)._replace(before=before, after=after)
    near = domain_strengths(finest.obs_exp, triangles, 2 * usual, sample.backgrounds[0])
    sums = triangle_sums(sample.levels, triangles, sample.backgrounds)
    found = np.stack([near, *map(log_ratios, sums)], axis=-1)
    found[:, stop > after] = np.nan
    return found
