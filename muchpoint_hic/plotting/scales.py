"""The statistic at every scale, under the map."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, RegionLike, TableLike, ViewLike, WeightNames
from ..core.statistic.levels import StatisticTracks
from ..engine.analysis import set_up
from ..engine.plan import Plan
from ..engine.region_maps import RegionMap
from ..engine.run import run_regions
from ..engine.study import locate_maps, open_study
from ..io.tables.lists import load_loops, load_sites
from ..io.tables.table import WindowChoice, load_table
from ._canvas import HEAT, THEIRS, add_colour_bar, colour_scale, halo, length_label
from ._locus import read_locus
from ._rotation import RotatedMap, finish_rows, rows_for
from ._tracks import TrackPanels, checked_tracks

_PANEL_LINES = 6


class _Scales(NamedTuple):
    statistics: np.ndarray  # [window, bin], of the edge at each bin's start
    borders: np.ndarray  # of the calls
    reaches: np.ndarray  # in bins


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
) -> Axes:
    """Draw the statistic by position and window under the map, and each call up to its reach.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        From `boundaries`, with its ``reach_bp``. By default they are called.
    domain_df : DataFrame or path, optional
        Domains to outline on the map.
    view_df : DataFrame, path, region string or list of them, optional
        The regions in which the statistic is worked out. By default, the whole chromosome.

    Returns
    -------
    Axes
        The map's. `panels_of` gives the other as "scales".

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_scales(clr, "chr1:1M-3M", ax=Figure().add_subplot())
    >>> mp.plotting.panels_of(ax)["scales"].get_ylabel()
    'window'
    """
    arguments = dict(locals())
    maps, tracks = [locate_maps(clr)], checked_tracks(tracks)
    locus = read_locus(open_study(maps, region, clr_weight_name, divisive_weights, 0), depth_bp)
    shown = locus.region
    arguments["view_df"] = [shown.chrom] if view_df is None else view_df
    analysis = set_up("plot_scales", arguments, conditions=maps)
    genome, plan = analysis.study.genome, analysis.plan
    regions = [r for r in analysis.study.regions if r.first < shown.stop and shown.first < r.stop]
    windows = plan.search.spans * genome.binsize
    statistics, calls = (
        np.full((len(windows), len(genome.starts)), np.nan, np.float32),
        [np.empty((2, 0))],
    )
    for part, found in run_regions(analysis, dict.fromkeys(regions, _scales_of)).items():
        statistics[:, part.first : part.stop] = found.statistics
        calls.append(
            np.array([genome.starts[part.first + found.borders], found.reaches * genome.binsize])
        )
    places, reaches = np.hstack(calls)
    choice = WindowChoice()
    if boundary_df is not None:
        sites = load_table(load_sites(boundary_df, "boundary_df", choice), "boundary_df")
        if "reach_bp" not in sites.rows:
            raise ValueError(
                "boundary_df has no column reach_bp. Pass the result of boundaries, or none."
            )
        places, reaches = locus.inside(sites).rows[["position", "reach_bp"]].to_numpy(float).T

    domains = (
        None if domain_df is None else load_table(domain_df, "domain_df").select_window(choice)
    )
    loops = None if loop_df is None else load_loops(loop_df)
    rows = rows_for(locus, ax, len(tracks) + 2, is_depth_free=depth_bp is None, stretch=stretch)
    values, bins = locus.bands[0].balanced, slice(shown.first, shown.stop)
    pictures: list[tuple[RotatedMap, TrackPanels]] = []
    scale = colour_scale(values, norm)
    for row, piece in rows:
        picture, panels = (
            RotatedMap(row, piece, [values], cmap or HEAT, scale),
            TrackPanels(row, piece, choice),
        )
        if domains is not None:
            picture.outline(piece.inside(domains))
        if loops is not None:
            picture.mark_loops(piece.inside(loops))
        below = panels.add("scales", _PANEL_LINES)
        mesh = _draw_statistics(below, genome.starts[bins], windows, statistics[:, bins])
        inside = (piece.region.start <= places) & (places <= piece.region.end)
        _draw_reaches(picture, below, places[inside], reaches[inside])
        for label, track in tracks.items():
            panels.add_track(track, str(label))
        if colorbar and not pictures:
            add_colour_bar(below, mesh, "z-score")
        pictures.append((picture, panels))
    label = "balanced contacts" if clr_weight_name else "contacts"
    finish_rows(pictures, label * colorbar, is_depth_free=depth_bp is None, stretch=stretch)
    return rows[0][0]


def _draw_reaches(picture: RotatedMap, ax: Axes, places: np.ndarray, reaches: np.ndarray) -> None:
    ax.vlines(places, ax.get_ylim()[0], reaches, THEIRS, **halo(0.8 * picture.zoom))
    ax.plot(places, reaches, "o", color=THEIRS, markersize=2.5 * picture.zoom)
    picture.keys.append(
        Line2D([], [], color=THEIRS, marker="o", markersize=2, linewidth=0.8, label="reach")
    )


def _scales_of(plan: Plan, region_map: RegionMap) -> _Scales:
    levels, search = region_map.levels, plan.search
    (calls,) = region_map.boundaries
    tracks = StatisticTracks.of(levels, search.windows, search.tests)
    statistics = np.full((len(search.windows), levels[0].band.n_bins), np.nan)
    statistics[:, levels[0].edges.right] = np.where(
        np.isnan(tracks.statistics), np.nan, tracks.interpolated
    )
    return _Scales(statistics, calls.edges.borders, search.spans[calls.reach_windows])


def _draw_statistics(
    ax: Axes, places: np.ndarray, windows: np.ndarray, statistics: np.ndarray
) -> Any:
    columns = np.r_[1.5 * places[0] - places[1] / 2, (places[1:] + places[:-1]) / 2, places[-1]]
    rows = np.r_[windows[0] / 1.2, np.sqrt(windows[1:] * 1.0 * windows[:-1]), 1.2 * windows[-1]]
    top = np.percentile(np.r_[5, statistics[statistics > 0]], 98)
    mesh = ax.pcolormesh(columns, rows, statistics, cmap="Blues", vmin=0, vmax=top, rasterized=True)
    ax.set(yscale="log", ylim=rows[[0, -1]])
    ax.set_ylabel("window", rotation=90, ha="center", va="baseline")
    ax.yaxis.set_major_formatter(lambda bp, _: length_label(bp))
    ax.minorticks_off()
    return mesh
