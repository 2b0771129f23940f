"""Averages over many boundaries or domains."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import Coolers, Divisive, Length, TableLike, ViewLike, WeightNames
from ..engine.options import whole_number
from ..engine.study import locate_maps, open_study
from ..io.chromosome_names import rename_to_reference
from ..io.tables.lists import check_holds_domains, load_sites
from ..io.tables.table import WindowChoice, load_table
from ._canvas import (
    CHANGES,
    DIVERGING,
    GREEN,
    OURS,
    SKY,
    THEIRS,
    RoomyTicks,
    add_colour_bar,
    changes_in,
    genomic,
    legend_above,
    new_axes,
    plain,
    zoom,
)
from ._locus import DOMAIN_PIXELS, Pileup, around_sites, over_domains

_USUAL_FLANK_BINS = 20
_USUAL_LIMIT = 0.75  # of the colours, in log2: the same for all, so that any two pictures compare


@documented
def plot_average(
    clr: Coolers,
    sites_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    flank_bp: Length | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
    window_bp: Length | None = None,
    by_strand: bool = False,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
) -> Axes:
    """Draw log2 of the mean observed over expected map around the sites.

    Parameters
    ----------
    sites_df : DataFrame or path
        Boundaries, or any sites. Those within a flank of a region's end are left out.
    flank_bp : int, optional
        How far to show to each side. By default, 20 bins.
    by_strand : bool
        Flip the sites on the minus strand, so that all point to the right.
    norm : Normalize, optional
        Scale of the colours. By default ±0.75, whatever the map.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_average(clr, truth, ax=Figure().add_subplot())
    >>> ax.images[0].get_array().shape
    (40, 40)
    """
    study = open_study([locate_maps(clr)], view_df, clr_weight_name, divisive_weights, None)
    with WindowChoice(window_bp) as choice:
        sites = load_sites(sites_df, "sites_df", choice)
    strands, binsize = load_table(sites, "sites_df").strands, study.genome.binsize
    if by_strand and len(sites) and (strands == ".").all():
        raise ValueError("by_strand=True needs a column strand in sites_df, with + and -.")
    flank = _USUAL_FLANK_BINS
    if flank_bp is not None:
        flank = whole_number(flank_bp, "flank_bp", 2 * binsize) // binsize
    pileup = around_sites(study, sites, flank, (strands == "-") & by_strand)
    ax = _draw_pileup(ax, pileup, (-flank * binsize, flank * binsize), cmap, norm, colorbar)
    genomic(ax.xaxis)
    genomic(ax.yaxis)
    ax.set_xlabel("from boundary")
    ax.set_title(f"mean of {pileup.size:,} boundaries", fontsize="medium")
    return ax


@documented
def plot_average_domain(
    clr: Coolers,
    domain_df: TableLike,
    view_df: ViewLike | None = None,
    *,
    flank: float = 0.5,
    window_bp: Length | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw log2 of the mean observed over expected map of domains, all rescaled to one size.

    Each domain counts once, whatever its size. The gaps of a nested list are left out.

    Parameters
    ----------
    flank : float
        How far to show to each side, as a share of the domain's length.
    window_bp : int, optional
        The window to take from a table that holds several.
    norm : Normalize, optional
        Scale of the colours. By default ±0.75, whatever the map.

    Returns
    -------
    Axes
        The one drawn on. The domain runs from 0 to 1.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_average_domain(clr, mp.domains(clr), ax=Figure().add_subplot())
    >>> logs = ax.images[0].get_array()
    >>> bool(logs[20, 40] > 0 > logs[10, 25])
    True
    """
    if not 0 <= flank <= 5:
        raise ValueError(f"flank is a share of the domain's length, from 0 to 5, not {flank!r}.")
    study = open_study([locate_maps(clr)], view_df, clr_weight_name, divisive_weights, None)
    with WindowChoice(window_bp) as choice:
        domains = load_table(domain_df, "domain_df").select_window(choice)
    check_holds_domains(domains)
    rows = domains.rows.loc[~domains.is_gap, ["chrom", "start", "end"]].drop_duplicates()
    pixels = round(flank * DOMAIN_PIXELS)
    pileup, margin = over_domains(study, rows, pixels), pixels / DOMAIN_PIXELS
    ax = _draw_pileup(ax, pileup, (-margin, 1 + margin), cmap, norm, colorbar)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks([0, 1], ["start", "end"])
    ax.set_xlabel("rescaled domain")
    ax.set_title(f"mean of {pileup.size:,} domains", fontsize="medium")
    return ax


def _draw_pileup(
    ax: Axes | None,
    pileup: Pileup,
    limits: tuple[float, float],
    cmap: str | Colormap | None,
    norm: Normalize | None,
    colorbar: bool,
) -> Axes:
    ax, norm = new_axes(6, 5) if ax is None else ax, norm or Normalize(-_USUAL_LIMIT, _USUAL_LIMIT)
    image = ax.imshow(pileup.logs, cmap or DIVERGING, norm, extent=(*limits, *limits[::-1]))
    if colorbar:
        add_colour_bar(ax, image, "log2 obs / exp")
    return ax


