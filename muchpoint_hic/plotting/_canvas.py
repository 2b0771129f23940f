"""The look that all pictures share: colours, sizes, ticks, colour scales and legends.

A picture must be legible on a whole page and in one column of a journal. Few things therefore have
a fixed size. Lines and markers follow the width of the axes, gaps follow the font size, and ticks
and legends are fitted to the space that they turn out to have.

Many lengths are given in *lines*. One line is the height of a line of text at the current font
size, as `line_height_inches` returns it.
"""

from collections.abc import Sequence
from functools import partial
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

# These colours are from Okabe and Ito's palette, with a grey and a violet added. They differ in
# lightness as well as in hue. Those that are drawn on a map avoid its red and yellow.
BLACK = "#000000"
BLUE = "#0072b2"
SKY_BLUE = "#56b4e9"
GREEN = "#009e73"
VERMILION = "#d55e00"
GREY = "#8c8c8c"
VIOLET = "#7b3294"

# Masked pixels are transparent, and values below the scale are a very pale yellow.
CONTACTS_CMAP = colormaps["YlOrRd"].with_extremes(bad=(0, 0, 0, 0), under="#ffffe8")
# Log ratios and differences are blue below zero and red above it.
DIVERGING_CMAP = "RdBu_r"

POINTS_PER_INCH = 72
# A line of text is this many font sizes high.
_LINE_SPACING = 1.2
# Lines and markers have their nominal size on axes of this width.
_NOMINAL_WIDTH_INCHES = 8
# On other axes their sizes are multiplied by a factor, the zoom, which lies between these limits.
_MIN_ZOOM = 0.4
_MAX_ZOOM = 1.3

# By default an axis is cut into at most this many steps.
_MAX_TICK_STEPS = 8
# A digit is this many font sizes wide.
_DIGIT_WIDTH = 0.62
# Labels that stand side by side keep a gap of this many font sizes.
_HORIZONTAL_LABEL_GAP = 0.7
# Labels that stand above each other lie at least this many font sizes apart.
_VERTICAL_LABEL_SPACING = 1.5

# A diverging scale runs this far to each side if its picture is empty, or nearly all zeros.
_FALLBACK_DIVERGING_LIMIT = 0.1
# A letter of a colour bar's label is about this many lines wide.
_BAR_LETTER_WIDTH_LINES = 0.4

# A legend is compact, and stands on the top left corner of its axes.
_LEGEND_STYLE: dict[str, Any] = {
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


# Axes and their sizes


def new_axes(width: float, height: float, *, n_columns: int = 1, n_rows: int = 1) -> Any:
    """Make a figure of this size in inches, and return its axes as `plt.subplots` does."""
    # Importing pyplot picks a backend, so it waits until a figure is needed.
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(n_rows, n_columns, figsize=(width, height), layout="constrained")
    return axes


def lay_out(ax: Axes) -> None:
    """Let the figure place its axes now, so that what depends on their size can be fitted."""
    # `ax.figure` may be a subfigure, and only the whole figure has a layout engine.
    figure: Any = ax.figure.figure
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)


def size_inches(ax: Axes) -> np.ndarray:
    """Return the width and height allotted to the axes, of which a fixed aspect may use less."""
    shares_of_figure = ax.get_position(original=True).size
    return np.multiply(shares_of_figure, ax.figure.bbox.size) / ax.figure.dpi


def line_height_inches() -> float:
    """Return the height of a line of text at matplotlib's current font size."""
    return _LINE_SPACING * rcParams["font.size"] / POINTS_PER_INCH


def zoom_factor(ax: Axes) -> float:
    """Return the factor for the sizes of lines and markers, which shrink with the axes' width."""
    width, _ = size_inches(ax)
    return float(np.clip(np.sqrt(width / _NOMINAL_WIDTH_INCHES), _MIN_ZOOM, _MAX_ZOOM))


# Lines and text


def rimmed_line(linewidth: float) -> dict[str, Any]:
    """Return the style of a line with a pale rim, which shows on any colour of a map."""
    rim = withStroke(linewidth=1.8 * linewidth, foreground="white", alpha=0.6)
    return {"linewidth": linewidth, "path_effects": [rim]}


def nesting_levels(domains: pd.DataFrame) -> np.ndarray:
    """Count the larger domains that contain each domain, which sets the style of its outline."""
    starts = domains["start"].to_numpy()
    ends = domains["end"].to_numpy()
    # `contains[i, j]` says that domain i contains domain j.
    contains = (starts[:, None] <= starts) & (ends <= ends[:, None])
    # Equal domains contain each other, and must not count.
    strictly_contains = contains & ~contains.T
    return strictly_contains.sum(axis=0)


