"""Colour scales, and their bars."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.transforms import Bbox

from ._canvas import line_height
from ._ticks import RoomyTicks

HEAT = colormaps["YlOrRd"].with_extremes(bad=(0, 0, 0, 0), under="#ffffe8")
DIVERGING = "RdBu_r"


def colour_scale(values: np.ndarray, given: Normalize | None = None) -> Normalize:
    """Logarithmic for contacts, and linear if any are negative. It fills in what `given` lacks."""
    finite, fitted = values[np.isfinite(values)], Normalize(0, 1)
    if (finite < 0).any():
        fitted = Normalize(*np.percentile(finite, [2, 98]))
    elif finite.any():
        low, high = np.percentile(finite[finite > 0], [2, 99])
        fitted = LogNorm(low, max(high, 2 * low))
    if given is not None:
        given.autoscale_None(np.array([fitted.vmin, fitted.vmax]))
    return given or fitted


def centred_scale(values: np.ndarray, percentile: float = 99) -> Normalize:
    limit = np.percentile(np.r_[0.1, np.abs(values[np.isfinite(values)])], percentile) or 0.1
    return Normalize(-limit, limit)


def visible(values: np.ndarray, scale: Normalize) -> np.ndarray:
    """On a log scale, lift zeros so that they do not look masked."""
    return np.maximum(values, (scale.vmin or 0) / 100) if isinstance(scale, LogNorm) else values


class _Beside:
    """Places a bar to the right of the axes: as wide as a letter, and no shorter than its label."""

    def __init__(self, ax: Axes, label: str) -> None:
        self._ax, self._line = ax, line_height()
        self._least = 0.4 * self._line * max(map(len, label.split("\n")))

    def __call__(self, bar: Any, renderer: Any) -> Bbox:
        figure, box = self._ax.figure, self._ax.bbox
        gap, height = self._line * figure.dpi / 2, max(box.height, self._least * figure.dpi)
        place = Bbox.from_bounds(box.x1 + gap, box.y0, 1.2 * gap, height)
        return place.transformed(figure.transSubfigure.inverted())


def add_colour_bar(ax: Axes, image: Any, label: str) -> None:
    # An inset takes no room from the axes, so pictures side by side keep one size.
    bar = ax.inset_axes((1, 0, 1, 1))
    bar.set_axes_locator(_Beside(ax, label))
    ax.figure.colorbar(image, cax=bar).set_label(label, fontsize="small")
    bar.tick_params(labelsize="small", length=2, pad=2)
    bar.tick_params(which="minor", length=0)
    fit_ticks(image)
    vars(ax).setdefault("panels", {"map": ax})["colorbar"] = bar


def fit_ticks(image: Any) -> None:
    if type(image.norm) is Normalize:
        image.colorbar.locator = RoomyTicks(5)
    elif isinstance(image.norm, LogNorm) and np.ptp(np.log10(image.get_clim())) >= 1:
        image.colorbar.minorticks_off()
