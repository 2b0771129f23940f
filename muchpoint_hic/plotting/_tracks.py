"""What a panel shows of a table or a file."""

import os
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._messages import warn
from .._types import TableLike
from ..io.tables.bigwig import is_bigwig, read_bigwig
from ..io.tables.chromosomes import check_naming
from ..io.tables.genes import Gene, bed12_genes, is_annotation, read_annotation
from ..io.tables.sites import positions
from ..io.tables.table import Kind, Table, load_table
from ..io.tables.view import Region
from ..io.tables.windows import WindowChoice
from ..warning_kinds import ChromosomeWarning
from ._canvas import OURS, THEIRS, zoom
from ._genes import ROW_LINES, draw_genes, pack
from ._locus import Locus
from .panels import Stack

_STRANDS = {"+": (">", THEIRS, 0.7), "-": ("<", OURS, 0.3)}  # marker, colour, height
_MOST_STEPS = 2000  # of a signal; finer ones would only swell a PDF
_CURVE_LINES, _INTERVAL_LINES = 2.8, 1.2


def checked_tracks(tracks: Mapping[str, TableLike] | None) -> Mapping[str, TableLike]:
    if tracks is not None and not isinstance(tracks, Mapping):
        raise TypeError(
            "tracks must map each label to a file or a table, as in {'CTCF': 'ctcf.bw'}."
        )
    return tracks or {}


class TrackPanels(Stack):
    def __init__(self, ax: Axes, locus: Locus, choice: WindowChoice) -> None:
        super().__init__(ax)
        self.locus, self.choice, self.zoom = locus, choice, zoom(ax)
        self._genes: dict[Axes, list[Gene]] = {}

    def add_statistic(self, table: Table, label: str = "statistic") -> None:
        """The highest over all windows, so that every call stands on a peak."""
        if "statistic" not in table.rows:
            raise ValueError(
                "track_df has no column 'statistic'. Pass the result of boundary_track."
            )
        rows = self.locus.inside(table.picked(self.choice)).rows
        heights = rows.get("peak_statistic", rows["statistic"]).astype(float)
        self.add(label, _CURVE_LINES).plot(rows["start"], heights, color=OURS, linewidth=self.zoom)

    def add_insulation(self, table: Table, label: str = "insulation") -> None:
        if not (windows := table.windows_of("log2_insulation_score")):
            raise ValueError(
                "insulation_df has no log2_insulation_score column. Pass cooltools' table."
            )
        table, window = self.locus.inside(table), self.choice.among(windows, "insulation_df")
        middles, scores = positions(table.rows, label), table.rows[windows[window]].to_numpy(float)
        ax = self.add(label, _CURVE_LINES)
        ax.plot(middles, scores, color=THEIRS, linewidth=self.zoom)
        if flag := table.windows_of("is_boundary").get(window):
            called = table.is_true(flag)
            ax.plot(middles[called], scores[called], "o", color=THEIRS, markersize=3 * self.zoom)

    def add_intervals(self, table: Table, label: str) -> None:
        """A tick at each, a bar for any that is wide, and an arrow for any that has a strand."""
        table = self.locus.inside(table.picked(self.choice))
        table = table.where(table.is_accepted & ~table.is_gap)
        ax, places, strands = (
            self.add(label, _INTERVAL_LINES),
            positions(table.rows, label),
            table.strands,
        )
        starts, ends = table.rows[["start", "end"]].to_numpy().T
        is_wide = (200 * (ends - starts) > np.ptp(self.locus.span)) & ("position" not in table.rows)
        ax.vlines(
            places[(strands == ".") & ~is_wide], 0, 1, color=THEIRS, linewidth=0.9 * self.zoom
        )
        if is_wide.any():
            bars = np.c_[starts, ends - starts][is_wide].tolist()
            ax.broken_barh(bars, (0.3, 0.4), facecolor="#999999", edgecolor="white", alpha=0.7)
        for strand, (marker, colour, height) in _STRANDS.items():
            if (own := places[strands == strand]).size:
                heights, size = np.full(len(own), height), 5 * self.zoom
                ax.plot(own, heights, marker, color=colour, markersize=size, markeredgewidth=0)
        ax.set(ylim=(0, 1), yticks=[])

    def add_track(self, track: TableLike, label: str) -> None:
        region, genes = self.locus.region, None
        path = os.path.expanduser(track) if isinstance(track, str | os.PathLike) else ""
        if is_bigwig(path):
            records, chroms = read_bigwig(path, *region[1:4])
            table = load_table(records, label)
        elif is_annotation(track):
            genes, chroms = read_annotation(track, region)
        else:
            table = load_table(track, label)
            genes, chroms = bed12_genes(table, region), list(table.rows["chrom"].unique())
            table = table.where((table.rows["chrom"] == region.chrom).to_numpy())
        check_naming(chroms, [region.chrom], f"The track {label}", "the cooler")
        if region.chrom not in chroms:
            warn(
                ChromosomeWarning,
                f"The track {label} has nothing on {region.chrom}, so its panel is empty.",
            )
        if genes is not None:
            self._genes[self.add(label, ROW_LINES)] = genes
        elif table.windows_of("log2_insulation_score"):
            self.add_insulation(table, label)
        elif table.kind is Kind.TRACK:
            self.add_statistic(table, label)
        elif table.kind is Kind.SIGNAL:
            steps, means = _steps(self.locus.inside(table), region)
            self.add(label, _CURVE_LINES).fill_between(
                steps, np.r_[means, means[-1]], step="post", color="#555555", linewidth=0.3
            )
        else:
            self.add_intervals(table, label)

    def share_height(self) -> None:
        """How many rows the genes need depends on the width that their panel turns out to have."""
        super().share_height()
        packed = {ax: pack(genes, ax) for ax, genes in self._genes.items()}
        n_rows = {
            ax: 1 + max((own.row for own in placed), default=0) for ax, placed in packed.items()
        }
        self.lines |= {ax: ROW_LINES * count for ax, count in n_rows.items()}
        if packed:
            super().share_height()
        for ax, placed in packed.items():
            draw_genes(ax, placed, n_rows[ax])


def _steps(table: Table, region: Region) -> tuple[np.ndarray, np.ndarray]:
    """The limits of each step, and the mean over its covered part."""
    start, end = region.start, region.end
    rows = table.rows[["start", "end"]].clip(start, end).assign(value=table.values.to_numpy())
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
    return steps, means
