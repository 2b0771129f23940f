"""Turn a call's options, which are in base pairs, into a plan in bins.

The options of the search and of the domains are checked here, before any pixel is read.
"""

import math
from typing import NamedTuple

from .._messages import list_first_few, warn
from .._types import FdrScope, SizeOption, TestName, WindowOption
from ..core.bands.band import Band
from ..core.bands.pyramid import diagonals_per_level
from ..core.boundaries.calling import n_calling_diagonals
from ..core.boundaries.search import Search
from ..core.domains.tads import TadSize
from ..core.statistic.levels import Level
from ..core.statistic.windows import (
    MAX_DISTANCE_BP,
    WIDER_WINDOWS,
    WINDOW_PER_DIAMOND,
    Window,
    automatic_windows,
    default_window,
    max_distance_bins,
)
from ..io.maps.genome import Genome
from ..quality.depth import MAX_WINDOW_BINS
from ..warning_kinds import SettingWarning
from .options import (
    Options,
    bins_to_cover,
    checked_alpha,
    is_auto,
    listed_windows,
    one_of,
    whole_number,
)

# No two boundaries are closer than this many bins.
_MIN_DOMAIN_BINS = 3

# A genome gets the TAD size of the first row in which it reaches either of the two lengths. The
# rows are meant for mammals, for fly and bacteria, and for budding yeast. The shortest human
# autosome has 47 Mb and the longest arm of fly 32 Mb. Most bacteria have over 2 Mb, and no
# chromosome of budding yeast has.
_AUTOMATIC_TAD_SIZES = (
    # (longest chromosome, whole genome, TAD size), all in bp
    (40_000_000, 400_000_000, 500_000),
    (2_000_000, 20_000_000, 100_000),
    (0, 0, 25_000),
)

# A TAD may always be this many times as long as the typical size.
_LONGEST_TAD_IN_SIZES = 5


