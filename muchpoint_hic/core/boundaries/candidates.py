"""From the proposed breaks to candidate boundaries, each with one position, reach and z-score.

Nothing here knows the false discovery rate that the user asked for, so the candidates are the same
at any `alpha`. An "edge index" counts the edges of the finest level, and a window is given as its
index in `Search.windows`.

A candidate is *clear* if its z-score is at least `CLEAR_Z`. Its *sharpest* window is the narrowest
at which it is clear, or else the one with its highest z-score. After the test, its *best* window is
the one that gave the statistic. That becomes the sharpest too, if it is the narrower of the two.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..statistic.levels import Level, Measure, StatisticTracks, measure_at_windows
from ..statistic.windows import Edges, Window, is_local_maximum, keep_spaced
from .placement import MAX_MOVE, edges_around, measure_depletion, place_candidates
from .search import Boundaries, Search

# A candidate with a z-score this high is all but certain. The value was chosen from 3.5, 4 and 5,
# for calls on CTCF sites in public maps.
CLEAR_Z = 3.5

# A peak of the statistic that is lower than this is ignored. It is the z-score of p = 0.01.
MIN_PEAK_Z = 2.33

# A boundary must lower contacts by about an eighth, which is this much in log2. On a deep map, even
# a decay that drifts along the chromosome gives significant drops, with strengths of up to 0.12 in
# simulations. A limit of 0.15 would add 1% to the calls on public maps, few of them on CTCF sites,
# and would double the false calls on deep simulated maps.
MIN_STRENGTH = 0.2

# A window cannot tell apart two boundaries that are closer than its span divided by this.
BLUR_DIVISOR = 5


def find_candidates(
    levels: Sequence[Level], breaks: Sequence[np.ndarray], tracks: StatisticTracks, search: Search
) -> Boundaries:
    """Turn the proposed `breaks` of each level into candidates, which have no q-value yet."""
    edges = levels[0].edges
    scores = levels[0].scores
    sought_z = tracks.statistics[: search.n_sought]

    # 1. Find the peaks of the statistic that lie near a proposed break.
    edge_indices, peak_z, sharpest_windows = _proposed_peaks(levels, breaks, tracks, search)

    # 2. Place each by the pixels nearest to the diagonal, but not on an edge that shows it less
    # clearly. All z-scores over CLEAR_Z count as equally clear.
    capped_z = np.minimum(peak_z, CLEAR_Z)
    depletion = measure_depletion(scores, edges.take(edge_indices[peak_z >= CLEAR_Z]))
    highest_z = np.fmax.reduce(sought_z)
    edge_indices = place_candidates(
        scores,
        edges,
        edge_indices,
        tracks.interpolated,
        sharpest_windows,
        depletion,
        highest_z,
        required_z=capped_z,
    )

    # 3. Of two that are too close, keep the one that takes precedence. Clear candidates come first,
    # and among them those of narrow windows, whose positions are the surest.
    by_precedence = np.lexsort((-peak_z, sharpest_windows, -capped_z))
    kept = keep_spaced(edges.take(edge_indices), by_precedence, search.min_size)
    # This is each one's rank in that order, so a lower number takes precedence.
    precedence = np.argsort(by_precedence)[kept]
    edge_indices = edge_indices[kept]
    sharpest_windows = sharpest_windows[kept]

    # 4. Follow each through the wider windows.
    reach_windows = _reach_windows(edges, edge_indices, sharpest_windows, tracks, search.windows)

    # 5. Test each at the windows up to its reach, and keep the best.
    is_within_reach = np.arange(search.n_sought)[:, None] <= reach_windows
    is_to_test = is_within_reach & (sought_z[:, edge_indices] >= MIN_PEAK_Z)
    candidate_edges = edges.take(edge_indices)
    z = _test_between_neighbours(levels, candidate_edges, precedence, is_to_test, search)
    best_windows = z.argmax(axis=0)
    candidates = Boundaries.untested(candidate_edges)._replace(
        statistics=z.max(axis=0),
        best_windows=best_windows,
        sharpest_windows=np.minimum(sharpest_windows, best_windows),
        reach_windows=reach_windows,
    )
    return candidates.take(candidates.statistics > 0)


def peak_strengths(levels: Sequence[Level], boundaries: Boundaries, search: Search) -> np.ndarray:
    """Each boundary's greatest strength at any window up to its reach."""
    is_within_reach = boundaries.reach_windows[:, None] >= np.arange(len(search.windows))
    boundary_of_pair, window_of_pair = np.nonzero(is_within_reach)
    edge_of_pair = boundaries.edges.take(boundary_of_pair)
    strengths = measure_at_windows(
        levels, edge_of_pair, search.windows, window_of_pair, Level.strengths
    )
    greatest = np.full(len(is_within_reach), np.nan)
    np.fmax.at(greatest, boundary_of_pair, strengths)
    return greatest


