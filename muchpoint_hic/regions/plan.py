"""From `window_bp` to windows in bins, and the diagonals that they need."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Length, WindowOption
from ..checks.options import checked_alpha, checked_test, min_size_bins, whole_number
from ..core.band import Band
from ..core.reads import fitted
from ..core.refit import fit_depth
from ..core.tads.boundaries.calling import Calls, Rules, call_boundaries, calling_depth
from ..core.tads.scales import ladder, usual_window
from ..core.tads.scores import Scores, rank_band
from ..quality.windows import warn_if_coarse
from .scan import Findings
from .study import Study

MAX_WINDOW_BINS = 500  # the band's memory grows with the window
_USUAL_ALPHA = 0.05
_FEW_CALLS = 0.02  # for each bin: then it is worth asking what the ladder would find


class Scale(NamedTuple):
    """What one set of rows is made with."""

    window: int  # of strengths and tracks
    ladder: tuple[int, ...]  # at which boundaries are sought


class Plan(NamedTuple):
    scales: list[Scale]
    test: str
    scored_depth: int
    read_depth: int
    rival: tuple[int, ...]  # the ladder that a given window is held against, if any
    alpha: float
    min_size: int

    def score(self, band: Band) -> tuple[Band, Scores]:
        """The band with its weights fitted anew, and its scores."""
        band = fitted(band)
        return band, rank_band(band, self.scored_depth)

    def call(self, scores: Scores, *, keep_rejected: bool = False) -> tuple[list[Calls], Findings]:
        """The calls at each scale, and findings that lack only their parts."""
        calls = [
            call_boundaries(scores, self._rules(scale.ladder), keep_rejected=keep_rejected)
            for scale in self.scales
        ]
        counts = [int(some.accepted.sum()) for some in calls]
        share = min(some.tested_share for some in calls)
        return calls, Findings([], share, max(counts), self._rivals(scores, counts))

    def _rivals(self, scores: Scores, counts: list[int]) -> dict[int, tuple[int, np.ndarray]]:
        """Hold each given window that finds little against the ladder, at the usual alpha."""

        @cache
        def scales_found(windows: tuple[int, ...]) -> np.ndarray:
            return call_boundaries(scores, self._rules(windows)._replace(alpha=_USUAL_ALPHA)).scales

        rivals = {}
        for (window, own), count in zip(self.scales, counts, strict=True):
            if self.rival and window < self.rival[-1]:
                rivals[window] = count, np.full(count, window)
                if count < _FEW_CALLS * scores.valid.sum():
                    rivals[window] = max(count, len(scales_found(own))), scales_found(self.rival)
        return rivals

    def _rules(self, windows: tuple[int, ...]) -> Rules:
        return Rules(windows, self.test, self.alpha, self.min_size)


def make_plan(
    study: Study,
    window_bp: WindowOption,
    test: str,
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    *,
    calling: bool = True,
    single: bool = False,
    quiet: bool = False,
) -> Plan:
    """Without `calling` there is no ladder; with `single`, a list of windows is refused."""
    if single and len(as_list(window_bp)) > 1:
        raise ValueError("window_bp takes one window here, not a list. Call once for each window.")
    binsize, near, test = study.genome.binsize, study.ignore_diags, checked_test(test)
    alpha, min_size = checked_alpha(alpha), min_size_bins(min_size_bp, binsize, near)
    default = ladder(binsize, near, test) if calling else ()
    scales = [Scale(window, (window,)) for window in _given_windows(study, window_bp)]
    rival = default if scales and test == "oriented" else ()
    scales = scales or [Scale(window := usual_window(binsize, near), default or (window,))]
    if not quiet:
        warn_if_coarse(binsize)
    widest = max(max(scale.window, *scale.ladder, *rival) for scale in scales)
    scored = calling_depth(widest, test, near)
    read = max(scored, fit_depth(near), *(2 * scale.window for scale in scales))
    return Plan(scales, test, scored, read, rival, alpha, min_size)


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
