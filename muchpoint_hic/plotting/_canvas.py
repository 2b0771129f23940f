"""What the pictures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from .._types import Length, TableLike
from ..io.tables.table import Table, load_table
from ..io.tables.windows import WindowChoice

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
        table = load_table(differential_df, "differential_df").picked(choice)
    if "change" not in table.own:
        raise ValueError(
            "differential_df has no column 'change'. Pass the result of differential_boundaries, "
            "or its TSV file."
        )
    return table
