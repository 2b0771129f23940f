"""The places that may be boundaries, each with one position and one score.

Nothing here knows the error rate that the caller asked for. That is applied last, in `selection`.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..statistic.levels import Level, Measure, StatisticTracks, measure_at_windows
from ..statistic.windows import Edges, Flanks, Window, is_local_maximum, keep_spaced
from .placement import MAX_MOVE, depletion, edges_around, place

# A candidate with a z-score this high is all but certain. Chosen on public maps, from 3.5, 4 and 5,
# for calls on CTCF sites.
CLEAR = 3.5
# In log2, a drop of a tenth. At wide windows a deep map proves even the bends of a drifting decay;
# those stayed under 0.12 in simulations, and nearly all calls on public maps are over 0.2.
LEAST_STRENGTH = 0.15


class Candidates(NamedTuple):
    """Sorted by position. Windows are given as indices into the list of all windows."""

    edge: np.ndarray  # an index into the region's edges
    statistic: np.ndarray  # the highest z-score of any window
    scale: np.ndarray  # the window that gave it
    sharpest: np.ndarray  # the narrowest window that shows it clearly, or else its best
    reach: np.ndarray  # the widest window at which it stands out

    def take(self, which: np.ndarray) -> "Candidates":
        return Candidates(*(part[which] for part in self))


def find_candidates(
    levels: Sequence[Level],
    breaks: np.ndarray,
    tracks: StatisticTracks,
    windows: Sequence[Window],
    n_sought: int,
    test: str,
    min_size: int,
) -> Candidates:
    """From the `breaks` of the dynamic programme. Only the first `n_sought` windows score them."""
    edges, scores, sought = levels[0].edges, levels[0].scores, tracks.tested[:n_sought]
    edge, height, sharpest = _peaks(edges, breaks, tracks, windows[:n_sought], min_size)

    # The nearest pixels may move a candidate, but not to an edge that shows it less clearly.
    clarity = np.minimum(height, CLEAR)
    dip = depletion(scores, edges.take(edge[height >= CLEAR]))
    edge = place(scores, edges, edge, tracks.smooth, sharpest, dip, np.fmax.reduce(sought), clarity)

    # Clear candidates go first, those of narrow windows before all: their positions are the surest.
    order = np.lexsort((-height, sharpest, -clarity))
    kept = keep_spaced(edges.take(edge), order, min_size)
    edge, sharpest, priority = edge[kept], sharpest[kept], np.argsort(order)[kept]

    reach = reaches(edges, edge, sharpest, tracks, windows)
    is_offered = (np.arange(n_sought)[:, None] <= reach) & (sought[:, edge] >= STANDS_OUT)
    statistics = _retested(levels, edges.take(edge), priority, is_offered, windows, test)
    scale = statistics.argmax(axis=0)
    found = Candidates(edge, statistics.max(axis=0), scale, np.minimum(sharpest, scale), reach)
    return found.take(found.statistic > 0)


def _peaks(
    edges: Edges,
    breaks: np.ndarray,
    tracks: StatisticTracks,
    windows: Sequence[Window],
    min_size: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each break that is a peak at some window: its edge, highest z-score and sharpest window.

    At each window, a break stands for the edge beside it with the most evidence from that window
    and the narrower ones. So the finest bins place what a wide window finds.
    """
    near, _ = edges_around(np.unique(edges.nearest(breaks)), MAX_MOVE, len(edges.left))
    each = np.arange(len(near))
    places = np.zeros((len(windows), len(near)), np.int64)
    heights, evidence = np.zeros(places.shape, np.float32), np.zeros(near.shape)
    for k, window in enumerate(windows):
        evidence += np.maximum(tracks.smooth[k, near], 0) ** 2
        testable = np.where(np.isfinite(tracks.tested[k, near]), evidence, -np.inf)
        best = testable.argmax(axis=1)
        places[k] = near[each, best]
        room = max(min_size, blur(window))
        is_peak = is_local_maximum(edges.take(places[k]), testable[each, best], room)
        heights[k] = np.where(is_peak, np.nan_to_num(tracks.tested[k, places[k]]), 0)
    highest = heights.max(axis=0)
    sharpest = (heights >= np.minimum(highest, CLEAR)).argmax(axis=0)
    kept = highest >= STANDS_OUT
    return places[sharpest, each][kept], highest[kept], sharpest[kept]


