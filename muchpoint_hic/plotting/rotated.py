"""Draw a region as a map turned by 45 degrees, for one condition or for two.

Both functions read their inputs and hand them to `draw_rows`, with what they alone draw:
`plot_region` has panels for three tables, and `plot_differential` marks what has changed.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, RegionLike, TableLike, WeightNames
from ..core.bands.band import Band
from ..engine.options import check_yes_or_no
from ..engine.study import locate_maps, open_study
from ..io.tables.lists import check_holds_domains, load_loops, load_sites
from ..io.tables.table import WindowChoice, load_table
from ._canvas import (
    CONTACTS_CMAP,
    DIVERGING_CMAP,
    contacts_norm,
    diverging_norm,
    plain_labels,
)
from ._changes import draw_changes, load_changes
from ._locus import observed_over_expected, read_locus
from ._map_rows import MapRow, contacts_label, draw_rows
from ._tracks import checked_tracks

# This is added to each condition's observed over expected, so that empty pixels have a log ratio.
_PSEUDO_RATIO = 0.1
# The names of the conditions are left out of a colour bar's label that would be longer than this.
_MAX_BAR_LABEL_LETTERS = 22
# A map of log ratios has no lower half, so the markers on its diagonal need this margin below it.
_CHANGE_MARGIN_POINTS = 7
# A name in a corner of the map takes at most these shares of its width and of its height.
_MAX_CORNER_SHARES = (0.9, 0.35)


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
        The results of `boundary_track` and of `cooltools.insulation`, each drawn as a curve.
    peaks_df : DataFrame or path, optional
        Any list of sites or intervals, drawn as ticks or bars.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The axes of the map. The panels take their space from them and share their x axis, in bp;
        `panels_of` gives them by name. Without `ax`, a region that is too long for one row is drawn
        in several, and these are the axes of the first.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> figure = Figure(figsize=(7, 3), layout="constrained")
    >>> tables = {"boundary_df": mp.boundaries(clr), "tracks": {"true": truth}}
    >>> ax = mp.plotting.plot_region(clr, "chr1:1M-3M", ax=figure.add_subplot(), **tables)
    >>> figure.savefig(f"{folder.name}/region.pdf")
    """
    check_yes_or_no(locals())
    tracks = checked_tracks(tracks)
    study = open_study(
        [locate_maps(clr)], region, clr_weight_name, divisive_weights, ignore_diags=0
    )
    locus = read_locus(study, depth_bp)
    contacts = locus.bands[0].balanced
    domains = None if domain_df is None else load_table(domain_df, "domain_df")
    statistic = None if track_df is None else load_table(track_df, "track_df")
    insulation = None if insulation_df is None else load_table(insulation_df, "insulation_df")
    peaks = None if peaks_df is None else load_table(peaks_df, "peaks_df")
    loops = None if loop_df is None else load_loops(loop_df)

    def add_own_panels(row: MapRow) -> None:
        if statistic is not None:
            row.panels.add_statistic(statistic, "statistic")
        if insulation is not None:
            row.panels.add_insulation(insulation, "insulation")
        if peaks is not None:
            row.panels.add_intervals(peaks, "peaks")

    with WindowChoice(window_bp) as choice:
        boundaries = None
        if boundary_df is not None:
            boundaries = load_table(load_sites(boundary_df, "boundary_df", choice), "boundary_df")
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
            domains=None if domains is None else domains.select_window(choice),
            boundaries=boundaries,
            add_own_panels=add_own_panels,
            n_own_panels=sum(table is not None for table in (statistic, insulation, peaks)),
        )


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
    """Draw condition a above the axis and b below, and mark what changed between them.

    Replicates are pooled, and the two conditions are scaled to the same mean.

    Parameters
    ----------
    differential_df : DataFrame or path
        The result of `differential_tads`, `differential_boundaries` or `differential_domains`.
        Boundaries get a marker for their change. Each condition's TADs or domains are outlined on
        its own half in the style of their change, and a bar marks each changed row of TADs.
    labels : pair of str
        Names of the two conditions.
    domain_df : DataFrame or path, optional
        The result of `differential_tads` or `differential_domains`, to draw beside the changes of
        boundaries.
    log_ratio : bool
        Draw one map instead: log2 of b over a, after each is divided by its own distance decay.
        Only the TADs and domains that changed are outlined on it.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The axes that were drawn on.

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
    check_yes_or_no(locals())
    name_a, name_b = plain_labels(labels)
    conditions = [locate_maps(clrs_a, "clrs_a"), locate_maps(clrs_b, "clrs_b")]
    tracks = checked_tracks(tracks)
    study = open_study(conditions, region, clr_weight_name, divisive_weights, ignore_diags=0)
    locus = read_locus(study, depth_bp)
    choice = WindowChoice(window_bp)
    changes = load_changes(differential_df, "differential_df", choice)
    domain_changes = None
    if domain_df is not None:
        domain_changes = load_changes(domain_df, "domain_df", choice)
        check_holds_domains(domain_changes)
    loops = None if loop_df is None else load_loops(loop_df)

    ratio_name = f"{name_b} / {name_a}"
    is_ratio_named_on_bar = colorbar and len(f"log2 {ratio_name}") <= _MAX_BAR_LABEL_LETTERS
    if log_ratio:
        halves = [_log_ratios(*locus.bands)]
        cmap = cmap or DIVERGING_CMAP
        norm = norm or diverging_norm(halves[0], percentile=98)
        colour_bar_label = f"log2 {ratio_name}" if is_ratio_named_on_bar else "log2 ratio"
    else:
        halves = [_scaled_contacts(band) for band in locus.bands]
        cmap = cmap or CONTACTS_CMAP
        norm = contacts_norm(np.vstack(halves), norm)
        colour_bar_label = "scaled contacts"

    def draw_on_map(row: MapRow) -> None:
        if log_ratio:
            row.reserve_margin(_CHANGE_MARGIN_POINTS)
        draw_changes(row, changes, is_mirrored=not log_ratio)
        if domain_changes is not None:
            draw_changes(row, domain_changes, is_mirrored=not log_ratio, are_domains=True)

    with choice:
        ax = draw_rows(
            locus,
            halves,
            ax=ax,
            cmap=cmap,
            norm=norm,
            colour_bar_label=colour_bar_label if colorbar else None,
            stretch=stretch,
            choice=choice,
            tracks=tracks,
            loops=loops,
            draw_on_map=draw_on_map,
        )
    if not log_ratio:
        _write_in_left_corner(ax, name_a, "top")
        _write_in_left_corner(ax, name_b, "bottom")
    elif not is_ratio_named_on_bar:
        _write_in_left_corner(ax, ratio_name, "top")
    return ax


def _log_ratios(band_a: Band, band_b: Band) -> np.ndarray:
    """Return log2 of b over a for each pixel, after each is divided by its own decay."""
    ratios_a = observed_over_expected(band_a)
    ratios_b = observed_over_expected(band_b)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log2((ratios_b + _PSEUDO_RATIO) / (ratios_a + _PSEUDO_RATIO))


def _scaled_contacts(band: Band) -> np.ndarray:
    """Return the balanced pixels on a scale that does not depend on the sequencing depth."""
    # Libraries differ most on the first two diagonals, which therefore do not set the scale.
    sum_of_diagonal_means = band.expected[2:].sum()
    return band.balanced / (sum_of_diagonal_means or 1)


def _write_in_left_corner(ax: Axes, name: str, side: Literal["top", "bottom"]) -> None:
    """Write a name on the map, in smaller type if it would take too much of it."""
    is_top = side == "top"
    text = ax.annotate(
        name,
        xy=(0, 1 if is_top else 0),
        xycoords="axes fraction",
        xytext=(3, -2 if is_top else 2),
        textcoords="offset points",
        va=side,
        bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
        in_layout=False,
    )
    # The axes have their final size only once their aspect is applied.
    ax.apply_aspect()
    max_size = np.multiply(ax.bbox.size, _MAX_CORNER_SHARES)
    excess_factor = (text.get_window_extent().size / max_size).max()
    text.set_fontsize(float(text.get_fontsize()) / max(1, excess_factor))
