"""What all pictures share: axes, ticks, colour scales and legends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import Formatter, Locator, MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation, blended_transform_factory

from .._types import Length, TableLike
from ..io.tables.table import Table, WindowChoice, load_table

# From Okabe and Ito's palette. They differ in lightness too, and none is the map's red or yellow.
OURS, THEIRS, SKY, GREEN, GREY = "#0072b2", "#000000", "#56b4e9", "#009e73", "#8c8c8c"
LEVEL_COLOURS = (THEIRS, OURS, SKY, GREEN)
CHANGES = {
    "gained": ("^", OURS),
    "stronger": ("^", SKY),
    "lost": ("v", THEIRS),
    "weaker": ("v", GREY),
    "unchanged": ("o", "white"),
    "untested": ("X", "white"),
}
_FULL_WIDTH = 8  # inches, at which lines and markers have their full size


def new_axes(width: float, height: float, columns: int = 1, rows: int = 1) -> Any:
    import matplotlib.pyplot as plt  # late, as it picks a backend

    return plt.subplots(rows, columns, figsize=(width, height), layout="constrained")[1]


def inches(ax: Axes) -> np.ndarray:
    """The width and height that the axes have been given, whatever their aspect leaves of it."""
    return np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi


def line_height() -> float:
    """Of text, in inches."""
    return 1.2 * rcParams["font.size"] / 72


def zoom(ax: Axes) -> float:
    """The factor for lines and markers, so that they shrink with the picture."""
    return float(np.clip(np.sqrt(inches(ax)[0] / _FULL_WIDTH), 0.4, 1.3))


def lay_out(ax: Axes) -> None:
    """Let the figure place its axes now, so that what depends on their size can be fitted."""
    figure: Any = ax.figure.figure  # that of a subfigure too
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def halo(linewidth: float) -> dict[str, Any]:
    """A line with a pale rim, which shows on any colours."""
    rim = withStroke(linewidth=1.8 * linewidth, foreground="white", alpha=0.6)
    return {"linewidth": linewidth, "path_effects": [rim]}


def plain(text: object) -> str:
    """A name or a number as text that is not typeset as mathematics."""
    return str(text).replace("$", r"\$")


def nesting_levels(domains: pd.DataFrame) -> np.ndarray:
    """How many of the other domains hold each one."""
    starts, ends = domains["start"].to_numpy(), domains["end"].to_numpy()
    holds = (starts[:, None] <= starts) & (ends <= ends[:, None])
    return (holds & ~holds.T).sum(axis=0)


def changes_in(differential_df: TableLike, window_bp: Length | None) -> Table:
    with WindowChoice(window_bp) as choice:
        table = load_table(differential_df, "differential_df").select_window(choice)
    if "change" not in table.own:
        raise ValueError(
            "differential_df has no column 'change'. Pass the result of differential_boundaries, "
            "or its TSV file."
        )
    return table


_MOST_TICKS = 8
_LETTER = 0.62  # width of a digit, in font sizes


def length_label(bp: float) -> str:
    size, unit = (1e6, "Mb") if abs(bp) >= 1e6 else (1e3, "kb") if abs(bp) >= 1e3 else (1, "bp")
    return Formatter.fix_minus(f"{bp / size:.10g} {unit}") if round(bp) else "0"


class _Lengths(Formatter):
    def __init__(self, *, signed: bool) -> None:
        self._signed = signed

    def __call__(self, x: float, pos: int | None = None) -> str:
        return length_label(x if self._signed else abs(x))


class RoomyTicks(Locator):
    """As many round numbers as have room for their labels."""

    def __init__(self, most: int = _MOST_TICKS, least_value: float = -np.inf) -> None:
        self._most, self._least_value = most, least_value

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        is_upright, box = axis.axis_name == "y", axis.axes.bbox
        points = (box.height if is_upright else box.width) * 72 / axis.figure.dpi
        font = (high - low) * axis.majorTicks[0].label1.get_size() / max(points, 1)  # in data
        first, last = max(low, self._least_value), high
        options = []
        for count in range(self._most, 0, -1):
            ticks = np.array(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
            options.append(ticks[(first - 1e-9 * font <= ticks) & (ticks <= last + 1e-9 * font)])
        outermost = options[0][:: max(1, len(options[0]) - 1)]  # one tick alone gives no scale
        for ticks in (*options, outermost):
            letters = max(map(len, axis.major.formatter.format_ticks(ticks)), default=0)
            room = font * (1.5 if is_upright else _LETTER * letters + 0.7)
            if len(ticks) > 1 and np.diff(ticks).min() >= room:
                return ticks
        return outermost[-1:]


def genomic(axis: Axis, *, signed: bool = True, least_value: float = -np.inf) -> None:
    axis.set_major_formatter(_Lengths(signed=signed))
    axis.set_major_locator(RoomyTicks(least_value=least_value))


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


_STYLE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "fontsize": "small",
    "frameon": False,
    "borderaxespad": 0.2,
    "borderpad": 0.1,
    "columnspacing": 0.9,
    "handlelength": 1.1,
    "handletextpad": 0.35,
    "labelspacing": 0.2,
}


def legend_above(ax: Axes, handles: Sequence[Artist]) -> None:
    """In as few rows as the width of the axes allows."""
    if not handles:
        return
    if (old := ax.get_legend()) is not None:
        old.remove()
    lay_out(ax)
    labels, figure = [str(handle.get_label()) for handle in handles], ax.figure
    for columns in range(len(handles), 0, -1):
        legend = ax.legend(handles, labels, ncols=columns, **_STYLE)
        width, height = np.divide(legend.get_window_extent().size, figure.dpi)
        if width <= ax.get_position().width * figure.bbox.width / figure.dpi:
            break
    for line in legend.get_lines():
        line.set_linewidth(min(1, line.get_linewidth()))
    # A title makes way for inset axes, but not for a legend.
    to_axes: Any = ax.transAxes
    above = figure.dpi_scale_trans + ScaledTranslation(0, 1, to_axes)
    spacer = ax.inset_axes(
        (0, 0, 1, height), transform=blended_transform_factory(ax.transAxes, above)
    )
    spacer.set_axis_off()
