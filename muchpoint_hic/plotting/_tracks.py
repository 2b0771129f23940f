"""What a panel shows of a table or a file."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .._types import TableLike
from ..io.tables.genes import Gene
from ..io.tables.input_files import make_rereadable
from ..io.tables.intervals import name_as_text
from ..io.tables.lists import site_positions
from ..io.tables.table import Table, TableKind, WindowChoice
from ..io.tables.tracks import read_track
from ..io.tables.view import Region
from ._canvas import OURS, THEIRS, inches, plain, zoom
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
    return {label: make_rereadable(track) for label, track in (tracks or {}).items()}


class TrackPanels(Stack):
    def __init__(self, ax: Axes, locus: Locus, choice: WindowChoice) -> None:
        super().__init__(ax)
        self.locus, self.choice, self.zoom = locus, choice, zoom(ax)
        # What is drawn in rows, and whether those are genes.
        self._packed: dict[Axes, tuple[list[Gene], bool]] = {}

    def add_statistic(self, table: Table, label: str = "statistic") -> None:
        """The highest over all windows, so that every call stands on a peak."""
        if "statistic" not in table.rows:
            raise ValueError(
                "track_df has no column 'statistic'. Pass the result of boundary_track."
            )
        rows = self.locus.inside(table.select_window(self.choice)).rows
        heights = rows.get("peak_statistic", rows["statistic"]).astype(float)
        self.add(label, _CURVE_LINES).plot(rows["start"], heights, color=OURS, linewidth=self.zoom)

    def add_insulation(self, table: Table, label: str = "insulation") -> None:
        if not (windows := table.columns_by_window("log2_insulation_score")):
            raise ValueError(
                "insulation_df has no log2_insulation_score column. Pass cooltools' table."
            )
        table, window = (
            self.locus.inside(table),
            self.choice.choose_window(windows, "insulation_df"),
        )
        middles, scores = (
            site_positions(table.rows, label),
            table.rows[windows[window]].to_numpy(float),
        )
        ax = self.add(label, _CURVE_LINES)
        ax.plot(middles, scores, color=THEIRS, linewidth=self.zoom)
        if flag := table.columns_by_window("is_boundary").get(window):
            called = table.is_true(flag)
            ax.plot(middles[called], scores[called], "o", color=THEIRS, markersize=3 * self.zoom)

    def add_intervals(self, table: Table, label: str) -> None:
        """A tick at each, a bar for any that is wide, and an arrow for any that has a strand."""
        table = self.locus.inside(table.select_window(self.choice))
        table = table.where(table.is_accepted & ~table.is_gap)
        ax, places, strands = (
            self.add(label, _INTERVAL_LINES),
            site_positions(table.rows, label),
            table.strands,
        )
        starts, ends = table.rows[["start", "end"]].to_numpy().T
        is_wide = (200 * (ends - starts) > np.ptp(self.locus.span)) & ("position" not in table.rows)
        ax.vlines(
            places[(strands == ".") & ~is_wide],
            0,
            1,
            color=THEIRS,
            linewidth=0.9 * self.zoom,
            transform=ax.get_xaxis_transform(),
        )
        wide = table.where(is_wide)
        if bars := _bars_in_rows(wide):
            self._packed[ax], strands = (bars, False), np.where(is_wide, ".", strands)
        elif is_wide.any():
            spans = np.c_[starts, ends - starts][is_wide].tolist()
            ax.broken_barh(spans, (0.3, 0.4), facecolor="#999999", edgecolor="white", alpha=0.7)
        for strand, (marker, colour, height) in _STRANDS.items():
            if (arrows := places[strands == strand]).size:
                style: dict[str, Any] = {
                    "color": colour,
                    "markersize": 5 * self.zoom,
                    "markeredgewidth": 0,
                }
                heights = np.full(len(arrows), height)
                ax.plot(arrows, heights, marker, transform=ax.get_xaxis_transform(), **style)
        ax.set(ylim=(0, 1), yticks=[])

    def add_track(self, track: TableLike, label: str) -> None:
        found = read_track(track, label, self.locus.region)
        if not isinstance(found, Table):
            self._packed[self.add(label, ROW_LINES)] = found, True
        elif found.columns_by_window("log2_insulation_score"):
            self.add_insulation(found, label)
        elif found.kind is TableKind.TRACK:
            self.add_statistic(found, label)
        elif found.kind is TableKind.SIGNAL:
            steps, means = _steps(self.locus.inside(found), self.locus.region)
            self.add(label, _CURVE_LINES).fill_between(
                steps, np.r_[means, means[-1]], step="post", color="#555555", linewidth=0.3
            )
        else:
            self.add_intervals(found, label)

    def share_height(self) -> None:
        """How many rows a panel needs depends on the width that it turns out to have."""
        super().share_height()
        packed = {
            ax: pack(items, ax, GENE_ROWS if are_genes else INTERVAL_ROWS)
            for ax, (items, are_genes) in self._packed.items()
        }
        n_rows = {ax: 1 + max((p.row for p in placed), default=0) for ax, placed in packed.items()}
        self.lines |= {ax: ROW_LINES * count for ax, count in n_rows.items()}
        if packed:
            super().share_height()
        for ax, placed in packed.items():
            draw_genes(ax, placed, n_rows[ax], italic=self._packed[ax][1])


def _bars_in_rows(table: Table) -> list[Gene]:
    """The intervals, if they overlap or have the caller's names; else none, as one row will do."""
    rows = table.rows.assign(strand=table.strands).sort_values("start", kind="stable")
    is_named = "name" in rows and table.kind is not TableKind.DOMAINS
    names = (
        rows["name"].astype(object).fillna(".").map(name_as_text).replace("", ".")
        if is_named
        else ["."] * len(rows)
    )
    overlap = (rows["start"].to_numpy()[1:] < rows["end"].cummax().to_numpy()[:-1]).any()
    if not overlap and set(names) <= {"."}:
        return []
    columns = names, rows["strand"], rows["start"], rows["end"]
    return [Gene(name, strand, a, b, [(a, b)]) for name, strand, a, b in zip(*columns, strict=True)]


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


