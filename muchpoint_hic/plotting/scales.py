"""Draw the statistic at every window under a rotated map, and each boundary up to its reach.

Unlike the other pictures, this one runs the analysis itself, because no table holds the statistic
at all windows. It does so on the whole chromosome, or on the regions of the view, so that the calls
are those of `boundaries`. The result becomes one more panel for `draw_rows`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, RegionLike, TableLike, ViewLike, WeightNames
from ..core.statistic.levels import StatisticTracks
from ..engine.analysis import Analysis, set_up
from ..engine.options import check_yes_or_no
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.study import locate_maps, open_study
from ..io.tables.lists import load_loops, load_sites
from ..io.tables.table import WindowChoice, load_table
from ..io.tables.view import Region
from ._canvas import BLACK, CONTACTS_CMAP, add_colour_bar, contacts_norm, length_label, rimmed_line
from ._locus import Locus, read_locus
from ._map_rows import MapRow, contacts_label, draw_rows
from ._tracks import checked_tracks

# The panel of the statistic is this many lines of text high.
_PANEL_LINES = 6
# It counts as this many panels when `draw_rows` chooses the height of a new figure.
_COUNTS_AS_N_PANELS = 2
# The panel extends by this factor beyond the narrowest and the widest window.
_WINDOW_MARGIN_FACTOR = 1.2
# The colours end at a percentile of the positive z-scores. This z-score always counts as one of
# them, so that the percentile exists even if the region has none.
_FALLBACK_MAX_STATISTIC = 5


class _StatisticGrid(NamedTuple):
    """The statistic by window and position, in the region that is shown.

    Attributes
    ----------
    windows_bp : ndarray of shape (n_windows,)
        The windows, from the narrowest to the widest.
    positions : ndarray of shape (n_bins,)
        The start of each bin.
    statistics : ndarray of shape (n_windows, n_bins)
        The z-score of the edge at each position, or NaN if it was not tested.
    """

    windows_bp: np.ndarray
    positions: np.ndarray
    statistics: np.ndarray


class _Reaches(NamedTuple):
    """The position and the reach of each boundary, both in bp and of shape ``(n_boundaries,)``."""

    positions: np.ndarray
    reaches_bp: np.ndarray


class _RegionResult(NamedTuple):
    """What the analysis gives in one region of the view, in the region's own bins.

    Attributes
    ----------
    statistics : ndarray of shape (n_windows, n_bins)
        The z-score of the edge at the start of each bin, or NaN if it was not tested.
    borders, reaches_bins : ndarray of shape (n_boundaries,)
        The border and the reach of each boundary.
    """

    statistics: np.ndarray
    borders: np.ndarray
    reaches_bins: np.ndarray


@documented
def plot_scales(
    clr: Coolers,
    region: RegionLike | TableLike,
    *,
    boundary_df: TableLike | None = None,
    domain_df: TableLike | None = None,
    tracks: Mapping[str, TableLike] | None = None,
    view_df: ViewLike | None = None,
    depth_bp: Length | None = None,
    stretch: bool = False,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ignore_diags: int | None = None,
    ax: Axes | None = None,
    loop_df: TableLike | None = None,
    window_bp: Length | None = None,
) -> Axes:
    """Draw the statistic by position and window under the map, and each call up to its reach.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        The result of `boundaries`, with its ``reach_bp``. By default the boundaries are called.
    domain_df : DataFrame or path, optional
        Domains to outline on the map.
    view_df : DataFrame, path, region string or list of them, optional
        The regions in which the statistic is worked out. By default, the whole chromosome.
    window_bp : int, optional
        The window to take from a table that holds several. The statistic is drawn at all windows.

    Returns
    -------
    Axes
        The axes of the map. `panels_of` gives those of the statistic as "scales".

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_scales(clr, "chr1:1M-3M", ax=Figure().add_subplot())
    >>> mp.plotting.panels_of(ax)["scales"].get_ylabel()
    'window'
    """
    arguments = dict(locals())
    check_yes_or_no(arguments)
    # Here the window only picks from the tables, and must not reach the analysis.
    choice = WindowChoice(arguments.pop("window_bp"))
    conditions = [locate_maps(clr)]
    tracks = checked_tracks(tracks)
    # The map is shown with all its diagonals. The user's `ignore_diags` is for the analysis alone.
    study = open_study(conditions, region, clr_weight_name, divisive_weights, ignore_diags=0)
    locus = read_locus(study, depth_bp)
    contacts = locus.bands[0].balanced

    if view_df is None:
        arguments["view_df"] = [locus.region.chrom]
    analysis = set_up("plot_scales", arguments, conditions=conditions)
    grid, reaches = _run_analysis(analysis, locus.region)

    if boundary_df is not None:
        reaches = _load_reaches(boundary_df, locus, choice)
    domains = None
    if domain_df is not None:
        domains = load_table(domain_df, "domain_df").select_window(choice)
    loops = None if loop_df is None else load_loops(loop_df)

    def add_scales_panel(row: MapRow) -> None:
        panel = row.panels.add_panel("scales", _PANEL_LINES)
        mesh = _draw_statistics(panel, grid)
        _draw_reaches(row, panel, reaches)
        is_first_row = row.locus.limits_bp[0] == locus.limits_bp[0]
        if colorbar and is_first_row:
            add_colour_bar(panel, mesh, "z-score")

    with choice:
        return draw_rows(
            locus,
            [contacts],
            ax=ax,
            cmap=cmap or CONTACTS_CMAP,
            norm=contacts_norm(contacts, norm),
            colour_bar_label=contacts_label(clr_weight_name) if colorbar else None,
            stretch=stretch,
            choice=choice,
            tracks=tracks,
            loops=loops,
            domains=domains,
            add_own_panels=add_scales_panel,
            n_own_panels=_COUNTS_AS_N_PANELS,
        )


def _run_analysis(analysis: Analysis, shown_region: Region) -> tuple[_StatisticGrid, _Reaches]:
    """Analyse each region of the view that overlaps the one shown, and join the results."""
    genome = analysis.study.genome
    work_by_region = {
        region: _analyse_region
        for region in analysis.study.regions
        if region.first < shown_region.stop and shown_region.first < region.stop
    }
    windows_bp = analysis.plan.search.spans * genome.binsize
    statistics = np.full((len(windows_bp), len(genome.starts)), np.nan, np.float32)
    positions = np.empty(0)
    reaches_bp = np.empty(0)
    for region, result in run_regions(analysis, work_by_region).items():
        statistics[:, region.first : region.stop] = result.statistics
        positions = np.r_[positions, genome.starts[region.first + result.borders]]
        reaches_bp = np.r_[reaches_bp, result.reaches_bins * genome.binsize]

    shown_bins = slice(shown_region.first, shown_region.stop)
    grid = _StatisticGrid(windows_bp, genome.starts[shown_bins], statistics[:, shown_bins])
    return grid, _Reaches(positions, reaches_bp)


def _analyse_region(plan: Plan, region_map: RegionMap) -> _RegionResult:
    """Call one region's boundaries, and compute its statistic at every window."""
    levels = region_map.levels
    search = plan.search
    (boundaries,) = region_map.boundaries
    statistic_tracks = StatisticTracks.of(levels, search.windows, search.tests)
    is_untested = np.isnan(statistic_tracks.statistics)

    finest = levels[0]
    statistics = np.full((len(search.windows), finest.band.n_bins), np.nan)
    # An edge's value goes to the bin on its right, which starts at the edge.
    statistics[:, finest.edges.right] = np.where(is_untested, np.nan, statistic_tracks.interpolated)
    reaches_bins = search.spans[boundaries.reach_windows]
    return _RegionResult(statistics, boundaries.edges.borders, reaches_bins)


