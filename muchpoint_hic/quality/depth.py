"""Do the reads, the bins and the window suffice to test a region?"""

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
from ..io.tables.view import Region
from ..warning_kinds import DepthWarning, SettingWarning

# Pixels with a read across an edge. With few, even a twofold drop is mostly missed; with the
# fewest, hardly any is found.
FEW_CONTACTS, FEWEST_CONTACTS = 130, 50
_COUNTED_BP, _COUNTED_BINS = 150_000, (45, 100)  # the distance within which they are counted
_SPARSE_CALLS = 1 / 300  # for each bin
_LONG_GAP = 50  # bins without reads, which are then unsequenced rather than masked


class Problem(Enum):
    SHORT = "too short (use longer regions or finer bins)"
    MASKED = "all masked"
    UNBALANCED = "mostly masked by the weights (pass clr_weight_name=None to unmask them)"
    SHALLOW = "too sparse to show most boundaries, with too few reads"
    MOSTLY_EMPTY = "mostly masked, as their bins have no reads"
    SPARSE = "too sparse for a valid test"
    PATCHY = "too sparse for a valid test at most edges"

    @property
    def needs_reads(self) -> bool:
        return self not in (Problem.SHORT, Problem.MASKED, Problem.UNBALANCED)


class Depth(NamedTuple):
    """Of one condition in one region."""

    n_valid: int
    masked_share: float
    is_masked_by_weights: bool  # more than by a lack of reads
    contacts: float  # pixels with a read that cross an edge
    pixels: float  # that could

    @classmethod
    def of(cls, band: Band, binsize: int) -> "Depth":
        window = int(np.clip(_COUNTED_BP / binsize, *_COUNTED_BINS))
        by_weights = bool(2 * (band.n_nonzero_pixels[~band.valid] > 0).sum() > band.valid.sum())
        return cls(
            int(band.valid.sum()), masked_share(band), by_weights, *crossing_contacts(band, window)
        )


def problem_of(
    depths: Sequence[Depth], min_bins: int, n_calls: int | None, tested_share: float
) -> Problem | None:
    """What stood in the way in a region, given each condition's depth."""
    n_valid = min(depth.n_valid for depth in depths)
    is_masked = max(depth.masked_share for depth in depths) > 0.5
    limit = FEWEST_CONTACTS if n_calls is None else FEW_CONTACTS
    is_shallow = (n_calls or 0) < _SPARSE_CALLS * n_valid and any(
        depth.contacts < min(limit, depth.pixels / 4) for depth in depths
    )
    if not n_valid:
        return Problem.MASKED
    if is_shallow and (n_valid >= min_bins or is_masked):
        return Problem.SHALLOW
    if is_masked:
        by_weights = any(depth.is_masked_by_weights for depth in depths)
        return Problem.UNBALANCED if by_weights else Problem.MOSTLY_EMPTY
    if n_valid < min_bins:
        return Problem.SHORT
    if tested_share < 0.5:
        return Problem.PATCHY if tested_share else Problem.SPARSE
    return None


def warn_of_regions(problems: Sequence[tuple[Region, Problem]], n_regions: int) -> None:
    names = defaultdict(list)
    for region, problem in sorted(problems, key=lambda pair: list(Problem).index(pair[1])):
        names[problem.value].append(region.name)
    if problems:
        reasons = "; ".join(
            f"{len(some):,} {why}: {list_first_few(some)}" for why, some in names.items()
        )
        remedy = " Pool replicates; `diagnose` tells whether coarser bins would help."
        remedy *= any(problem.needs_reads for _, problem in problems)
        warn(
            DepthWarning,
            f"{len(problems):,} of {n_regions:,} regions were not fully tested. {reasons}.{remedy}",
        )


def crossing_contacts(band: Band, window: int) -> tuple[float, float]:
    """The pixels with a read that cross an edge within a window, and how many could."""
    part, contacts = band.truncated(window + 1), 0.0
    for d in part.diagonals:
        present = part.valid[: part.n_bins - d] & part.valid[d:]
        occupied = np.count_nonzero(present & (part.counts[d, : len(present)] != 0))
        contacts += d * occupied / max(1, int(present.sum()))
    return contacts, sum(part.diagonals)


