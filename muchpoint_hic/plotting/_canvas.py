"""What the pictures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import EngFormatter, MaxNLocator

from ..io.tables.sites import check_naming
from ..io.tables.view import Region

OURS, THEIRS = "#1456a0", "#222222"
HEAT = colormaps["YlOrRd"].with_extremes(bad=(0, 0, 0, 0), under="#ffffe8")


def new_axes(width: float, height: float, columns: int = 1) -> Any:
    import matplotlib.pyplot as plt  # late, as it picks a backend

    return plt.subplots(1, columns, figsize=(width, height))[1]


def genomic(axis: Axis, most_ticks: int = 5) -> None:
    axis.set_major_formatter(EngFormatter(unit="b"))
    axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10]))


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