def plain_text(label: object) -> str:
    """Return a user's label as text that matplotlib does not typeset as mathematics."""
    return str(label).replace("$", r"\$")


def plain_labels(labels: Sequence[object]) -> list[str]:
    """Return a user's pair of labels as plain text."""
    if isinstance(labels, str):
        # A string is a sequence too, and each of its letters would become a label.
        raise ValueError(f'labels must be a pair of names, such as ("WT", "KO"), not {labels!r}.')
    return [plain_text(label) for label in labels]


def length_label(length_bp: float) -> str:
    """Write a length in the unit that suits it, as in "1.5 Mb"."""
    if round(length_bp) == 0:
        return "0"
    if abs(length_bp) >= 1e6:
        label = f"{length_bp / 1e6:.10g} Mb"
    elif abs(length_bp) >= 1e3:
        label = f"{length_bp / 1e3:.10g} kb"
    else:
        label = f"{length_bp:.10g} bp"
    return Formatter.fix_minus(label)


# Ticks


def set_genomic_ticks(axis: Axis, *, is_signed: bool = True, min_tick: float = -np.inf) -> None:
    """Label an axis in bp, kb or Mb, with no tick below `min_tick`.

    If `is_signed` is false, the labels drop the minus sign.
    """
    axis.set_major_formatter(partial(_tick_label, is_signed=is_signed))
    axis.set_major_locator(UncrowdedTicks(min_tick=min_tick))


def _tick_label(length_bp: float, tick_number: int | None, *, is_signed: bool) -> str:
    return length_label(length_bp if is_signed else abs(length_bp))


class UncrowdedTicks(Locator):
    """Puts ticks at as many round numbers as have space for their labels.

    The axis is cut into at most `max_steps` steps, and no tick lies below `min_tick`.
    """

    def __init__(self, max_steps: int = _MAX_TICK_STEPS, min_tick: float = -np.inf) -> None:
        self._max_steps = max_steps
        self._min_tick = min_tick

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        is_vertical = axis.axis_name == "y"
        length_pixels = axis.axes.bbox.height if is_vertical else axis.axes.bbox.width
        length_points = length_pixels * POINTS_PER_INCH / axis.figure.dpi
        font_points = axis.majorTicks[0].label1.get_size()
        # From here on, all lengths are in the units of the data, and so is the font size.
        font_size = (high - low) * font_points / max(length_points, 1)

        # The tolerance keeps a tick that a rounding error has put just beyond an end of the axis.
        tolerance = 1e-9 * font_size
        lowest_tick = max(low, self._min_tick) - tolerance
        highest_tick = high + tolerance
        tick_sets = []
        for n_steps in range(self._max_steps, 0, -1):
            ticks = np.array(MaxNLocator(n_steps, steps=[1, 2, 5, 10]).tick_values(low, high))
            tick_sets.append(ticks[(lowest_tick <= ticks) & (ticks <= highest_tick)])
        # If all these sets are crowded, the two outermost ticks may still fit. A single tick is the
        # last resort, as it shows no scale.
        densest = tick_sets[0]
        outermost = densest[[0, -1]] if len(densest) > 1 else densest

        for ticks in (*tick_sets, outermost):
            if is_vertical:
                min_spacing = font_size * _VERTICAL_LABEL_SPACING
            else:
                n_letters = max(map(len, axis.major.formatter.format_ticks(ticks)), default=0)
                min_spacing = font_size * (_DIGIT_WIDTH * n_letters + _HORIZONTAL_LABEL_GAP)
            if len(ticks) > 1 and np.diff(ticks).min() >= min_spacing:
                return ticks
        return outermost[-1:]


# Colour scales and colour bars


def contacts_norm(values: np.ndarray, user_norm: Normalize | None = None) -> Normalize:
    """Return a colour scale for contacts: logarithmic, or linear if any value is negative.

    Its limits are percentiles, so that a few extreme pixels do not set them. If there is a
    `user_norm`, that is returned instead, with any limit that it lacks filled in.
    """
    finite_values = values[np.isfinite(values)]
    if (finite_values < 0).any():
        fitted_norm = Normalize(*np.percentile(finite_values, [2, 98]))
    elif finite_values.any():
        low, high = np.percentile(finite_values[finite_values > 0], [2, 99])
        fitted_norm = LogNorm(low, max(high, 2 * low))
    else:
        fitted_norm = Normalize(0, 1)
    if user_norm is None:
        return fitted_norm
    user_norm.autoscale_None(np.array([fitted_norm.vmin, fitted_norm.vmax]))
    return user_norm


