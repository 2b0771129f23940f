"""Genes, or other intervals, in rows, so that neither they nor their names overlap."""

from typing import NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ..io.tables.genes import Gene
from ._canvas import OURS, THEIRS, inches, plain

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
