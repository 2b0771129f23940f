"""Measure one replicate at the sites and domains at which conditions are compared.

`Sites` joins the boundaries of all conditions into one list. `prepare_replicate` makes a replicate
comparable with the others: it keeps only the bins that all conditions keep, and works out how much
random ligations add to a pixel. `measure_sites` and `measure_domains` then give its strengths, with
their sampling variances.

The two ends of a deletion are joined, so contacts across it rise although no boundary has changed.
No measure therefore looks across a deletion in any condition (`find_condition_deletions`).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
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
from .model import Measurements

# A deletion has at least this many well-covered bins that another condition masks.
_MIN_DELETED_BINS = 2
# A bin is well covered if it has this share of the median coverage. A poorly covered one is often
# masked in one library alone, by chance.
_MIN_DELETED_COVERAGE = 0.5

# What random ligations add to a pixel is given as a share of the mean pixel on these diagonals.
REFERENCE_DIAGONALS = range(2, 22)
# Two successive levels are compared on these diagonals of the wider one.
_WIDER_SHARED_DIAGONALS = range(6, 14)
# These diagonals of the finer level hold the same distances.
_FINER_SHARED_DIAGONALS = range(12, 28)

# A wide window ends at a neighbouring call if this factor times the call's reach is at least the
# window's span. That takes in the calls which reach one window less far. With a factor of 1, their
# changes would be taken for changes in their neighbours.
_NEIGHBOUR_REACH_FACTOR = 1.5
# A neighbour never cuts a flank to fewer bins than this, or it would have next to no pixels.
_MIN_FLANK_BINS = 5


class Sites(NamedTuple):
    """The places at which conditions are compared, with each condition's call there.

    Attributes
    ----------
    edges : Edges
        Where each site lies.
    margins : ndarray of shape (n_conditions, n_sites)
        By how much the call's z-score cleared its threshold, or NaN without a call.
    reach_windows : ndarray of shape (n_conditions, n_sites)
        The call's reach, as an index into `Search.windows`, or -1 without a call.
    """

    edges: Edges
    margins: np.ndarray
    reach_windows: np.ndarray

    @classmethod
    def called_in(cls, conditions: Sequence[Boundaries], search: Search) -> "Sites":
        """Return a site for each call of any condition, sorted by position.

        The calls are taken by falling margin. A call makes a new site only if there is none yet
        within its `_position_tolerances`. So close calls share one site, where the clearest lies.
        """
        edges = Edges(*np.hstack([calls.edges for calls in conditions]))
        margins = np.concatenate([calls.margins for calls in conditions])
        tolerances = np.concatenate([_position_tolerances(calls, search) for calls in conditions])

        # Ties go by position, so that the order of the conditions does not matter.
        clearest_first = np.lexsort((edges.right, edges.left, -margins))
        has_site = np.zeros(edges.right.max(initial=0) + 1, bool)
        kept = []
        for k in clearest_first.tolist():
            nearby = slice(
                max(0, edges.left[k] - tolerances[k]), edges.right[k] + tolerances[k] + 1
            )
            if not has_site[nearby].any():
                has_site[edges.left[k] : edges.right[k] + 1] = True
                kept.append(k)
        by_position = np.array(sorted(kept, key=lambda k: edges.left[k]), np.int64)
        return cls.at(edges.take(by_position), conditions, search)

    @classmethod
    def at(cls, edges: Edges, conditions: Sequence[Boundaries], search: Search) -> "Sites":
        """Return sites at these edges. Each gets every condition's nearest call, if it is close."""
        shape = len(conditions), len(edges.left)
        margins = np.full(shape, np.nan)
        reach_windows = np.full(shape, -1)
        for condition, calls in enumerate(conditions):
            call_borders = calls.edges.borders
            if not len(call_borders):
                continue
            halfway_between_calls = (call_borders[:-1] + call_borders[1:]) / 2
            nearest = calls.take(np.searchsorted(halfway_between_calls, edges.borders))
            # The distance is zero or less where the two edges overlap.
            distances = np.maximum(
                nearest.edges.left - edges.right, edges.left - nearest.edges.right
            )
            is_close = distances <= _position_tolerances(nearest, search)
            margins[condition, is_close] = nearest.margins[is_close]
            reach_windows[condition, is_close] = nearest.reach_windows[is_close]
        return cls(edges, margins, reach_windows)

    @property
    def n_sites(self) -> int:
        return len(self.edges.left)

    @property
    def farthest_reach_windows(self) -> np.ndarray:
        """The farthest of the conditions' `reach_windows` at each site, or -1 without a call."""
        return self.reach_windows.max(axis=0)

    def followed_by(self, others: "Sites") -> "Sites":
        """Return these sites and then the others, in one list."""
        return Sites(
            Edges(*np.hstack([self.edges, others.edges])),
            np.hstack([self.margins, others.margins]),
            np.hstack([self.reach_windows, others.reach_windows]),
        )


