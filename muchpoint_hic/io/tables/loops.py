"""Loops, as `cooltools.dots`, HiCCUPS and other callers list them."""

from ..._types import TableLike
from .intervals import load_intervals
from .pairs import WAS_PAIRED
from .table import Table, load_table


def load_loops(loop_df: TableLike) -> Table:
    """Each runs from the middle of one anchor to the middle of the other."""
    rows = load_intervals(loop_df, "loop_df", within_chromosomes=True)
    if len(rows) and WAS_PAIRED not in rows.attrs:
        raise ValueError(
            "loop_df needs two anchors in each row: chrom1, start1, end1, chrom2, start2 and end2, "
            "as from cooltools.dots, or a file named .bedpe."
        )
    return load_table(rows[["chrom", "start", "end"]], "loop_df")
