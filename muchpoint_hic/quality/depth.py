"""The checks of whether the reads, the bins and the window suffice to find boundaries.

Each has a section below, which begins with its limits.

- `DepthCheck` measures a region's reads and mask, and `find_problem` tells from it what kept the
  region from being fully tested.
- `warn_of_coarse_bins` and `warn_of_coarse_bins_for_tads` judge the bin size.
- `check_windows` compares each window that the user gave with the automatic windows of "auto".
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._messages import list_first_few, warn
from ..core.bands.band import Band
from ..core.boundaries.calling import SearchSummary, call_boundaries, select_peaks
from ..core.boundaries.search import Search
from ..core.statistic.levels import Level
from ..core.statistic.windows import WINDOW_PER_DIAMOND
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning, SettingWarning
from .samples import true_runs

# Regions with too few reads or unmasked bins
# -------------------------------------------

# A pixel crosses an edge if its two bins lie on opposite sides of it. If fewer nonzero pixels than
# this cross an edge, even a twofold drop in contacts is mostly missed.
_FEW_CROSSING_PIXELS = 130
# With fewer than this, hardly any drop is found. This limit is used instead if no boundaries are
# sought.
_VERY_FEW_CROSSING_PIXELS = 50
# Both limits are capped at this share of all pixels that cross, as a short region has few of them.
_SPARSE_PIXEL_SHARE = 0.25
# The pixels that cross an edge are counted up to this distance.
_CROSSING_DISTANCE_BP = 150_000
# In bins, that distance is held between these limits.
_CROSSING_DISTANCE_RANGE = (45, 100)
# A region with this many calls for each unmasked bin has reads enough, however few pixels cross.
_ENOUGH_CALLS_PER_BIN = 1 / 300
# A run of this many masked bins without any read counts as unsequenced, rather than as masked.
_MIN_UNSEQUENCED_BINS = 50


class RegionProblem(Enum):
    """Why a region was not fully tested. The warning lists them in this order, in these words."""

    TOO_SHORT = "too short (use longer regions or finer bins)"
    ALL_MASKED = "all masked"
    MASKED_BY_WEIGHTS = "mostly masked by the weights (pass clr_weight_name=None to unmask them)"
    TOO_FEW_READS = "too sparse to show most boundaries, with too few reads"
    MOSTLY_EMPTY = "mostly masked, as their bins have no reads"
    NO_EDGE_TESTED = "too sparse for a valid test"
    FEW_EDGES_TESTED = "too sparse for a valid test at most edges"

    @property
    def needs_reads(self) -> bool:
        """Whether more reads are the remedy."""
        return self not in (
            RegionProblem.TOO_SHORT,
            RegionProblem.ALL_MASKED,
            RegionProblem.MASKED_BY_WEIGHTS,
        )


class DepthCheck(NamedTuple):
    """Checks that one condition has enough reads and unmasked bins in one region.

    Diagonal d has d pixels that cross any one edge. Let p[d] be the share of its unmasked pixels
    that are nonzero. The sums skip the ignored diagonals. They run to 150 kb, but to no fewer than
    45 bins and no more than 100::

        n_crossing_nonzero = sum of d * p[d]
        n_crossing         = sum of d

    Attributes
    ----------
    n_unmasked : int
        The number of unmasked bins.
    masked_share : float
        The share of the bins that are masked, leaving out long runs without any read.
    is_masked_by_weights : bool
        Whether the masked bins that have reads are over half as many as the unmasked bins. The mask
        is then put down to the weights, rather than to a lack of reads.
    n_crossing_nonzero, n_crossing : float
        The nonzero pixels that cross an average edge, and all pixels that cross it.
    """

    n_unmasked: int
    masked_share: float
    is_masked_by_weights: bool
    n_crossing_nonzero: float
    n_crossing: float

    @classmethod
    def of(cls, band: Band, binsize: int) -> "DepthCheck":
        n_unmasked = int(band.valid.sum())
        n_masked_with_reads = np.count_nonzero(band.n_nonzero_pixels[~band.valid])
        distance = int(np.clip(_CROSSING_DISTANCE_BP / binsize, *_CROSSING_DISTANCE_RANGE))
        n_crossing_nonzero, n_crossing = count_crossing_pixels(band, distance)
        return cls(
            n_unmasked=n_unmasked,
            masked_share=masked_share(band),
            is_masked_by_weights=bool(n_masked_with_reads > n_unmasked / 2),
            n_crossing_nonzero=n_crossing_nonzero,
            n_crossing=n_crossing,
        )


def count_crossing_pixels(band: Band, last_diagonal: int) -> tuple[float, float]:
    """Return ``n_crossing_nonzero`` and ``n_crossing``, as `DepthCheck` defines them."""
    diagonals = band.truncated(last_diagonal + 1).diagonals
    n_crossing_nonzero = 0.0
    for d in diagonals:
        n_pixels = band.n_bins - d
        is_unmasked = band.valid[:n_pixels] & band.valid[d:]
        n_nonzero = np.count_nonzero(is_unmasked & (band.counts[d, :n_pixels] != 0))
        n_crossing_nonzero += d * n_nonzero / max(1, int(np.count_nonzero(is_unmasked)))
    return n_crossing_nonzero, sum(diagonals)


def masked_share(band: Band) -> float:
    """Return the share of the bins that are masked, leaving out long runs without any read."""
    is_empty = ~band.valid & (band.n_nonzero_pixels == 0)
    firsts, stops = true_runs(is_empty).T
    run_lengths = stops - firsts
    n_unsequenced = run_lengths[run_lengths >= _MIN_UNSEQUENCED_BINS].sum()
    return 1 - band.valid.sum() / max(1, band.n_bins - n_unsequenced)


def find_problem(
    depths: Sequence[DepthCheck], min_bins: int, n_calls: int | None, tested_share: float
) -> RegionProblem | None:
    """Return what kept a region from being fully tested.

    The reads and the mask are judged in the poorest condition, but the calls in the richest. So a
    region does not count as having too few reads if any condition has enough calls.

    Parameters
    ----------
    depths : sequence of DepthCheck
        The check of each condition.
    min_bins : int
        The number of unmasked bins that a region needs.
    n_calls : int or None
        The number of calls, or None if no boundaries were sought.
    tested_share : float
        The share of the edges that could be tested.
    """
    n_unmasked = min(depth.n_unmasked for depth in depths)
    if not n_unmasked:
        return RegionProblem.ALL_MASKED
    is_too_short = n_unmasked < min_bins
    is_mostly_masked = max(depth.masked_share for depth in depths) > 0.5

    has_few_calls = (n_calls or 0) < _ENOUGH_CALLS_PER_BIN * n_unmasked
    limit = _VERY_FEW_CROSSING_PIXELS if n_calls is None else _FEW_CROSSING_PIXELS
    has_few_reads = any(
        depth.n_crossing_nonzero < min(limit, _SPARSE_PIXEL_SHARE * depth.n_crossing)
        for depth in depths
    )
    # A region with too few unmasked bins is reported as too short, unless it is mostly masked.
    if has_few_calls and has_few_reads and (is_mostly_masked or not is_too_short):
        return RegionProblem.TOO_FEW_READS
    if is_mostly_masked:
        if any(depth.is_masked_by_weights for depth in depths):
            return RegionProblem.MASKED_BY_WEIGHTS
        return RegionProblem.MOSTLY_EMPTY
    if is_too_short:
        return RegionProblem.TOO_SHORT
    if tested_share == 0:
        return RegionProblem.NO_EDGE_TESTED
    if tested_share < 0.5:
        return RegionProblem.FEW_EDGES_TESTED
    return None


def warn_of_problems(problems: Sequence[tuple[Region, RegionProblem | None]]) -> None:
    """Give one warning for all regions that have a problem. `problems` has None for the rest."""
    region_names = defaultdict(list)
    for region, problem in problems:
        if problem:
            region_names[problem].append(region.name)
    if not region_names:
        return

    reasons = []
    for problem in RegionProblem:
        if problem in region_names:
            names = region_names[problem]
            reasons.append(f"{len(names):,} {problem.value}: {list_first_few(names)}")
    n_affected = sum(len(names) for names in region_names.values())
    message = (
        f"{n_affected:,} of {len(problems):,} regions were not fully tested. {'; '.join(reasons)}."
    )
    if any(problem.needs_reads for problem in region_names):
        message += " Pool replicates; `diagnose` tells whether coarser bins would help."
    warn(DepthWarning, message)


# Bins that are too coarse
# ------------------------

# TADs cannot be seen in bins of more base pairs than this.
COARSEST_BINSIZE = 100_000
# A TAD of the typical size should span this many bins, as no two boundaries are less than three
# bins apart.
_MIN_TAD_BINS = 5


def warn_of_coarse_bins(binsize: int) -> None:
    """Warn if the bins are too coarse for any TAD."""
    if binsize > COARSEST_BINSIZE:
        warn(
            SettingWarning,
            f"Bins of {binsize:,} bp are too coarse for TADs: what is found will be "
            "compartments or larger blocks. Use a resolution of 50 kb or finer.",
        )


def warn_of_coarse_bins_for_tads(binsize: int, size_bp: int) -> None:
    """Warn if the bins are too coarse for TADs of `size_bp`, unless `warn_of_coarse_bins` does."""
    if size_bp < _MIN_TAD_BINS * binsize and binsize <= COARSEST_BINSIZE:
        warn(
            SettingWarning,
            f"Bins of {binsize:,} bp are too coarse for TADs of {size_bp:,} bp, and none so small "
            f"can be found. Use finer bins, or a size_bp (--size-bp) of {_MIN_TAD_BINS * binsize} "
            "or more.",
        )


# Windows that are too narrow
# ---------------------------

# The user may give no window of more bins than this, as the band's memory grows with it.
# `insulation` tests at up to twice as many.
MAX_WINDOW_BINS = 500
# If a window gives fewer calls than this for each unmasked bin, the automatic windows are tried.
_LOW_CALLS_PER_BIN = 0.02
# They are tried at this false discovery rate.
_USUAL_ALPHA = 0.05
# A window is too narrow if they find this many times as many boundaries as it does.
_MIN_CALL_RATIO = 3
# They must also find at least this many more.
_MIN_MISSED_CALLS = 5
# The warning advises a window that is wide enough for this share of their calls.
_ADVISED_WINDOW_QUANTILE = 0.9


class WindowCheck(NamedTuple):
    """Checks in one region that a given window finds about as much as the automatic windows do.

    Let n be its number of calls and n_auto theirs, over all regions. The window is too narrow if
    most of their calls are sharpest at a wider one, and::

        n_auto >= max(_MIN_CALL_RATIO * n, n + _MIN_MISSED_CALLS)

    Attributes
    ----------
    window : int
        The given window, in bins.
    n_calls : int
        The number of its calls.
    automatic_spans : ndarray of shape (n_auto,)
        The span of each automatic call's sharpest window. If the given window found enough, no
        automatic search is made, and this holds `window` once for each of its own calls.
    """

    window: int
    n_calls: int
    automatic_spans: np.ndarray


def check_windows(
    levels: Sequence[Level],
    searches: Sequence[Search],
    summaries: Sequence[SearchSummary],
    automatic: Search,
) -> list[WindowCheck]:
    """Compare each window that the user gave with the automatic windows, in one region.

    A window is checked only if it uses the oriented test, and is narrower than the widest
    automatic one.

    Only another search can tell what the automatic windows would find. To save time, it is made
    once at most, and only if a window finds little. For a window that finds enough, its own calls
    stand in for theirs, so that the region still counts in the totals.
    """
    checks = []
    automatic_spans = None
    for search, summary in zip(searches, summaries, strict=True):
        if search == automatic or search.test != "oriented" or search.window >= automatic.spans[-1]:
            continue
        n_calls = summary.n_calls
        if n_calls >= _LOW_CALLS_PER_BIN * levels[0].band.valid.sum():
            checks.append(WindowCheck(search.window, n_calls, np.full(n_calls, search.window)))
            continue
        # Few calls at a strict alpha are no fault of the window, so they are counted again at
        # the usual alpha.
        if search.alpha < _USUAL_ALPHA:
            (selection,) = select_peaks([summary.peaks], _USUAL_ALPHA)
            n_calls = int((selection.qvalues <= _USUAL_ALPHA).sum())
        if automatic_spans is None:
            usual_search = automatic._replace(alpha=_USUAL_ALPHA, min_reach=0)
            automatic_calls, _ = call_boundaries(levels, usual_search)
            automatic_spans = automatic.spans[automatic_calls.sharpest_windows]
        checks.append(WindowCheck(search.window, n_calls, automatic_spans))
    return checks


def warn_of_narrow_windows(
    checks: Sequence[WindowCheck], binsize: int, *, are_diamonds: bool
) -> None:
    """Add up all regions' checks of each window, and warn of the windows that are too narrow.

    With `are_diamonds`, the user gave the windows to `insulation`, and is answered in its terms.
    """
    n_calls_by_window: Counter[int] = Counter()
    spans_by_window: defaultdict[int, list[int]] = defaultdict(list)
    for check in checks:
        n_calls_by_window[check.window] += check.n_calls
        spans_by_window[check.window] += check.automatic_spans.tolist()

    window_factor = WINDOW_PER_DIAMOND if are_diamonds else 1
    for window, n_calls in n_calls_by_window.items():
        automatic_spans = spans_by_window[window]
        n_automatic = len(automatic_spans)
        finds_few = n_automatic >= max(_MIN_CALL_RATIO * n_calls, n_calls + _MIN_MISSED_CALLS)
        # A wide window finds few boundaries too, by design. A window is too narrow only if most
        # of the automatic calls are sharpest at a wider one.
        if not finds_few or np.median(automatic_spans) <= window:
            continue
        wide_enough = np.quantile(automatic_spans, _ADVISED_WINDOW_QUANTILE)
        advised_bp = min(MAX_WINDOW_BINS, math.ceil(wide_enough / window_factor)) * binsize
        automatic = "`boundaries` without a window" if are_diamonds else "window_bp='auto'"
        warn(
            SettingWarning,
            f"A window of {window // window_factor * binsize} bp is too narrow for this map: it "
            f"finds {n_calls:,} boundaries, where the automatic windows find {n_automatic:,}. Use "
            f"{automatic}, or a window of {advised_bp} bp or more.",
        )
