"""Pick one window from tables that hold several.

A result of ours lists the caller's columns first, and its own from ``window_bp`` on. So it is known
by those alone, whatever came with the input, and as well in a file as in memory.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from types import TracebackType
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import listing, warn
from ..._types import Length, TableLike
from ...warning_kinds import SettingWarning
from .cells import MISSING, as_numbers
from .layout import TOPDOM_TAGS, WAS_PAIRED
from .lines import text_file
from .text import load_intervals, read_table


class WindowChoice:
    """A call's `window_bp`. As a context, it warns on leaving if no table had that window."""

    def __init__(self, window_bp: Length | None = None) -> None:
        self.window_bp = window_bp
        self._seen: set[Any] = set()

    def __enter__(self) -> "WindowChoice":
        return self

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        if kind is None and self.window_bp is not None and self.window_bp not in self._seen:
            held = f"only {listing(sorted(self._seen), 20)}" if self._seen else "no windows"
            warn(
                SettingWarning,
                f"window_bp={self.window_bp} picks nothing, as the tables hold {held}. All their "
                "rows are used: drop window_bp, or make a table with that window.",
            )

    def among(self, held: Iterable[int], what: str) -> int:
        windows = sorted(int(window) for window in held)
        self._seen.update(windows)
        if len(windows) == 1:
            return windows[0]
        if self.window_bp is None or self.window_bp not in windows:
            raise ValueError(
                f"{what} holds several windows: {listing(windows, 20)}. Choose one of them with "
                "window_bp (--window-bp)."
            )
        return int(self.window_bp)

    def rows(self, table: pd.DataFrame, what: str) -> pd.DataFrame:
        if "window_bp" not in table:
            return table
        held = table["window_bp"].dropna().unique()
        if holds_several(table):
            return table[table["window_bp"] == self.among(held, what)]
        self._seen.update(held.tolist() if len(table) else [self.window_bp])
        return table


def holds_several(table: pd.DataFrame) -> bool:
    """In one place: regions that were called one by one may each have a window of their own."""
    if "window_bp" not in table:
        return False
    regions = [column for column in ("chrom", "region") if column in table]
    return bool((table.groupby(regions, observed=True)["window_bp"].nunique() > 1).any())


# The first that a table has stands for its rows. A call's value is that of its own scale.
VALUES = (
    "tested_difference",
    "difference",
    "peak_strength",
    "strength",
    "statistic",
    "value",
    "score",
)
_SAMPLED_ROWS = 10_000
WINDOW_MARK = "_w"  # in the names of a BED file that holds several windows
_STRANDS = dict.fromkeys(("+", "1", "+1", "forward"), "+") | dict.fromkeys(
    ("-", "-1", "reverse"), "-"
)


class Kind(Enum):
    SITES = auto()
    DOMAINS = auto()
    TRACK = auto()  # of `boundary_track`
    INSULATION = auto()  # of cooltools
    SIGNAL = auto()  # any other graph
    INTERVALS = auto()  # that do not say what they are


@dataclass(frozen=True)
class Table:
    rows: pd.DataFrame
    what: str  # its name in messages
    kind: Kind
    own: list[str]  # the columns of its last result; of any other table, all
    value: str | None

    def where(self, kept: np.ndarray | pd.Series) -> "Table":
        return replace(self, rows=self.rows[kept])

    def picked(self, choice: WindowChoice) -> "Table":
        return replace(self, rows=choice.rows(self.rows, self.what))

    @property
    def values(self) -> pd.Series:
        numbers = as_numbers(self.rows[self.value])
        return pd.Series(numbers.to_numpy(float, na_value=np.nan), self.rows.index)

    def is_true(self, column: str) -> np.ndarray:
        flags = self.rows[column]
        text = flags.astype(object).where(flags.notna(), "").astype(str).str.lower()
        true = text.isin(("true", "t", "yes", "1", "1.0"))
        unknown = ~(true | text.isin(("false", "f", "no", "0", "0.0", "", "nan", "na")))
        if unknown.any():
            raise ValueError(
                f"{self.what}: {column} holds {flags[unknown].iloc[0]!r}. Write it as True or "
                "False."
            )
        return true.to_numpy()

    @property
    def is_accepted(self) -> np.ndarray:
        """False for the candidates that a call rejected."""
        if "is_boundary" in self.rows:
            return self.is_true("is_boundary")
        if _all_named(self.rows, "boundary|candidate"):
            return (self.rows["name"] == "boundary").to_numpy()
        return np.ones(len(self.rows), bool)

    @property
    def is_gap(self) -> np.ndarray:
        """True for the rows between the domains of a list."""
        if "is_gap" in self.rows:
            return self.is_true("is_gap")
        tags = self.rows.get("tag", self.rows.get("name"))
        if tags is None or self.kind is not Kind.DOMAINS:
            return np.zeros(len(self.rows), bool)
        return tags.isin(("gap", "boundary")).to_numpy()

    @property
    def strands(self) -> np.ndarray:
        """+, - or a dot."""
        if (column := _spelled("strand", self.rows.columns)) is None:
            return np.full(len(self.rows), ".")
        codes, distinct = pd.factorize(self.rows[column], use_na_sentinel=False)
        cells = (str(cell).lower().removesuffix(".0") for cell in distinct)
        return np.array([_STRANDS.get(cell, ".") for cell in cells], str)[codes]

    def windows_of(self, prefix: str) -> dict[int, str]:
        """cooltools' columns, such as is_boundary_100000, by their window."""
        found = (re.fullmatch(rf"{prefix}_(\d+)", str(column)) for column in self.rows)
        return {int(match[1]): match[0] for match in found if match}


