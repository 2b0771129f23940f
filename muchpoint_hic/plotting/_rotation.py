"""A band as an image turned by 45 degrees, and what is drawn over it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from ..io.tables.table import Table
from ._canvas import (
    LEVEL_COLOURS,
    OURS,
    add_colour_bar,
    genomic,
    halo,
    inches,
    legend_above,
    length_label,
    line_height,
    nesting_levels,
    new_axes,
    plain,
    visible,
    zoom,
)
from ._locus import USUAL_DEPTH_BP, Locus
from .panels import Stack

_IMAGE_SHAPE = (700, 2800)
_RIGHT_ANGLES = 0.5  # a domain is half as high as it is wide
_USUAL_WIDTH = 11  # inches
_LEAST_HEIGHT, _ROW_HEIGHT = 0.5, 0.8  # inches: of a map that can be read, and of one in a row
_MOST_ROWS = 16
_MARKER_POINTS = (3.5, 10.0)  # of the boundaries that reach least and most far


def n_rows_for(length_bp: float, depth_bp: float) -> int:
    """The rows in which a stretch must be drawn for its map to have some height."""
    height = _upright_height(length_bp, depth_bp)
    return 1 if height >= _LEAST_HEIGHT else min(_MOST_ROWS, int(np.ceil(_ROW_HEIGHT / height)))


def _upright_height(length_bp: float, depth_bp: float) -> float:
    """In inches, of a map with right angles on a figure of the usual width."""
    return 0.85 * _USUAL_WIDTH * _RIGHT_ANGLES * depth_bp / length_bp


def rows_for(
    locus: Locus,
    ax: Axes | None,
    n_panels: int,
    *,
    is_depth_free: bool,
    stretch: bool,
    n_halves: int = 1,
) -> list[tuple[Axes, Locus]]:
    """Where to draw which part. A long region goes into several rows, unless axes are given."""
    if ax is not None:
        return [(ax, locus)]
    # A depth that the caller kept small is no reason for rows.
    depth = locus.depth_bp if is_depth_free else max(locus.depth_bp, USUAL_DEPTH_BP)
    parts = locus.cut_into(1 if stretch else n_rows_for(np.ptp(locus.span), depth))
    height = min(4.2, n_halves * _upright_height(np.ptp(parts[0].span), locus.depth_bp))
    height = (max(height, _ROW_HEIGHT) + 0.7 + 3 * line_height() * n_panels) * len(parts) + 0.3
    return list(zip(np.ravel(new_axes(_USUAL_WIDTH, height, rows=len(parts))), parts, strict=True))


def rotate(locus: Locus, values: np.ndarray, depth_bp: float) -> np.ndarray:
    """Look up the pixel under each point of an image, which works for bins of any sizes."""
    borders, (rows, columns), (start, end) = locus.borders, _IMAGE_SHAPE, locus.span
    x = start + (np.arange(columns) + 0.5) / columns * (end - start)
    half = (np.arange(rows)[:, None] + 0.5) / rows * depth_bp / 2
    i, j = np.searchsorted(borders, x - half) - 1, np.searchsorted(borders, x + half) - 1
    known = (i >= 0) & (j < len(borders) - 1) & (j - i < len(values))
    image = np.full(_IMAGE_SHAPE, np.nan)
    image[known] = values[(j - i)[known], i[known]]
    return image


class RotatedMap:
    """One band above the axis, and perhaps another mirrored below it."""

    def __init__(
        self,
        ax: Axes,
        locus: Locus,
        halves: Sequence[np.ndarray],
        cmap: str | Colormap,
        scale: Normalize,
    ) -> None:
        self.ax, self.locus, self.zoom = ax, locus, zoom(ax)
        self.keys: list[Artist] = []  # of the legend
        self._halves = [visible(values, scale) for values in halves]
        self._margin = 0.0  # below a single half, in inches
        self.image = ax.imshow([[np.nan]], origin="lower", aspect="auto", cmap=cmap, norm=scale)
        ax.set(
            xlim=locus.span,
            ylim=(-locus.depth_bp * (len(halves) - 1), locus.depth_bp),
            ylabel="distance",
        )
        ax.spines[["top", "right"]].set_visible(False)
        genomic(ax.xaxis)
        genomic(ax.yaxis, signed=False, least_value=0 if len(halves) == 1 else -np.inf)

    def make_room(self, points: float) -> None:
        """Below the diagonal, for markers."""
        self._margin = points * self.zoom / 72

    def outline(self, domains: Table) -> None:
        rows = domains.rows[~domains.is_gap]
        levels = np.minimum(nesting_levels(rows), len(LEVEL_COLOURS) - 1)
        for (start, end), level in zip(rows[["start", "end"]].to_numpy(), levels, strict=True):
            self.ax.plot(
                *triangle(start, end).T,
                color=LEVEL_COLOURS[level],
                zorder=2 + 1 / (1 + level),  # outer ones on top, where sides coincide
                **halo(self.zoom * (0.9 if level else 1.2)),
            )
        for level in np.unique(levels).tolist():
            name = f"level {level}{'+' * (level == len(LEVEL_COLOURS) - 1)}"
            self.keys.append(
                Line2D([], [], color=LEVEL_COLOURS[level], label=name if levels.any() else "domain")
            )

    def mark_loops(self, loops: Table) -> None:
        """With a ring, which leaves the pixels in sight. A mirrored map has one in each half."""
        starts, ends = loops.rows[["start", "end"]].to_numpy().T
        signs = np.array([[1], [-1]])[: len(self._halves)]
        x, y = np.broadcast_arrays((starts + ends) / 2, signs * (ends - starts))
        style: dict[str, Any] = {"facecolors": "none", "edgecolors": OURS, "zorder": 3}
        size, width = (7 * self.zoom) ** 2, self.zoom
        self.keys.append(self.ax.scatter(x, y, size, linewidths=width, label="loop", **style))

    def mark(self, sites: pd.DataFrame, below: Sequence[Axes]) -> None:
        """The farther a boundary reaches, the larger its marker."""
        ax, places, (least, most) = self.ax, sites["position"].to_numpy(), _MARKER_POINTS
        self.make_room(most + 4)
        reaches = sites.get("reach_bp", pd.Series(1.0, sites.index)).to_numpy(float).clip(1)
        shares = np.log(reaches / reaches.min(initial=np.inf))
        shares = np.nan_to_num(shares / max(shares.max(initial=0), np.log(4)))
        sizes, zeros = self.zoom * (least + (most - least) * shares**2), np.zeros(len(places))
        if {"position_low", "position_high"} <= set(sites.columns):
            limits = sites["position_low"], sites["position_high"]
            ax.hlines(
                zeros,
                *limits,
                color=OURS,
                linewidth=1.5 * self.zoom,
                transform=self._lowered(most + 2),
            )
            if (limits[0] < limits[1]).any():
                self.keys.append(
                    Line2D([], [], color=OURS, marker="|", markersize=3, label="95% interval")
                )
        style: dict[str, Any] = {
            "color": OURS,
            "marker": "^",
            "transform": self._lowered(most / 2 + 1),
        }
        ax.scatter(places, zeros, sizes**2, linewidths=0, **style)
        ax.plot(
            places, zeros, linestyle="", markersize=least * self.zoom, markeredgewidth=0, **style
        )
        shown = (
            {reaches[k]: sizes[k] for k in (reaches.argmin(), reaches.argmax())}
            if len(places)
            else {}
        )
        for reach, size in shown.items():
            name = f"reach {length_label(reach)}" if len(shown) > 1 else "boundary"
            key = {"marker": "^", "markersize": size, "markeredgewidth": 0, "linestyle": ""}
            self.keys.append(Line2D([], [], color=OURS, label=name, **key))
        for panel in below:
            across = panel.get_xaxis_transform()
            panel.vlines(
                places, 0, 1, OURS, transform=across, alpha=0.25, linewidths=sizes / 7, zorder=0
            )

    def fit(self, stack: Stack, *, is_depth_free: bool, stretch: bool) -> None:
        """Fit the map to the room that its panels, legend and colour bar leave."""
        ax, depth, n_halves = self.ax, self.locus.depth_bp, len(self._halves)
        stack.share_height()
        (width, height), length = inches(ax), np.ptp(self.locus.span)
        margin = min(self._margin, height / 3)
        bp_per_inch = depth * n_halves / (height - margin)
        if not stretch:
            upright, aspect = length / width / _RIGHT_ANGLES, _RIGHT_ANGLES
            if is_depth_free:
                # A long region on given axes would be a sliver, so it gives up its right angles.
                least = min(
                    _LEAST_HEIGHT * width / (0.85 * _USUAL_WIDTH), (height - margin) / n_halves
                )
                if depth / upright < least:
                    taller = min(_ROW_HEIGHT, (height - margin) / n_halves) * upright / depth
                    upright, aspect = upright / taller, aspect * taller
                depth *= min(1, upright / bp_per_inch)
            bp_per_inch = upright if is_depth_free else max(upright, bp_per_inch)
            ax.set_aspect(aspect, anchor="S")
        upper, *lower = (rotate(self.locus, values, depth) for values in self._halves)
        self.image.set_data(np.vstack([*(half[::-1] for half in lower), upper]))
        self.image.set_extent((*self.locus.span, -depth * len(lower), depth))
        ax.set(xlim=self.locus.span, ylim=(-depth * len(lower) - margin * bp_per_inch, depth))

    def _lowered(self, points: float) -> Any:
        return self.ax.transData + ScaledTranslation(
            0, -points * self.zoom / 72, self.ax.figure.dpi_scale_trans
        )


def finish_rows(
    pictures: Sequence[tuple[RotatedMap, Stack]],
    bar_label: str | None,
    *,
    is_depth_free: bool,
    stretch: bool,
) -> None:
    """The first row has the colour bar and the legend of all."""
    (first, _), keys = pictures[0], dict[object, Artist]()
    for picture, _ in pictures:
        keys |= {key.get_label(): key for key in picture.keys}
    if bar_label:
        add_colour_bar(first.ax, first.image, bar_label)
    pictures[-1][1].rows[-1].set_xlabel(plain(first.locus.region.chrom))
    legend_above(first.ax, list(keys.values()))
    for picture, stack in pictures:
        picture.fit(stack, is_depth_free=is_depth_free, stretch=stretch)


def triangle(start: float, end: float) -> np.ndarray:
    return np.array([[start, 0], [(start + end) / 2, end - start], [end, 0]])
