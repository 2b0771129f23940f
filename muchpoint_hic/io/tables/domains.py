"""Lists of domains, and their ends."""

import numpy as np
import pandas as pd

from ..._messages import warn
from ...warning_kinds import TableWarning
from .table import Kind, Table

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