@documented
def plot_enrichment(
    sites_df: TableLike,
    peaks_df: TableLike,
    *,
    flank_bp: Length = 500_000,
    step_bp: Length = 25_000,
    label: str | None = None,
    ax: Axes | None = None,
    window_bp: Length | None = None,
) -> Axes:
    """Draw the density of peaks against distance from the sites, as a multiple of its mean.

    That mean is taken on each chromosome between its first and last site, flanks included. Call
    it again on the same axes, with a `label`, to add another set of sites.

    Parameters
    ----------
    sites_df, peaks_df : DataFrame or path
        The sites to measure from, and the peaks to count.
    flank_bp, step_bp : int
        How far to look to each side, and in what steps.
    label : str, optional
        Names the curve in a legend.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = mp.plotting.plot_enrichment(mp.boundaries(clr), truth, ax=Figure().add_subplot())
    >>> distances, folds = ax.lines[0].get_data()
    >>> int(distances[folds.argmax()])
    0
    """
    step = whole_number(step_bp, "step_bp", 1)
    n_steps = whole_number(flank_bp, "flank_bp", step) // step
    with WindowChoice(window_bp) as choice:
        sites, peaks = (
            load_sites(sites_df, "sites_df", choice),
            load_sites(peaks_df, "peaks_df", choice),
        )
    peaks["chrom"] = rename_to_reference(
        peaks["chrom"], sites["chrom"].unique(), "peaks_df", "sites_df"
    )
    offsets = np.arange(-n_steps, n_steps + 1) * step
    limits = np.r_[offsets - step / 2, offsets[-1] + step / 2]
    observed, expected = np.zeros(len(offsets)), 0.0
    for chrom, places in sites.groupby("chrom")["position"]:
        others = np.sort(peaks.loc[peaks["chrom"] == chrom, "position"])
        before = np.searchsorted(others, places.to_numpy()[:, None] + limits)
        observed += np.diff(before.sum(axis=0))
        span = np.ptp(places) + np.ptp(limits)
        expected += len(places) * step * np.ptp(before) / span
    if not expected:
        raise ValueError("No peak lies near any site. Check that both are on the same chromosomes.")
    ax = new_axes(6, 4) if ax is None else ax
    first = not ax.lines
    ax.plot(
        offsets,
        observed / expected,
        color=OURS if first else None,
        label=None if label is None else plain(label),
    )
    if first:
        ax.axhline(1, color=THEIRS, linewidth=0.6, linestyle=":")
        ax.set_prop_cycle(color=[THEIRS, "#d55e00", SKY, GREEN])
    genomic(ax.xaxis)
    ax.set(xlabel="distance from boundary", ylabel="fold enrichment of peaks")
    legend_above(ax, ax.get_legend_handles_labels()[0])
    return ax


@documented
def plot_strengths(
    differential_df: TableLike,
    *,
    labels: tuple[str, str] = ("a", "b"),
    window_bp: Length | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each boundary's strength in b against that in a, where a common shift shows at a glance.

    Each is drawn at the window where it was tested, so a stronger one lies above the diagonal.
    After ``relative=True`` the common shift is taken out, as it was for the test.

    Parameters
    ----------
    differential_df : DataFrame or path
        From `differential_boundaries`.
    labels : pair of str
        Names of the two conditions.
    window_bp : int, optional
        The window to take from a table that holds several.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    {knockout}
    >>> changes = mp.differential_boundaries(clr, knockout)
    >>> ax = mp.plotting.plot_strengths(changes, labels=("WT", "KO"), ax=Figure().add_subplot())
    >>> ax.get_xlabel()
    'strength in WT'
    """
    table = changes_in(differential_df, window_bp).rows
    x, y, is_relative = _tested_strengths(table)
    ax = new_axes(5, 5) if ax is None else ax
    for change, (marker, colour) in reversed(CHANGES.items()):
        is_so = (table["change"] == change).to_numpy(bool)
        if is_so.any():
            style: Any = {
                "marker": marker,
                "color": colour,
                "edgecolors": THEIRS,
                "linewidths": 0.7 * zoom(ax),
            }
            ax.scatter(
                x[is_so],
                y[is_so],
                45 * zoom(ax) ** 2,
                label=change,
                zorder=3,
                **style,
            )
    ax.axline((0, 0), slope=1, color=THEIRS, linewidth=0.8, linestyle=":", label="no change")
    shift = table["shift"].astype(float).median() if "shift" in table else table.attrs.get("shift")
    if shift is not None and np.isfinite(shift) and not is_relative:
        ax.axline((0, 0), slope=shift, color=OURS, linewidth=1, label=f"shift {shift:.2f}")
    limits = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    names = [f"strength in {plain(label)}" for label in labels]
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel=names[0], ylabel=names[1])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(RoomyTicks(5))
    legend_above(ax, ax.get_legend_handles_labels()[0])
    return ax


def _tested_strengths(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each side's strength as the test saw it, and whether a common shift had been taken out.

    Tables of earlier versions lack some of the columns, and are drawn as nearly so as they allow.
    """
    prefix = "tested_" if "tested_strength_a" in table else ""
    a, b = (table[f"{prefix}strength_{side}"].to_numpy(float) for side in "ab")
    tested = table["tested_difference"].to_numpy(float) if "tested_difference" in table else b - a
    is_relative = bool(prefix) and bool((np.abs(tested - (b - a)) > 1e-3).any())
    return (a + b - tested) / 2, (a + b + tested) / 2, is_relative
