"""Statistics and strengths on the levels of a region's pyramid.

Edges are always given on the finest level, but a wide window is measured on a wider one. `Level`
holds one level's band, computes its scores and ratios on first use, and finds its own edge for each
of the finest level's. `measure_at_windows` measures chosen edges, each at a window of its own, and
`StatisticTracks` holds the statistic of every edge at every window.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..bands.band import Band, ObservedOverExpected
from ..bands.coverage import n_fit_diagonals
from .scores import Scores, score_band
from .strength import edge_strengths
from .windows import Edges, Flanks, Window
from .z_scores import edge_statistics, statistic_tracks


class Level:
    """One level of the pyramid, ready to be measured.

    Attributes
    ----------
    band : Band
        The level's band, with fitted weights.
    number : int
        The level's bins are ``2 ** number`` times as wide as the finest.
    n_scored_diagonals : int
        How many diagonals get normal scores. Zero stands for all.
    offset_bins : int
        The level's first bin starts this many of the finest bins before the region does, as wider
        bins are counted from the start of the chromosome.
    edges : Edges
        All edges between the level's unmasked bins.
    """

    def __init__(
        self, band: Band, number: int, n_scored_diagonals: int = 0, offset_bins: int = 0
    ) -> None:
        self.band = band
        self.number = number
        self.n_scored_diagonals = n_scored_diagonals
        self.offset_bins = offset_bins
        self.edges = Edges.from_valid(band.valid)

    @cached_property
    def scores(self) -> Scores:
        """The pixels' normal scores and their noise, from which statistics are computed."""
        return score_band(self.band, self.n_scored_diagonals)

    @cached_property
    def obs_exp(self) -> ObservedOverExpected:
        """The observed over expected ratios and their noise, for strengths with a variance."""
        return ObservedOverExpected.of(self.band)

    @cached_property
    def obs_exp_without_noise(self) -> ObservedOverExpected:
        """The same ratios without their noise, which takes time to measure."""
        return ObservedOverExpected.of(self.band, with_noise=False)

    @property
    def without_extra_diagonals(self) -> "Level":
        """The level with only the diagonals that are read whatever the windows.

        When the user gives a wide window, more diagonals of the finest level are read for it. No
        other measure may see those, or its result would depend on which windows were asked for.
        A measure that would take in as many diagonals as a level has, as those of domains and TADs
        do, must therefore use this in place of the level.
        """
        return self._truncated or self

    @cached_property
    def _truncated(self) -> "Level | None":
        """The level without its extra diagonals, or None if it has no extra ones.

        It is None rather than `self` on purpose. A level that cached itself would be a reference
        cycle, and its large arrays would stay in memory until the garbage collector next ran.
        """
        n_diagonals = n_fit_diagonals(self.band.first_diagonal)
        if len(self.band.counts) <= n_diagonals:
            return None
        band = self.band.truncated(n_diagonals)
        return Level(band, self.number, self.n_scored_diagonals, self.offset_bins)

    def to_level_borders(self, finest_borders: np.ndarray) -> np.ndarray:
        """Round borders between the finest bins to the nearest between this level's bins."""
        half_bin = (1 << self.number) // 2
        return (finest_borders + self.offset_bins + half_bin) >> self.number

    def nearest_edge_index(self, finest_edges: Edges) -> np.ndarray:
        """Return the index of this level's edge that is nearest to each of the `finest_edges`."""
        return self.edges.nearest_index(self.to_level_borders(finest_edges.borders))

    def flanks(
        self, finest_edges: Edges, window: int | np.ndarray, limits: np.ndarray | None = None
    ) -> Flanks:
        """Return the flanks on this level around edges of the finest level.

        Parameters
        ----------
        finest_edges : Edges
            The edges, on the finest level.
        window : int or ndarray of shape (n_edges,)
            The window, in this level's bins.
        limits : ndarray of shape (2, n_edges), optional
            The borders between the finest bins at which the flanks end at the latest, on the left
            (index 0) and on the right (index 1).
        """
        edges = (
            finest_edges
            if self.number == 0
            else self.edges.take(self.nearest_edge_index(finest_edges))
        )
        flanks = edges.flanks(window, self.band.n_bins)
        if limits is None:
            return flanks
        first, stop = self.to_level_borders(limits)
        return flanks.clipped_to(first, stop)

    def statistics(self, flanks: Flanks, test: str) -> np.ndarray:
        """Return each edge's z-score by the "oriented" or "omnibus" test, or NaN if it has none."""
        return edge_statistics(self.scores, flanks, test)

    def strengths(self, flanks: Flanks) -> np.ndarray:
        """Return log2 of the contacts within the two sides of each edge over those across it."""
        return edge_strengths(self.obs_exp_without_noise, flanks)[0]


