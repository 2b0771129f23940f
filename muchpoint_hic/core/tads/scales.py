"""The windows that are used when the caller gives none. They depend on the bin size alone."""

import math
from typing import NamedTuple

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


def ladder(binsize: int, first_diagonal: int) -> tuple[Window, ...]:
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


def usual_window(binsize: int, first_diagonal: int) -> int:
    """The one window of tracks and strengths, which therefore compare between maps."""
    return max(usual_reach(binsize, _FEWEST_USUAL_BINS), 2 * first_diagonal)


def usual_reach(binsize: int, least: int) -> int:
    """100 kb in bins, held to between `least` and 50."""
    return max(least, min(_MOST_USUAL_BINS, round(_USUAL_BP / binsize)))
