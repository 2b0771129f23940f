"""TADs: the best way to cut a region at some of its boundaries, at one physical size.

A way of cutting scores for the contacts that its domains hold, and for the boundaries that it cuts
at. Every length is a share of the size that is asked for, so no term knows the bin size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from ..jit import kernel
from ..partition import IMPOSSIBLE, penalised_breaks, segment_shares
from ..statistic.levels import Level, measure_at_windows
from ..statistic.windows import Edges, nearest_window
from .flat import Domains, runs_of

# These constants were chosen together on public maps, for TADs that agree between replicates and
# bin sizes and that match the domains which stand out in a picture.
GRID = 25  # contacts are summed on the level that has about so many bins in a TAD
SURROUNDINGS = 3  # TAD sizes along the diagonal, over which the expected contacts are averaged
BAR_EXPONENT = 0.15  # a pixel counts for a TAD if it is richer than (distance / size) to this power
NEAREST_WEIGHT = 0.25  # a pixel weighs 1 / (distance / size + this) squared
END_WINDOWS = (0.125, 0.18, 0.25, 0.35, 0.5, 0.7)  # TAD sizes; an end's strength is taken at these
END_WEIGHT = 0.3  # of an end's strength, against the contacts
LEAST_END_STRENGTH = 0.35  # a weaker boundary counts against a cut
CROWDING = 0.3  # TAD sizes; nearer than this to a stronger boundary, a boundary counts for less
# Two ways of cutting whose scores differ by this much are e times as likely as each other. Chosen
# so that support matches how often TADs recur between public replicates.
SUPPORT_TEMPERATURE = 0.065


class Tads(NamedTuple):
    domains: Domains
    support: np.ndarray


class TadSize(NamedTuple):
    """The typical and the greatest length of a TAD, in bins."""

    typical: float
    longest: int


def choose_tads(
    levels: Sequence[Level], flat: Domains, ends: Edges, margins: np.ndarray, tad_size: TadSize
) -> Tads:
    """Join the `flat` domains, which lie between the sorted `ends`, into TADs.

    `margins` say by how much each end's z-score cleared its threshold.
    """
    size, longest = tad_size
    levels = [level.without_extra_diagonals for level in levels]
    if not len(flat.first):
        return Tads(flat, np.empty(0))
    start, count = runs_of(flat, longest)
    joined = flat.joined(start, start + count - 1)
    contacts = _held_contacts(levels, joined, size)
    # A single flat domain may be left out, for no score. One that is too long has to be.
    is_tad = (joined.stop - joined.first <= longest) & ((count > 1) | (contacts > 0))
    # The chance that a replicate would not call an end, as both z-scores have a variance of one.
    doubts = ndtr(-margins / np.sqrt(2))
    worths = END_WEIGHT * (_drops(levels, ends, size) - LEAST_END_STRENGTH - doubts)
    worths = np.r_[worths, 0]  # an open end has the index -1
    # Two spare columns tell the dynamic programme that no longer run is possible.
    table = np.full((len(flat.first), count.max() + 3), IMPOSSIBLE)
    table[start, count] = np.where(is_tad, contacts, 0) + worths[joined.closed_by]

    cuts = np.r_[0, penalised_breaks(table, 0.0, 1), len(table)]
    is_chosen = np.zeros(table.shape, bool)
    is_chosen[cuts[:-1], np.diff(cuts)] = True
    tads = joined.take(is_chosen[start, count] & is_tad)
    shares = segment_shares(table / SUPPORT_TEMPERATURE)[start, count] * is_tad
    sure = np.r_[1 - doubts, 1]
    support = _share_of_repeats(tads, joined, shares) * sure[tads.opened_by] * sure[tads.closed_by]
    return Tads(tads, np.minimum(support, 1))


def _drops(levels: Sequence[Level], ends: Edges, size: float) -> np.ndarray:
    """The strength of each boundary at the scale of a TAD."""
    ignored, borders = levels[0].band.first_diagonal, ends.borders
    windows = [nearest_window(share * size, ignored, len(levels)) for share in END_WINDOWS]
    # A replicate may place a boundary one edge off, so each counts at the best of three.
    edges = levels[0].edges
    near = np.clip(edges.nearest(borders) + np.arange(-1, 2)[:, None], 0, len(edges.left) - 1)
    window, edge = (
        np.repeat(np.arange(len(windows)), near.size),
        np.tile(near.ravel(), len(windows)),
    )
    strengths = measure_at_windows(levels, edges.take(edge), windows, window, Level.strengths)
    strengths = np.nan_to_num(np.fmax.reduce(strengths.reshape(len(windows), 3, -1), axis=1))
    # The wider windows tell how much a drop matters, but see it from all boundaries near it. So
    # the narrower ones have a say too in which of those it belongs to.
    drops = strengths[len(windows) // 2 :].mean(axis=0)
    return drops * _isolation(borders / (CROWDING * size), strengths.mean(axis=0))


def _isolation(places: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The distance from each of the sorted places to the nearest higher one, up to 1."""
    distances = np.ones(len(places))
    for step in range(1, len(places)):
        apart = places[step:] - places[:-step]
        if apart.min() >= 1:
            break
        lower = np.arange(len(apart)) + step * (heights[step:] < heights[:-step])
        np.minimum.at(distances, lower[apart > 0], apart[apart > 0])
    return distances


