"""From the caller's options to settings in bins, and the diagonals that they need."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._types import FdrScope, Length, TestName, WindowOption
from ..core.bands.band import Band
from ..core.bands.pyramid import diagonals_per_level
from ..core.boundaries.calling import Boundaries, Search, call_boundaries, calling_depth
from ..core.statistic.levels import Level
from ..core.statistic.windows import (
    WIDER_WINDOWS,
    Window,
    automatic_windows,
    default_window,
    farthest_contact,
)
from ..quality.depth import LOW_YIELD, MAX_WINDOW_BINS, WindowYield, warn_if_coarse
from .options import checked_alpha, min_reach_bins, min_size_bins, one_of, whole_number
from .region_maps import RegionMaps
from .study import Study

_USUAL_ALPHA = 0.05


class Plan(NamedTuple):
    searches: list[Search]  # one for each window that was given, or the automatic one
    depths: tuple[int, ...]  # the diagonals that are read on each level
    scored_depth: int  # the diagonals that are ranked on the finest level
    automatic: Search | None  # the search that a given window is held against, if any
    fdr_scope: str

    @property
    def search(self) -> Search:
        """Of the first search. Most functions have no other."""
        return self.searches[0]

    @property
    def sought_spans(self) -> np.ndarray:
        return self.search.spans[: self.search.n_sought]

    def levels(self, fitted: list[Band]) -> list[Level]:
        return [
            Level(band, k, WIDER_WINDOWS[-1] if k else self.scored_depth, fitted[0].origin % 2**k)
            for k, band in enumerate(fitted)
        ]

    def call(
        self, maps: RegionMaps, levels: list[Level], *, keep_rejected: bool = False
    ) -> list[Boundaries]:
        """The calls of each search. How they went is noted on `maps`, for the warnings."""
        found = [
            call_boundaries(
                levels, search, keep_rejected=keep_rejected, selection=maps.selections.get(k)
            )
            for k, search in enumerate(self.searches)
        ]
        counts = [int(calls.accepted.sum()) for calls in found]
        maps.tested_share = min(calls.tested_share for calls in found)
        maps.n_calls, maps.window_yields = max(counts), self._window_yields(levels, counts)
        return [
            calls.take(search.spans[calls.reaches] >= search.min_reach)
            for calls, search in zip(found, self.searches, strict=True)
        ]

    def _window_yields(self, levels: list[Level], counts: list[int]) -> dict[int, WindowYield]:
        """Hold each given window that finds little against the default, at the usual alpha."""

        @cache
        def spans_of_calls(search: Search) -> np.ndarray:
            calls = call_boundaries(levels, search._replace(alpha=_USUAL_ALPHA))
            return search.spans[calls.sharpest]

        yields = {}
        for search, count in zip(self.searches, counts, strict=True):
            if self.automatic and (window := search.window) < self.automatic.spans[-1]:
                yields[window] = WindowYield(count, np.full(count, window))
                if count < LOW_YIELD * levels[0].band.valid.sum():
                    if search.alpha < _USUAL_ALPHA:
                        count = len(spans_of_calls(search))
                    yields[window] = WindowYield(count, spans_of_calls(self.automatic))
        return yields


def make_plan(
    study: Study,
    window_bp: WindowOption,
    test: str,
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    min_reach_bp: Length | None = None,
    *,
    fdr_scope: str = "region",
    wide: bool = True,
    single: bool = False,
    quiet: bool = False,
) -> Plan:
    """Without `wide`, only the finest level is read; with `single`, several windows are refused."""
    if single and len(as_list(window_bp)) > 1:
        raise ValueError("window_bp takes one window here, not a list. Call once for each window.")
    binsize, near, test = study.genome.binsize, study.ignore_diags, one_of(test, TestName, "test")
    alpha, min_size = checked_alpha(alpha), min_size_bins(min_size_bp, binsize, near)
    windows = tuple(
        window for window in automatic_windows(binsize, near) if wide or not window.level
    )
    # At wider windows, the omnibus test takes the bends of a drifting decay for changes.
    n_sought = sum(test == "oriented" or not window.level for window in windows)
    min_reach = min_reach_bins(min_reach_bp, binsize)
    usual = default_window(binsize, near)
    automatic = Search(usual, windows, n_sought, test, alpha, min_size, min_reach)
    given = []
    for size in _given_windows(study, window_bp):
        wider = (window for window in windows if window.span > size)
        given.append(automatic._replace(window=size, windows=(Window(0, size), *wider), n_sought=1))
    searches = given or [automatic]
    if min_reach > (farthest := int(min(search.spans[-1] for search in searches))):
        raise ValueError(
            f"No boundary can reach {min_reach_bp} bp, as the widest window is "
            f"{farthest * binsize} bp. Use that or less as min_reach_bp (--min-reach)."
        )
    if not quiet:
        warn_if_coarse(binsize)
    widest = max(search.window for search in searches)
    scored = calling_depth(max(widest, *(w.size for w in windows if not w.level)), test, near)
    usual_finest, *wider_depths = diagonals_per_level(
        near, farthest_contact(binsize), windows[-1].level + 1
    )
    depths = max(usual_finest, scored, 2 * widest), *wider_depths
    yardstick = automatic if given and test == "oriented" else None
    return Plan(searches, depths, scored, yardstick, one_of(fdr_scope, FdrScope, "fdr_scope"))


def as_list(window_bp: WindowOption) -> list[Any]:
    return list(np.array(window_bp, object).ravel())


def is_automatic(window_bp: WindowOption) -> bool:
    return isinstance(window_bp, str) and window_bp == "auto"


def _given_windows(study: Study, window_bp: WindowOption) -> list[int]:
    if is_automatic(window_bp):
        return []
    if isinstance(window_bp, str) or not as_list(window_bp):
        raise ValueError(f"window_bp must be 'auto', a number of bp or a list, not {window_bp!r}.")
    binsize, least = study.genome.binsize, max(2, study.ignore_diags + 1)
    windows = []
    for value in as_list(window_bp):
        length = whole_number(value, "window_bp", 1)
        window = (length + binsize // 2) // binsize
        if window < least:
            raise ValueError(
                f"A window of {length} bp is too small to test with bins of {binsize} bp "
                f"and {study.ignore_diags} ignored diagonals. Use window_bp={least * binsize} or "
                "more, or 'auto'."
            )
        if window > MAX_WINDOW_BINS:
            raise ValueError(
                f"A window of {length} bp spans {window} bins, past the limit of "
                f"{MAX_WINDOW_BINS}. Use window_bp={MAX_WINDOW_BINS * binsize} or less, or a "
                "coarser resolution."
            )
        windows.append(window)
    return list(dict.fromkeys(windows))
