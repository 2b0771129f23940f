"""TADs: the stretches that stand out, in the best way to cut a region at some of its boundaries.

Each way of cutting gets a score, from the contacts inside its stretches and from the strength of
its cuts. That strength is measured here, so a boundary needs only a position. A dynamic programme
finds the best way, and each of its stretches is then tested against what lies beside it. The
lengths in the score are shares of the TAD size that is asked for, rounded to the map's bins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from ..boundaries.placement import edges_around
from ..jit import kernel
from ..partition import IMPOSSIBLE, penalised_breaks, segment_probabilities
from ..statistic.levels import Level, measure_at_windows
from ..statistic.windows import Edges, window_for_span
from .flat import Domains, runs_of_domains, same_domain_tolerances
from .triangles import Triangles, domain_statistics

# The next seven constants were chosen together on public maps, for TADs that agree between
# replicates and bin sizes, and that match the domains which stand out in a picture.

# A pixel's expected contacts are the mean of its diagonal over this many TAD sizes around it.
# Pixels that lie farther than that from the diagonal do not count.
LOCAL_EXPECTED_SIZES = 3
# A pixel counts for a TAD if its observed over expected exceeds a bar, which is (distance / size)
# to this power.
BAR_EXPONENT = 0.15
# A pixel's weight is 1 / (distance / size + DISTANCE_OFFSET) ** 2.
DISTANCE_OFFSET = 0.25
# A boundary's strength is measured at these windows, given as shares of the TAD size.
CUT_WINDOWS = (0.35, 0.5, 0.7)
# The strength of a cut has this weight, where the contacts have a weight of one.
CUT_WEIGHT = 0.3
# Cutting at a boundary that is weaker than this lowers the score.
MIN_CUT_STRENGTH = 0.35
# A boundary counts for less if a stronger one lies within this share of the TAD size.
CROWDING_DISTANCE = 0.3

# A TAD is richer than what lies to each side of it, by at least this z-score. On a deep map that is
# 23% more contacts. With less, public maps without cohesin were still mostly covered with TADs.
MIN_TAD_Z = 2.75

# Of two ways of cutting whose scores differ by this much, the better is e times as likely. It was
# chosen so that support matches how often TADs recur between public replicates.
SUPPORT_TEMPERATURE = 0.065


class TadSize(NamedTuple):
    """The typical and the greatest length of a TAD, in bins."""

    typical: float
    longest: int


class Stretches(NamedTuple):
    """The stretches of the best way to cut a region. Each array has the shape ``(n_stretches,)``.

    Attributes
    ----------
    domains : Domains
        The stretches, in order.
    kinds : ndarray
        "tad", or why the stretch is not one: it is too "long", too "weak" against its sides, or
        "untested" for lack of pixels.
    support : ndarray
        From 0 to 1. The higher it is, the more often a replicate has that TAD too. It is NaN for
        the other kinds.
    margins : ndarray
        The z-score of the test against the sides, less `MIN_TAD_Z`.
    """

    domains: Domains
    kinds: np.ndarray
    support: np.ndarray
    margins: np.ndarray

    @property
    def tads(self) -> Domains:
        return self.domains.take(self.kinds == "tad")


def choose_tads(
    levels: Sequence[Level], flat: Domains, boundary_edges: Edges, size: TadSize
) -> Stretches:
    """Join the `flat` domains between the boundaries into stretches, and tell which are TADs.

    The flat domains are divided into consecutive runs, so as to maximise::

        sum over runs of enrichment(run) + cut_score(the boundary at its right end)

        cut_score = CUT_WEIGHT * (cut_strength - MIN_CUT_STRENGTH)

    `_enrichment_scores` gives the enrichment, and `_cut_strengths` the cut strength. A chosen run
    is a TAD if it is not too long, and if the z of `domain_statistics` is at least `MIN_TAD_Z`.

    For support, every way of cutting has the weight exp(score / SUPPORT_TEMPERATURE). A TAD's
    support is the weighted share of the ways that have about this run, times the chance that it
    would stand out in a replicate too. The z-scores of two replicates differ with a variance of at
    most two. So, with Phi the normal distribution function, that chance is taken as::

        Phi((z - MIN_TAD_Z) / sqrt(2))
    """
    if not len(flat.first):
        return Stretches(flat, np.empty(0, object), np.empty(0), np.empty(0))
    levels = [level.without_extra_diagonals for level in levels]

    # 1. Score each run of flat domains that might be chosen.
    leftmost, rightmost = runs_of_domains(flat, size.longest)
    n_joined = rightmost - leftmost + 1
    runs = flat.joined(leftmost, rightmost)
    enrichment = _enrichment_scores(levels, runs, size.typical)
    cut_strengths = _cut_strengths(levels, boundary_edges, size.typical)
    # `np.r_` appends the entry that an open end picks.
    cut_scores = np.r_[CUT_WEIGHT * (cut_strengths - MIN_CUT_STRENGTH), 0]
    # run_scores[a, k] is the score of the run of k flat domains from domain a on. The dynamic
    # programme scores longer runs from the last two columns, so those are left impossible.
    run_scores = np.full((len(flat.first), n_joined.max() + 3), IMPOSSIBLE)
    run_scores[leftmost, n_joined] = enrichment + cut_scores[runs.right_boundary]

    # 2. Choose the best way of cutting.
    cuts = np.r_[0, penalised_breaks(run_scores, 0.0, 1), len(run_scores)]
    chosen = flat.joined(cuts[:-1], cuts[1:] - 1)

    # 3. Test each of its stretches against its sides.
    _, z = domain_statistics(levels, Triangles.whole(chosen.first, chosen.stop))
    kinds = np.where(z >= MIN_TAD_Z, "tad", "weak").astype(object)
    kinds[np.isnan(z)] = "untested"
    kinds[chosen.lengths > size.longest] = "long"

    # 4. Give each TAD its support.
    run_shares = segment_probabilities(run_scores / SUPPORT_TEMPERATURE)[leftmost, n_joined]
    shares = np.minimum(_sum_shares_of_similar_runs(chosen, runs, run_shares), 1)
    margins = z - MIN_TAD_Z
    support = shares * ndtr(margins / np.sqrt(2))
    return Stretches(chosen, kinds, np.where(kinds == "tad", support, np.nan), margins)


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
    # Contacts are summed on the level that would test a window as wide as a typical TAD.
    level = levels[window_for_span(size, levels[0].band.first_diagonal, len(levels)).level]
    band = level.band
    bin_width = 2**level.number / size
    # The local mean runs over an odd number of pixels, so that it is centred.
    n_averaged = int(LOCAL_EXPECTED_SIZES / bin_width) | 1
    # On a wider level, the ends of a domain may lie inside a bin.
    first = (domains.first + level.offset_bins) / 2**level.number
    stop = (domains.stop + level.offset_bins) / 2**level.number

    enrichment = np.zeros(len(first))
    running_totals = np.zeros(band.n_bins + 2)
    for d in range(band.first_diagonal, min(band.diagonals.stop, n_averaged)):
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

        cut_strength = strength * isolation
        isolation = min(1, distance to the nearest stronger boundary / (CROWDING_DISTANCE * size))

    The strength is the mean over `CUT_WINDOWS`. Windows that wide see one drop from every boundary
    near it, and the isolation keeps the drop from counting several times.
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

    strengths = np.nan_to_num(np.fmax.reduce(measured, axis=2)).mean(axis=0)
    return strengths * _distance_to_stronger(borders / (CROWDING_DISTANCE * size), strengths)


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


def _sum_shares_of_similar_runs(chosen: Domains, runs: Domains, shares: np.ndarray) -> np.ndarray:
    """For each chosen run, add up the `shares` of the sorted `runs` with about the same ends."""
    tolerances = same_domain_tolerances(chosen.lengths)
    first_runs = np.searchsorted(runs.first, chosen.first - tolerances)
    stop_runs = np.searchsorted(runs.first, chosen.first + tolerances, side="right")
    sums = np.zeros(len(tolerances))
    for k, tolerance in enumerate(tolerances):
        starting_alike = slice(first_runs[k], stop_runs[k])
        ends_apart = np.abs(runs.first[starting_alike] - chosen.first[k])
        ends_apart += np.abs(runs.stop[starting_alike] - chosen.stop[k])
        sums[k] = shares[starting_alike] @ (ends_apart <= tolerance)
    return sums
