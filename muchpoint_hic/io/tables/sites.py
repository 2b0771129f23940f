"""Lists of sites: our tables, cooltools' insulation tables, lists of domains, or any bedframe."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._messages import listing, warn
from ..._types import TableLike
from ..maps.genome import similar_chrom
from .intervals import describe_row, load_intervals
from .pairs import WAS_PAIRED
from .windows import WindowChoice

_DOMAIN_SIZED_BP = 40_000
_DOMAIN_NAME = r"domain(_\d+)?"


def called_sites(
    table: TableLike, what: str, choice: WindowChoice, *, keep_rejected: bool = False
) -> pd.DataFrame:
    """The rows that are boundaries, each with a `position`; of a list of domains, their ends."""
    table = load_intervals(table, what)
    flags = {
        int(match[1]): column
        for column in table
        if (match := re.fullmatch(r"is_boundary_(\d+)", str(column)))
    }
    if flags:
        table = table[_is_true(table[flags[choice.among(flags, what)]], what)]
    elif any(str(column).startswith("log2_insulation_score") for column in table):
        raise ValueError(
            f"{what} has insulation scores but no is_boundary column. Pass the result of "
            "cooltools.insulation, or only the rows that are boundaries."
        )
    elif holds_domains(table):
        return ends_of(choice.rows(table, what), what)
    else:
        table = choice.rows(table, what)
        warn_if_like_domains(table, what)
        table = table if keep_rejected else table[is_accepted(table, what)]
    return with_positions(table, what).reset_index(drop=True)


def is_accepted(table: pd.DataFrame, what: str) -> np.ndarray:
    if "is_boundary" in table:
        return _is_true(table["is_boundary"], what)
    if _all_named(table, "boundary|candidate"):
        return (table["name"] == "boundary").to_numpy()
    return np.ones(len(table), bool)


def holds_domains(table: pd.DataFrame) -> bool:
    """Whether the table says so. A plain BED file of domains does not."""
    is_ours = "is_closed" in table or _all_named(table, _DOMAIN_NAME)
    return "position" not in table and (is_ours or WAS_PAIRED in table.attrs)


def holds_sites(table: pd.DataFrame) -> bool:
    """Whether the table says so."""
    has_flags = any(str(column).startswith("is_boundary") for column in table)
    return has_flags or "position" in table or _all_named(table, "boundary|candidate")


def warn_if_like_domains(table: pd.DataFrame, what: str) -> None:
    """Sites are short or of one width, and domains are neither."""
    widths = (table["end"] - table["start"]).to_numpy()
    if holds_sites(table) or not len(table):
        return
    usual = np.median(widths)
    if holds_domains(table) or (usual >= _DOMAIN_SIZED_BP and (widths != usual).mean() > 0.5):
        warn(
            f"{what} looks like a list of domains, but each row is taken as a site at its middle. "
            "For their ends, pass domain_ends(...) (on the command line, the output of `ends`)."
        )


def ends_of(domains: pd.DataFrame, what: str) -> pd.DataFrame:
    """Each distinct end once, as an interval of one bp.

    Of a domain that is not closed, only an end that it shares is a boundary.
    """
    closed = _is_true(domains["is_closed"], what) if "is_closed" in domains else True
    chroms, names = pd.factorize(domains["chrom"])
    ends = pd.concat(
        pd.DataFrame({"chrom": chroms, "position": domains[side], "closed": closed, side: True})
        for side in ("start", "end")
    )
    roles = ends.groupby(["chrom", "position"]).any()
    kept = roles[roles["closed"] | (roles["start"] & roles["end"])].index.to_frame(index=False)
    places = kept["position"].astype(np.int64)
    chrom = pd.Series(np.asarray(names, object)[kept["chrom"].to_numpy(int)], dtype=str)
    return pd.DataFrame({"chrom": chrom, "start": places, "end": places + 1, "position": places})


def with_positions(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """`position` as the table has it where that can be trusted, else each interval's middle."""
    middles = (table["start"] + table["end"]) // 2
    if "position" not in table or not pd.api.types.is_numeric_dtype(table["position"]):
        return table.assign(position=middles)
    places = table["position"].fillna(middles)
    stale = ~places.between(table["start"], table["end"]).to_numpy(bool)
    if stale.any():
        warn(
            f"{what}: position lies outside start and end in {stale.sum():,} of {len(table):,} "
            f"rows, first in {describe_row(table, int(stale.argmax()))}. Their middles are used. "
            "After a liftover or a shift, update position too, or drop it."
        )
        table = table.drop(columns=["position_low", "position_high"], errors="ignore")
        # Where most have moved, the rest lie inside only by luck.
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


def check_naming(names: Iterable[str], known: Iterable[str], what: str, other: str) -> None:
    """Refuse two sets of chromosomes that would meet if only they were spelled alike."""
    names, known = set(names), set(known)
    for name in sorted(names) if names.isdisjoint(known) else ():
        if match := similar_chrom(name, sorted(known)):
            raise ValueError(
                f"{what} names its chromosomes like {name!r}, and {other} like {match!r}. "
                "Rename them in one of the two."
            )


def _all_named(table: pd.DataFrame, pattern: str) -> bool:
    if "name" not in table or table.empty:
        return False
    return all(re.fullmatch(pattern, str(name)) for name in table["name"].unique())


def _is_true(flags: pd.Series, what: str) -> np.ndarray:
    text = flags.astype(object).where(flags.notna(), "").astype(str).str.lower()
    true = text.isin(("true", "t", "yes", "1", "1.0"))
    unknown = ~(true | text.isin(("false", "f", "no", "0", "0.0", "", "nan", "na")))
    if unknown.any():
        raise ValueError(
            f"{what}: {flags.name} holds {flags[unknown].iloc[0]!r}. Write it as True or False."
        )
    return true.to_numpy()


def check_chromosomes(chroms: pd.Series, known: Iterable[str], what: str) -> None:
    """Of a list against a map."""
    names, known = list(chroms.unique()), list(known)
    check_naming(names, known, what, "the map")
    if unknown := sorted(set(names) - set(known), key=names.index):
        warn(
            f"The map has no chromosome {listing(unknown)}, so the rows of {what} there are not "
            f"used. It has {listing(known)}."
        )


def check_is_domains(table: pd.DataFrame, what: str) -> None:
    if holds_sites(table):
        raise ValueError(
            f"{what} is a list of sites, not of domains. `domains` makes domains of it: pass it as "
            "boundary_df (--boundaries)."
        )
