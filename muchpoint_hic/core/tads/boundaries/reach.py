"""How far a boundary reaches: the widest window at which it still stands out."""

from collections.abc import Sequence

import numpy as np

from ..edges import Edges, is_highest
from ..levels import Level, Tracks, at_windows
from ..scales import Window

BLUR = 5  # a window tells boundaries apart if they are more than this fraction of it apart
STANDS_OUT = 2.33  # the z-score of p = 0.01: a peak that is lower is not followed up


def blur(window: Window) -> int:
    """The least distance, in the finest bins, at which a window tells two boundaries apart."""
    return window.span // BLUR + 1


def reaches(
    edges: Edges, index: np.ndarray, scales: np.ndarray, tracks: Tracks, windows: Sequence[Window]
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
        peaks = places[peaks[is_highest(edges.take(peaks), track[peaks], blur(window))]]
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
    strengths = at_windows(levels, sites.take(site), windows, window, Level.strengths)
    peaks = np.full(len(widest), np.nan)
    np.fmax.at(peaks, site, strengths)
    return peaks
