"""From ranked pixels to called boundaries: propose, measure the candidates, and select last."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..edges import Edges
from ..levels import Level, Tracks
from ..scales import Window
from ..statistic import tested_depth, tested_share
from .candidates import CLEAR, find_candidates
from .placement import STRIPE_DEPTH, intervals
from .proposal import propose
from .selection import HIDDEN_COVERAGE_FACTOR, Family, Selection, peak_rate, select

# The diagonals that the dynamic programme looks at. Halving or doubling it moves under a tenth of
# the calls on public maps, and its time grows with the square.
PROPOSAL_REACH = 14


class Settings(NamedTuple):
    """All that one search for boundaries depends on. Lengths are in the finest bins."""

    window: int  # at which tracks and strengths are given
    windows: tuple[Window, ...]  # that are looked at, narrowest first
    n_sought: int  # boundaries are sought at so many of them; the rest tell only their reach
    test: str
    alpha: float
    min_size: int
    min_reach: int = 0  # calls that reach less far are left out

    @property
    def spans(self) -> np.ndarray:
        """The windows, in the finest bins."""
        return np.array([window.span for window in self.windows])

    @property
    def tests(self) -> list[str]:
        """The name of the statistic at each window."""
        return [self.test] * self.n_sought + ["oriented"] * (len(self.windows) - self.n_sought)


class Calls(NamedTuple):
    """The boundaries of one region, and its rejected candidates if they were asked for.

    Windows are given as indices into the list of all windows.
    """

    edges: Edges
    intervals: Edges  # the first and last border on which each may lie
    scales: np.ndarray  # the window with the highest statistic
    sharpest: np.ndarray  # the narrowest window that shows it clearly
    reaches: np.ndarray  # the widest window at which it stands out
    statistics: np.ndarray
    qvalues: np.ndarray
    accepted: np.ndarray
    threshold: float
    tested_share: float  # of the region's edges
    family: Family  # all of the region's candidates

    @property
    def margins(self) -> np.ndarray:
        return self.statistics - self.threshold

    def take(self, which: np.ndarray) -> "Calls":
        rows = (part.take(which) if isinstance(part, Edges) else part[which] for part in self[:-3])
        return Calls._make([*rows, *self[-3:]])


def call_boundaries(
    levels: Sequence[Level],
    settings: Settings,
    *,
    keep_rejected: bool = False,
    selection: Selection | None = None,
) -> Calls:
    """The error rate holds in this region, unless a `selection` among more regions is given."""
    edges, scores = levels[0].edges, levels[0].scores
    # First, so that its table is gone before the tracks take their memory.
    breaks = propose(scores, _proposal_reach(scores.first_diagonal), settings.min_size)
    tracks = Tracks.of(levels, settings.windows, settings.tests)
    sought = tracks.tested[: settings.n_sought]
    n_tests, share = int(tracks.n_tests[: settings.n_sought].sum()), tested_share(sought)
    if not n_tests:
        none, nothing = np.empty(0, np.int64), np.empty(0)
        rows = *[edges.take(none)] * 2, none, none, none, nothing, nothing, nothing > 0
        return Calls._make([*rows, np.inf, 0.0, Family(nothing, 0.0)])
    room = np.minimum(edges.left - edges.left[0], edges.right[-1] - edges.right) + 1
    sought[:, room < settings.min_size] = np.nan  # too near an end of the region
    candidates = find_candidates(
        levels,
        breaks,
        tracks,
        settings.windows,
        settings.n_sought,
        settings.test,
        settings.min_size,
    )

    rate = peak_rate(settings.test, settings.spans[: settings.n_sought].tolist())
    if levels[0].band.noise_weights is not None:
        rate *= HIDDEN_COVERAGE_FACTOR
    family = Family(candidates.statistic, n_tests * rate)
    qvalues, threshold = selection or select([family], settings.alpha)[0]
    is_kept = (qvalues <= settings.alpha) | keep_rejected
    rows, qvalues = candidates.take(is_kept), qvalues[is_kept]
    clear = candidates.edge[candidates.statistic >= CLEAR]
    spans = settings.spans[rows.sharpest]
    return Calls(
        edges=edges.take(rows.edge),
        intervals=intervals(scores, edges, rows.edge, tracks.smooth, rows.sharpest, spans, clear),
        scales=rows.scale,
        sharpest=rows.sharpest,
        reaches=rows.reach,
        statistics=rows.statistic,
        qvalues=qvalues,
        accepted=qvalues <= settings.alpha,
        threshold=threshold,
        tested_share=share,
        family=family,
    )


def calling_depth(window: int, test: str, first_diagonal: int) -> int:
    """The diagonals of the finest level that must be scored to call with this window on it."""
    return max(tested_depth(window, test), STRIPE_DEPTH, _proposal_reach(first_diagonal) + 1)


def _proposal_reach(first_diagonal: int) -> int:
    return max(PROPOSAL_REACH, 2 * first_diagonal)