class Plan(NamedTuple):
    """What to read of each region, and how to search it. Lengths are in bins unless named bp.

    Attributes
    ----------
    binsize : int
        In bp.
    searches : list of Search
        One for each window that was given, or else the automatic one.
    automatic_search : Search
        What "auto" would do. If a given window finds little, a warning compares it with this.
    fdr_scope : str
        Where the false discovery rate holds: in each "region", or over the whole "view".
    keep_candidates : bool
        Whether the rejected candidates are returned with the calls.
    tad_size_bp : int
        The typical size of a TAD.
    max_gap : int or None
        The longest masked stretch that a domain may cross. None stands for `Search.window`.
    n_diagonals : tuple of int, or None
        How many diagonals are read on each level, finest first. None reads whole matrices.
    n_scored_diagonals : int
        How many diagonals of the finest level have their pixels ranked and scored for the test.
    diamonds : list of int
        For `insulation`, the windows as the user gave them, which are the sides of cooltools'
        diamonds. `searches` then has the wider windows at which they are tested.
    calls_boundaries : bool
        Whether boundaries are called before the function's own work is done.
    rereads_lone_sample : bool
        Whether that work reads a condition's only sample again, so that its band is worth keeping.
        The bands of several samples are kept in any case, if they fit in memory.
    reads_touched_bins : bool
        Whether it needs every bin that overlaps a region, as cooltools' insulation score does.
        The region itself has only the bins whose middle lies in it.
    """

    binsize: int
    searches: list[Search]
    automatic_search: Search
    fdr_scope: str
    keep_candidates: bool
    tad_size_bp: int
    max_gap: int | None
    n_diagonals: tuple[int, ...] | None
    n_scored_diagonals: int
    diamonds: list[int]
    calls_boundaries: bool = True
    rereads_lone_sample: bool = False
    reads_touched_bins: bool = False

    @property
    def search(self) -> Search:
        """The first search. Most functions take one window, and so have no other."""
        return self.searches[0]

    @property
    def window_bp(self) -> int:
        """The window of the first search, in bp."""
        return self.search.window * self.binsize

    @property
    def min_region_bins(self) -> int:
        """The unmasked bins that a region needs, to have a domain on each side of a boundary."""
        return 2 * self.search.min_size

    @property
    def tad_size(self) -> TadSize:
        # A TAD twice as long as the distance that is read still has half of its diagonals.
        longest_bp = max(2 * MAX_DISTANCE_BP, _LONGEST_TAD_IN_SIZES * self.tad_size_bp)
        return TadSize(self.tad_size_bp / self.binsize, longest_bp // self.binsize)

    def levels(self, fitted_bands: list[Band]) -> list[Level]:
        """Make a `Level` of each band. The bands have fitted weights, and the finest is first."""
        levels = []
        for number, band in enumerate(fitted_bands):
            # A wider level needs scores only as far out as its widest window.
            n_scored = self.n_scored_diagonals if number == 0 else WIDER_WINDOWS[-1]
            # Wider bins are counted from the chromosome's start, so a region may begin inside one.
            offset_bins = fitted_bands[0].origin % 2**number
            levels.append(Level(band, number, n_scored, offset_bins))
        return levels


def make_plan(
    options: Options, genome: Genome, ignore_diags: int, *, windows_are_diamonds: bool = False
) -> Plan:
    binsize = genome.binsize
    automatic = _automatic_search(options, binsize, ignore_diags)
    searches = [automatic]
    diamonds = []
    if windows_are_diamonds:
        diamonds = _given_diamonds(options.window_bp, binsize)
        windows = _windows_for_diamonds(diamonds, binsize, ignore_diags)
        searches = [_search_at(window, automatic) for window in windows]
    elif not is_auto(options.window_bp):
        windows = _given_windows(options.window_bp, binsize, ignore_diags)
        searches = [_search_at(window, automatic) for window in windows]

    farthest_reach = int(min(search.spans[-1] for search in searches))
    if automatic.min_reach > farthest_reach:
        raise ValueError(
            f"No boundary can reach {options.min_reach_bp} bp, as the widest window is "
            f"{farthest_reach * binsize} bp. Use that or less as min_reach_bp (--min-reach)."
        )

    # A given window is measured on the finest level, which may need extra diagonals for it.
    widest_given = max(search.window for search in searches)
    widest_automatic = max(window.size for window in automatic.windows if window.level == 0)
    n_scored = n_calling_diagonals(max(widest_given, widest_automatic), options.test, ignore_diags)
    n_levels = automatic.windows[-1].level + 1
    n_finest, *n_wider = diagonals_per_level(ignore_diags, max_distance_bins(binsize), n_levels)
    # A domain's strength and the insulation score look twice the window from the diagonal.
    n_finest = max(n_finest, n_scored, 2 * widest_given)

    max_gap = None
    if options.max_gap_bp is not None:
        max_gap = whole_number(options.max_gap_bp, "max_gap_bp", 0) // binsize
    return Plan(
        binsize=binsize,
        searches=searches,
        automatic_search=automatic,
        fdr_scope=one_of(options.fdr_scope, FdrScope, "fdr_scope"),
        keep_candidates=bool(options.keep_candidates),
        tad_size_bp=_tad_size_bp(options.size_bp, genome),
        max_gap=max_gap,
        n_diagonals=(n_finest, *n_wider),
        n_scored_diagonals=n_scored,
        diamonds=diamonds,
    )


def _automatic_search(options: Options, binsize: int, ignore_diags: int) -> Search:
    test = one_of(options.test, TestName, "test")
    windows = automatic_windows(binsize, ignore_diags)
    # The omnibus test seeks boundaries on the finest level only. On the wider ones, it could find
    # false ones wherever the decay of contacts with distance varies along the chromosome.
    n_finest_windows = sum(window.level == 0 for window in windows)
    # A domain must be large enough to hold a pixel beyond the ignored diagonals.
    least_size = max(_MIN_DOMAIN_BINS, ignore_diags + 1)
    return Search(
        window=default_window(binsize, ignore_diags),
        windows=windows,
        n_sought=len(windows) if test == "oriented" else n_finest_windows,
        test=test,
        alpha=checked_alpha(options.alpha),
        min_size=max(least_size, bins_to_cover(options.min_size_bp, "min_size_bp", binsize)),
        min_reach=bins_to_cover(options.min_reach_bp or None, "min_reach_bp", binsize),
    )


def _search_at(window: int, automatic: Search) -> Search:
    """The search at one given window. Wider automatic ones are kept, only to measure the reach."""
    wider = [other for other in automatic.windows if other.span > window]
    return automatic._replace(window=window, windows=(Window(0, window), *wider), n_sought=1)


def _given_windows(window_bp: WindowOption, binsize: int, ignore_diags: int) -> list[int]:
    """The windows rounded to whole bins, without repeats."""
    if isinstance(window_bp, str) or not listed_windows(window_bp):
        raise ValueError(f"window_bp must be 'auto', a number of bp or a list, not {window_bp!r}.")
    narrowest = _narrowest_window(ignore_diags)
    windows = []
    for value in listed_windows(window_bp):
        length = whole_number(value, "window_bp", 1)
        window = (length + binsize // 2) // binsize
        if window < narrowest:
            raise ValueError(
                f"A window of {length} bp is too small to test with bins of {binsize} bp "
                f"and {ignore_diags} ignored diagonals. Use window_bp={narrowest * binsize} or "
                "more, or 'auto'."
            )
        _check_not_too_wide(length, window, binsize)
        windows.append(window)
    return list(dict.fromkeys(windows))


def _given_diamonds(window_bp: WindowOption, binsize: int) -> list[int]:
    """The windows of `insulation` in bins, without repeats. As in cooltools, none is rounded."""
    if isinstance(window_bp, str) or not listed_windows(window_bp):
        raise ValueError(
            f"window_bp must be a number of bp or a list of them, such as "
            f"[{5 * binsize}, {10 * binsize}], not {window_bp!r}."
        )
    diamonds = []
    for value in listed_windows(window_bp):
        length = whole_number(value, "window_bp", 1)
        if length % binsize:
            raise ValueError(
                f"A window of {length} bp is no multiple of the bin size, {binsize} bp, as the "
                f"insulation score needs. Use {max(3, round(length / binsize)) * binsize}."
            )
        _check_not_too_wide(length, length // binsize, binsize)
        diamonds.append(length // binsize)
    return list(dict.fromkeys(diamonds))


def _windows_for_diamonds(diamonds: list[int], binsize: int, ignore_diags: int) -> list[int]:
    """The windows at which the diamonds are tested. Any that is too narrow for it is warned of."""
    narrowest = _narrowest_window(ignore_diags)
    narrowest_diamond = math.ceil(narrowest / WINDOW_PER_DIAMOND)
    if too_narrow := [diamond * binsize for diamond in diamonds if diamond < narrowest_diamond]:
        warn(
            SettingWarning,
            f"A window of {list_first_few(too_narrow)} bp lies within the {ignore_diags} ignored "
            f"diagonals, so it has no calls. Use {narrowest_diamond * binsize} or more.",
        )
    windows = [WINDOW_PER_DIAMOND * diamond for diamond in diamonds if diamond >= narrowest_diamond]
    # A plan needs a search, even if none of its calls will be used.
    return windows or [WINDOW_PER_DIAMOND * narrowest_diamond]


def _narrowest_window(ignore_diags: int) -> int:
    """A window must hold a pixel across its edge, beyond the ignored diagonals."""
    return max(2, ignore_diags + 1)


def _check_not_too_wide(length_bp: int, n_bins: int, binsize: int) -> None:
    if n_bins > MAX_WINDOW_BINS:
        raise ValueError(
            f"A window of {length_bp} bp spans {n_bins} bins, past the limit of {MAX_WINDOW_BINS}. "
            f"Use window_bp={MAX_WINDOW_BINS * binsize} or less, or a coarser resolution."
        )


def _tad_size_bp(size_bp: SizeOption, genome: Genome) -> int:
    """The checked `size_bp`. For "auto" it depends on the chromosomes' lengths alone."""
    if is_auto(size_bp):
        longest = max(genome.lengths.values())
        total = sum(genome.lengths.values())
        return next(
            size
            for least_longest, least_total, size in _AUTOMATIC_TAD_SIZES
            if longest >= least_longest or total >= least_total
        )
    if isinstance(size_bp, str):
        raise ValueError(f"size_bp must be 'auto' or a number of bp, not {size_bp!r}.")
    size = whole_number(size_bp, "size_bp", 1)
    limit = max_distance_bins(genome.binsize) * genome.binsize
    if size > limit:
        raise ValueError(
            f"size_bp={size} is past the limit of {limit} bp, to which a map with "
            "these bins is read. Use that or less, or a coarser resolution."
        )
    return size