def _load_reaches(boundary_df: TableLike, locus: Locus, choice: WindowChoice) -> _Reaches:
    """Read the user's boundaries in the locus, which are drawn in place of the called ones."""
    boundaries = load_table(load_sites(boundary_df, "boundary_df", choice), "boundary_df")
    if "reach_bp" not in boundaries.rows:
        raise ValueError(
            "boundary_df has no column reach_bp. Pass the result of boundaries, or none."
        )
    rows = locus.overlapping(boundaries).rows
    return _Reaches(rows["position"].to_numpy(float), rows["reach_bp"].to_numpy(float))


def _draw_statistics(panel: Axes, grid: _StatisticGrid) -> QuadMesh:
    """Draw the statistic as a heat map, with the windows on a logarithmic y axis."""
    windows_bp, positions, statistics = grid
    # The cells meet halfway between their positions. The first is centred on its position, and the
    # last ends at its position.
    first_cell_start = 1.5 * positions[0] - positions[1] / 2
    x_limits = np.r_[first_cell_start, (positions[1:] + positions[:-1]) / 2, positions[-1]]
    # On a logarithmic axis, the point halfway between two windows is their geometric mean.
    y_limits = np.r_[
        windows_bp[0] / _WINDOW_MARGIN_FACTOR,
        np.sqrt(windows_bp[1:].astype(float) * windows_bp[:-1]),
        _WINDOW_MARGIN_FACTOR * windows_bp[-1],
    ]
    vmax = np.percentile(np.r_[_FALLBACK_MAX_STATISTIC, statistics[statistics > 0]], 98)
    mesh = panel.pcolormesh(
        x_limits, y_limits, statistics, cmap="Blues", vmin=0, vmax=vmax, rasterized=True
    )
    panel.set(yscale="log", ylim=y_limits[[0, -1]])
    panel.set_ylabel("window", rotation=90, ha="center", va="baseline")
    panel.yaxis.set_major_formatter(lambda window_bp, _: length_label(window_bp))
    panel.minorticks_off()
    return mesh


def _draw_reaches(row: MapRow, panel: Axes, reaches: _Reaches) -> None:
    """Draw each boundary of the row as a line from the bottom of the panel up to its reach."""
    region = row.locus.region
    is_shown = (region.start <= reaches.positions) & (reaches.positions <= region.end)
    positions = reaches.positions[is_shown]
    reaches_bp = reaches.reaches_bp[is_shown]

    bottom, _ = panel.get_ylim()
    panel.vlines(positions, bottom, reaches_bp, BLACK, **rimmed_line(0.8 * row.zoom))
    panel.plot(positions, reaches_bp, "o", color=BLACK, markersize=2.5 * row.zoom)
    handle = Line2D([], [], color=BLACK, marker="o", markersize=2, linewidth=0.8, label="reach")
    row.legend_handles.append(handle)