class ReplicateMap(NamedTuple):
    """One replicate's reads in one region, ready to be compared with the others.

    Attributes
    ----------
    levels : list of Level
        Its levels, finest first. The list ends before the first level that has no edge left, and so
        may be empty.
    backgrounds : list of float
        For each level, the balanced value that random ligations add to every pixel.
    deletions : ndarray of shape (n_deletions,)
        The deletions of all conditions, as sorted borders between the finest bins.
    """

    levels: list[Level]
    backgrounds: list[float]
    deletions: np.ndarray


def find_condition_deletions(weights: Sequence[np.ndarray]) -> np.ndarray:
    """Return the border in the middle of each deletion.

    `weights` holds each condition's fitted weights, of shape ``(n_bins,)``. A bin is lost if it is
    masked in one condition and well covered in another. A deletion is an edge between the bins that
    all conditions keep, on which at least `_MIN_DELETED_BINS` bins are lost.
    """
    valid_in_all = np.asarray(np.isfinite(weights).all(axis=0))
    if not valid_in_all.any():
        return np.empty(0, np.int64)
    relative_coverage = np.array(
        [np.nanmedian(of_condition) / of_condition for of_condition in weights]
    )
    is_lost = (relative_coverage >= _MIN_DELETED_COVERAGE).any(axis=0) & ~valid_in_all
    n_lost_before_bin = np.cumsum(is_lost)[valid_in_all]
    n_lost_on_edge = np.diff(n_lost_before_bin)
    return Edges.from_valid(valid_in_all).borders[n_lost_on_edge >= _MIN_DELETED_BINS]


def prepare_replicate(
    levels: Sequence[Level],
    valid_by_level: Sequence[np.ndarray],
    deletions: np.ndarray,
    background_share: float,
) -> ReplicateMap:
    """Cut a replicate down to the bins and the pixels that all conditions can be compared on.

    Parameters
    ----------
    levels : sequence of Level
        The replicate's levels, with fitted weights.
    valid_by_level : sequence of ndarray
        The bins that all conditions keep, on each level. Any further levels are left out.
    deletions : ndarray of shape (n_deletions,)
        The borders that `find_condition_deletions` returns.
    background_share : float
        What random ligations add, as a share of the mean pixel on the `REFERENCE_DIAGONALS`.
    """
    kept_levels = []
    for level, valid in zip(levels, valid_by_level, strict=False):
        band = level.band.with_only_bins(valid)
        if len(deletions) and band.valid.any():
            band = _without_contacts_across(band, level.to_level_borders(deletions))
        # An edge needs an unmasked bin on each side.
        if band.valid.sum() < 2:
            break
        kept_levels.append(Level(band, level.number, offset_bins=level.offset_bins))
    return ReplicateMap(kept_levels, _level_backgrounds(kept_levels, background_share), deletions)