def _resolved_distance(window: Window) -> int:
    """The least distance, in the finest bins, at which a window tells two boundaries apart."""
    return window.span // BLUR_DIVISOR + 1


def _proposed_peaks(
    levels: Sequence[Level], breaks: Sequence[np.ndarray], tracks: StatisticTracks, search: Search
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the edges that are a peak at some sought window, and that lie near a proposed break.

    The peaks at window k are those of a sum that takes in the narrower windows, so the finest bins
    place what a wide window finds::

        summed_squares[k, edge] = sum over windows j <= k of max(z[j, edge], 0) ** 2

    A peak counts if its z-score is at least `MIN_PEAK_Z` and a proposal lies near it. That may be
    on the window's level or on a finer one. Near means within `MAX_MOVE` edges of that level.

    Returns
    -------
    edge_indices : ndarray of shape (n_peaks,)
        The edges, sorted by position.
    peak_z : ndarray of shape (n_peaks,)
        The highest z-score of each, among the windows at which it is a peak.
    sharpest_windows : ndarray of shape (n_peaks,)
        The sharpest of those windows.
    """
    edges = levels[0].edges
    is_near_proposal = [
        _is_near_proposal(level, level_breaks, edges)
        for level, level_breaks in zip(levels, breaks, strict=False)
    ]
    # Row n tells whether level n or a finer one has a proposal near each edge.
    is_proposed = np.logical_or.accumulate(is_near_proposal)

    summed_squares = np.zeros(len(edges.left), np.float32)
    peaks_by_window = []
    for k, window in enumerate(search.windows[: search.n_sought]):
        if window.level >= len(levels):
            break
        summed_squares += np.maximum(tracks.interpolated[k], 0) ** 2
        z = tracks.statistics[k]
        heights = np.where(np.isfinite(z), summed_squares, -np.inf)
        distance = _resolved_distance(window)
        peaks = _highest_peaks(edges, heights, is_proposed[window.level], distance)
        peaks_by_window.append(peaks[z[peaks] >= MIN_PEAK_Z])

    edge_indices = np.unique(np.concatenate(peaks_by_window))
    # The shape is (n_windows, n_peaks). An edge has a zero at the windows at which it is no peak.
    z_at_peaks = np.zeros((len(peaks_by_window), len(edge_indices)), np.float32)
    for k, peaks in enumerate(peaks_by_window):
        z_at_peaks[k, np.searchsorted(edge_indices, peaks)] = tracks.statistics[k, peaks]
    peak_z = z_at_peaks.max(axis=0)
    sharpest_windows = (z_at_peaks >= np.minimum(peak_z, CLEAR_Z)).argmax(axis=0)
    return edge_indices, peak_z, sharpest_windows


def _is_near_proposal(level: Level, breaks: np.ndarray, finest_edges: Edges) -> np.ndarray:
    """Tell for each of the finest edges whether, on this level, it is near one of the `breaks`."""
    is_near = np.zeros(len(level.edges.left), bool)
    nearby, _ = edges_around(level.edges.nearest_index(breaks), MAX_MOVE, len(is_near))
    is_near[nearby] = True
    return is_near[level.nearest_edge_index(finest_edges)]


def _highest_peaks(
    edges: Edges, heights: np.ndarray, is_allowed: np.ndarray, distance: int
) -> np.ndarray:
    """The edge indices of the allowed peaks of `heights`, an array over all edges.

    Of such peaks that are closer than `distance` bins, only the highest is returned.
    """
    padded = np.r_[-np.inf, heights, -np.inf]
    is_peak = (heights > padded[:-2]) & (heights >= padded[2:])
    peaks = np.flatnonzero(is_peak & is_allowed)
    return peaks[is_local_maximum(edges.take(peaks), heights[peaks], distance)]


def _reach_windows(
    edges: Edges,
    edge_indices: np.ndarray,
    sharpest_windows: np.ndarray,
    tracks: StatisticTracks,
    windows: Sequence[Window],
) -> np.ndarray:
    """The widest window to which each candidate can be followed.

    The windows are taken from narrow to wide. At each, every peak of the statistic is credited to
    one of the candidates near it that are still followed. A candidate that gets no peak is followed
    no farther, once past its own sharpest window.
    """
    reach_windows = sharpest_windows.copy()
    borders = edges.borders
    summed_z = np.zeros(len(edge_indices))
    for k, window in enumerate(windows):
        track = tracks.interpolated[k]
        distance = _resolved_distance(window)
        summed_z += np.maximum(track[edge_indices], 0)

        peaks = _highest_peaks(edges, track, tracks.statistics[k] >= MIN_PEAK_Z, distance)

        followed = np.flatnonzero(reach_windows >= k - 1)
        followed_borders = borders[edge_indices[followed]]
        credited = followed[
            _credit_peaks(borders[peaks], followed_borders, summed_z[followed], distance)
        ]
        reach_windows[credited] = np.maximum(reach_windows[credited], k)
    return reach_windows


def _credit_peaks(
    peak_borders: np.ndarray, candidate_borders: np.ndarray, summed_z: np.ndarray, distance: int
) -> np.ndarray:
    """For each peak with candidates within `distance`, the index of the one that it belongs to.

    That is the candidate with the highest::

        claim = summed_z * (2 * distance - |candidate - peak|)

    where `summed_z` adds up its positive z-scores at the windows so far. A claim thus falls to half
    at the greatest distance. By distance alone, a ripple would take over from the major boundary
    beside it.
    """
    first = np.searchsorted(candidate_borders, peak_borders - distance)
    stop = np.searchsorted(candidate_borders, peak_borders + distance, "right")
    most_rivals = (stop - first).max(initial=1)
    has_candidate = first < stop

    # The shape is (n_peaks, most_rivals). A peak with fewer rivals repeats its last one.
    rivals = np.minimum(first[:, None] + np.arange(most_rivals), stop[:, None] - 1)[has_candidate]
    apart = np.abs(candidate_borders[rivals] - peak_borders[has_candidate, None])
    claims = summed_z[rivals] * (2 * distance - apart)
    return rivals[np.arange(len(rivals)), claims.argmax(axis=1)]


def _test_between_neighbours(
    levels: Sequence[Level],
    edges: Edges,
    precedence: np.ndarray,
    is_to_test: np.ndarray,
    search: Search,
) -> np.ndarray:
    """Test the candidates at `edges` with windows that end at the neighbours which outrank them.

    That keeps a candidate from being credited with its neighbour's boundary. The one with the lower
    `precedence` outranks the other. Among clear candidates, that is the one with the narrower
    sharpest window, even if its z-score is lower. A window also ends at a deletion, as the rich
    pixels across that would make one side of any edge near it look like a domain.

    `is_to_test` and the z-scores that are returned have the shape ``(n_sought, n_candidates)``. The
    z-score is zero where it was not or could not be measured. With the oriented test, it is also
    set to zero where a candidate's best window has a strength under `MIN_STRENGTH`.
    """
    limits = _nearest_outranking_borders(edges.borders, precedence, levels[0].band.n_bins)
    limits = np.clip(limits, *_nearest_deletions(levels, edges))

    def measure_pairs(measure: Measure, windows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return measure_at_windows(
            levels,
            edges.take(candidates),
            search.windows,
            windows,
            measure,
            limits=limits[:, candidates],
        )

    z = np.zeros(is_to_test.shape)
    statistic = partial(Level.statistics, test=search.test)
    z[is_to_test] = np.nan_to_num(measure_pairs(statistic, *np.nonzero(is_to_test)))
    if search.test != "oriented":
        return z

    # A candidate's best window must also show a drop that matters. If not, its next best is tried.
    unchecked = np.flatnonzero(z.max(axis=0) > 0)
    while len(unchecked):
        best_windows = z[:, unchecked].argmax(axis=0)
        is_faint = measure_pairs(Level.strengths, best_windows, unchecked) < MIN_STRENGTH
        faint = unchecked[is_faint]
        z[best_windows[is_faint], faint] = 0
        unchecked = faint[z[:, faint].max(axis=0) > 0]
    return z


def _nearest_deletions(levels: Sequence[Level], edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """The border of the nearest deletion before each edge and after it, or the region's ends."""
    n_bins = levels[0].band.n_bins
    borders = np.concatenate(
        [(level.band.deletions << level.number) - level.offset_bins for level in levels]
    )
    # The borders that rounding has moved onto an unmasked bin are dropped. The level that found the
    # deletion still gives its right border.
    valid = np.r_[levels[0].band.valid, True]
    borders = np.r_[-1, np.unique(borders[~valid[np.clip(borders, 0, n_bins)]]), n_bins]
    before = borders[np.searchsorted(borders, edges.left) - 1]
    after = borders[np.searchsorted(borders, edges.right, side="right")]
    return np.maximum(before, 0), after


def _nearest_outranking_borders(
    borders: np.ndarray, precedence: np.ndarray, n_bins: int
) -> np.ndarray:
    """For each of the sorted borders, the nearest with a lower `precedence` on either side.

    Returns an array of shape ``(2, n_borders)``, left side first. Where a side has no such border,
    the end of the region stands in.
    """
    border_list = borders.tolist()
    precedence_list = precedence.tolist()
    left = [0] * len(borders)
    right = [n_bins] * len(borders)
    # The stack holds the borders that nothing to their right has outranked so far.
    stack: list[int] = []
    for k, own_precedence in enumerate(precedence_list):
        while stack and precedence_list[stack[-1]] > own_precedence:
            right[stack.pop()] = border_list[k]
        if stack:
            left[k] = border_list[stack[-1]]
        stack.append(k)
    return np.array([left, right], np.int64)
