"""Take the sites, the ends of domains, or the loops out of a user's list.

Users pass our own results, cooltools' insulation table, other callers' domains and plain BED files
in the same places. `load_sites` gives the sites that any of these stands for. The checks here
also catch a list of domains that is given for one of sites, and the reverse.
"""

import re

import numpy as np
import pandas as pd

from ..._messages import warn
from ..._types import TableLike
from ...warning_kinds import TableWarning
from .intervals import MAX_BIN_WIDTH_BP, WAS_PAIRED, describe_row, load_intervals
from .table import Table, TableKind, WindowChoice, load_table

# Intervals of varying widths look like domains if their median width is at least this.
_MIN_DOMAIN_WIDTH_BP = 40_000
# The borders of bins are round numbers, which here means multiples of this.
_ROUND_BP = 100
# Coordinates look off by 1 bp if a shift makes more than this share of all starts and ends round.
_MIN_ROUND_SHARE = 0.75
# Rows that lie closer than this may count in bins: a TAD has over 500 bp, but under 500 bins.
_LEAST_SPACING_BP = 500
# Without a map, only a list with at least this many ends is checked for bin numbers.
_MIN_ENDS_FOR_BIN_CHECK = 9


def load_sites(
    source: TableLike | Table, table_name: str, choice: WindowChoice, *, keep_rejected: bool = False
) -> pd.DataFrame:
    """Return a table's sites with their ``position``. A position counts once for each strand.

    A list of domains gives their ends, and an insulation table the bins that it flags. Any other
    table gives its rows, without our rejected candidates unless `keep_rejected` is set.
    """
    table = load_table(source, table_name)
    if table.kind is TableKind.DOMAINS:
        return distinct_domain_ends(table.select_window(choice))
    if table.kind is TableKind.INSULATION:
        table = _flagged_bins(table, table_name, choice)
    else:
        table = table.select_window(choice)
        warn_if_like_domains(table)
        if not keep_rejected:
            table = table.where(table.is_accepted)

    sites = _with_positions(table.rows, table_name)
    is_repeat = sites[["chrom", "position"]].assign(strand=table.strands).duplicated().to_numpy()
    if is_repeat.any():
        warn(
            TableWarning,
            f"{table_name}: {is_repeat.sum():,} of {len(sites):,} rows repeat the site of an "
            f"earlier row, first {describe_row(sites, int(is_repeat.argmax()))}. Each site counts "
            "once.",
        )
    return sites[~is_repeat].reset_index(drop=True)


def site_positions(rows: pd.DataFrame, table_name: str) -> np.ndarray:
    """Return each row's ``position`` if it can be trusted, and else the middle of its interval."""
    return _with_positions(rows, table_name)["position"].to_numpy()


def distinct_domain_ends(domains: Table) -> pd.DataFrame:
    """Return each distinct end of the domains once, as an interval of 1 bp with a ``position``.

    If ``is_closed`` is false, one end of the domain is a masked stretch or the end of the region,
    and no boundary. So an end of such a domain counts only if a neighbour shares it.
    """
    is_closed = domains.is_true("is_closed") if "is_closed" in domains.rows else True
    rows = _as_half_open(domains).assign(is_closed=is_closed)
    # Our gaps lie between boundaries, as domains do, so their ends count. Other callers' gaps are
    # merely what is left over, and are dropped.
    is_gap = domains.is_gap
    if not _are_our_domains(domains.rows):
        rows = rows[~is_gap]

    # Grouping by their codes keeps the chromosomes in the order of the list.
    chrom_codes, chrom_names = pd.factorize(rows["chrom"])
    all_ends = pd.concat(
        pd.DataFrame(
            {
                "chrom_code": chrom_codes,
                "position": rows[side],
                "is_closed": rows["is_closed"],
                "is_start": side == "start",
                "is_end": side == "end",
            }
        )
        for side in ("start", "end")
    )
    distinct_ends = all_ends.groupby(["chrom_code", "position"]).any()
    is_shared = distinct_ends["is_start"] & distinct_ends["is_end"]
    boundaries = distinct_ends[distinct_ends["is_closed"] | is_shared].index.to_frame(index=False)

    chroms = np.asarray(chrom_names, object)[boundaries["chrom_code"].to_numpy(int)]
    position = boundaries["position"].astype(np.int64)
    ends = pd.DataFrame({"chrom": pd.Series(chroms, dtype=str), "start": position})
    ends = ends.assign(end=position + 1, position=position)
    if len(ends) >= _MIN_ENDS_FOR_BIN_CHECK:
        warn_if_in_bins(ends, domains.name, n_bins=np.inf)
    return ends