def measure_sites(
    replicate: ReplicateMap, sites: Sites, called_sites: Sites, search: Search
) -> tuple[Measurements, Measurements]:
    """Measure a replicate's strength at each site, with random ligations taken off.

    Every site is measured at the narrow windows: the first that is sought, and all up to
    `search.window`. At the wider ones, it is measured up to its farthest reach. Its flanks end at
    any deletion and at the neighbouring `called_sites`, so that their changes are not taken for its
    own. A wide window ends only at the neighbours that reach nearly as far as it does.

    Returns
    -------
    at_reported_window : Measurements of shape (n_sites,)
        The strengths at `search.window`, which the tables report.
    at_sought_windows : Measurements of shape (n_sites, n_sought)
        The strengths at each window at which boundaries are sought, which are tested.
    """
    at_sought_windows = Measurements.missing(sites.n_sites, search.n_sought)
    if not replicate.levels:
        return Measurements.missing(sites.n_sites), at_sought_windows

    # The replicate may mask bins beside a site, so each site moves to the edge that it lies on.
    all_edges = replicate.levels[0].edges
    edge_indices, is_on_edge = all_edges.find(sites.edges.borders)
    edges = all_edges.take(edge_indices)
    is_measurable = is_on_edge & ~np.isin(edges.borders, replicate.deletions)

    at_reported_window = _measure_at_window(
        replicate, edges, is_measurable, Window(0, search.window), called_sites.edges
    )
    widest_narrow_span = max(search.window, search.spans[0])
    called_reaches = search.spans[called_sites.farthest_reach_windows]
    for k, window in enumerate(search.windows[: search.n_sought]):
        if window.span <= widest_narrow_span:
            measured = _measure_at_window(
                replicate, edges, is_measurable, window, called_sites.edges
            )
        else:
            is_in_reach = sites.farthest_reach_windows >= k
            reaches_nearly_as_far = _NEIGHBOUR_REACH_FACTOR * called_reaches >= window.span
            neighbours = called_sites.edges.take(reaches_nearly_as_far)
            # The two flanks together must keep at least half of their bins. Otherwise a wide window
            # sees no more than a narrower one does, and sees it blurred.
            is_wanted = is_measurable & is_in_reach
            measured = _measure_at_window(
                replicate, edges, is_wanted, window, neighbours, min_width=window.size
            )
        at_sought_windows.strengths[:, k] = measured.strengths
        at_sought_windows.variances[:, k] = measured.variances
    return at_reported_window, at_sought_windows


def measure_domains(
    replicate: ReplicateMap, first: np.ndarray, stop: np.ndarray, search: Search
) -> tuple[Measurements, Measurements]:
    """Measure a replicate's domains of the bins ``first:stop``, with random ligations taken off.

    A domain that holds a deletion is not measured, and none is compared with what lies past one.

    Returns
    -------
    near_diagonal : Measurements of shape (n_domains,)
        The strengths that the tables report: on the diagonals up to twice `search.window`, and
        against both sides together.
    against_sides : Measurements of shape (n_domains, 2)
        The strengths that are tested: of the far pixels, against the left side (index 0) and
        against the right side (index 1).
    """
    if not replicate.levels:
        return Measurements.missing(len(first)), Measurements.missing(len(first), 2)
    finest = replicate.levels[0]
    before, after = _nearest_deletions(replicate, first)
    triangles = Triangles.whole(first, stop)._replace(before=before, after=after)

    near_diagonal = Measurements(
        *domain_strengths(finest.obs_exp, triangles, 2 * search.window, replicate.backgrounds[0])
    )
    left_sums, right_sums = triangle_sums(replicate.levels, triangles, replicate.backgrounds)
    left_strengths, left_variances = log_ratios(left_sums)
    right_strengths, right_variances = log_ratios(right_sums)
    against_sides = Measurements(
        np.column_stack([left_strengths, right_strengths]),
        np.column_stack([left_variances, right_variances]),
    )

    holds_deletion = stop > after
    for measured in (near_diagonal, against_sides):
        measured.strengths[holds_deletion] = np.nan
        measured.variances[holds_deletion] = np.nan
    return near_diagonal, against_sides