def masked_share(band: Band) -> float:
    """Of the sequenced bins: long stretches without any read are left out."""
    silent = np.r_[False, ~band.valid & (band.n_nonzero_pixels == 0), False]
    lengths = np.diff(np.flatnonzero(silent[1:] != silent[:-1]))[::2]
    return 1 - band.valid.sum() / max(1, band.n_bins - lengths[lengths >= _LONG_GAP].sum())


COARSEST_BINSIZE = 100_000
MAX_WINDOW_BINS = 500  # the band's memory grows with the window
LOW_YIELD = 0.02  # calls for each bin: under this, it is worth asking what the default finds
_USUAL_ALPHA = 0.05
_FAR_FEWER = 3  # times
_LEAST_MISSED = 5
_FEWEST_TAD_BINS = 5  # no two boundaries are less than three bins apart


class WindowYield(NamedTuple):
    """What a given window finds in one region, beside what the automatic windows find.

    `default_scales` has the sharpest window of each of their calls. All windows are in bins.
    """

    window: int
    n_calls: int
    default_scales: np.ndarray


def window_yields(
    levels: Sequence[Level],
    searches: Sequence[Search],
    summaries: Sequence[SearchSummary],
    automatic: Search,
) -> list[WindowYield]:
    """Hold each given window of the oriented test against the automatic windows.

    Only a search can tell what those would find. It is made once at most, and only if a window
    finds little. A window that finds enough stands in for them.
    """
    default_scales = None
    yields = []
    for search, summary in zip(searches, summaries, strict=True):
        could_be_wider = search.window < automatic.spans[-1]
        if search == automatic or search.test != "oriented" or not could_be_wider:
            continue
        n_calls = summary.n_calls
        if n_calls >= LOW_YIELD * levels[0].band.valid.sum():
            yields.append(WindowYield(search.window, n_calls, np.full(n_calls, search.window)))
            continue
        if search.alpha < _USUAL_ALPHA:
            # Few calls at a strict alpha are no fault of the window.
            (selection,) = select_peaks([summary.peaks], _USUAL_ALPHA)
            n_calls = int((selection.qvalues <= _USUAL_ALPHA).sum())
        if default_scales is None:
            default, _ = call_boundaries(
                levels, automatic._replace(alpha=_USUAL_ALPHA, min_reach=0)
            )
            default_scales = automatic.spans[default.sharpest_windows]
        yields.append(WindowYield(search.window, n_calls, default_scales))
    return yields


def warn_if_coarse(binsize: int) -> None:
    if binsize > COARSEST_BINSIZE:
        warn(
            SettingWarning,
            f"Bins of {binsize:,} bp are too coarse for TADs: what is found will be "
            "compartments or larger blocks. Use a resolution of 50 kb or finer.",
        )


def warn_if_coarse_for_tads(binsize: int, size_bp: int) -> None:
    if size_bp < _FEWEST_TAD_BINS * binsize <= _FEWEST_TAD_BINS * COARSEST_BINSIZE:
        warn(
            SettingWarning,
            f"Bins of {binsize:,} bp are too coarse for TADs of {size_bp:,} bp, so those found "
            "will be larger. Use finer bins, or set size_bp (--size-bp).",
        )


def warn_of_narrow_windows(yields: Sequence[WindowYield], binsize: int) -> None:
    counts, scales = Counter[int](), defaultdict[int, list[int]](list)
    for window, n_calls, default_scales in yields:
        counts[window] += n_calls
        scales[window] += default_scales.tolist()
    for window, count in counts.items():
        n_default = len(scales[window])
        if n_default >= max(_FAR_FEWER * count, count + _LEAST_MISSED):
            usual = min(MAX_WINDOW_BINS, max(window + 1, int(np.quantile(scales[window], 0.9))))
            warn(
                SettingWarning,
                f"A window of {window * binsize} bp is too narrow for this map: it finds {count:,} "
                f"boundaries where the default finds {n_default:,}. Use window_bp='auto', or "
                f"{usual * binsize} or more.",
            )