def load_loops(loop_df: TableLike) -> Table:
    """Return each loop within a chromosome as the interval between the middles of its anchors.

    Anchors that overlap give their union instead.
    """
    rows = load_intervals(loop_df, "loop_df", wants_pairs=True)
    if len(rows) and WAS_PAIRED not in rows.attrs:
        raise ValueError(
            "loop_df needs two anchors in each row, each a chromosome with its start and end or "
            "with a position. Name the columns chrom1, start1, end1, chrom2, start2 and end2."
        )
    return load_table(rows[["chrom", "start", "end"]], "loop_df")


def spans_to_cell(spans: np.ndarray) -> str:
    """Write spans of the shape ``(n_spans, 2)`` as ``100-400;400-900``, or as ``.`` if empty."""
    return ";".join(f"{start}-{end}" for start, end in spans.tolist()) or "."


def cell_to_spans(cell: object, table_name: str) -> list[tuple[int, int]]:
    """Return the starts and ends that `spans_to_cell` wrote. An empty cell has none."""
    if pd.isna(cell) or cell in (".", ""):
        return []
    if not re.fullmatch(r"\d+-\d+(;\d+-\d+)*", str(cell)):
        raise ValueError(
            f"{table_name} lists TADs as {cell!r}. Write them as differential_tads does, as in "
            "100000-400000;400000-900000."
        )
    return [(int(start), int(end)) for start, end in re.findall(r"(\d+)-(\d+)", str(cell))]


def check_holds_domains(table: Table) -> None:
    """Refuse a table of sites where domains are needed."""
    if table.kind in (TableKind.SITES, TableKind.INSULATION):
        raise ValueError(
            f"{table.name} is a list of sites, not of domains. `domains` makes domains of it: pass "
            "it as boundary_df (--boundaries)."
        )


def seems_to_hold_domains(table: Table) -> bool:
    """Say whether a table's columns mark its rows as domains, or else their widths suggest it."""
    if table.kind is TableKind.SITES:
        return False
    return table.kind is TableKind.DOMAINS or _look_like_domains(table.rows)


def warn_if_like_domains(table: Table) -> None:
    """Warn if a table whose rows are about to be taken as sites seems to hold domains."""
    if seems_to_hold_domains(table):
        warn(
            TableWarning,
            f"{table.name} looks like a list of domains, but each row is taken as a site at its "
            "middle. For their ends, pass domain_ends(...) (on the command line, the output of "
            "`ends`).",
        )


def warn_if_in_bins(intervals: pd.DataFrame, table_name: str, n_bins: float) -> None:
    """Warn if the coordinates seem to be bin numbers: none exceeds `n_bins`, and they lie close.

    `n_bins` is the number of bins in the map, or infinity if no map is at hand.
    """
    middles = (intervals["start"] + intervals["end"]) // 2
    if not middles.max() <= n_bins or (middles % _ROUND_BP == 0).all():
        return
    places = intervals[["chrom"]].assign(middle=middles).drop_duplicates().sort_values("middle")
    distances = places.groupby("chrom", observed=True)["middle"].diff().dropna()
    if len(distances) and distances.median() < _LEAST_SPACING_BP:
        warn(
            TableWarning,
            f"{table_name} seems to hold bin numbers: its rows typically lie only "
            f"{distances.median():.0f} bp apart. If so, multiply them by the bin size.",
        )


def _flagged_bins(insulation: Table, table_name: str, choice: WindowChoice) -> Table:
    """Return the rows that an insulation table flags as boundaries at the chosen window."""
    flag_columns = insulation.columns_by_window("is_boundary")
    if not flag_columns:
        raise ValueError(
            f"{table_name} has insulation scores but no is_boundary column. Pass the result of "
            "cooltools.insulation, or only the rows that are boundaries."
        )
    window = choice.choose_window(flag_columns, table_name)
    return insulation.where(insulation.is_true(flag_columns[window]))