def _position_tolerances(calls: Boundaries, search: Search) -> np.ndarray:
    """Return how many bins from each call another library might place the same boundary."""
    return np.maximum(MAX_MOVE, search.spans[calls.sharpest_windows] // BLUR_DIVISOR)


def _without_contacts_across(band: Band, deletions: np.ndarray) -> Band:
    """Return the band with zeros across the deletions, and with weights fitted on the rest."""
    # The bins between two deletions share the number of their stretch.
    stretches = np.searchsorted(deletions, np.arange(band.n_bins), side="right")
    counts = band.counts.copy()
    for d in range(1, min(len(counts), band.n_bins)):
        is_within_stretch = stretches[:-d] == stretches[d:]
        counts[d, :-d] *= is_within_stretch
    # The fit also leaves out the deletions that were found in this band alone.
    all_deletions = np.union1d(band.deletions, deletions)
    return refit_weights(replace(band, counts=counts, deletions=all_deletions))


def _level_backgrounds(levels: Sequence[Level], background_share: float) -> list[float]:
    """Return the balanced value that random ligations add to a pixel, on each level.

    Each level has weights of its own, and so units of its own. The value is carried from one level
    to the next by the ratio of their mean pixels at the same distances.
    """
    if not levels:
        return []
    backgrounds = [background_share * _mean_pixel(levels[0], REFERENCE_DIAGONALS)]
    for finer, wider in pairwise(levels):
        finer_mean = _mean_pixel(finer, _FINER_SHARED_DIAGONALS)
        wider_mean = _mean_pixel(wider, _WIDER_SHARED_DIAGONALS)
        backgrounds.append(backgrounds[-1] * wider_mean / finer_mean if finer_mean else 0.0)
    return backgrounds


def _mean_pixel(level: Level, diagonals: range) -> float:
    """Return the mean of these diagonals' mean balanced values, leaving out the empty diagonals."""
    expected = level.band.expected[diagonals.start : diagonals.stop]
    return float(expected.sum() / max(1, np.count_nonzero(expected)))


def _measure_at_window(
    replicate: ReplicateMap,
    edges: Edges,
    is_wanted: np.ndarray,
    window: Window,
    neighbours: Edges,
    min_width: int = 0,
) -> Measurements:
    """Measure the wanted edges at one window, cut at the `neighbours` and at the deletions.

    The result has the shape ``(n_edges,)``. It is NaN for the other edges, for any whose two flanks
    span under `min_width` of the level's bins, and for all if the replicate lacks the level.
    """
    measured = Measurements.missing(len(edges.left))
    if window.level >= len(replicate.levels):
        return measured
    level = replicate.levels[window.level]
    wanted_edges = edges.take(is_wanted)

    flanks = _flanks_between_neighbours(level, wanted_edges, window.size, neighbours)
    before, after = _nearest_deletions(replicate, wanted_edges.borders)
    flanks = flanks.clipped_to(level.to_level_borders(before), level.to_level_borders(after))

    background = replicate.backgrounds[window.level]
    strengths, variances = edge_strengths(level.obs_exp, flanks, background)
    is_wide_enough = flanks.stop - flanks.first >= min_width
    measured.strengths[is_wanted] = np.where(is_wide_enough, strengths, np.nan)
    measured.variances[is_wanted] = np.where(is_wide_enough, variances, np.nan)
    return measured


def _flanks_between_neighbours(
    level: Level, edges: Edges, window_size: int, neighbours: Edges
) -> Flanks:
    """Return the flanks of each edge on a level, cut at the nearest neighbour on each side.

    `edges` and the sorted `neighbours` are given on the finest level. A neighbour within `MAX_MOVE`
    of the level's bins is taken for the edge itself, and does not cut.
    """
    flanks = level.flanks(edges, window_size)
    neighbour_borders = level.to_level_borders(neighbours.borders)
    # The region's ends stand in for a missing neighbour, so neighbour k stands at cuts[k + 1].
    cuts = np.r_[0, neighbour_borders, level.band.n_bins]
    before = cuts[np.searchsorted(neighbour_borders, flanks.left - MAX_MOVE)]
    after = cuts[np.searchsorted(neighbour_borders, flanks.right + MAX_MOVE, side="right") + 1]
    return flanks._replace(
        first=np.maximum(flanks.first, np.minimum(before, flanks.left - _MIN_FLANK_BINS)),
        stop=np.minimum(flanks.stop, np.maximum(after, flanks.right + _MIN_FLANK_BINS)),
    )


def _nearest_deletions(
    replicate: ReplicateMap, borders: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the last deletion at or before each border, and the first one after it.

    All are borders between the finest bins. The region's ends stand in for a missing deletion.
    """
    limits = np.r_[0, replicate.deletions, replicate.levels[0].band.n_bins]
    n_before = np.searchsorted(replicate.deletions, borders, side="right")
    return limits[n_before], limits[n_before + 1]
