"""TADs: the best way to cut a region at some of its boundaries, at one physical size.

A way of cutting scores for the contacts inside its domains, and for the boundaries that it cuts at.
A dynamic programme finds the best. The lengths in the score are shares of the TAD size that is
asked for, and are rounded to the bins that the map has.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from ..boundaries.placement import edges_around
from ..boundaries.search import Boundaries
from ..jit import kernel
from ..partition import IMPOSSIBLE, penalised_breaks, segment_probabilities
from ..statistic.levels import Level, measure_at_windows
from ..statistic.windows import Edges, window_for_span
from .flat import Domains, runs_of_domains

# The next eight constants were chosen together on public maps, for TADs that agree between
# replicates and bin sizes, and that match the domains which stand out in a picture.

# Contacts are summed on the level at which a typical TAD has about this many bins.
BINS_PER_TAD = 25
# A pixel's expected contacts are the mean of its diagonal over this many TAD sizes around it.
LOCAL_EXPECTED_SIZES = 3
# A pixel counts for a TAD if its observed over expected exceeds a bar, which is (distance / size)
# to this power.
BAR_EXPONENT = 0.15
# A pixel's weight is 1 / (distance / size + DISTANCE_OFFSET) ** 2.
DISTANCE_OFFSET = 0.25
# A boundary's strength is measured at these windows, given as shares of the TAD size.
CUT_WINDOWS = (0.125, 0.18, 0.25, 0.35, 0.5, 0.7)
# The strength of a cut has this weight, where the contacts have a weight of one.
CUT_WEIGHT = 0.3
# Cutting at a boundary that is weaker than this lowers the score.
MIN_CUT_STRENGTH = 0.35
# A boundary counts for less if a stronger one lies within this share of the TAD size.
CROWDING_DISTANCE = 0.3

# Of two ways of cutting whose scores differ by this much, the better is e times as likely. It was
# chosen so that support matches how often TADs recur between public replicates.
SUPPORT_TEMPERATURE = 0.065

# For support, two TADs are the same if each end differs by at most two bins, or by a twentieth of
# the length.
_SAME_END_BINS = 2
_SAME_END_DIVISOR = 20


class TadSize(NamedTuple):
    """The typical and the greatest length of a TAD, in bins."""

    typical: float
    longest: int


def choose_tads(
    levels: Sequence[Level], flat: Domains, boundaries: Boundaries, size: TadSize
) -> tuple[Domains, np.ndarray]:
    """Join the `flat` domains between the `boundaries` into TADs, and give each TAD's support.

    The flat domains are divided into consecutive runs, so as to maximise::

        sum over runs of enrichment(run) + cut_score(the boundary at its right end)

        cut_score = CUT_WEIGHT * (cut_strength - MIN_CUT_STRENGTH - miss_chance)

    `_enrichment_scores` gives the enrichment, and `_cut_strengths` the cut strength. The miss
    chance is the chance that a replicate would not call the boundary. Both maps' z-scores have a
    variance of one. So, with Phi the normal distribution function::

        miss_chance = Phi(-(z - threshold) / sqrt(2))

    Every chosen run is a TAD, except a single flat domain that is too long or has no positive
    enrichment. Such a run counts with an enrichment of zero.

    For support, every way of cutting has the weight exp(score / SUPPORT_TEMPERATURE). A TAD's
    support is the weighted share of the ways that have about this TAD, times the chance that a
    replicate would call both of its ends.
    """
    if not len(flat.first):
        return flat, np.empty(0)
    levels = [level.without_extra_diagonals for level in levels]

    # These arrays have an entry for each run of flat domains that might be chosen.
    leftmost, rightmost = runs_of_domains(flat, size.longest)
    n_joined = rightmost - leftmost + 1
    runs = flat.joined(leftmost, rightmost)
    enrichment = _enrichment_scores(levels, runs, size.typical)
    can_be_tad = (runs.lengths <= size.longest) & ((n_joined > 1) | (enrichment > 0))

    # These have an entry for each boundary. `np.r_` appends the one that an open end picks.
    miss_chances = ndtr(-boundaries.margins / np.sqrt(2))
    cut_strengths = _cut_strengths(levels, boundaries.edges, size.typical)
    cut_scores = np.r_[CUT_WEIGHT * (cut_strengths - MIN_CUT_STRENGTH - miss_chances), 0]
    call_chances = np.r_[1 - miss_chances, 1]

    # run_scores[a, k] is the score of the run of k flat domains from domain a on. The dynamic
    # programme scores longer runs from the last two columns, so those are left impossible.
    run_scores = np.full((len(flat.first), n_joined.max() + 3), IMPOSSIBLE)
    run_scores[leftmost, n_joined] = (
        np.where(can_be_tad, enrichment, 0) + cut_scores[runs.right_boundary]
    )

    cuts = np.r_[0, penalised_breaks(run_scores, 0.0, 1), len(run_scores)]
    is_chosen = np.zeros(run_scores.shape, bool)
    is_chosen[cuts[:-1], np.diff(cuts)] = True
    tads = runs.take(is_chosen[leftmost, n_joined] & can_be_tad)

    run_shares = (
        segment_probabilities(run_scores / SUPPORT_TEMPERATURE)[leftmost, n_joined] * can_be_tad
    )
    tad_shares = _sum_shares_of_similar_runs(tads, runs, run_shares)
    support = tad_shares * call_chances[tads.left_boundary] * call_chances[tads.right_boundary]
    return tads, np.minimum(support, 1)


def _enrichment_scores(levels: Sequence[Level], domains: Domains, size: float) -> np.ndarray:
    """By how much each domain's pixels are richer than a bar that rises with distance.

    With w the width of a bin and x the distance of a pixel from the diagonal, both as shares of the
    typical TAD `size`::

        enrichment = sum over the domain's pixels of
            (observed / expected - x ** BAR_EXPONENT) * (w / (x + DISTANCE_OFFSET)) ** 2

    The bar is 1 at the typical size, so a larger TAD has to be richer. The factor w ** 2 is the
    pixel's area, which makes the sum comparable between bin sizes. Observed over expected is taken
    against the local mean of the diagonal, and then scaled to a mean of one on each diagonal.
    """
    level_number = int(np.clip(np.round(np.log2(size / BINS_PER_TAD)), 0, len(levels) - 1))
    level = levels[level_number]
    band = level.band
    bin_width = 2**level.number / size
    # The local mean runs over an odd number of pixels, so that it is centred.
    n_averaged = int(LOCAL_EXPECTED_SIZES / bin_width) | 1
    # On a wider level, the ends of a domain may lie inside a bin.
    first = (domains.first + level.offset_bins) / 2**level.number
    stop = (domains.stop + level.offset_bins) / 2**level.number

    enrichment = np.zeros(len(first))
    running_totals = np.zeros(band.n_bins + 2)
    for d in band.diagonals:
        n_pixels = band.n_bins - d
        pixel_weights = band.weights_or_zero[:n_pixels] * band.weights_or_zero[d:]
        is_unmasked = pixel_weights > 0
        balanced = band.counts[d, :n_pixels] * pixel_weights

        # The local expected value is the first of these over the second.
        local_contacts = uniform_filter1d(balanced, n_averaged, mode="constant")
        local_unmasked_share = uniform_filter1d(1.0 * is_unmasked, n_averaged, mode="constant")
        # Where there is no contact, the running mean leaves rounding errors rather than zeros.
        is_known = is_unmasked & (local_contacts > 1e-9 * abs(band.expected[d]))
        if not is_known.any():
            continue
        obs_exp = balanced[is_known] * local_unmasked_share[is_known] / local_contacts[is_known]

        distance = d * bin_width
        excess = np.zeros(band.n_bins + 1)
        excess[:n_pixels][is_known] = obs_exp / obs_exp.mean() - distance**BAR_EXPONENT
        running_totals[1:] = np.cumsum(excess) * (bin_width / (distance + DISTANCE_OFFSET)) ** 2
        _add_diagonal(enrichment, running_totals, first, stop, d)
    return enrichment


@kernel
def _add_diagonal(
    sums: np.ndarray, running_totals: np.ndarray, first: np.ndarray, stop: np.ndarray, d: int
) -> None:
    """Add to each domain's sum its part of diagonal d, which is the rows ``first:stop - d``.

    The running totals are interpolated, so an end inside a bin takes its share of that pixel.
    """
    for k in range(len(sums)):
        low = first[k]
        high = stop[k] - d
        if low < high:
            i = int(low)
            j = int(high)
            sums[k] += running_totals[j] + (high - j) * (running_totals[j + 1] - running_totals[j])
            sums[k] -= running_totals[i] + (low - i) * (running_totals[i + 1] - running_totals[i])


def _cut_strengths(levels: Sequence[Level], boundary_edges: Edges, size: float) -> np.ndarray:
    """The strength of each boundary at the scale of a TAD, lowered beside a stronger boundary::

        cut_strength = isolation * (mean strength at the wider half of CUT_WINDOWS)

    The wider windows tell how much a drop matters, but they see it from every boundary near it. So
    the mean over all the windows decides which of two neighbours is the stronger::

        isolation = min(1, distance to the nearest stronger boundary / (CROWDING_DISTANCE * size))
    """
    edges = levels[0].edges
    borders = boundary_edges.borders
    first_diagonal = levels[0].band.first_diagonal
    windows = [window_for_span(share * size, first_diagonal, len(levels)) for share in CUT_WINDOWS]

    # A replicate may place a boundary one edge off, so each counts at the best of three edges.
    nearby_edges, _ = edges_around(edges.nearest_index(borders), radius=1, n_edges=len(edges.left))
    window_of_pair = np.repeat(np.arange(len(windows)), nearby_edges.size)
    edge_of_pair = edges.take(np.tile(nearby_edges.ravel(), len(windows)))
    measured = measure_at_windows(levels, edge_of_pair, windows, window_of_pair, Level.strengths)
    measured = measured.reshape(len(windows), *nearby_edges.shape)

    # The shape is (n_windows, n_boundaries).
    strengths = np.nan_to_num(np.fmax.reduce(measured, axis=2))
    wide_strengths = strengths[len(windows) // 2 :].mean(axis=0)
    isolation = _distance_to_stronger(borders / (CROWDING_DISTANCE * size), strengths.mean(axis=0))
    return wide_strengths * isolation


def _distance_to_stronger(positions: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """The distance from each of the sorted positions to the nearest stronger one, up to 1."""
    distances = np.ones(len(positions))
    # Each round compares the pairs of positions that are `step` apart in the list.
    for step in range(1, len(positions)):
        apart = positions[step:] - positions[:-step]
        if apart.min() >= 1:
            break
        left = np.arange(len(apart))
        weaker = np.where(strengths[step:] < strengths[:-step], left + step, left)
        np.minimum.at(distances, weaker[apart > 0], apart[apart > 0])
    return distances


def _sum_shares_of_similar_runs(tads: Domains, runs: Domains, shares: np.ndarray) -> np.ndarray:
    """For each TAD, add up the `shares` of the sorted `runs` that have about the same two ends."""
    tolerances = np.maximum(_SAME_END_BINS, tads.lengths // _SAME_END_DIVISOR)
    first_runs = np.searchsorted(runs.first, tads.first - tolerances)
    stop_runs = np.searchsorted(runs.first, tads.first + tolerances, side="right")
    sums = np.zeros(len(tolerances))
    for k, tolerance in enumerate(tolerances):
        starting_alike = slice(first_runs[k], stop_runs[k])
        ends_alike = np.abs(runs.stop[starting_alike] - tads.stop[k]) <= tolerance
        sums[k] = shares[starting_alike] @ ends_alike
    return sums