def _held_contacts(levels: Sequence[Level], domains: Domains, size: float) -> np.ndarray:
    """The weighted sum over each domain's pixels of how much richer they are than the bar."""
    level = levels[int(np.clip(np.round(np.log2(size / GRID)), 0, len(levels) - 1))]
    width = 2**level.number / size  # of a bin, in TAD sizes
    band = level.band
    first, stop = ((bins + level.lead) / 2**level.number for bins in (domains.first, domains.stop))
    sums, running = np.zeros(len(first)), np.zeros(band.n_bins + 2)
    for d in band.diagonals:
        factors = band.weights_or_zero[: band.n_bins - d] * band.weights_or_zero[d:]
        values, span = band.counts[d, : len(factors)] * factors, int(SURROUNDINGS / width) | 1
        totals, sizes = (
            uniform_filter1d(x, span, mode="constant") for x in (values, 1.0 * (factors > 0))
        )
        is_known = (factors > 0) & (totals > 1e-9 * abs(band.expected[d]))
        if is_known.any():
            ratios = values[is_known] * sizes[is_known] / totals[is_known]
            excess = np.zeros(band.n_bins + 1)
            excess[: len(factors)][is_known] = ratios / ratios.mean() - (d * width) ** BAR_EXPONENT
            running[1:] = np.cumsum(excess) * (width / (d * width + NEAREST_WEIGHT)) ** 2
            _add_runs(sums, running, first, stop, d)
    return sums


@kernel
def _add_runs(
    sums: np.ndarray, running: np.ndarray, first: np.ndarray, stop: np.ndarray, d: int
) -> None:
    """Add each domain's part of one diagonal. An end inside a bin takes its share of the pixel."""
    for k in range(len(sums)):
        low, high = first[k], stop[k] - d
        if low < high:
            i, j = int(low), int(high)
            sums[k] += running[j] + (high - j) * (running[j + 1] - running[j])
            sums[k] -= running[i] + (low - i) * (running[i + 1] - running[i])


def _share_of_repeats(tads: Domains, others: Domains, shares: np.ndarray) -> np.ndarray:
    """For each TAD, the summed shares of the sorted `others` that have about the same ends."""
    leeways = np.maximum(2, (tads.stop - tads.first) // 20)
    lows = np.searchsorted(others.first, tads.first - leeways)
    highs = np.searchsorted(others.first, tads.first + leeways, side="right")
    return np.array(
        [
            shares[low:high] @ (np.abs(others.stop[low:high] - stop) <= leeway)
            for low, high, stop, leeway in zip(lows, highs, tads.stop, leeways, strict=True)
        ]
    )
