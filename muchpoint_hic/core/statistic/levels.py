"""A region's levels, scored, and the way from its finest edges to theirs."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..bands.band import Band, ObservedOverExpected
from ..bands.coverage import n_fit_diagonals
from .scores import Scores, score_band
from .strength import block_strengths, edge_strengths
from .windows import Edges, Flanks, Window
from .z_scores import edge_statistics, statistic_tracks


class Level:
    """One level of the pyramid, with weights that are fitted."""

    def __init__(self, band: Band, number: int, scored_depth: int = 0, lead: int = 0) -> None:
        self.band, self.number, self._scored_depth = band, number, scored_depth
        self.lead = lead  # the finest bins by which its first bin starts before the region does
        self.edges = Edges.between(band.valid)

    @cached_property
    def scores(self) -> Scores:
        return score_band(self.band, self._scored_depth)

    @cached_property
    def obs_exp(self) -> ObservedOverExpected:
        return ObservedOverExpected.of(self.band)

    @property
    def without_extra_diagonals(self) -> "Level":
        """The level as every call reads it. Only a wide window may look past that."""
        return self._cut or self

    @cached_property
    def _cut(self) -> "Level | None":
        depth = n_fit_diagonals(self.band.first_diagonal)
        if len(self.band.counts) <= depth:
            return None
        return Level(self.band.truncated(depth), self.number, self._scored_depth, self.lead)

    def statistics(self, flanks: Flanks, test: str) -> np.ndarray:
        return edge_statistics(self.scores, flanks, test)

    def strengths(self, flanks: Flanks) -> np.ndarray:
        """log2 of contacts within the two sides of each edge over contacts across it."""
        return edge_strengths(self.obs_exp_without_noise, flanks)[0]

    def block_strengths(self, flanks: Flanks) -> np.ndarray:
        """The same from whole blocks, whose pixels lie about as far out as the test's."""
        side = flanks.window // 2 + self.band.first_diagonal
        return block_strengths(
            self.obs_exp_without_noise, flanks.within(flanks.left - side, flanks.right + side)
        )

    @cached_property
    def obs_exp_without_noise(self) -> ObservedOverExpected:
        """The ratios without their noise, which takes time to measure."""
        return ObservedOverExpected.of(self.band, with_noise=False)

    def to_level_borders(self, borders: np.ndarray) -> np.ndarray:
        """Borders between the finest bins, as the nearest between this level's."""
        return (borders + self.lead + (1 << self.number >> 1)) >> self.number

    def nearest(self, sites: Edges) -> np.ndarray:
        """For edges of the finest level, the index of the nearest edge on this one."""
        return self.edges.nearest(self.to_level_borders(sites.borders))

    def flanks(
        self, sites: Edges, size: int | np.ndarray, limits: np.ndarray | None = None
    ) -> Flanks:
        """Windows of `size` of this level's bins around edges of the finest level.

        `limits` are the finest borders at which they end at the latest, as [(left, right), site].
        """
        edges = self.edges.take(self.nearest(sites)) if self.number else sites
        whole = edges.flanks(size, self.band.n_bins)
        return whole if limits is None else whole.within(*self.to_level_borders(limits))


Measure = Callable[[Level, Flanks], np.ndarray]


def measure_at_windows(
    levels: Sequence[Level],
    sites: Edges,
    windows: Sequence[Window],
    which: np.ndarray,
    measure: Measure,
    shape: tuple[int, ...] = (),
    limits: np.ndarray | None = None,
) -> np.ndarray:
    """Measure each site at the one of the `windows` that it has. The sites are the last axis."""
    found = np.full((*shape, len(which)), np.nan)
    numbers, sizes = np.array(windows)[which].T
    for level in levels:
        if (here := numbers == level.number).any():
            ends = None if limits is None else limits[:, here]
            found[..., here] = measure(level, level.flanks(sites.take(here), sizes[here], ends))
    return found


class StatisticTracks(NamedTuple):
    """The statistic as [window, edge of the finest level]."""

    tested: np.ndarray  # that of the nearest edge on the window's own level
    smooth: np.ndarray  # interpolated between those edges
    n_tests: np.ndarray  # for each window

    @classmethod
    def of(
        cls, levels: Sequence[Level], windows: Sequence[Window], tests: Sequence[str]
    ) -> "StatisticTracks":
        """With a test for each window. One whose level the region lacks gives NaN."""
        finest = levels[0].edges
        tested = np.full((len(windows), len(finest.left)), np.nan, np.float32)
        smooth, n_tests = np.zeros_like(tested), np.zeros(len(windows), np.int64)
        for level in levels if len(finest.left) else ():
            edges, nearest = level.edges, level.nearest(finest)
            places = (edges.left + edges.right) / 2 * (1 << level.number) - level.lead
            for test in set(tests):
                rows = [
                    k for k, w in enumerate(windows) if (w.level, tests[k]) == (level.number, test)
                ]
                sizes = [windows[k].size for k in rows]
                for k, track in zip(
                    rows, statistic_tracks(level.scores, edges, sizes, test), strict=True
                ):
                    n_tests[k], tested[k] = np.isfinite(track).sum(), track[nearest]
                    track[np.isnan(track)] = 0
                    smooth[k] = np.interp(finest.borders, places, track) if level.number else track
        return cls(tested, smooth, n_tests)