def _retested(
    levels: Sequence[Level],
    sites: Edges,
    priority: np.ndarray,
    is_offered: np.ndarray,
    windows: Sequence[Window],
    test: str,
) -> np.ndarray:
    """[window, site]: the z-score of each offered pair; zero for the others.

    A window ends at the nearest site on each side that goes before this one, so that no site is
    credited with its neighbour's boundary.
    """
    limits = _nearest_before(sites.borders, priority, levels[0].band.n_bins)

    def measured(measure: Measure, window: np.ndarray, site: np.ndarray) -> np.ndarray:
        return measure_at_windows(
            levels, sites.take(site), windows, window, measure, limits=limits[:, site]
        )

    statistics = np.zeros(is_offered.shape)
    statistics[is_offered] = np.nan_to_num(
        measured(partial(Level.statistics, test=test), *np.nonzero(is_offered))
    )
    # A site's best window must also show a drop that matters. If not, the next best is tried.
    site = np.arange(len(priority) if test == "oriented" else 0)
    while len(site := site[statistics[:, site].max(axis=0) > 0]):
        window = statistics[:, site].argmax(axis=0)
        is_faint = measured(_lesser_strength, window, site) < LEAST_STRENGTH
        statistics[window[is_faint], site[is_faint]] = 0
        site = site[is_faint]
    return statistics


def _lesser_strength(level: Level, flanks: Flanks) -> np.ndarray:
    """One measure is blind to the local decay, and the other to errors in coverage."""
    return np.fmin(level.strengths(flanks), level.block_strengths(flanks))


def _nearest_before(borders: np.ndarray, priority: np.ndarray, n_bins: int) -> np.ndarray:
    """[(left, right), site]: the nearest border with a lower `priority`, or the region's end."""
    places, ranks = borders.tolist(), priority.tolist()
    left, right = [0] * len(places), [n_bins] * len(places)
    waiting: list[int] = []  # the sites whose right limit has not been met yet
    for site, rank in enumerate(ranks):
        while waiting and ranks[waiting[-1]] > rank:
            right[waiting.pop()] = places[site]
        if waiting:
            left[site] = places[waiting[-1]]
        waiting.append(site)
    return np.array([left, right], np.int64)


BLUR = 5  # a window tells boundaries apart if they are more than this fraction of it apart
STANDS_OUT = 2.33  # the z-score of p = 0.01: a peak that is lower is not followed up


def blur(window: Window) -> int:
    """The least distance, in the finest bins, at which a window tells two boundaries apart."""
    return window.span // BLUR + 1


def reaches(
    edges: Edges,
    index: np.ndarray,
    scales: np.ndarray,
    tracks: StatisticTracks,
    windows: Sequence[Window],
) -> np.ndarray:
    """For each call at the edges `index`, the last window to which it can be followed.

    From one window to the next, each peak of the statistic passes to one of the calls near it that
    are still in the running. The others drop out, once past the window that found them.
    """
    widest, places, evidence = scales.copy(), edges.borders, np.zeros(len(index))
    for k, window in enumerate(windows):
        running, track = np.flatnonzero(widest >= k - 1), tracks.smooth[k]
        evidence += np.maximum(track[index], 0)
        peaks = 1 + np.flatnonzero((track[1:-1] > track[:-2]) & (track[1:-1] >= track[2:]))
        peaks = peaks[tracks.tested[k, peaks] >= STANDS_OUT]
        peaks = places[peaks[is_local_maximum(edges.take(peaks), track[peaks], blur(window))]]
        heirs = running[_heirs(peaks, places[index[running]], evidence[running], blur(window))]
        widest[heirs] = np.maximum(widest[heirs], k)
    return widest


def _heirs(peaks: np.ndarray, calls: np.ndarray, evidence: np.ndarray, room: int) -> np.ndarray:
    """For each peak with calls within `room`, the one whose narrower windows said most.

    A call's claim falls with its distance, to half. By distance alone, a ripple would take over
    from the major boundary beside it.
    """
    low, high = np.searchsorted(calls, peaks - room), np.searchsorted(calls, peaks + room, "right")
    near = np.minimum(low[:, None] + np.arange((high - low).max(initial=1)), high[:, None] - 1)
    near, peaks = near[low < high], peaks[low < high]
    claims = evidence[near] * (2 * room - np.abs(calls[near] - peaks[:, None]))
    return near[np.arange(len(near)), claims.argmax(axis=1)]


def peak_strengths(
    levels: Sequence[Level], sites: Edges, windows: Sequence[Window], widest: np.ndarray
) -> np.ndarray:
    """Each site's greatest strength at any of the windows up to its `widest`."""
    site, window = np.nonzero(widest[:, None] >= np.arange(len(windows)))
    strengths = measure_at_windows(levels, sites.take(site), windows, window, Level.strengths)
    peaks = np.full(len(widest), np.nan)
    np.fmax.at(peaks, site, strengths)
    return peaks
