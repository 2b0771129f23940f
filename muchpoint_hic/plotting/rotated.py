"""Regions as heat maps turned by 45 degrees."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, RegionLike, TableLike, WeightNames
from ..core.bands.band import Band
from ..engine.study import locate_maps, open_study
from ..io.tables.lists import check_holds_domains, load_loops, load_sites, site_positions
from ..io.tables.table import Table, WindowChoice, load_table
from ._canvas import (
    CHANGES,
    DIVERGING,
    GREEN,
    HEAT,
    OURS,
    SKY,
    THEIRS,
    centred_scale,
    changes_in,
    colour_scale,
    halo,
    plain,
)
from ._locus import read_locus
from ._rotation import RotatedMap, finish_rows, rows_for, triangle
from ._tracks import TrackPanels, checked_tracks

_PSEUDO_RATIO = 0.1  # of the expected value: keeps empty pixels in a log ratio
_LONGEST_BAR_LABEL = 22  # letters
_DOMAIN_CHANGES = {  # the colour, dashes and width of each one's line
    "unchanged": ("#555555", "solid", 0.4),
    "stronger": (SKY, "solid", 1.0),
    "weaker": (THEIRS, "solid", 1.0),
    "split": (OURS, "dashed", 1.0),
    "merged": (GREEN, "dashed", 1.0),
}


@documented
def plot_region(
    clr: Coolers,
    region: RegionLike | TableLike,
    *,
    boundary_df: TableLike | None = None,
    domain_df: TableLike | None = None,
    track_df: TableLike | None = None,
    insulation_df: TableLike | None = None,
    peaks_df: TableLike | None = None,
    window_bp: Length | None = None,
    depth_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
    tracks: Mapping[str, TableLike] | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    stretch: bool = False,
    loop_df: TableLike | None = None,
) -> Axes:
    """Draw a region's map with domains and boundaries, and a panel below for each track given.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries, marked below the map with their position intervals. The farther one reaches,
        the larger its marker.
    domain_df : DataFrame or path, optional
        Domains, outlined on the map in a colour for each level of nesting.
    track_df, insulation_df : DataFrame or path, optional
        From `boundary_track`, and from `cooltools.insulation`.
    peaks_df : DataFrame or path, optional
        Any bedframe.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The map's. The panels take their room from it and share its x axis, in bp; `panels_of`
        gives them by name. Without `ax`, a whole chromosome is drawn in several rows, and this is
        the first.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> figure = Figure(figsize=(7, 3), layout="constrained")
    >>> tables = {"boundary_df": mp.boundaries(clr), "tracks": {"true": truth}}
    >>> ax = mp.plotting.plot_region(clr, "chr1:1M-3M", ax=figure.add_subplot(), **tables)
    >>> figure.savefig(f"{folder.name}/region.pdf")
    """
    tracks = checked_tracks(tracks)
    study = open_study([locate_maps(clr)], region, clr_weight_name, divisive_weights, 0)
    locus = read_locus(study, depth_bp)
    given = {
        "domain_df": domain_df,
        "track_df": track_df,
        "insulation_df": insulation_df,
        "peaks_df": peaks_df,
    }
    tables = {name: load_table(table, name) for name, table in given.items() if table is not None}
    loops = None if loop_df is None else load_loops(loop_df)
    n_panels, is_depth_free = len(tracks) + len(tables.keys() - {"domain_df"}), depth_bp is None
    rows = rows_for(locus, ax, n_panels, is_depth_free=is_depth_free, stretch=stretch)
    values, bar_label = (
        locus.bands[0].balanced,
        "balanced contacts" if clr_weight_name else "contacts",
    )
    scale, pictures = colour_scale(values, norm), []
    with WindowChoice(window_bp) as choice:
        sites = None if boundary_df is None else load_sites(boundary_df, "boundary_df", choice)
        for row, part in rows:
            picture, panels = (
                RotatedMap(row, part, [values], cmap or HEAT, scale),
                TrackPanels(row, part, choice),
            )
            if "domain_df" in tables:
                picture.outline(part.inside(tables["domain_df"].select_window(choice)))
            if loops is not None:
                picture.mark_loops(part.inside(loops))
            if "track_df" in tables:
                panels.add_statistic(tables["track_df"])
            if "insulation_df" in tables:
                panels.add_insulation(tables["insulation_df"])
            if "peaks_df" in tables:
                panels.add_intervals(tables["peaks_df"], "peaks")
            for label, track in tracks.items():
                panels.add_track(track, str(label))
            if sites is not None:
                picture.mark(part.inside(load_table(sites, "boundary_df")).rows, panels.rows[1:])
            pictures.append((picture, panels))
    finish_rows(pictures, bar_label * colorbar, is_depth_free=is_depth_free, stretch=stretch)
    return rows[0][0]


@documented
def plot_differential(
    clrs_a: Coolers,
    clrs_b: Coolers,
    region: RegionLike | TableLike,
    differential_df: TableLike,
    *,
    labels: tuple[str, str] = ("a", "b"),
    depth_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
    log_ratio: bool = False,
    window_bp: Length | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    tracks: Mapping[str, TableLike] | None = None,
    domain_df: TableLike | None = None,
    stretch: bool = False,
    loop_df: TableLike | None = None,
) -> Axes:
    """Draw condition a above the axis and b below, and mark each boundary by its change.

    Replicates are pooled, and the two sides are scaled to the same mean.

    Parameters
    ----------
    differential_df : DataFrame or path
        From `differential_boundaries`.
    labels : pair of str
        Names of the two conditions.
    domain_df : DataFrame or path, optional
        From `differential_domains`. Each condition's are outlined on its own half, in a colour for
        each kind of change.
    log_ratio : bool
        Draw one map instead: log2 of b over a, each over its own decay.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    {map}
    {knockout}
    >>> from matplotlib.figure import Figure
    >>> changes, ax = mp.differential_boundaries(clr, knockout), Figure().add_subplot()
    >>> ax = mp.plotting.plot_differential(clr, knockout, "chr1", changes, log_ratio=True, ax=ax)
    >>> [line.get_label() for line in ax.lines]
    ['lost', 'unchanged']
    """
    sides, tracks = (
        (locate_maps(clrs_a, "clrs_a"), locate_maps(clrs_b, "clrs_b")),
        checked_tracks(tracks),
    )
    locus = read_locus(open_study(sides, region, clr_weight_name, divisive_weights, 0), depth_bp)
    changes, is_depth_free = changes_in(differential_df, window_bp), depth_bp is None
    domains = None if domain_df is None else _changed_domains(domain_df)
    loops = None if loop_df is None else load_loops(loop_df)
    halves = [_scaled(band, over_decay=log_ratio) for band in locus.bands]
    if log_ratio:
        with np.errstate(divide="ignore", invalid="ignore"):
            halves = [np.log2((halves[1] + _PSEUDO_RATIO) / (halves[0] + _PSEUDO_RATIO))]
        cmap, scale = cmap or DIVERGING, norm or centred_scale(halves[0], 98)
    else:
        cmap, scale = cmap or HEAT, colour_scale(np.vstack(halves), norm)
    rows = rows_for(
        locus, ax, len(tracks), is_depth_free=is_depth_free, stretch=stretch, n_halves=len(halves)
    )
    pictures = []
    for row, part in rows:
        picture, panels = (
            RotatedMap(row, part, halves, cmap, scale),
            TrackPanels(row, part, WindowChoice(window_bp)),
        )
        picture.make_room(7 * log_ratio)
        _mark_changes(picture, part.inside(changes))
        if domains is not None:
            _outline_changes(picture, part.inside(domains), is_mirrored=not log_ratio)
        if loops is not None:
            picture.mark_loops(part.inside(loops))
        for label, track in tracks.items():
            panels.add_track(track, str(label))
        pictures.append((picture, panels))
    name_a, name_b = map(plain, labels)
    label = f"log2 {name_b} / {name_a}" if log_ratio else "scaled contacts"
    label = label if len(label) <= _LONGEST_BAR_LABEL else "log2 ratio"
    finish_rows(pictures, label * colorbar, is_depth_free=is_depth_free, stretch=stretch)
    ax = rows[0][0]
    if not log_ratio:
        _name_corner(ax, name_a, "top")
        _name_corner(ax, name_b, "bottom")
    elif label == "log2 ratio" or not colorbar:
        _name_corner(ax, f"{name_b} / {name_a}", "top")
    return ax


def _scaled(band: Band, *, over_decay: bool) -> np.ndarray:
    if over_decay:
        return band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None]
    # Libraries differ most on the first two diagonals, which therefore do not set the scale.
    return band.balanced / (band.expected[2:].sum() or 1)


def _mark_changes(picture: RotatedMap, changes: Table) -> None:
    places = site_positions(changes.rows, changes.what)
    is_shown = (picture.locus.span[0] <= places) & (places <= picture.locus.span[1])
    for change, (marker, colour) in CHANGES.items():
        if len(marked := places[is_shown & (changes.rows["change"] == change).to_numpy(bool)]):
            style: dict[str, Any] = {
                "color": colour,
                "markersize": picture.zoom * (5 if colour == "white" else 9),
                "markeredgecolor": THEIRS if colour == "white" else "white",
                "markeredgewidth": 0.7 * picture.zoom,
                "zorder": 4,
            }
            picture.keys += picture.ax.plot(
                marked, np.zeros(len(marked)), marker, label=change, **style
            )


def _changed_domains(domain_df: TableLike) -> Table:
    domains = load_table(domain_df, "domain_df")
    check_holds_domains(domains)
    if "change" not in domains.own:
        raise ValueError(
            "domain_df has no column 'change'. Pass the result of differential_domains."
        )
    return domains


def _outline_changes(picture: RotatedMap, domains: Table, *, is_mirrored: bool) -> None:
    """Each condition's domains go on its own half. One that neither has goes on both."""
    rows, everywhere = domains.rows, np.ones(len(domains.rows), bool)
    in_a, in_b = (
        domains.is_true(name) if name in rows else everywhere
        for name in ("is_domain_a", "is_domain_b")
    )
    halves = {1: in_a | ~in_b, -1: in_b | ~in_a} if is_mirrored else {1: everywhere}
    spans = rows[["start", "end"]].to_numpy()
    for change, (colour, dashes, width) in _DOMAIN_CHANGES.items():
        is_so = (rows["change"] == change).to_numpy(bool) & (is_mirrored or change != "unchanged")
        outlines = [
            triangle(*span) * [1, sign]
            for sign, has in halves.items()
            for span in spans[is_so & has]
        ]
        if outlines:
            style = {"colors": colour, "linestyles": dashes, **halo(width * picture.zoom)}
            lines = LineCollection(outlines, label=f"domain {change}", **style)
            picture.keys.append(picture.ax.add_collection(lines, autolim=False))


def _name_corner(ax: Axes, name: str, side: str) -> None:
    """A name that is too long for the axes is set in smaller type."""
    sign = 1 if side == "top" else -1
    backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    text = ax.annotate(
        name,
        (0, side == "top"),
        (3, -2 * sign),
        "axes fraction",
        "offset points",
        va=side,
        bbox=backing,
        in_layout=False,
    )
    ax.apply_aspect()
    excess = (text.get_window_extent().size / np.multiply(ax.bbox.size, [0.9, 0.35])).max()
    text.set_fontsize(float(text.get_fontsize()) / max(1, excess))
