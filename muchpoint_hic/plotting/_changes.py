"""Read the result of a comparison of two conditions, and draw its changes on a rotated map.

`draw_changes` tells by a table's own columns which of three results it is. Boundaries get markers
on the diagonal. Domains and TADs get outlines, each condition's on its own half of the map.
"""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection

from .._types import TableLike
from ..io.tables.lists import cell_to_spans, seems_to_hold_domains, site_positions
from ..io.tables.table import Table, WindowChoice, load_table
from ._canvas import BLACK, BLUE, GREEN, GREY, SKY_BLUE, VIOLET, rimmed_line
from ._map_rows import MapRow, domain_triangle

# Each kind of change has a marker and a colour.
CHANGE_MARKERS = {
    "gained": ("^", BLUE),
    "stronger": ("^", SKY_BLUE),
    "lost": ("v", BLACK),
    "weaker": ("v", GREY),
    "merged": ("s", GREEN),
    "split": ("D", BLUE),
    "shifted": (">", VIOLET),
    "unchanged": ("o", "white"),
    "untested": ("X", "white"),
}
# Each kind of change of a domain or TAD has a colour, a line style and a line width. The line is
# dashed for the verdicts that add, remove or move a domain.
_CHANGE_LINES = {
    "unchanged": ("#555555", "solid", 0.7),
    "untested": ("#555555", "dotted", 0.7),
    "stronger": (SKY_BLUE, "solid", 1.3),
    "weaker": (BLACK, "solid", 1.3),
    "gained": (SKY_BLUE, "dashed", 1.3),
    "lost": (BLACK, "dashed", 1.3),
    "split": (BLUE, "dashed", 1.3),
    "merged": (GREEN, "dashed", 1.3),
    "shifted": (VIOLET, "dashed", 1.3),
}
# The rows with these verdicts have no proven change.
_NO_CHANGE = ("unchanged", "untested")
# No boundary gets these verdicts.
_DOMAIN_VERDICTS = ("merged", "split", "shifted")
# A changed row of TADs gets a bar along the diagonal, which is this many points thick.
_ROW_BAR_POINTS = 3
# The bar leaves this share of the row free at each end, so that two neighbours' bars do not join.
_ROW_BAR_INSET = 0.04


def load_changes(source: TableLike, table_name: str, choice: WindowChoice) -> Table:
    """Read one window of a comparison of two conditions, and refuse any other table."""
    table = load_table(source, table_name).select_window(choice)
    if "change" not in table.own_columns:
        raise ValueError(
            f"{table_name} has no column 'change'. Pass the result of differential_tads, "
            "differential_boundaries or differential_domains, or its TSV file."
        )
    return table


def draw_changes(
    row: MapRow, changes: Table, *, is_mirrored: bool, are_domains: bool = False
) -> None:
    """Draw the changes of TADs, domains or boundaries, whichever the table holds.

    `are_domains` says that the user gave the table as one of domains, whatever it looks like.
    """
    if {"tads_a", "tads_b"} <= set(changes.own_columns):
        _draw_tad_changes(row, row.locus.on_chromosome(changes), is_mirrored=is_mirrored)
    elif are_domains or _seem_to_be_of_domains(changes):
        _outline_domain_changes(row, row.locus.overlapping(changes), is_mirrored=is_mirrored)
    else:
        _mark_boundary_changes(row, row.locus.overlapping(changes))


def _seem_to_be_of_domains(changes: Table) -> bool:
    """Tell changes of domains from those of boundaries, also in a table that lacks some columns."""
    # A user's domains may have been tested as sites, at their middles.
    if "is_boundary_a" in changes.own_columns:
        return False
    return seems_to_hold_domains(changes) or changes.rows["change"].isin(_DOMAIN_VERDICTS).any()


def _mark_boundary_changes(row: MapRow, changes: Table) -> None:
    """Put a marker for its kind of change at each boundary, on the diagonal."""
    positions = site_positions(changes.rows, changes.name)
    start, end = row.locus.limits_bp
    is_shown = (start <= positions) & (positions <= end)
    for change, (marker, colour) in CHANGE_MARKERS.items():
        has_change = (changes.rows["change"] == change).to_numpy(bool)
        marked_positions = positions[is_shown & has_change]
        if len(marked_positions) == 0:
            continue
        # Unchanged and untested boundaries have white markers, which are small and rimmed in black.
        is_white = colour == "white"
        row.legend_handles += row.ax.plot(
            marked_positions,
            np.zeros(len(marked_positions)),
            marker,
            label=change,
            color=colour,
            markersize=row.zoom * (5 if is_white else 9),
            markeredgecolor=BLACK if is_white else "white",
            markeredgewidth=0.7 * row.zoom,
            zorder=4,
        )


