"""What a search for boundaries is given, and what it returns. Lengths are in the finest bins."""

from typing import NamedTuple

import numpy as np

from ..statistic.windows import Edges, Window


class Search(NamedTuple):
    """The settings of one search. There is one for each given window, or one for "auto".

    Attributes
    ----------
    window : int
        The window at which tracks and ``strength`` are given.
    windows : tuple of Window
        All windows that are looked at, narrowest first.
    n_sought : int
        Boundaries are sought at the first `n_sought` windows. The others only tell their reach.
    test : str
        The statistic, "oriented" or "omnibus".
    alpha : float
        The false discovery rate.
    min_size : int
        The least distance between two boundaries.
    min_reach : int
        Boundaries that reach less far are left out.
    """

    window: int
    windows: tuple[Window, ...]
    n_sought: int
    test: str
    alpha: float
    min_size: int
    min_reach: int = 0

    @property
    def spans(self) -> np.ndarray:
        """How many of the finest bins each window takes in to either side of an edge."""
        return np.array([window.span for window in self.windows])

    @property
    def sought_spans(self) -> np.ndarray:
        """The `spans` of the windows at which boundaries are sought."""
        return self.spans[: self.n_sought]

    @property
    def tests(self) -> list[str]:
        """The test at each window. It is "oriented" at those that only tell the reach."""
        n_others = len(self.windows) - self.n_sought
        return [self.test] * self.n_sought + ["oriented"] * n_others


class Boundaries(NamedTuple):
    """Edges with their evidence: a region's candidates, its calls, or a user's boundaries.

    The boundaries are sorted by position, and every array has the shape ``(n_boundaries,)``. A
    window is given as its index in `Search.windows`.

    Attributes
    ----------
    edges : Edges
        Where each lies.
    low_borders, high_borders : ndarray
        The first and the last border on which each may truly lie.
    statistics : ndarray
        The highest z-score at a sought window up to the reach, with flanks that end at the
        neighbours which outrank it. `find_candidates` says which of those windows count.
    thresholds : ndarray
        The z-score that a call needs.
    qvalues : ndarray
        The least false discovery rate at which each is called.
    best_windows : ndarray
        The window that gave the statistic.
    sharpest_windows : ndarray
        The narrowest window that shows each clearly, or its best window if that is narrower.
    reach_windows : ndarray
        The widest window at which each still stands out from its neighbours.
    """

    edges: Edges
    low_borders: np.ndarray
    high_borders: np.ndarray
    statistics: np.ndarray
    thresholds: np.ndarray
    qvalues: np.ndarray
    best_windows: np.ndarray
    sharpest_windows: np.ndarray
    reach_windows: np.ndarray

    @classmethod
    def untested(cls, edges: Edges) -> "Boundaries":
        """Boundaries of which only the edges are known so far."""
        unknown = np.full(len(edges.left), np.nan)
        narrowest = np.zeros(len(edges.left), np.int64)
        return cls(
            edges,
            low_borders=edges.left,
            high_borders=edges.right,
            statistics=unknown,
            thresholds=unknown,
            qvalues=unknown,
            best_windows=narrowest,
            sharpest_windows=narrowest,
            reach_windows=narrowest,
        )

    @property
    def margins(self) -> np.ndarray:
        """By how much each z-score cleared its threshold."""
        return self.statistics - self.thresholds

    def take(self, which: np.ndarray) -> "Boundaries":
        """The boundaries that an index or a boolean mask picks."""
        return Boundaries._make(
            field.take(which) if isinstance(field, Edges) else field[which] for field in self
        )
