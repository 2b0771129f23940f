"""Regions as heat maps turned by 45 degrees."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.image import AxesImage

from .._docstrings import documented
from .._types import (
    Coolers,
    Divisive,
    Length,
    RegionLike,
    TableLike,
    WeightNames,
)
from ..core.band import Band
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import called_sites, positions
from ..io.tables.windows import WindowChoice
from ..regions.study import open_study, replicates
from ._canvas import (
    CHANGES,
    HEAT,
    LEVEL_COLOURS,
    OURS,
    changes_in,
    colour_scale,
    genomic,
    inside,
    nesting_levels,
    new_axes,
    plain,
    visible,
)
from ._strips import Strip, read_strip
from .panels import Stack

_IMAGE_SHAPE = (700, 2800)
_PSEUDO_RATIO = 0.1  # of the expected value: keeps empty pixels in a log ratio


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
) -> Axes:
    """Draw a region's map with domains and boundaries, and a panel below for each track given.

    Parameters
    ----------
    boundary_df : DataFrame or path, optional
        Boundaries, marked below the map with their position intervals.
    domain_df : DataFrame or path, optional
        Domains, outlined on the map in a colour for each level of nesting.
    track_df, insulation_df : DataFrame or path, optional
        From `boundary_track`, and from `cooltools.insulation`.
    peaks_df : DataFrame or path, optional
        Any bedframe.
    window_bp : int, optional
        The window to take from a table that holds several.
    tracks : mapping, optional
        From a label to a bigWig, bedGraph or BED file, or to a table. One with a column ``value``,
        or with one column of numbers, is drawn as a signal; strands are drawn as arrows.

    Returns
    -------
    Axes
        The map's. The panels take their room from it and share its x axis, in bp; `panels_of`
        gives them by name.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> figure = Figure(figsize=(7, 3), layout="constrained")
    >>> tables = {"boundary_df": mp.boundaries(clr), "tracks": {"true": truth}}
    >>> ax = mp.plotting.plot_region(clr, "chr1:1M-3M", ax=figure.add_subplot(), **tables)
    >>> figure.savefig(f"{folder.name}/region.pdf")
    """
    if tracks is not None and not isinstance(tracks, Mapping):
        raise TypeError(
            "tracks must map each label to a file or a table, as in {'CTCF': 'ctcf.bw'}."
        )
    strip = read_strip(
        open_study([replicates(clr)], region, clr_weight_name, divisive_weights, 0), depth_bp
    )
    ax, shown = new_axes(11, 5.5) if ax is None else ax, strip.region
    pixels, height = _rotate(strip, strip.bands[0][0].balanced)
    image = _draw(ax, strip, pixels, (0, height), cmap or HEAT, norm or colour_scale(pixels))
    ax.set_ylabel("distance")
    genomic(ax.yaxis)
    with WindowChoice(window_bp) as choice:
        stack = Stack(ax, shown, choice)
        if domain_df is not None:
            table = choice.rows(load_intervals(domain_df, "domain_df"), "domain_df")
            _outline(ax, inside(table, shown, "domain_df"))
        if track_df is not None:
            stack.add_statistic(track_df)
        if insulation_df is not None:
            stack.add_insulation(insulation_df)
        if peaks_df is not None:
            stack.add_intervals(load_intervals(peaks_df, "peaks_df"), "peaks")
        for label, track in (tracks or {}).items():
            stack.add_track(track, str(label))
        if boundary_df is not None:
            sites = called_sites(boundary_df, "boundary_df", choice)
            _mark(stack, inside(sites, shown, "boundary_df"), height)
    stack.rows[-1].set_xlabel(plain(shown.chrom))
    if colorbar:
        stack.add_colour_bar(image, "balanced contacts" if clr_weight_name else "contacts")
    return ax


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
) -> Axes:
    """Draw condition a above the axis and b below, and mark each boundary by its change.

    Replicates are averaged, and the two sides are scaled to the same mean.

    Parameters
    ----------
    differential_df : DataFrame or path
        From `differential_boundaries`.
    labels : pair of str
        Names of the two conditions.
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
    sides = replicates(clrs_a, "clrs_a"), replicates(clrs_b, "clrs_b")
    strip = read_strip(open_study(sides, region, clr_weight_name, divisive_weights, 0), depth_bp)
    table = inside(changes_in(differential_df, window_bp), strip.region, "differential_df")
    ax, (name_a, name_b) = new_axes(11, 5.5) if ax is None else ax, map(plain, labels)
    a, b = (_mean_map(bands, over_decay=log_ratio) for bands in strip.bands)
    if log_ratio:
        with np.errstate(divide="ignore", invalid="ignore"):
            pixels, height = _rotate(strip, np.log2((b + _PSEUDO_RATIO) / (a + _PSEUDO_RATIO)))
        limit = np.percentile(np.r_[0.1, np.abs(pixels[np.isfinite(pixels)])], 98) or 0.1
        image = _draw(
            ax, strip, pixels, (0, height), cmap or "RdBu_r", norm or Normalize(-limit, limit)
        )
        ax.set(ylim=(-0.05 * height, height), ylabel="distance")
        genomic(ax.yaxis)
    else:
        (upper, height), (lower, _) = _rotate(strip, a), _rotate(strip, b)
        pixels = np.vstack([lower[::-1], upper])
        image = _draw(
            ax, strip, pixels, (-height, height), cmap or HEAT, norm or colour_scale(pixels)
        )
        ax.set_yticks([height / 2, -height / 2], [name_a, name_b], rotation=90, va="center")
        ax.tick_params(left=False)
    for change, (marker, colour) in CHANGES.items():
        if len(places := positions(table[table["change"] == change], "differential_df")):
            style = {
                "color": colour,
                "markersize": 5 if change == "unchanged" else 9,
                "markeredgecolor": "black",
            }
            ax.plot(places, np.zeros(len(places)), marker, label=change, **style)  # type: ignore[arg-type]
    if len(table):
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(CHANGES), frameon=False)
    ax.set_xlabel(plain(strip.region.chrom))
    if colorbar:
        label = f"log2 {name_b} / {name_a}" if log_ratio else "scaled contacts"
        Stack(ax, strip.region, WindowChoice()).add_colour_bar(image, label)
    return ax


