"""Averages over many boundaries."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    Length,
    TableLike,
    ViewLike,
    WeightNames,
)
from ..checks.options import whole_number
from ..io.tables.sites import called_sites, check_naming
from ..io.tables.windows import WindowChoice
from ..regions.study import open_study, replicates
from ._canvas import CHANGES, OURS, THEIRS, changes_in, genomic, new_axes, plain
from ._strips import average_map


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
) -> Axes:
    """Draw log2 of the mean observed over expected map around the sites.

    Parameters
    ----------
    sites_df : DataFrame or path
        Boundaries, or any sites. Those within a flank of a region's end are left out.
    flank_bp : int, optional
        How far to show to each side. By default, 20 bins.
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
    study = open_study([replicates(clr)], view_df, clr_weight_name, divisive_weights, None)
    with WindowChoice(window_bp) as choice:
        sites = called_sites(sites_df, "sites_df", choice)
    average, flank, n_sites = average_map(study, sites, flank_bp)
    logs = np.log2(np.where(average > 0, average, np.nan))
    limit = np.abs(logs[np.isfinite(logs)]).max(initial=0.1)
    ax = new_axes(6, 5) if ax is None else ax
    image = ax.imshow(
        logs, extent=(-flank, flank, flank, -flank), cmap="RdBu_r", vmin=-limit, vmax=limit
    )
    ax.figure.colorbar(image, ax=ax, label="log2 observed / expected", shrink=0.8)
    genomic(ax.xaxis)
    genomic(ax.yaxis)
    ax.set(xlabel="distance from boundary", title=f"mean of {n_sites:,} boundaries")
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
            called_sites(sites_df, "sites_df", choice),
            called_sites(peaks_df, "peaks_df", choice),
        )
    check_naming(sites["chrom"].unique(), peaks["chrom"].unique(), "sites_df", "peaks_df")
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
        offsets, observed / expected, color=OURS if first else None, label=label and plain(label)
    )
    if first:
        ax.axhline(1, color=THEIRS, linewidth=0.6, linestyle=":")
        ax.set_prop_cycle(color=[THEIRS, "#d9541e", "#0a7d3b", "#8e44ad"])
    if label:
        ax.legend(frameon=False)
    genomic(ax.xaxis)
    ax.set(xlabel="distance from boundary", ylabel="fold enrichment of peaks")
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

    Parameters
    ----------
    differential_df : DataFrame or path
        From `differential_boundaries`. The line of the common shift needs the DataFrame's attrs.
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
    table = changes_in(differential_df, window_bp)
    ax = new_axes(5, 5) if ax is None else ax
    for change, (marker, colour) in reversed(CHANGES.items()):
        rows = table[table["change"] == change]
        if len(rows):
            style: Any = {
                "marker": marker,
                "color": colour,
                "edgecolors": THEIRS,
                "linewidths": 0.5,
            }
            ax.scatter(rows["strength_a"], rows["strength_b"], 24, label=change, zorder=3, **style)
    ax.axline((0, 0), slope=1, color=THEIRS, linewidth=0.8, linestyle=":", label="no change")
    if np.isfinite(shift := table.attrs.get("shift", np.nan)):
        ax.axline((0, 0), slope=shift, color=OURS, linewidth=1, label=f"common shift, {shift:.2f}")
    limits = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    names = [f"strength in {plain(label)}" for label in labels]
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel=names[0], ylabel=names[1])
    ax.legend(fontsize="small")
    return ax
