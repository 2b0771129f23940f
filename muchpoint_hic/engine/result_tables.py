"""Turn per-region arrays in bins into bioframe tables in base pairs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..io.maps.genome import Genome
from ..io.tables.view import Region

Columns = dict[str, np.ndarray]
Schema = dict[str, Any]

INTERVAL: Schema = {"chrom": str, "start": np.int64, "end": np.int64, "region": str}
EDGE: Schema = INTERVAL | {"position": np.int64, "window_bp": np.int64}
BOUNDARY: Schema = (
    EDGE
    | dict.fromkeys(("statistic", "threshold", "pvalue", "qvalue", "strength"), np.float64)
    | {"is_boundary": bool}
)
# New columns come last, so these follow `n_support` too.
DETAILS: Schema = dict.fromkeys(
    ("scale_bp", "position_low", "position_high"), np.int64
) | dict.fromkeys(("statistic_left", "statistic_right"), np.float64)
REACH: Schema = {"reach_bp": np.int64, "peak_strength": np.float64, "at_coverage_step": bool}


def make_table(pieces: Sequence[tuple[Region, Columns]], schema: Schema) -> pd.DataFrame:
    """The same dtypes whether there are rows or not."""
    sizes = [len(columns["start"]) for _, columns in pieces]
    labels = {"chrom": [r.chrom for r, _ in pieces], "region": [r.name for r, _ in pieces]}
    table = {}
    for name, dtype in schema.items():
        if name in labels:
            values = np.array(labels[name], object).repeat(sizes)
        else:
            values = np.concatenate(
                [columns[name] for _, columns in pieces] or [np.empty(0, object)]
            )
        table[name] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(table)


def edge_table(
    found: Sequence[tuple[Region, list[Columns]]], genome: Genome, schema: Schema
) -> pd.DataFrame:
    """A set of rows for each window, from parts that hold `left`, `right` and `window` in bins."""
    pieces = []
    for k in range(len(found[0][1]) if found else 0):
        for region, parts in found:
            part = parts[k]
            lengths = {
                f"{n}_bp": part[n] * genome.binsize
                for n in ("window", "scale", "reach")
                if n in part
            }
            pieces.append((region, edge_coordinates(genome, region, part) | lengths | part))
    return make_table(pieces, schema)


def edge_coordinates(genome: Genome, region: Region, part: Columns) -> Columns:
    """`low` and `high`, if the part has them, are the outermost borders of each interval."""
    before, after = region.first + part["left"] - 1, region.first + part["right"]
    columns = {
        "start": genome.starts[before],
        "end": genome.ends[after],
        "position": (genome.ends[before] + genome.starts[after]) // 2,
    }
    if "low" in part:
        columns["position_low"] = genome.ends[region.first + part["low"] - 1]
        columns["position_high"] = genome.starts[region.first + part["high"]]
    return columns
