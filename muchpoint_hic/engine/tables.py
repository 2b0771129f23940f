"""Join the regions' results into one bioframe table, in base pairs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..core.statistic.windows import Edges
from ..io.maps.genome import Genome
from ..io.tables.view import Region

Rows = TypeVar("Rows")

# Some rows of a table, as an array for each column.
Columns = dict[str, np.ndarray]
# The dtype of each column of a table, in their order.
Schema = dict[str, Any]

INTERVAL_COLUMNS: Schema = {"chrom": str, "start": np.int64, "end": np.int64, "region": str}
EDGE_COLUMNS: Schema = INTERVAL_COLUMNS | {"position": np.int64}
BOUNDARY_COLUMNS: Schema = EDGE_COLUMNS | {
    "window_bp": np.int64,
    "statistic": np.float64,
    "threshold": np.float64,
    "pvalue": np.float64,
    "qvalue": np.float64,
    "strength": np.float64,
    "is_boundary": bool,
    "scale_bp": np.int64,
    "position_low": np.int64,
    "position_high": np.int64,
    "statistic_left": np.float64,
    "statistic_right": np.float64,
    "reach_bp": np.int64,
    "peak_strength": np.float64,
    "at_coverage_step": bool,
    "at_break": bool,
}


class EdgeRows(NamedTuple):
    """A region's rows of a table of boundaries, whose coordinates are still in bins.

    `low_borders` and `high_borders` are the first and the last border on which each row may lie.
    """

    edges: Edges
    low_borders: np.ndarray
    high_borders: np.ndarray
    columns: Columns


def make_table(pieces: Sequence[tuple[Region, Columns]], schema: Schema) -> pd.DataFrame:
    """Stack the regions' rows, and add their chromosome and region.

    The table has the columns of the schema and no others, with the same dtypes if it is empty.
    """
    n_rows = [len(columns["start"]) for _, columns in pieces]
    region_labels = {
        "chrom": [region.chrom for region, _ in pieces],
        "region": [region.name for region, _ in pieces],
    }
    table = {}
    for name, dtype in schema.items():
        if name in region_labels:
            values = np.array(region_labels[name], object).repeat(n_rows)
        elif pieces:
            values = np.concatenate([columns[name] for _, columns in pieces])
        else:
            values = np.empty(0, object)
        table[name] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(table)


def by_window(results: Mapping[Region, Sequence[Rows]]) -> Iterator[tuple[Region, Rows]]:
    """Yield every region's rows at the first window, then at the second, and so on.

    `results` has a list for each region, with an entry for each window.
    """
    for rows_at_window in zip(*results.values(), strict=True):
        yield from zip(results, rows_at_window, strict=True)


def edge_table(
    pieces: Iterable[tuple[Region, EdgeRows]], genome: Genome, schema: Schema
) -> pd.DataFrame:
    """Like `make_table`, for rows that lie on edges."""
    placed = []
    for region, (edges, low_borders, high_borders, columns) in pieces:
        interval_columns = {
            "position_low": genome.ends[region.first + low_borders - 1],
            "position_high": genome.starts[region.first + high_borders],
        }
        coordinates = edge_coordinates(genome, region, edges) | interval_columns
        placed.append((region, coordinates | columns))
    return make_table(placed, schema)


def edge_coordinates(genome: Genome, region: Region, edges: Edges) -> Columns:
    """Each edge's ``position``, and an interval over the unmasked bin on each side of it.

    The position is the edge itself, or the middle of the masked bins on it.
    """
    bin_before = region.first + edges.left - 1
    bin_after = region.first + edges.right
    return {
        "start": genome.starts[bin_before],
        "end": genome.ends[bin_after],
        "position": (genome.ends[bin_before] + genome.starts[bin_after]) // 2,
    }
