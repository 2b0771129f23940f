"""Where a test looks: the edges between bins, the flanks around them, and the windows to use.

An edge (`Edges`) is the place between two neighbouring unmasked bins, with any masked bins on it. A
test of an edge takes in the bins to either side (`Flanks`), and weighs their pixels by a `Taper`::

    first                   left        right                   stop
      |     left flank       |  masked    |     right flank       |
                                   ^
                                 border

A `Window` says how far the flanks extend from the border, and on which level of the pyramid. After
these classes come the functions that choose windows, and two that thin out edges that lie close.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel

# A diagonal's weight falls by the factor exp(-TAPER_RATE) over one window. This and RUN_SHARE were
# chosen on public maps, for calls on CTCF sites and for agreement between replicates.
TAPER_RATE = 2.5
# On each diagonal, each side gives a run of up to ceil(RUN_SHARE * window) pixels.
RUN_SHARE = 3 / 8

# These are the automatic windows of the finest level, in bins, each about √2 times the last. With a
# narrower first one, replicates agreed less.
FINEST_WINDOWS = (8, 11, 15, 21, 30)
# Each wider level carries the series on with these, in its own bins.
WIDER_WINDOWS = FINEST_WINDOWS[-2:]
# No map needs this many levels, so it only bounds the search for windows.
_MAX_LEVELS = 32
# A map is read at least this far from the diagonal. With bins of up to 40 kb, the widest window
# then lies between 1.7 and 2.4 Mb. With wider bins, it is 60 bins.
MAX_DISTANCE_BP = 2_400_000
# A map is read at least this many bins from the diagonal, so that a coarse one has a wider level.
_MIN_DISTANCE_BINS = 100
# A window that we choose extends at least this many bins past the ignored diagonals, so that each
# side has contacts of its own. One that the user gives may extend just one.
_MIN_BINS_PAST_IGNORED = 2
# Tracks and strengths use this window by default.
_DEFAULT_WINDOW_BP = 100_000
# On a coarse map, the default window is widened to this many bins.
_MIN_DEFAULT_WINDOW_BINS = 10
# On a fine map, the default window is narrowed to this many bins.
_MAX_DEFAULT_WINDOW_BINS = 50
# cooltools' diamond of w bins takes in pixels up to 2w bins from the diagonal, whereas our window
# of w bins stops at w. So a diamond is tested at a window that is this many times as wide.
WINDOW_PER_DIAMOND = 2


class Edges(NamedTuple):
    """Places between two neighbouring unmasked bins. Bins ``left:right`` are masked.

    Attributes
    ----------
    left : ndarray of shape (n_edges,)
        The border after the unmasked bin on the left, which is bin ``left - 1``.
    right : ndarray of shape (n_edges,)
        The border before the unmasked bin on the right, which is bin `right`. It equals `left`
        unless masked bins lie on the edge.
    """

    left: np.ndarray
    right: np.ndarray

    @classmethod
    def from_valid(cls, valid: np.ndarray) -> "Edges":
        """Return all edges between the unmasked bins, in order."""
        unmasked_bins = np.flatnonzero(valid)
        return cls(unmasked_bins[:-1] + 1, unmasked_bins[1:].copy())

    @property
    def borders(self) -> np.ndarray:
        """The border in the middle of each edge, rounded down."""
        return (self.left + self.right) // 2

    def take(self, index: np.ndarray) -> "Edges":
        """Return the edges that an array of indices or a boolean mask selects."""
        return Edges(self.left[index], self.right[index])

    def nearest_index(self, borders: np.ndarray) -> np.ndarray:
        """Return the index of the edge that each border lies on, among all of a level's edges.

        A border before the first edge gets the first, and one after the last edge gets the last.
        """
        return np.minimum(np.searchsorted(self.right, borders), len(self.right) - 1)

    def find(self, borders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `nearest_index` for each border, and whether the border does lie on that edge."""
        index = self.nearest_index(borders)
        is_on_edge = (self.left[index] <= borders) & (borders <= self.right[index])
        return index, is_on_edge

    def flanks(self, window: int | np.ndarray, n_bins: int) -> "Flanks":
        """Return flanks that extend `window` bins from each edge's middle, or to the region's end.

        `window` is one number for all edges, or one for each. Masked bins on an edge use up part of
        its window, and may leave its flanks empty.
        """
        first = np.clip(self.borders - window, 0, self.left)
        stop = np.clip(self.borders + window, self.right, n_bins)
        windows = np.zeros_like(first) + window
        return Flanks(first, self.left, self.right, stop, windows)


class Flanks(NamedTuple):
    """The bins that the test of each edge takes in: ``first:left`` and ``right:stop``.

    Attributes
    ----------
    first : ndarray of shape (n_edges,)
        The first bin of the left flank.
    left, right : ndarray of shape (n_edges,)
        The edge, as in `Edges`.
    stop : ndarray of shape (n_edges,)
        The bin after the right flank.
    window : ndarray of shape (n_edges,)
        The window in bins. It sets the taper, and stays the same if the flanks are cut short.
    """

    first: np.ndarray
    left: np.ndarray
    right: np.ndarray
    stop: np.ndarray
    window: np.ndarray

    def clipped_to(self, first: np.ndarray, stop: np.ndarray) -> "Flanks":
        """Return the flanks cut short, so that they take in no bins outside ``first:stop``."""
        return self._replace(
            first=np.clip(first, self.first, self.left), stop=np.clip(stop, self.right, self.stop)
        )


