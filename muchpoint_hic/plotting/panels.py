"""The panels below a rotated map."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec
from matplotlib.ticker import MaxNLocator

from .._docstrings import documented
from .._messages import warn
from .._types import TableLike
from ..io.tables.bigwig import is_bigwig, read_bigwig
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import check_naming, is_accepted, positions
from ..io.tables.view import Region
from ..io.tables.windows import WindowChoice
from ._canvas import OURS, THEIRS, inside, plain

_STRANDS = {"+": (">", "#c8361b", 0.68), "-": ("<", OURS, 0.32)}  # marker, colour, height
_MOST_STEPS = 2000  # of a signal; finer ones would only swell a PDF


@documented
def panels_of(ax: Axes) -> dict[str, Axes]:
    """Give the axes of a picture by name, to restyle them or draw more on them.

    Parameters
    ----------
    ax : Axes
        As `plot_region` or `plot_differential` returned it.

    Returns
    -------
    dict
        From the top down: "map", and those of "statistic", "insulation", "peaks" and the labels of
        ``tracks`` that were drawn; then "colorbar".

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> ax = mp.plotting.plot_region(clr, "chr1:1M-3M", tracks={"true": truth}, ax=ax)
    >>> list(mp.plotting.panels_of(ax))
    ['map', 'true', 'colorbar']
    """
    return dict(getattr(ax, "panels", {"map": ax}))


class Stack:
    """Panels that take their room from the map's axes, and share its x axis."""

    def __init__(self, ax: Axes, region: Region, choice: WindowChoice) -> None:
        self.region, self.choice = region, choice
        self.rows, self._heights = [ax], [1.0]
        self._room = ax.get_subplotspec() or _own_grid(ax)[0]
        self._named = vars(ax)["panels"] = {"map": ax}

    def add_statistic(self, track_df: TableLike, label: str = "statistic") -> None:
        table = self.choice.rows(load_intervals(track_df, "track_df"), "track_df")
        if "statistic" not in table:
            raise ValueError(
                "track_df has no column 'statistic'. Pass the result of boundary_track."
            )
        table = inside(table, self.region, "track_df")
        self._panel(label, 0.30).plot(table["start"], table["statistic"], color=OURS, linewidth=1)

    def add_insulation(self, insulation_df: TableLike, label: str = "insulation") -> None:
        table = inside(load_intervals(insulation_df, "insulation_df"), self.region, "insulation_df")
        if not (windows := _insulation_windows(table)):
            raise ValueError(
                "insulation_df has no log2_insulation_score column. Pass cooltools' table."
            )
        window, ax = self.choice.among(windows, "insulation_df"), self._panel(label, 0.30)
        middles, scores = (
            positions(table, label),
            table[f"log2_insulation_score_{window}"].to_numpy(float),
        )
        ax.plot(middles, scores, color=THEIRS, linewidth=1)
        called = (
            table.get(f"is_boundary_{window}", pd.Series(False, table.index)).eq(True).to_numpy()
        )
        ax.plot(middles[called], scores[called], "o", color=THEIRS, markersize=3)

    def add_intervals(self, table: pd.DataFrame, label: str) -> None:
        """A tick at each, a bar for any that is wide, and an arrow for any that has a strand."""
        table = self.choice.rows(table, label)
        table = inside(table[is_accepted(table, label)], self.region, label)
        strands = (
            table["strand"].astype(str).to_numpy()
            if "strand" in table
            else np.full(len(table), ".")
        )
        ax, places = self._panel(label, 0.12), positions(table, label)
        bare = ~np.isin(strands, list(_STRANDS))
        is_wide = (table["end"] - table["start"]).to_numpy() > (
            self.region.end - self.region.start
        ) / 200
        is_wide &= "position" not in table
        ax.vlines(places[bare & ~is_wide], 0, 1, color=THEIRS, linewidth=0.9)
        if is_wide.any():
            bars = [
                (start, end - start) for start, end in table[["start", "end"]].to_numpy()[is_wide]
            ]
            ax.broken_barh(bars, (0.3, 0.4), facecolor="#999999", edgecolor="white", alpha=0.7)
        for strand, (marker, colour, height) in _STRANDS.items():
            if (own := places[strands == strand]).size:
                ax.plot(
                    own,
                    np.full(len(own), height),
                    marker,
                    color=colour,
                    markersize=4,
                    markeredgewidth=0,
                )
        ax.set(ylim=(0, 1), yticks=[])

    def add_track(self, track: TableLike, label: str) -> None:
        path = os.path.expanduser(track) if isinstance(track, str | os.PathLike) else ""
        if is_bigwig(path):
            table, chroms = read_bigwig(path, *self.region[1:4])
            name = "value"
        else:
            table = load_intervals(track, label)
            chroms, name = list(table["chrom"].unique()), _signal_column(table, path) or ""
        check_naming(chroms, [self.region.chrom], f"The track {label}", "the cooler")
        if self.region.chrom not in chroms:
            warn(f"The track {label} has nothing on {self.region.chrom}, so its panel is empty.")
        if _insulation_windows(table):
            self.add_insulation(table, label)
        elif name == "statistic" and "pvalue" in table:
            self.add_statistic(table, label)
        elif name:
            self._add_signal(inside(table, self.region, label), name, label)
        else:
            self.add_intervals(table, label)

    def add_colour_bar(self, image: Any, label: str) -> None:
        # An inset, so that the figure's own list of axes holds the panels alone.
        inset = self.rows[0].inset_axes((1.02, 0, 0.025, 1))
        self.rows[0].figure.colorbar(image, cax=inset, label=label)
        self._named["colorbar"] = inset

    def _add_signal(self, table: pd.DataFrame, column: str, label: str) -> None:
        """The mean over the covered part of each step."""
        start, end = self.region.start, self.region.end
        rows = (
            table[["start", "end"]]
            .clip(start, end)
            .assign(value=pd.to_numeric(table[column], errors="coerce"))
        )
        lows, highs, values = rows[np.isfinite(rows["value"].to_numpy(float))].to_numpy(float).T
        cuts = np.unique(np.r_[start, end, lows, highs])
        steps = cuts if len(cuts) <= _MOST_STEPS else np.linspace(start, end, _MOST_STEPS + 1)
        sums = []
        for weights in (values, np.ones(len(values))):
            opened, closed = (
                np.bincount(np.searchsorted(cuts, x), weights, len(cuts)) for x in (lows, highs)
            )
            areas = np.cumsum(opened - closed)[:-1] * np.diff(cuts)
            sums.append(np.diff(np.interp(steps, cuts, np.r_[0, np.cumsum(areas)])))
        means = sums[0] / np.where(sums[1] > 1e-6, sums[1], np.inf)
        ax = self._panel(label, 0.25)
        ax.fill_between(steps, np.r_[means, means[-1]], step="post", color="#555555", linewidth=0.3)

    def _panel(self, label: str, height: float) -> Axes:
        self._heights.append(height)
        grid = self._room.subgridspec(
            len(self._heights), 1, height_ratios=self._heights, hspace=0.06
        )
        for k, above in enumerate(self.rows):
            above.set_subplotspec(grid[k])
        below = self.rows[0].figure.add_subplot(grid[-1], sharex=self.rows[0])
        below.set_ylabel(plain(label), rotation=0, ha="right", va="center")
        below.yaxis.set_major_locator(MaxNLocator(2, prune="upper", min_n_ticks=2))
        self.rows[-1].tick_params(labelbottom=False, bottom=False)
        self.rows.append(below)
        while label in self._named:
            label += "'"
        below.set_label(label)
        self._named[label] = below
        return below


def _own_grid(ax: Axes) -> GridSpec:
    """For axes that were placed by hand."""
    left, bottom, right, top = ax.get_position().extents
    return GridSpec(1, 1, left=left, bottom=bottom, right=right, top=top)


def _insulation_windows(table: pd.DataFrame) -> list[int]:
    found = (re.fullmatch(r"log2_insulation_score_(\d+)", str(column)) for column in table)
    return [int(match[1]) for match in found if match]


def _signal_column(table: pd.DataFrame, path: str) -> str | None:
    """The column of a table that is a graph, rather than a list of features."""
    if "position" in table or "strand" in table or "is_closed" in table:
        return None
    others = [column for column in table if column not in ("chrom", "start", "end")]
    if named := [name for name in ("value", "statistic", "E1") if name in others]:
        return named[0]
    if len(others) != 1 or path.lower().removesuffix(".gz").endswith(".bed"):
        return None
    numbers = pd.to_numeric(table[others[0]], errors="coerce")
    is_blank = table[others[0]].isna() | table[others[0]].astype(str).str.lower().isin(
        ("nan", "na", ".")
    )
    return others[0] if numbers.notna().any() and (numbers.notna() | is_blank).all() else None
