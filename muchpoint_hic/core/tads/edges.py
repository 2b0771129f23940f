"""Edges between neighbouring valid bins, and the bins that a window takes in around each."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel

# Both were chosen on public maps, for calls on CTCF sites and agreement between replicates.
TAPER = 2.5  # a diagonal's weight falls to exp(-TAPER) over one window
RUN = 3 / 8  # the pixels of a diagonal that each side gives, as a share of the window


class Shape(NamedTuple):
    """Which pixels a window takes, and how much each counts."""

    fading: np.ndarray  # of the weight, from one diagonal to the next
    run: np.ndarray  # pixels to each side on a diagonal, at most


def window_shape(window: np.ndarray) -> Shape:
    return Shape(np.exp(-TAPER / window), np.ceil(RUN * window).astype(np.int64))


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


def spaced(edges: Edges, order: np.ndarray, room: int) -> np.ndarray:
    """Take the edges in `order`, skipping any with under `room` bins between it and one taken.

    Returns their indices, sorted by position.
    """
    is_kept, blocked = np.zeros(len(order), bool), np.zeros(edges.right.max(initial=0) + 1, bool)
    _find_room(is_kept, blocked, edges.left[order], edges.right[order], room)
    return order[is_kept][np.argsort(edges.left[order[is_kept]], kind="stable")]


def is_highest(edges: Edges, heights: np.ndarray, room: int) -> np.ndarray:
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
