"""From `window_bp` to windows in bins, and the diagonals that they need."""

from typing import Any, NamedTuple

import numpy as np

from .._messages import warn
from .._types import WindowOption
from ..checks.options import checked_test, whole_number
from ..core.band import Band
from ..core.reads import fitted
from ..core.refit import fit_depth
from ..core.tads.calling import calling_depth
from ..core.tads.scales import ladder, usual_window
from ..core.tads.scores import Scores, rank_band
from .study import Study

MAX_WINDOW_BINS = 500  # the band's memory grows with the window
COARSEST_BINSIZE = 100_000


class Scale(NamedTuple):
    """What one set of rows is made with."""

    window: int  # of strengths and tracks
    ladder: tuple[int, ...]  # at which boundaries are sought


class Plan(NamedTuple):
    scales: list[Scale]
    test: str
    scored_depth: int
    read_depth: int

    def score(self, band: Band) -> tuple[Band, Scores]:
        """The band with its weights fitted anew, and its scores."""
        band = fitted(band)
        return band, rank_band(band, self.scored_depth)


def make_plan(
    study: Study, window_bp: WindowOption, test: str, *, calling: bool = True, single: bool = False
) -> Plan:
    """Without `calling` there is no ladder; with `single`, a list of windows is refused."""
    if single and len(as_list(window_bp)) > 1:
        raise ValueError("window_bp takes one window here, not a list. Call once for each window.")
    binsize, near, test = study.genome.binsize, study.ignore_diags, checked_test(test)
    scales = [Scale(window, (window,)) for window in _given_windows(study, window_bp)]
    if not scales:
        window = usual_window(binsize, near)
        scales = [Scale(window, ladder(binsize, near, test) if calling else (window,))]
    warn_if_coarse(study)
    scored = calling_depth(max(max(scale.window, *scale.ladder) for scale in scales), test, near)
    strength_depth = 2 * max(scale.window for scale in scales)
    return Plan(scales, test, scored, max(scored, strength_depth, fit_depth(near)))


def as_list(window_bp: WindowOption) -> list[Any]:
    return list(np.array(window_bp, object).ravel())


def is_automatic(window_bp: WindowOption) -> bool:
    return isinstance(window_bp, str) and window_bp == "auto"


def warn_if_coarse(study: Study) -> None:
    if study.genome.binsize > COARSEST_BINSIZE:
        warn(
            f"Bins of {study.genome.binsize:,} bp are too coarse for TADs: what is found will be "
            "compartments or larger blocks. Use a resolution of 50 kb or finer."
        )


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
