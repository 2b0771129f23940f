"""Edges between neighbouring valid bins, and the bins that a window takes in around each."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel

TAPER = 2.0  # a bin's weight falls to exp(-TAPER) over one window


class Flanks(NamedTuple):
    """Each edge compares bins ``first:left`` with bins ``right:stop``, tapered by `window`."""

    first: np.ndarray
    left: np.ndarray
    right: np.ndarray
    stop: np.ndarray
    window: np.ndarray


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

    def find(self, borders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of the edge at each border (the bin after it), and whether there is one."""
        index = np.minimum(np.searchsorted(self.right, borders), len(self.right) - 1)
        return index, (self.left[index] <= borders) & (borders <= self.right[index])

    def flanks(
        self, window: int | np.ndarray, n_bins: int, cuts: np.ndarray | None = None
    ) -> Flanks:
        """`window` bins to either side of each middle, ending at any of the sorted `cuts`."""
        limits = np.concatenate(([0], () if cuts is None else cuts, [n_bins])).astype(np.int64)
        before = limits[np.searchsorted(limits[1:-1], self.left)]
        after = limits[np.searchsorted(limits[1:-1], self.right, side="right") + 1]
        first = np.minimum(self.left, np.maximum(before, self.borders - window))
        stop = np.maximum(self.right, np.minimum(after, self.borders + window))
        return Flanks(first, self.left, self.right, stop, np.zeros_like(first) + window)


def spaced(edges: Edges, order: np.ndarray, room: int, n_fixed: int = 0) -> np.ndarray:
    """Take the edges in `order`, skipping any with under `room` bins between it and one taken.

    The first `n_fixed` are taken in any case. Returns their indices, sorted by position.
    """
    kept = order[_find_room(edges.left[order], edges.right[order], room, n_fixed)]
    return kept[np.argsort(edges.left[kept], kind="stable")]


@kernel
def _find_room(left: np.ndarray, right: np.ndarray, room: int, n_fixed: int) -> np.ndarray:
    kept = np.zeros(len(left), np.bool_)
    blocked = np.zeros(right.max() + 1 if len(right) else 0, np.bool_)
    for e in range(len(left)):
        if e < n_fixed or not (blocked[left[e]] or blocked[right[e]]):
            kept[e] = True
            blocked[max(0, left[e] - room + 1) : right[e] + room] = True
    return kept
