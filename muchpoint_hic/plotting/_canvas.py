"""What the pictures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import EngFormatter, MaxNLocator

from .._types import Length, TableLike
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import check_naming
from ..io.tables.view import Region
from ..io.tables.windows import WindowChoice

OURS, THEIRS = "#1456a0", "#222222"
LEVEL_COLOURS = (OURS, "#0a7d3b", "#8e44ad", THEIRS)
CHANGES = {
    "gained": ("^", "#0a7d3b"),
    "stronger": ("^", "#8fd19e"),
    "lost": ("v", "#3b2db5"),
    "weaker": ("v", "#a9c4f5"),
    "unchanged": ("o", "white"),
}
HEAT = colormaps["YlOrRd"].with_extremes(bad=(0, 0, 0, 0), under="#ffffe8")


def new_axes(width: float, height: float, columns: int = 1) -> Any:
    import matplotlib.pyplot as plt  # late, as it picks a backend

    return plt.subplots(1, columns, figsize=(width, height), layout="constrained")[1]


class _RoomyTicks(MaxNLocator):
    """Fewer ticks than matplotlib would fit, as a label with its unit is wider than it expects."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        self.set_params(nbins=int(np.clip(axis.get_tick_space() * 0.6, 2, 8)))
        return super().__call__()


def genomic(axis: Axis) -> None:
    axis.set_major_formatter(EngFormatter(unit="b"))
    axis.set_major_locator(_RoomyTicks(steps=[1, 2, 5, 10]))


def plain(text: str) -> str:
    """Keep a name from being typeset as mathematics."""
    return text.replace("$", r"\$")


def colour_scale(values: np.ndarray) -> Normalize:
    """Logarithmic for contacts; linear for a matrix with negative entries."""
    finite = values[np.isfinite(values)]
    if not finite.any():
        return Normalize(0, 1)
    if (finite < 0).any():
        return Normalize(*np.percentile(finite, [2, 98]))
    low, high = np.percentile(finite[finite > 0], [2, 99])
    return LogNorm(low, max(high, 2 * low))


def visible(values: np.ndarray, scale: Normalize) -> np.ndarray:
    """On a log scale, lift zeros so that they do not look masked."""
    return np.maximum(values, (scale.vmin or 0) / 2) if isinstance(scale, LogNorm) else values


def inside(table: pd.DataFrame, region: Region, what: str) -> pd.DataFrame:
    check_naming(table["chrom"].unique(), [region.chrom], what, "the cooler")
    overlaps = (table["end"] >= region.start) & (table["start"] <= region.end)
    return table[(table["chrom"] == region.chrom) & overlaps]


def nesting_levels(domains: pd.DataFrame) -> np.ndarray:
    """How many of the other domains hold each one."""
    starts, ends = domains["start"].to_numpy(), domains["end"].to_numpy()
    holds = (starts[:, None] <= starts) & (ends <= ends[:, None])
    return (holds & ~holds.T).sum(axis=0)


def changes_in(differential_df: TableLike, window_bp: Length | None) -> pd.DataFrame:
    with WindowChoice(window_bp) as choice:
        table = choice.rows(load_intervals(differential_df, "differential_df"), "differential_df")
    if "change" not in table:
        raise ValueError(
            "differential_df has no column 'change'. Pass the result of differential_boundaries, "
            "or its TSV file."
        )
    return table
