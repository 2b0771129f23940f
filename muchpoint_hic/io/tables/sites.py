"""Lists of sites: our tables, cooltools' insulation tables, lists of domains, or any bedframe."""

import numpy as np
import pandas as pd

from ..._messages import warn
from ..._types import TableLike
from ...warning_kinds import TableWarning
from .domains import ends_of, warn_if_like_domains
from .intervals import describe_row
from .table import Kind, Table, load_table
from .windows import WindowChoice


def called_sites(
    given: TableLike | Table, what: str, choice: WindowChoice, *, keep_rejected: bool = False
) -> pd.DataFrame:
    """The boundaries, each once and with a `position`; of a list of domains, their ends."""
    table = load_table(given, what)
    if table.kind is Kind.DOMAINS:
        return ends_of(table.picked(choice))
    if table.kind is Kind.INSULATION:
        if not (flags := table.windows_of("is_boundary")):
            raise ValueError(
                f"{what} has insulation scores but no is_boundary column. Pass the result of "
                "cooltools.insulation, or only the rows that are boundaries."
            )
        table = table.where(table.is_true(flags[choice.among(flags, what)]))
    else:
        table = table.picked(choice)
        warn_if_like_domains(table)
        table = table if keep_rejected else table.where(table.is_accepted)
    sites = with_positions(table.rows, what)
    repeats = sites[["chrom", "position"]].assign(strand=table.strands).duplicated().to_numpy()
    if repeats.any():
        warn(
            TableWarning,
            f"{what}: {repeats.sum():,} of {len(sites):,} rows repeat the site of an earlier row, "
            f"first {describe_row(sites, int(repeats.argmax()))}. Each site counts once.",
        )
    return sites[~repeats].reset_index(drop=True)


def with_positions(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """`position` as the table has it where that can be trusted, else each interval's middle."""
    middles = (table["start"] + table["end"]) // 2
    if "position" not in table or not pd.api.types.is_numeric_dtype(table["position"]):
        return table.assign(position=middles)
    places = table["position"].fillna(middles)
    stale = ~places.between(table["start"], table["end"]).to_numpy(bool)
    if stale.any():
        warn(
            TableWarning,
            f"{what}: position lies outside start and end in {stale.sum():,} of {len(table):,} "
            f"rows, first in {describe_row(table, int(stale.argmax()))}. Their middles are used. "
            "After a liftover or a shift, update position too, or drop it.",
        )
        table = table.drop(columns=["position_low", "position_high"], errors="ignore")
        # If most positions lie outside their intervals, none of them is trusted.
        places = middles if stale.mean() > 0.5 else places.mask(stale, middles)
    return table.assign(position=places.to_numpy(np.int64))


def positions(table: pd.DataFrame, what: str) -> np.ndarray:
    return with_positions(table, what)["position"].to_numpy()


def distances_to(sites: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """From each site's position to the nearest of the others; NaN if its chromosome has none."""
    import bioframe

    if sites.empty or others.empty:
        return pd.Series(np.nan, index=sites.index)
    points = [
        t[["chrom"]].assign(start=t["position"], end=t["position"] + 1) for t in (sites, others)
    ]
    closest = bioframe.closest(*points, return_index=True, suffixes=("", "_")).set_index("index")
    gaps = (closest["start"] - closest["start_"]).abs().reindex(sites.index)
    return pd.Series(gaps.to_numpy(np.float64, na_value=np.nan), index=sites.index)
