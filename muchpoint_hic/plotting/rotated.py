"""Regions as heat maps turned by 45 degrees."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from mpl_toolkits.axes_grid1 import make_axes_locatable

from .._types import Length
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import called_sites, one_window, pick_window, positions
from ..io.tables.view import Region
from ..regions.strips import Strip, read_strip
from ..regions.study import as_samples
from ._canvas import HEAT, OURS, THEIRS, colour_scale, genomic, inside, new_axes, plain, visible

_IMAGE_SHAPE = (700, 2800)
_CHANGES = {
    "gained": ("^", "#0a7d3b"),
    "stronger": ("^", "#8fd19e"),
    "lost": ("v", "#3b2db5"),
    "weaker": ("v", "#a9c4f5"),
    "unchanged": ("o", "white"),
}


def plot_region(
    clr: Any,
    region: Any,
    *,
    boundary_df: Any = None,
    domain_df: Any = None,
    track_df: Any = None,
    insulation_df: Any = None,
    peaks_df: Any = None,
    window_bp: Length | None = None,
    depth_bp: Length | None = None,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a region's map with domains and boundaries, and a panel below for each track given.

    The tables come from `boundaries`, `domains`, `boundary_track` and `cooltools.insulation`;
    `peaks_df` is any bedframe. `window_bp` picks among the windows of a table that holds several,
    and `depth_bp` is the greatest distance shown. The panels take their room from `ax`, which
    is returned, and share its x axis, in bp.
    """
    strip = read_strip([clr], region, depth_bp, clr_weight_name, divisive_weights)
    shown = strip.region
    ax = new_axes(11, 5.5) if ax is None else ax
    image, height = _rotate(strip, strip.bands[0].balanced)
    _draw(ax, strip, image, (0, height), colour_scale(image))
    ax.set_ylabel("distance")
    genomic(ax.yaxis)
    if domain_df is not None:
        table = one_window(load_intervals(domain_df, "domain_df"), "domain_df", window_bp)
        for start, end in inside(table, shown, "domain_df")[["start", "end"]].to_numpy():
            ax.plot([start, (start + end) / 2, end], [0, end - start, 0], color=OURS, linewidth=1.1)

    divider, panels = make_axes_locatable(ax), [ax]

    def panel(label: str, size: str) -> Axes:
        below = divider.append_axes("bottom", size=size, pad=0.1, sharex=ax)
        below.set_ylabel(label, rotation=0, ha="right", va="center")
        panels.append(below)
        return below

    if track_df is not None:
        table = one_window(load_intervals(track_df, "track_df"), "track_df", window_bp)
        if "statistic" not in table:
            raise ValueError(
                "track_df has no column 'statistic'. Pass the result of boundary_track."
            )
        table = inside(table, shown, "track_df")
        panel("statistic", "30%").plot(table["start"], table["statistic"], color=OURS, linewidth=1)
    if insulation_df is not None:
        _draw_insulation(panel("log2\ninsulation", "30%"), insulation_df, shown, window_bp)
    if peaks_df is not None:
        peaks = inside(load_intervals(peaks_df, "peaks_df"), shown, "peaks_df")
        panel("peaks", "8%").vlines(positions(peaks), 0, 1, color=THEIRS, linewidth=0.9)
        panels[-1].set_yticks([])
    if boundary_df is not None:
        places = inside(called_sites(boundary_df, "boundary_df", window_bp), shown, "boundary_df")[
            "position"
        ]
        ax.plot(places, np.full(len(places), -0.03 * height), "^", color=OURS, markersize=5)
        ax.set_ylim(-0.06 * height, height)
        for below in panels[1:]:
            below.vlines(
                places,
                0,
                1,
                transform=below.get_xaxis_transform(),
                color=OURS,
                alpha=0.25,
                linewidth=0.8,
            )

    for above in panels[:-1]:
        above.tick_params(labelbottom=False)
    panels[-1].set_xlabel(plain(shown.chrom))
    return ax