def diverging_norm(values: np.ndarray, percentile: float = 99) -> Normalize:
    """Return a colour scale that is centred on zero, and ends at a percentile of ``|values|``."""
    # An empty array has no percentile, so the fallback is always counted among the values.
    magnitudes = np.r_[_FALLBACK_DIVERGING_LIMIT, np.abs(values[np.isfinite(values)])]
    limit = np.percentile(magnitudes, percentile) or _FALLBACK_DIVERGING_LIMIT
    return Normalize(-limit, limit)


def with_zeros_lifted(values: np.ndarray, norm: Normalize) -> np.ndarray:
    """On a log scale, raise zeros to a small positive value, or they would look masked."""
    if not isinstance(norm, LogNorm):
        return values
    return np.maximum(values, (norm.vmin or 0) / 100)


def add_colour_bar(ax: Axes, image: Any, label: str) -> None:
    """Draw the image's colour bar to the right of the axes, and register it for `panels_of`."""
    line_height = line_height_inches()
    n_letters = max(map(len, label.split("\n")))
    label_length = _BAR_LETTER_WIDTH_LINES * line_height * n_letters

    # An inset takes no space from the axes, so pictures side by side keep one size.
    bar_ax = ax.inset_axes((1, 0, 1, 1))
    bar_ax.set_axes_locator(partial(_colour_bar_position, ax, line_height, label_length))
    ax.figure.colorbar(image, cax=bar_ax).set_label(label, fontsize="small")
    bar_ax.tick_params(labelsize="small", length=2, pad=2)
    bar_ax.tick_params(which="minor", length=0)
    fit_colour_bar_ticks(image)
    # `panels_of` reads the attribute `panels`, which only the axes of a rotated map have already.
    named_panels = vars(ax).setdefault("panels", {"map": ax})
    named_panels["colorbar"] = bar_ax


def _colour_bar_position(
    ax: Axes, line_height: float, label_length: float, bar_ax: Any, renderer: Any
) -> Bbox:
    """Place a bar beside `ax`, about as wide as a letter and no shorter than its label.

    `line_height` and `label_length` are in inches. matplotlib passes the last two arguments
    whenever it draws.
    """
    figure = ax.figure
    gap = line_height * figure.dpi / 2
    height = max(ax.bbox.height, label_length * figure.dpi)
    box_in_pixels = Bbox.from_bounds(ax.bbox.x1 + gap, ax.bbox.y0, 1.2 * gap, height)
    return box_in_pixels.transformed(figure.transSubfigure.inverted())


def fit_colour_bar_ticks(image: Any) -> None:
    """Thin out the ticks of the image's colour bar, which may be short."""
    # Every norm is a subclass of `Normalize`, and only that class itself is sure to be linear.
    if type(image.norm) is Normalize:
        image.colorbar.locator = UncrowdedTicks(max_steps=5)
    elif isinstance(image.norm, LogNorm):
        # A scale of less than a decade may have no major tick, so it keeps its minor ones.
        n_decades = np.ptp(np.log10(image.get_clim()))
        if n_decades >= 1:
            image.colorbar.minorticks_off()


# Legends


def add_legend_above(ax: Axes, handles: Sequence[Artist]) -> None:
    """Put a legend above the axes, in as few rows as their width allows. It replaces any other."""
    if not handles:
        return
    old_legend = ax.get_legend()
    if old_legend is not None:
        old_legend.remove()
    lay_out(ax)

    figure = ax.figure
    labels = [str(handle.get_label()) for handle in handles]
    for n_columns in range(len(handles), 0, -1):
        legend = ax.legend(handles, labels, ncols=n_columns, **_LEGEND_STYLE)
        legend_width, legend_height = np.divide(legend.get_window_extent().size, figure.dpi)
        axes_width = ax.get_position().width * figure.bbox.width / figure.dpi
        if legend_width <= axes_width:
            break
    for line in legend.get_lines():
        line.set_linewidth(min(1, line.get_linewidth()))

    # matplotlib moves a title up to clear inset axes, but not to clear a legend. Invisible axes in
    # the legend's place therefore keep the title off it.
    axes_transform: Any = ax.transAxes
    inches_above_axes = figure.dpi_scale_trans + ScaledTranslation(0, 1, axes_transform)
    transform = blended_transform_factory(ax.transAxes, inches_above_axes)
    spacer = ax.inset_axes((0, 0, 1, legend_height), transform=transform)
    spacer.set_axis_off()
