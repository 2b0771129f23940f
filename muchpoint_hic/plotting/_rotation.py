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
    halo,
    inches,
    line_height,
    nesting_levels,
    new_axes,
    plain,
    zoom,
)
from ._colours import add_colour_bar, visible
from ._legend import legend_above
from ._locus import Locus
from ._ticks import genomic, length_label
from .panels import Stack

_IMAGE_SHAPE = (700, 2800)
_RIGHT_ANGLES = 0.5  # a domain is half as high as it is wide
_USUAL_WIDTH = 11  # inches
_MARKER_POINTS = (3.5, 10.0)  # of the boundaries that reach least and most far


def axes_for(locus: Locus, n_panels: int, *, n_halves: int = 1) -> Axes:
    height = 0.85 * _USUAL_WIDTH * _RIGHT_ANGLES * n_halves * locus.depth_bp / np.ptp(locus.span)
    return new_axes(_USUAL_WIDTH, min(height, 4.2) + 1 + 3 * line_height() * n_panels)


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

    def finish(
        self, stack: Stack, bar_label: str | None, *, is_depth_free: bool, stretch: bool
    ) -> None:
        """Fit the map to the room that its panels, legend and colour bar leave."""
        ax, depth, n_halves = self.ax, self.locus.depth_bp, len(self._halves)
        stack.rows[-1].set_xlabel(plain(self.locus.region.chrom))
        if bar_label:
            add_colour_bar(ax, self.image, bar_label)
        legend_above(ax, self.keys)
        stack.share_height()
        (width, height), length = inches(ax), np.ptp(self.locus.span)
        margin = min(self._margin, height / 3)
        bp_per_inch = depth * n_halves / (height - margin)
        if not stretch:
            upright = length / width / _RIGHT_ANGLES
            if is_depth_free:
                depth *= min(1, upright / bp_per_inch)
            bp_per_inch = upright if is_depth_free else max(upright, bp_per_inch)
            ax.set_aspect(_RIGHT_ANGLES, anchor="S")
        upper, *lower = (rotate(self.locus, values, depth) for values in self._halves)
        self.image.set_data(np.vstack([*(half[::-1] for half in lower), upper]))
        self.image.set_extent((*self.locus.span, -depth * len(lower), depth))
        ax.set(xlim=self.locus.span, ylim=(-depth * len(lower) - margin * bp_per_inch, depth))

    def _lowered(self, points: float) -> Any:
        return self.ax.transData + ScaledTranslation(
            0, -points * self.zoom / 72, self.ax.figure.dpi_scale_trans
        )


def triangle(start: float, end: float) -> np.ndarray:
    return np.array([[start, 0], [(start + end) / 2, end - start], [end, 0]])