def load_table(given: TableLike | Table, what: str, *, is_track: bool = False) -> Table:
    if isinstance(given, Table):
        return given
    path = text_file(given) if isinstance(given, str | os.PathLike) else ""
    may_be_signal = is_track and not _is_bed(path)
    rows = load_intervals(read_table(path, is_track=may_be_signal) if path else given, path or what)
    if "window_bp" not in rows and _all_named(rows, rf".+{WINDOW_MARK}\d{{3,}}"):
        parts = rows["name"].astype(str).str.rpartition(WINDOW_MARK)
        if (
            parts[2].nunique() > 1
            and parts[0].str.fullmatch("boundary|candidate|gap|domain.*").all()
        ):
            rows = rows.assign(name=parts[0], window_bp=parts[2].astype(np.int64))
    result_columns = own_columns(rows)
    value = next((column for name in VALUES if (column := _spelled(name, result_columns))), None)
    kind = _declared_kind(rows, result_columns)
    if kind is Kind.INTERVALS and (signal := _signal_column(rows, path)):
        kind, value = Kind.SIGNAL, signal
    if kind is Kind.TRACK:
        value = "statistic"
    return Table(rows, what, kind, result_columns, value)


def own_columns(rows: pd.DataFrame) -> list[str]:
    columns = list(rows.columns)
    first = next((columns.index(name) for name in ("window_bp", "scale_bp") if name in columns), 0)
    return columns[first:] if {"pvalue", "is_closed"} & set(columns[first:]) else columns


def _declared_kind(rows: pd.DataFrame, result_columns: list[str]) -> Kind:
    headings = "\n".join(map(str, rows.columns))
    if re.search(r"^(is_boundary_\d+$|log2_insulation_score)", headings, re.MULTILINE):
        return Kind.INSULATION
    if "position" in rows:
        return Kind.SITES
    is_tagged = "tag" in rows and rows["tag"].isin(TOPDOM_TAGS).all()
    is_named = _all_named(rows, r"domain(_\d+)?|gap|boundary") and not _all_named(
        rows, "gap|boundary"
    )
    if (
        is_tagged
        or is_named
        or WAS_PAIRED in rows.attrs
        or {"is_closed", "is_domain_a"} & set(rows)
    ):
        return Kind.DOMAINS
    if re.search("^is_boundary", headings, re.MULTILINE) or _all_named(rows, "boundary|candidate"):
        return Kind.SITES
    is_track = {"statistic", "pvalue"} <= set(result_columns) and "qvalue" not in result_columns
    return Kind.TRACK if is_track else Kind.INTERVALS


def _signal_column(rows: pd.DataFrame, path: str) -> str | None:
    """The column of a table that is a graph, rather than a list of features."""
    if _spelled("strand", rows.columns) or "qvalue" in rows:
        return None
    others = [column for column in rows if column not in ("chrom", "start", "end")]
    if named := [name for name in ("value", "statistic", "E1") if name in others]:
        return named[0]
    if len(others) != 1 or _is_bed(path):
        return None
    cells = rows[others[0]].iloc[:: 1 + len(rows) // _SAMPLED_ROWS]
    is_number = as_numbers(cells).notna()
    is_blank = cells.isna() | cells.astype(str).str.lower().isin(MISSING)
    return others[0] if is_number.any() and (is_number | is_blank).all() else None


def _is_bed(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith(".bed")


def _spelled(name: str, columns: "list[str] | pd.Index") -> str | None:
    """The column of this name, in whatever case."""
    return name if name in columns else next((c for c in columns if str(c).lower() == name), None)


def _all_named(table: pd.DataFrame, pattern: str) -> bool:
    if "name" not in table or table.empty:
        return False
    names = table["name"]
    is_first = re.fullmatch(pattern, str(names.iloc[0]))  # Most lists fail here, at once.
    return bool(is_first) and all(re.fullmatch(pattern, str(name)) for name in names.unique())
