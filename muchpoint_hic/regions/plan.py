"""From `window_bp` to windows in bins, and the diagonals that they need."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Length, WindowOption
from ..checks.options import (
    checked_alpha,
    checked_test,
    min_reach_bins,
    min_size_bins,
    whole_number,
)
from ..core.band import Band
from ..core.pyramid import level_depths
from ..core.refit import fit_depth
from ..core.tads.boundaries.calling import Calls, Rules, call_boundaries, calling_depth
from ..core.tads.levels import Level
from ..core.tads.scales import WIDER_WINDOWS, Window, farthest_contact, ladder, usual_window
from ..quality.windows import LOW_YIELD, MAX_WINDOW_BINS, WindowYield, warn_if_coarse
from .scan import Findings
from .study import Study

_USUAL_ALPHA = 0.05


class Scale(NamedTuple):
    """What one set of rows is made with."""

    window: int  # of strengths and tracks, on the finest level
    rules: Rules


class Plan(NamedTuple):
    scales: list[Scale]
    depths: tuple[int, ...]  # the diagonals that are read on each level
    scored_depth: int  # of the finest
    default: Rules | None  # what a given window is held against, if anything

    @property
    def rules(self) -> Rules:
        return self.scales[0].rules

    @property
    def sought_spans(self) -> np.ndarray:
        return self.rules.spans[: self.rules.n_sought]

    def levels(self, fitted: list[Band]) -> list[Level]:
        return [
            Level(level, k, WIDER_WINDOWS[-1] if k else self.scored_depth, fitted[0].origin % 2**k)
            for k, level in enumerate(fitted)
        ]

    def call(
        self, levels: list[Level], *, keep_rejected: bool = False
    ) -> tuple[list[Calls], Findings[None]]:
        """The calls at each scale, and findings that lack only their result."""
        calls = [call_boundaries(levels, s.rules, keep_rejected=keep_rejected) for s in self.scales]
        counts = [int(some.accepted.sum()) for some in calls]
        share = min(some.tested_share for some in calls)
        calls = [
            some.take(rules.spans[some.reaches] >= rules.min_reach)
            for some, (_, rules) in zip(calls, self.scales, strict=True)
        ]
        return calls, Findings(None, share, max(counts), self._window_yields(levels, counts))

    def _window_yields(self, levels: list[Level], counts: list[int]) -> dict[int, WindowYield]:
        """Hold each given window that finds little against the default, at the usual alpha."""

        @cache
        def scales_found(rules: Rules) -> np.ndarray:
            calls = call_boundaries(levels, rules._replace(alpha=_USUAL_ALPHA))
            return rules.spans[calls.sharpest]

        yields = {}
        for (window, rules), count in zip(self.scales, counts, strict=True):
            if self.default and window < self.default.spans[-1]:
                yields[window] = WindowYield(count, np.full(count, window))
                if count < LOW_YIELD * levels[0].band.valid.sum():
                    usual = count if rules.alpha >= _USUAL_ALPHA else len(scales_found(rules))
                    yields[window] = WindowYield(usual, scales_found(self.default))
        return yields


def make_plan(
    study: Study,
    window_bp: WindowOption,
    test: str,
    alpha: float = 0.05,
    min_size_bp: Length | None = None,
    min_reach_bp: Length | None = None,
    *,
    wide: bool = True,
    single: bool = False,
    quiet: bool = False,
) -> Plan:
    """Without `wide`, only the finest level is read; with `single`, several windows are refused."""
    if single and len(as_list(window_bp)) > 1:
        raise ValueError("window_bp takes one window here, not a list. Call once for each window.")
    binsize, near, test = study.genome.binsize, study.ignore_diags, checked_test(test)
    alpha, min_size = checked_alpha(alpha), min_size_bins(min_size_bp, binsize, near)
    windows = tuple(window for window in ladder(binsize, near) if wide or not window.level)
    # At wider windows, the omnibus test takes the bends of a drifting decay for changes.
    n_sought = sum(test == "oriented" or not window.level for window in windows)
    min_reach = min_reach_bins(min_reach_bp, binsize)
    default, scales = Rules(windows, n_sought, test, alpha, min_size, min_reach), []
    for size in _given_windows(study, window_bp):
        own = Window(0, size), *(window for window in windows if window.span > size)
        scales.append(Scale(size, default._replace(windows=own, n_sought=1)))
    is_compared = bool(scales) and test == "oriented"
    scales = scales or [Scale(usual_window(binsize, near), default)]
    if min_reach > (farthest := int(min(rules.spans[-1] for _, rules in scales))):
        raise ValueError(
            f"No boundary can reach {min_reach_bp} bp, as the widest window is "
            f"{farthest * binsize} bp. Use that or less as min_reach_bp (--min-reach)."
        )
    if not quiet:
        warn_if_coarse(binsize)
    widest = max(scale.window for scale in scales)
    scored = calling_depth(max(widest, *(w.size for w in windows if not w.level)), test, near)
    finest = max(scored, fit_depth(near), 2 * widest)
    depths = level_depths(finest, farthest_contact(binsize), windows[-1].level + 1)
    return Plan(scales, depths, scored, default if is_compared else None)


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