def plot_differential(
    clrs_a: Any,
    clrs_b: Any,
    region: Any,
    differential_df: Any,
    *,
    labels: tuple[str, str] = ("a", "b"),
    depth_bp: Length | None = None,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw condition a above the axis and b below, and mark each boundary by its change.

    `differential_df` comes from `differential_boundaries`. Replicates are averaged, and the two
    sides are scaled to the same mean.
    """
    side_a, side_b = as_samples(clrs_a, "clrs_a"), as_samples(clrs_b, "clrs_b")
    strip = read_strip(side_a + side_b, region, depth_bp, clr_weight_name, divisive_weights)
    table = inside(
        load_intervals(differential_df, "differential_df"), strip.region, "differential_df"
    )
    if "change" not in table:
        raise ValueError(
            "differential_df has no column 'change'. Pass the result of differential_boundaries."
        )
    ax = new_axes(11, 5.5) if ax is None else ax
    # Libraries differ most on the first two diagonals, which therefore do not set the scale.
    scaled = [band.balanced / (band.expected[2:].sum() or 1) for band in strip.bands]
    upper, height = _rotate(strip, np.mean(scaled[: len(side_a)], axis=0))
    lower, _ = _rotate(strip, np.mean(scaled[len(side_a) :], axis=0))
    image = np.vstack([lower[::-1], upper])
    _draw(ax, strip, image, (-height, height), colour_scale(image))
    for change, (marker, colour) in _CHANGES.items():
        places = positions(table[table["change"] == change])
        if len(places):
            size = 5 if change == "unchanged" else 10
            ax.plot(
                places,
                np.zeros(len(places)),
                marker,
                color=colour,
                markersize=size,
                markeredgecolor="black",
                label=change,
            )
    if len(table):
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(_CHANGES), frameon=False)
    ax.set_yticks(
        [height / 2, -height / 2], [plain(label) for label in labels], rotation=90, va="center"
    )
    ax.tick_params(left=False)
    ax.set_xlabel(plain(strip.region.chrom))
    return ax


def _rotate(strip: Strip, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Look up the pixel under each point of an image, which works for bins of any sizes."""
    borders, (rows, columns) = strip.borders, _IMAGE_SHAPE
    height = max(1, len(values) - 1) * float(np.median(np.diff(borders)))
    x = borders[0] + (np.arange(columns) + 0.5) / columns * (borders[-1] - borders[0])
    half = (np.arange(rows)[:, None] + 0.5) / rows * height / 2
    i, j = np.searchsorted(borders, x - half) - 1, np.searchsorted(borders, x + half) - 1
    known = (i >= 0) & (j < len(borders) - 1) & (j - i < len(values))
    image = np.full(_IMAGE_SHAPE, np.nan)
    image[known] = values[(j - i)[known], i[known]]
    return image, height


def _draw(
    ax: Axes, strip: Strip, image: np.ndarray, span: tuple[float, float], scale: Normalize
) -> None:
    extent = (strip.borders[0], strip.borders[-1], *span)
    ax.imshow(
        visible(image, scale), extent=extent, origin="lower", aspect="auto", cmap=HEAT, norm=scale
    )
    ax.set(xlim=extent[:2], ylim=span)
    genomic(ax.xaxis, 8)


def _draw_insulation(
    ax: Axes, insulation_df: Any, region: Region, window_bp: Length | None
) -> None:
    table = inside(load_intervals(insulation_df, "insulation_df"), region, "insulation_df")
    found = (re.fullmatch(r"log2_insulation_score_(\d+)", str(column)) for column in table)
    windows = [int(match[1]) for match in found if match]
    if not windows:
        raise ValueError(
            "insulation_df has no log2_insulation_score column. Pass cooltools.insulation's table."
        )
    window = pick_window(windows, "insulation_df", window_bp)
    middles, scores = positions(table), table[f"log2_insulation_score_{window}"].to_numpy(float)
    ax.plot(middles, scores, color=THEIRS, linewidth=1)
    called = table.get(f"is_boundary_{window}", pd.Series(False, table.index)).eq(True).to_numpy()
    ax.plot(middles[called], scores[called], "o", color=THEIRS, markersize=3.5)
