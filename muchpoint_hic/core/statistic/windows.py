"""Where a test looks: the edges between bins, and the windows around them."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel

# Both were chosen on public maps, for calls on CTCF sites and agreement between replicates.
TAPER = 2.5  # a diagonal's weight falls to exp(-TAPER) over one window
RUN = 3 / 8  # the pixels of a diagonal that each side gives, as a share of the window


class Taper(NamedTuple):
    """Which pixels a window takes, and how much each counts."""

    fading: np.ndarray  # of the weight, from one diagonal to the next
    run: np.ndarray  # pixels to each side on a diagonal, at most


def window_taper(window: np.ndarray) -> Taper:
    return Taper(np.exp(-TAPER / window), np.ceil(RUN * window).astype(np.int64))


class Flanks(NamedTuple):
    """Each edge compares bins ``first:left`` with bins ``right:stop``, tapered by `window`."""

    first: np.ndarray
    left: np.ndarray
    right: np.ndarray
    stop: np.ndarray
    window: np.ndarray

    def within(self, low: np.ndarray, high: np.ndarray) -> "Flanks":
        """Cut short, so that each takes in bins ``low:high`` at most."""
        return self._replace(
            first=np.clip(low, self.first, self.left), stop=np.clip(high, self.right, self.stop)
        )


class Edges(NamedTuple):
    """Each edge lies after bin ``left - 1`` and before bin `right`; bins between are masked."""

    left: np.ndarray
    right: np.ndarray

    @classmethod
    def between(cls, valid: np.ndarray) -> "Edges":
        bins = np.flatnonzero(valid)
        return cls(bins[:-1] + 1, bins[1:].copy())

    @property
    def borders(self) -> np.ndarray:
        """The first bin after each edge's middle."""
        return (self.left + self.right) // 2

    def take(self, index: np.ndarray) -> "Edges":
        return Edges(self.left[index], self.right[index])

    def nearest(self, borders: np.ndarray) -> np.ndarray:
        """The index of the edge at each border; past the first or last edge, of that."""
        return np.minimum(np.searchsorted(self.right, borders), len(self.right) - 1)

    def find(self, borders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of the edge at each border (the bin after it), and whether there is one."""
        index = self.nearest(borders)
        return index, (self.left[index] <= borders) & (borders <= self.right[index])

    def flanks(self, window: int | np.ndarray, n_bins: int) -> Flanks:
        """`window` bins to either side of each edge's middle."""
        first = np.clip(self.borders - window, 0, self.left)
        stop = np.clip(self.borders + window, self.right, n_bins)
        return Flanks(first, self.left, self.right, stop, np.zeros_like(first) + window)


def keep_spaced(edges: Edges, order: np.ndarray, room: int) -> np.ndarray:
    """Take the edges in `order`, skipping any with under `room` bins between it and one taken.

    Returns their indices, sorted by position.
    """
    is_kept, blocked = np.zeros(len(order), bool), np.zeros(edges.right.max(initial=0) + 1, bool)
    _find_room(is_kept, blocked, edges.left[order], edges.right[order], room)
    return order[is_kept][np.argsort(edges.left[order[is_kept]], kind="stable")]


def is_local_maximum(edges: Edges, heights: np.ndarray, room: int) -> np.ndarray:
    """Which of the sorted edges have no higher one within `room` bins."""
    highest = np.ones(len(heights), bool)
    for step in range(1, len(heights)):
        near = edges.left[step:] - edges.right[:-step] < room
        if not near.any():
            break
        rises = heights[step:] > heights[:-step]
        highest[:-step] &= ~(near & rises)
        highest[step:] &= ~(near & ~rises)
    return highest


@kernel
def _find_room(
    kept: np.ndarray,
    blocked: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    room: int,
) -> None:
    for e in range(len(left)):
        if not (blocked[left[e]] or blocked[right[e]]):
            kept[e] = True
            for i in range(max(0, left[e] - room + 1), min(len(blocked), right[e] + room)):
                blocked[i] = True


# In bins, each √2 times the last. With a narrower first one, replicates agreed less.
FINEST_WINDOWS = (8, 11, 15, 21, 30)
WIDER_WINDOWS = FINEST_WINDOWS[-2:]  # on each wider level
_WIDEST_BP = 2_400_000  # so that the last window lies between 1.7 and 2.4 Mb
_LEAST_FARTHEST_BINS = 100  # so that coarse maps have room for a wider level too
_USUAL_BP = 100_000
_FEWEST_USUAL_BINS, _MOST_USUAL_BINS = 10, 50
_ROOM = 2  # bins past the ignored diagonals, so that each side has contacts of its own


class Window(NamedTuple):
    """`size` bins of a level of the pyramid, to each side of an edge."""

    level: int
    size: int

    @property
    def span(self) -> int:
        """The width of the window, in the finest bins."""
        return self.size << self.level


def automatic_windows(binsize: int, first_diagonal: int) -> tuple[Window, ...]:
    """The automatic windows, from a few bins to about 2 Mb."""
    least = first_diagonal + _ROOM
    windows = [Window(0, size) for size in FINEST_WINDOWS if size >= least]
    windows = windows or [Window(0, 2 * first_diagonal)]
    wider = (Window(level, size) for level in range(1, 32) for size in WIDER_WINDOWS)
    reach = max(_WIDEST_BP / binsize, 2 * FINEST_WINDOWS[-1])
    return *windows, *(window for window in wider if windows[-1].span < window.span <= reach)


def nearest_window(span: float, first_diagonal: int, n_levels: int) -> Window:
    """The window of about `span` of the finest bins, on the finest level that has one so wide."""
    level = min(n_levels - 1, math.ceil(math.log2(max(1, span / FINEST_WINDOWS[-1]))))
    return Window(level, max(round(span / 2**level), (first_diagonal >> level) + _ROOM))


def farthest_contact(binsize: int) -> int:
    """In bins: how far from the diagonal a map is read, and so the size of the largest domain."""
    return max(_LEAST_FARTHEST_BINS, _WIDEST_BP // binsize)


def default_window(binsize: int, first_diagonal: int) -> int:
    """The one window of tracks and strengths, which therefore compare between maps."""
    return max(bins_in_100_kb(binsize, _FEWEST_USUAL_BINS), 2 * first_diagonal)


def bins_in_100_kb(binsize: int, least: int) -> int:
    """100 kb in bins, held to between `least` and 50."""
    return max(least, min(_MOST_USUAL_BINS, round(_USUAL_BP / binsize)))