class Taper(NamedTuple):
    """Which pixels of its flanks a window takes, and how much each diagonal counts.

    Attributes
    ----------
    falloff : ndarray of shape (n_windows,)
        The factor by which the weight falls from one diagonal to the next.
    run_length : ndarray of shape (n_windows,)
        The most pixels that are taken on one diagonal, to each side of those across the edge.
    """

    falloff: np.ndarray
    run_length: np.ndarray

    @classmethod
    def for_windows(cls, windows: np.ndarray) -> "Taper":
        """Return the usual taper of each window, which is given in bins."""
        return cls(np.exp(-TAPER_RATE / windows), np.ceil(RUN_SHARE * windows).astype(np.int64))


class Window(NamedTuple):
    """How far a test looks to each side of an edge.

    Attributes
    ----------
    level : int
        The level of the pyramid on which the test is made.
    size : int
        The window in that level's bins.
    """

    level: int
    size: int

    @property
    def span(self) -> int:
        """The window in the finest bins."""
        return self.size << self.level


def automatic_windows(binsize: int, first_diagonal: int) -> tuple[Window, ...]:
    """Return the automatic windows, narrowest first, from a few bins to about 2 Mb.

    However coarse the map, they go on to the widest window of level 1.
    """
    min_size = first_diagonal + _MIN_BINS_PAST_IGNORED
    finest = [Window(0, size) for size in FINEST_WINDOWS if size >= min_size]
    if not finest:
        finest = [Window(0, 2 * first_diagonal)]

    max_span = max(MAX_DISTANCE_BP / binsize, 2 * FINEST_WINDOWS[-1])
    series = (Window(level, size) for level in range(1, _MAX_LEVELS) for size in WIDER_WINDOWS)
    wider = [window for window in series if finest[-1].span < window.span <= max_span]
    return (*finest, *wider)


def window_for_span(span: float, first_diagonal: int, n_levels: int) -> Window:
    """Return a window of about `span` of the finest bins.

    It lies on the finest level whose automatic windows are that wide, or else on the last of the
    `n_levels`. It is widened if it would not extend past the ignored diagonals.
    """
    n_doublings = math.ceil(math.log2(max(1, span / FINEST_WINDOWS[-1])))
    level = min(n_levels - 1, n_doublings)
    min_size = (first_diagonal >> level) + _MIN_BINS_PAST_IGNORED
    return Window(level, max(round(span / 2**level), min_size))


def default_window(binsize: int, first_diagonal: int) -> int:
    """Return the window of tracks and strengths, in bins.

    It does not depend on a map's depth, so strengths compare between maps.
    """
    return max(bounded_100_kb_window(binsize, _MIN_DEFAULT_WINDOW_BINS), 2 * first_diagonal)


def bounded_100_kb_window(binsize: int, min_bins: int) -> int:
    """Return 100 kb in bins, held to between `min_bins` and 50."""
    return max(min_bins, min(_MAX_DEFAULT_WINDOW_BINS, round(_DEFAULT_WINDOW_BP / binsize)))


def max_distance_bins(binsize: int) -> int:
    """Return how many bins from the diagonal a map is read."""
    return max(_MIN_DISTANCE_BINS, MAX_DISTANCE_BP // binsize)


def is_local_maximum(edges: Edges, heights: np.ndarray, min_distance: int) -> np.ndarray:
    """Return whether each edge is higher than all others closer than `min_distance` bins.

    The edges must be sorted by position. Of two that are equally high, the left one wins.
    """
    is_maximum = np.ones(len(heights), bool)
    # Each round compares every edge with the one that comes `step` places after it.
    for step in range(1, len(heights)):
        is_near = edges.left[step:] - edges.right[:-step] < min_distance
        if not is_near.any():
            break
        is_rising = heights[step:] > heights[:-step]
        is_maximum[:-step] &= ~(is_near & is_rising)
        is_maximum[step:] &= ~(is_near & ~is_rising)
    return is_maximum


def keep_spaced(edges: Edges, order: np.ndarray, min_distance: int) -> np.ndarray:
    """Take the edges in `order`, skipping any closer than `min_distance` bins to one taken before.

    `order` holds indices of edges, the best first. The result holds those that were taken, sorted
    by position.
    """
    is_kept = np.zeros(len(order), bool)
    is_blocked = np.zeros(edges.right.max(initial=0) + 1, bool)
    _mark_spaced(is_kept, is_blocked, edges.left[order], edges.right[order], min_distance)
    kept = order[is_kept]
    return kept[np.argsort(edges.left[kept], kind="stable")]


@kernel
def _mark_spaced(
    is_kept: np.ndarray,
    is_blocked: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    min_distance: int,
) -> None:
    """Keep each edge in turn if neither of its borders is blocked, and block those around it."""
    for edge in range(len(left)):
        if not (is_blocked[left[edge]] or is_blocked[right[edge]]):
            is_kept[edge] = True
            first = max(0, left[edge] - min_distance + 1)
            stop = min(len(is_blocked), right[edge] + min_distance)
            for border in range(first, stop):
                is_blocked[border] = True