def _outline_domain_changes(row: MapRow, domains: Table, *, is_mirrored: bool) -> None:
    """Outline each domain in the style of its change, on the half of each condition that has it.

    A row that is marked as a domain of neither condition goes on both halves.
    """
    rows = domains.rows
    all_true = np.ones(len(rows), bool)
    is_in_a = domains.is_true("is_domain_a") if "is_domain_a" in rows else all_true
    is_in_b = domains.is_true("is_domain_b") if "is_domain_b" in rows else all_true
    spans = rows[["start", "end"]].to_numpy()
    for change in _CHANGE_LINES:
        has_change = (rows["change"] == change).to_numpy(bool)
        spans_a = spans[has_change & (is_in_a | ~is_in_b)]
        spans_b = spans[has_change & (is_in_b | ~is_in_a)]
        _outline(row, spans_a, spans_b, change, f"domain {change}", is_mirrored=is_mirrored)


def _draw_tad_changes(row: MapRow, changes: Table, *, is_mirrored: bool) -> None:
    """Outline each condition's TADs in the style of their change, and mark the changed rows.

    `changes` has all rows of the chromosome, as a TAD may take its style from a row out of sight.
    """
    tads_a, tads_b, shown_rows = (
        table[row.locus.overlaps(table)]
        for table in (_tads_of(changes, "tads_a"), _tads_of(changes, "tads_b"), changes.rows)
    )
    for change, (colour, _, _) in _CHANGE_LINES.items():
        spans_a, spans_b = (
            tads.loc[tads["change"] == change, ["start", "end"]].to_numpy()
            for tads in (tads_a, tads_b)
        )
        _outline(row, spans_a, spans_b, change, f"TAD {change}", is_mirrored=is_mirrored)

        rows = shown_rows[shown_rows["change"] == change]
        if len(rows) and change not in _NO_CHANGE:
            inset = _ROW_BAR_INSET * (rows["end"] - rows["start"])
            row.ax.hlines(
                np.zeros(len(rows)),
                rows["start"] + inset,
                rows["end"] - inset,
                colour,
                zorder=3,
                **rimmed_line(_ROW_BAR_POINTS * row.zoom),
            )


def _tads_of(changes: Table, column: str) -> pd.DataFrame:
    """Return the ``start``, ``end`` and ``change`` of each TAD that a column lists.

    A TAD that is listed in several rows takes the change of the one that holds most of it.
    """
    cells = changes.rows[["start", "end", "change", column]].itertuples(index=False)
    listings = pd.DataFrame(
        [
            (start, end, change, min(end, row_end) - max(start, row_start))
            for row_start, row_end, change, cell in cells
            for start, end in cell_to_spans(cell, changes.name)
        ],
        columns=["start", "end", "change", "overlap"],
    )
    # Ties go by the name of the change, so that the order of the rows does not matter.
    by_overlap = listings.sort_values(["start", "overlap", "change"])
    return by_overlap.drop_duplicates(["start", "end"], keep="last").drop(columns="overlap")


def _outline(
    row: MapRow,
    spans_a: np.ndarray,
    spans_b: np.ndarray,
    change: str,
    label: str,
    *,
    is_mirrored: bool,
) -> None:
    """Outline the domains of a above the axis and those of b below it, in the style of a change.

    Each span is a start and an end. A map with one half shows both conditions' domains on that
    half, and only if they have changed.
    """
    if not is_mirrored and change in _NO_CHANGE:
        return
    # Each outline is listed once, with 1 for the upper half or -1 for the lower.
    side_of_b = -1 if is_mirrored else 1
    placed = dict.fromkeys(
        (start, end, side)
        for spans, side in ((spans_a, 1), (spans_b, side_of_b))
        for start, end in spans
    )
    if not placed:
        return
    colour, linestyle, linewidth = _CHANGE_LINES[change]
    lines = LineCollection(
        [domain_triangle(start, end) * [1, side] for start, end, side in placed],
        label=label,
        colors=colour,
        linestyles=linestyle,
        **rimmed_line(linewidth * row.zoom),
    )
    row.ax.add_collection(lines, autolim=False)
    row.legend_handles.append(lines)