def _mean_map(bands: list[Band], *, over_decay: bool) -> np.ndarray:
    """Over the samples that have each pixel, as cells have few in common."""
    totals, sizes = np.zeros((2, *bands[0].counts.shape))
    for band in bands:
        # Libraries differ most on the first two diagonals, which therefore do not set the scale.
        values = band.balanced / (band.expected[2:].sum() or 1)
        totals += np.nan_to_num(values)
        sizes += np.isfinite(values)
    if over_decay:
        decay = totals.sum(axis=1) / np.maximum(sizes.sum(axis=1), 1)
        totals /= np.where(decay > 0, decay, np.nan)[:, None]
    return totals / np.where(sizes > 0, sizes, np.nan)


def _outline(ax: Axes, domains: pd.DataFrame) -> None:
    for (start, end), level in zip(
        domains[["start", "end"]].to_numpy(), nesting_levels(domains), strict=True
    ):
        colour = LEVEL_COLOURS[min(level, len(LEVEL_COLOURS) - 1)]
        # Outer ones on top, where sides coincide.
        ax.plot(
            [start, (start + end) / 2, end],
            [0, end - start, 0],
            color=colour,
            linewidth=1.1 if level == 0 else 0.8,
            zorder=2 + 1 / (1 + level),
        )


def _mark(stack: Stack, sites: pd.DataFrame, height: float) -> None:
    ax, places = stack.rows[0], sites["position"]
    if {"position_low", "position_high"} <= set(sites.columns):
        ax.hlines(
            np.full(len(sites), -0.07 * height),
            sites["position_low"],
            sites["position_high"],
            color=OURS,
            linewidth=1.5,
        )
    ax.plot(
        places,
        np.full(len(places), -0.04 * height),
        "^",
        color=OURS,
        markersize=4,
        markeredgewidth=0,
    )
    ax.set_ylim(-0.1 * height, height)
    for below in stack.rows[1:]:
        below.vlines(
            places,
            0,
            1,
            transform=below.get_xaxis_transform(),
            color=OURS,
            alpha=0.25,
            linewidth=0.8,
        )


def _rotate(strip: Strip, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Look up the pixel under each point of an image, which works for bins of any sizes."""
    borders, (rows, columns), (start, end) = strip.borders, _IMAGE_SHAPE, strip.span
    height = max(1, len(values) - 1) * float(np.median(np.diff(borders)))
    x = start + (np.arange(columns) + 0.5) / columns * (end - start)
    half = (np.arange(rows)[:, None] + 0.5) / rows * height / 2
    i, j = np.searchsorted(borders, x - half) - 1, np.searchsorted(borders, x + half) - 1
    known = (i >= 0) & (j < len(borders) - 1) & (j - i < len(values))
    image = np.full(_IMAGE_SHAPE, np.nan)
    image[known] = values[(j - i)[known], i[known]]
    return image, height


def _draw(
    ax: Axes,
    strip: Strip,
    pixels: np.ndarray,
    span: tuple[float, float],
    cmap: str | Colormap,
    scale: Normalize,
) -> AxesImage:
    extent = (*strip.span, *span)
    image = ax.imshow(
        visible(pixels, scale), extent=extent, origin="lower", aspect="auto", cmap=cmap, norm=scale
    )
    ax.set(xlim=strip.span, ylim=span)
    genomic(ax.xaxis)
    return image
