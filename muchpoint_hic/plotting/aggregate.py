"""Averages over many boundaries."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._types import Length
from ..checks.options import whole_number
from ..io.tables.sites import called_sites, check_naming
from ..regions.strips import average_map
from ._canvas import OURS, THEIRS, genomic, new_axes, plain


def plot_average(
    clr: Any,
    sites_df: Any,
    view_df: Any = None,
    *,
    flank_bp: Length | None = None,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw log2 of the mean observed over expected map around the sites.

    `flank_bp` is 20 bins by default. Sites nearer than that to a region's end are left out.
    """
    average, flank, n_sites = average_map(
        clr, sites_df, view_df, flank_bp, clr_weight_name, divisive_weights
    )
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


def plot_enrichment(
    sites_df: Any,
    peaks_df: Any,
    *,
    flank_bp: Length = 500_000,
    step_bp: Length = 25_000,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density of peaks against distance from the sites, as a multiple of its mean.

    That mean is taken on each chromosome between its first and last site, flanks included. Call
    it again on the same axes, with a `label`, to add another set of sites.
    """
    step = whole_number(step_bp, "step_bp", 1)
    n_steps = whole_number(flank_bp, "flank_bp", step) // step
    sites, peaks = called_sites(sites_df, "sites_df"), called_sites(peaks_df, "peaks_df")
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
