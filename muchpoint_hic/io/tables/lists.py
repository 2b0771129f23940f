"""Lists of sites, domains and loops, from any table."""

import numpy as np
import pandas as pd

from ..._messages import warn
from ..._types import TableLike
from ...warning_kinds import TableWarning
from .layout import WAS_PAIRED
from .table import Kind, Table, WindowChoice, load_table
from .text import describe_row, load_intervals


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


_DOMAIN_SIZED_BP, _WIDEST_BIN_BP = 40_000, 100_000


def check_is_domains(table: Table) -> None:
    if table.kind in (Kind.SITES, Kind.INSULATION):
        raise ValueError(
            f"{table.what} is a list of sites, not of domains. `domains` makes domains of it: pass "
            "it as boundary_df (--boundaries)."
        )


def warn_if_like_domains(table: Table) -> None:
    """For a table that is taken as sites."""
    if table.kind is Kind.DOMAINS or (
        table.kind is not Kind.SITES and _look_like_domains(table.rows)
    ):
        warn(
            TableWarning,
            f"{table.what} looks like a list of domains, but each row is taken as a site at its "
            "middle. For their ends, pass domain_ends(...) (on the command line, the output of "
            "`ends`).",
        )


def _look_like_domains(rows: pd.DataFrame) -> bool:
    """Sites are short or of one width, and leave most of the stretch that they lie on free."""
    rows = rows[["chrom", "start", "end"]].drop_duplicates()
    if rows.empty:
        return False
    widths, on_chrom = (rows["end"] - rows["start"]).to_numpy(), rows.groupby("chrom")
    usual, span = np.median(widths), (on_chrom["end"].max() - on_chrom["start"].min()).sum()
    fills_span = len(rows) > 2 * on_chrom.ngroups and 2 * widths.sum() > span
    if (np.abs(widths - usual) > 1).mean() > 0.5:
        return bool(fills_span or usual >= _DOMAIN_SIZED_BP)
    return bool(fills_span and usual > _WIDEST_BIN_BP)


def ends_of(domains: Table) -> pd.DataFrame:
    """Each distinct end once, as an interval of one bp.

    Of a domain that is not closed, only an end that it shares is a boundary.
    """
    closed = domains.is_true("is_closed") if "is_closed" in domains.rows else True
    is_ours = "is_gap" in domains.rows or domains.rows.isin({"name": ["domain_0"]}).any(axis=None)
    # Our gaps lie between boundaries, as domains do. Other callers' are what is left over.
    rows = _half_open(domains).assign(closed=closed)[is_ours | ~domains.is_gap]
    chroms, names = pd.factorize(rows["chrom"])
    ends = pd.concat(
        pd.DataFrame(
            {"chrom": chroms, "position": rows[side], "closed": rows["closed"], side: True}
        )
        for side in ("start", "end")
    )
    roles = ends.groupby(["chrom", "position"]).any()
    kept = roles[roles["closed"] | (roles["start"] & roles["end"])].index.to_frame(index=False)
    places = kept["position"].astype(np.int64)
    chrom = pd.Series(np.asarray(names, object)[kept["chrom"].to_numpy(int)], dtype=str)
    return pd.DataFrame({"chrom": chrom, "start": places, "end": places + 1, "position": places})


def _half_open(domains: Table) -> pd.DataFrame:
    """Some callers count from 1, or give a domain's last bp as its end."""
    rows = domains.rows[["chrom", "start", "end"]].reset_index(drop=True)
    chroms, starts, ends = (rows[column].to_numpy() for column in rows)
    opened = set(zip(chroms, starts, strict=True))
    touch, nearly = (len(opened & set(zip(chroms, ends + k, strict=True))) for k in (0, 1))
    # The borders of bins are round numbers.
    as_is, from_one, closed = (
        ((starts - a) % 100 == 0).sum() + ((ends + b) % 100 == 0).sum()
        for a, b in ((0, 0), (1, 0), (0, 1))
    )
    are_binned = max(from_one, closed) > max(as_is, 1.5 * len(rows)) and (ends - starts > 1).all()
    if nearly <= touch and not are_binned:
        return rows
    counts_from_one = from_one >= closed and starts.min() > 0
    reading = "starts are taken as 1-based" if counts_from_one else "ends are taken as inclusive"
    warn(
        TableWarning,
        f"{domains.what}: the {reading}, and moved by 1 bp, so that neighbours share one boundary.",
    )
    return rows.assign(start=starts - 1) if counts_from_one else rows.assign(end=ends + 1)


def load_loops(loop_df: TableLike) -> Table:
    """Each runs from the middle of one anchor to the middle of the other."""
    rows = load_intervals(loop_df, "loop_df", within_chromosomes=True)
    if len(rows) and WAS_PAIRED not in rows.attrs:
        raise ValueError(
            "loop_df needs two anchors in each row: chrom1, start1, end1, chrom2, start2 and end2, "
            "as from cooltools.dots, or a file named .bedpe."
        )
    return load_table(rows[["chrom", "start", "end"]], "loop_df")
