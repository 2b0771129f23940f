"""Edges between neighbouring valid bins, and the window around each."""

from typing import NamedTuple

import numpy as np

TAPER = 2.0  # a bin's weight falls to exp(-TAPER) over one window


class Windows(NamedTuple):
    """Each edge compares bins ``first:left`` with bins ``right:stop``.

    `left` and `right` differ where masked bins lie on the edge.
    """

    first: np.ndarray
    left: np.ndarray
    right: np.ndarray
    stop: np.ndarray

    def take(self, index: np.ndarray) -> "Windows":
        return Windows(*(part[index] for part in self))

    def find(self, borders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of the edge at each border (the bin after it), and whether there is one."""
        index = np.minimum(np.searchsorted(self.right, borders), len(self.right) - 1)
        return index, (self.left[index] <= borders) & (borders <= self.right[index])

    def cut_at_neighbours(self) -> "Windows":
        """The same windows, each ending at the edges before and after it."""
        first, stop = self.first.copy(), self.stop.copy()
        first[1:] = np.maximum(first[1:], self.right[:-1])
        stop[:-1] = np.minimum(stop[:-1], self.left[1:])
        return Windows(first, self.left, self.right, stop)


def edge_windows(valid: np.ndarray, window: int) -> Windows:
    """All edges of a region in order, each with `window` bins to either side of its middle."""
    bins = np.flatnonzero(valid)
    left, right = bins[:-1] + 1, bins[1:].copy()
    reach = np.maximum(0, window - (right - left + 1) // 2)
    return Windows(np.maximum(0, left - reach), left, right, np.minimum(len(valid), right + reach))


def taper(window: int) -> np.ndarray:
    """Weight of the k-th bin from an edge."""
    return np.exp(-TAPER * np.arange(window) / window)