def _with_positions(rows: pd.DataFrame, table_name: str) -> pd.DataFrame:
    """Return the rows with an integer ``position`` that lies within each interval."""
    middles = (rows["start"] + rows["end"]) // 2
    if "position" not in rows or not pd.api.types.is_numeric_dtype(rows["position"]):
        return rows.assign(position=middles)
    position = rows["position"].fillna(middles)
    is_outside = ~position.between(rows["start"], rows["end"]).to_numpy(bool)
    if is_outside.any():
        warn(
            TableWarning,
            f"{table_name}: position lies outside start and end in {is_outside.sum():,} of "
            f"{len(rows):,} rows, first in {describe_row(rows, int(is_outside.argmax()))}. Their "
            "middles are used. After a liftover or a shift, update position too, or drop it.",
        )
        rows = rows.drop(columns=["position_low", "position_high"], errors="ignore")
        # If most positions lie outside their intervals, none of them is trusted.
        position = middles if is_outside.mean() > 0.5 else position.mask(is_outside, middles)
    return rows.assign(position=position.to_numpy(np.int64))


def _as_half_open(domains: Table) -> pd.DataFrame:
    """Return the domains' coordinates as 0-based and half-open, with a warning if they were not.

    Some callers write ``chr1 100000 400000`` as ``chr1 100001 400000``, counting from 1, or as
    ``chr1 100000 399999``, with the last bp as the end. Either of two signs gives that away: more
    neighbours lie 1 bp apart than touch, or a shift by 1 bp makes the coordinates round.
    """
    rows = domains.rows[["chrom", "start", "end"]].reset_index(drop=True)
    chroms = rows["chrom"].to_numpy()
    starts = rows["start"].to_numpy()
    ends = rows["end"].to_numpy()

    domain_starts = set(zip(chroms, starts, strict=True))
    n_touching = len(domain_starts & set(zip(chroms, ends, strict=True)))
    n_one_bp_apart = len(domain_starts & set(zip(chroms, ends + 1, strict=True)))

    n_round_as_given = _count_round(starts) + _count_round(ends)
    n_round_if_one_based = _count_round(starts - 1) + _count_round(ends)
    n_round_if_inclusive = _count_round(starts) + _count_round(ends + 1)
    n_round_if_shifted = max(n_round_if_one_based, n_round_if_inclusive)
    n_coordinates = 2 * len(rows)
    is_round_if_shifted = (
        n_round_if_shifted > n_round_as_given
        and n_round_if_shifted > _MIN_ROUND_SHARE * n_coordinates
        and (ends - starts > 1).all()
    )
    if n_one_bp_apart <= n_touching and not is_round_if_shifted:
        return rows

    is_one_based = n_round_if_one_based >= n_round_if_inclusive and starts.min() > 0
    reading = "starts are taken as 1-based" if is_one_based else "ends are taken as inclusive"
    warn(
        TableWarning,
        f"{domains.name}: the {reading}, and moved by 1 bp, so that neighbours share one boundary.",
    )
    return rows.assign(start=starts - 1) if is_one_based else rows.assign(end=ends + 1)


def _count_round(coordinates: np.ndarray) -> int:
    return int((coordinates % _ROUND_BP == 0).sum())


def _are_our_domains(rows: pd.DataFrame) -> bool:
    """Recognise our domains by their column ``is_gap``, or in BED by a row named ``domain_0``."""
    return "is_gap" in rows or bool(rows.isin({"name": ["domain_0"]}).any(axis=None))


def _look_like_domains(rows: pd.DataFrame) -> bool:
    """Guess from their widths whether intervals are domains and not sites.

    Intervals of varying widths are domains if they are wide, or cover most of their stretch of the
    genome. Intervals of one width must cover most of it, and be wider than any bins.
    """
    intervals = rows[["chrom", "start", "end"]].drop_duplicates()
    if intervals.empty:
        return False
    widths = (intervals["end"] - intervals["start"]).to_numpy()
    median_width = np.median(widths)
    have_varying_widths = (np.abs(widths - median_width) > 1).mean() > 0.5

    by_chrom = intervals.groupby("chrom")
    spanned_bp = (by_chrom["end"].max() - by_chrom["start"].min()).sum()
    # One or two intervals on a chromosome can fill their own span whatever they are.
    has_enough_rows = len(intervals) > 2 * by_chrom.ngroups
    cover_most_of_span = has_enough_rows and 2 * widths.sum() > spanned_bp

    if have_varying_widths:
        return bool(cover_most_of_span or median_width >= _MIN_DOMAIN_WIDTH_BP)
    return bool(cover_most_of_span and median_width > MAX_BIN_WIDTH_BP)