# A measure, such as `Level.strengths`, returns an array whose last axis runs over the edges.
Measure = Callable[[Level, Flanks], np.ndarray]


def measure_at_windows(
    levels: Sequence[Level],
    edges: Edges,
    windows: Sequence[Window],
    window_indices: np.ndarray,
    measure: Measure,
    shape: tuple[int, ...] = (),
    limits: np.ndarray | None = None,
) -> np.ndarray:
    """Measure each edge at a window of its own, on that window's level.

    Parameters
    ----------
    levels : sequence of Level
        The region's levels.
    edges : Edges
        The edges, on the finest level.
    windows : sequence of Window
        The windows to choose from.
    window_indices : ndarray of shape (n_edges,)
        The index in `windows` of each edge's window.
    measure : Measure
        It is called once for each level, with the flanks of the edges whose windows lie there.
    shape : tuple of int
        The shape of what `measure` gives for one edge.
    limits : ndarray of shape (2, n_edges), optional
        As in `Level.flanks`.

    Returns
    -------
    ndarray of shape (*shape, n_edges)
        The measures. They are NaN for an edge whose window lies on a level that the region lacks.
    """
    values = np.full((*shape, len(window_indices)), np.nan)
    level_numbers, window_sizes = np.array(windows)[window_indices].T
    for level in levels:
        is_on_level = level_numbers == level.number
        if not is_on_level.any():
            continue
        level_limits = None if limits is None else limits[:, is_on_level]
        flanks = level.flanks(edges.take(is_on_level), window_sizes[is_on_level], level_limits)
        values[..., is_on_level] = measure(level, flanks)
    return values


class StatisticTracks(NamedTuple):
    """The statistic at every window and every edge of the finest level.

    Attributes
    ----------
    statistics : ndarray of shape (n_windows, n_edges)
        The statistic of the nearest edge on the window's own level, or NaN if that is not tested.
    interpolated : ndarray of shape (n_windows, n_edges)
        The statistic interpolated linearly between the edges of the window's level. Edges that are
        not tested count as zero.
    n_tests : ndarray of shape (n_windows,)
        How many edges of its own level each window tested.
    """

    statistics: np.ndarray
    interpolated: np.ndarray
    n_tests: np.ndarray

    @classmethod
    def of(
        cls, levels: Sequence[Level], windows: Sequence[Window], tests: Sequence[str]
    ) -> "StatisticTracks":
        """Compute the tracks, with ``tests[k]`` as the test at ``windows[k]``.

        A window on a level that the region lacks tests no edge.
        """
        finest_edges = levels[0].edges
        n_edges = len(finest_edges.left)
        statistics = np.full((len(windows), n_edges), np.nan, np.float32)
        interpolated = np.zeros_like(statistics)
        n_tests = np.zeros(len(windows), np.int64)
        if n_edges == 0:
            return cls(statistics, interpolated, n_tests)

        for level in levels:
            nearest = level.nearest_edge_index(finest_edges)
            level_middles = (level.edges.left + level.edges.right) / 2
            finest_middles = level_middles * (1 << level.number) - level.offset_bins
            for test in set(tests):
                # The windows of one level and test are computed together.
                window_indices = [
                    k
                    for k, window in enumerate(windows)
                    if window.level == level.number and tests[k] == test
                ]
                window_sizes = [windows[k].size for k in window_indices]
                tracks = statistic_tracks(level.scores, level.edges, window_sizes, test)
                for k, track in zip(window_indices, tracks, strict=True):
                    n_tests[k] = np.isfinite(track).sum()
                    statistics[k] = track[nearest]
                    track[np.isnan(track)] = 0
                    if level.number == 0:
                        interpolated[k] = track
                    else:
                        interpolated[k] = np.interp(finest_edges.borders, finest_middles, track)
        return cls(statistics, interpolated, n_tests)