GENE_ROWS, INTERVAL_ROWS = 4, 12  # at most
ROW_LINES = 1.35  # the height of a row, in lines of text
_SLACK = 1.25  # times a name's width, as the axes may yet shrink when the figure fills


class Placed(NamedTuple):
    gene: Gene
    row: int
    label_at: float | None  # None if there is no room for its name


def _font(*, italic: bool = True) -> FontProperties:
    return FontProperties(size="small", style="italic" if italic else "normal")


def pack(genes: list[Gene], ax: Axes, most_rows: int) -> list[Placed]:
    """The longest first. One that finds no row loses its name, and then shares the last row."""
    left, right = ax.get_xlim()
    bp_per_point = (right - left) / inches(ax)[0] / 72
    gap, placed = rcParams["font.size"] * bp_per_point / 3, []
    taken: list[list[tuple[float, float]]] = [[] for _ in range(most_rows)]
    for gene in sorted(genes, key=lambda gene: gene.start - gene.end):
        start, end = max(left, gene.start), min(right, gene.end)
        width, _, _ = text_to_path.get_text_width_height_descent(gene.name, _font(), ismath=False)
        half = _SLACK * width * bp_per_point / 2
        middle = min(max((start + end) / 2, left + half), right - half)
        options = [(min(start, middle - half), max(end, middle + half), middle), (start, end, None)]
        low, high, at, row = next(
            (
                (low, high, at, row)
                for low, high, at in options
                for row, spans in enumerate(taken)
                if all(high + gap < a or b + gap < low for a, b in spans)
            ),
            (start, end, None, most_rows - 1),
        )
        taken[row].append((low, high))
        placed.append(Placed(gene, row, at))
    return placed


def draw_genes(ax: Axes, placed: list[Placed], n_rows: int, *, italic: bool) -> None:
    """Names are left out if the panel is too low for them."""
    (left, right), size = ax.get_xlim(), _font().get_size_in_points()
    has_room = inches(ax)[1] * 72 / n_rows >= 1.3 * size
    for gene, row, label_at in placed:
        y, colour = row + 0.17, OURS if gene.strand == "-" else THEIRS
        ax.hlines(y, gene.start, gene.end, color=colour, linewidth=0.5)
        bars = [(start, end - start) for start, end in sorted(set(gene.exons))]
        ax.broken_barh(bars, (y - 0.12, 0.24), color=colour, linewidth=0.25)
        if gene.strand in ("+", "-"):
            # At its end, or where it leaves the picture.
            tip = np.clip(gene.end if gene.strand == "+" else gene.start, left, right)
            arrow = ">" if gene.strand == "+" else "<"
            ax.plot(
                tip,
                y,
                arrow,
                color=colour,
                markersize=size / 2,
                markeredgewidth=0,
                clip_on=False,
                in_layout=False,
            )
        if label_at is not None and has_room and gene.name != ".":
            ax.text(
                label_at,
                y + 0.15,
                plain(gene.name),
                font=_font(italic=italic),
                ha="center",
                va="top",
                in_layout=False,
            )
    ax.set(xlim=(left, right), ylim=(n_rows, -0.05), yticks=[])
