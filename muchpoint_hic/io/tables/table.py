"""Work out what a table of intervals holds: sites, domains or a signal, and with which values.

`load_table` does this for any file or DataFrame, and returns a `Table`. `WindowChoice` then picks
the rows of one window from a table that holds several.

Only the columns and their cells are looked at, so one of our results is recognised in a file as
well as in memory. A result lists the columns of the user's input first, and its *own* columns from
``window_bp`` (or else ``scale_bp``) on. That keeps a score that came with the input apart from one
that we measured.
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

from ..._messages import list_first_few, warn
from ..._types import Length, TableLike
from ...warning_kinds import SettingWarning
from .cell_values import MISSING_WORDS, coerce_to_numbers
from .columns import INTERVAL_COLUMNS, TOPDOM_TAGS
from .input_files import as_text_file, has_suffix
from .intervals import WAS_PAIRED, load_intervals
from .parsing import read_table

# The value of a row is in the first of these among the table's own columns, unless the table is a
# signal or a result of `boundary_track`. `peak_strength` comes before `strength`, because it
# measures a boundary at its own scale.
_VALUE_COLUMNS = (
    "tested_difference",
    "difference",
    "peak_strength",
    "strength",
    "statistic",
    "value",
    "score",
)
# A table of no known kind is a signal if it has one of these columns, and neither `strand` nor
# `qvalue`. E1 is cooltools' eigenvector.
_SIGNAL_COLUMNS = ("value", "statistic", "E1")
# About this many rows, evenly spread, are looked at to see whether a column holds numbers.
_N_SAMPLED_ROWS = 10_000

# BED has no column for the window, so a file of several has names such as `boundary_w100000`.
WINDOW_MARK = "_w"
# In our BED files, each row of a table of boundaries has one of these two names.
_SITE_NAMES = "boundary|candidate"
# With `keep_gaps`, the column `kind` of `tads` has one of these for each row that is no TAD.
_GAP_KINDS = ("weak", "long", "masked", "no_boundary", "untested")
# In our BED files, a gap between domains has this name, which may end in its kind.
_GAP_NAMES = f"gap(?:_(?:{'|'.join(_GAP_KINDS)}))?"

_TRUE_WORDS = ("true", "t", "yes", "1", "1.0")
_FALSE_WORDS = ("false", "f", "no", "0", "0.0", "", "nan", "na")
_STRAND_OF_WORD = dict.fromkeys(("+", "1", "+1", "forward"), "+")
_STRAND_OF_WORD |= dict.fromkeys(("-", "-1", "reverse"), "-")


class TableKind(Enum):
    """What the rows of a table are."""

    # Each row is a boundary or some other single position.
    SITES = auto()
    # Each row is a domain, or a gap between domains.
    DOMAINS = auto()
    # The table is a result of `boundary_track`.
    BOUNDARY_TRACK = auto()
    # The table is a result of `cooltools.insulation`.
    INSULATION = auto()
    # The table is any other curve along the genome, such as a bedGraph.
    SIGNAL = auto()
    # The table does not show what its intervals are, as with a plain BED file.
    INTERVALS = auto()


@dataclass(frozen=True)
class Table:
    """A table of intervals, with what is known about it.

    Attributes
    ----------
    rows : DataFrame
        The intervals, as `load_intervals` returns them.
    name : str
        The name of the table in messages, such as ``"boundary_df"``.
    kind : TableKind
        What the rows are.
    own_columns : list of str
        In one of our results, the columns that did not come with its input. In any other table,
        all columns.
    value_column : str or None
        The column that holds the one number that stands for each row, if there is any.
    """

    rows: pd.DataFrame
    name: str
    kind: TableKind
    own_columns: list[str]
    value_column: str | None

    def where(self, is_kept: np.ndarray | pd.Series) -> "Table":
        """Return the table with only the rows that a boolean mask selects."""
        return replace(self, rows=self.rows[is_kept])

    def select_window(self, choice: "WindowChoice") -> "Table":
        """Return the table with only the rows of the chosen window."""
        return replace(self, rows=choice.select_rows(self.rows, self.name))

    @property
    def values(self) -> pd.Series:
        """The column `value_column` as floats, with NaN for any cell that is not a number."""
        numbers = coerce_to_numbers(self.rows[self.value_column])
        return pd.Series(numbers.to_numpy(float, na_value=np.nan), self.rows.index)

    def is_true(self, column: str) -> np.ndarray:
        """Read a column of flags, such as True, T, yes or 1, as booleans. Missing means false."""
        cells = self.rows[column]
        words = cells.astype(object).where(cells.notna(), "").astype(str).str.lower()
        is_true = words.isin(_TRUE_WORDS)
        is_unknown = ~(is_true | words.isin(_FALSE_WORDS))
        if is_unknown.any():
            raise ValueError(
                f"{self.name}: {column} holds {cells[is_unknown].iloc[0]!r}. Write it as True or "
                "False."
            )
        return is_true.to_numpy()

    @property
    def is_accepted(self) -> np.ndarray:
        """A mask of all rows but the candidates that were tested and rejected."""
        if "is_boundary" in self.rows:
            return self.is_true("is_boundary")
        if _all_names_match(self.rows, _SITE_NAMES):
            return (self.rows["name"] == "boundary").to_numpy()
        return np.ones(len(self.rows), bool)

    @property
    def is_gap(self) -> np.ndarray:
        """A mask of the rows that lie between the domains of a list, and are not domains."""
        if "is_gap" in self.rows:
            return self.is_true("is_gap")
        if self.kind is TableKind.DOMAINS:
            if has_our_kind_column(self.rows):
                return (self.rows["kind"] != "tad").to_numpy(bool)
            # TopDom tags such rows as gap or boundary. In its BED files, the tag is the name.
            tags = self.rows.get("tag", self.rows.get("name"))
            if tags is not None:
                return tags.astype(str).str.fullmatch(f"{_GAP_NAMES}|boundary").to_numpy(bool)
        return np.zeros(len(self.rows), bool)

    @property
    def strands(self) -> np.ndarray:
        """Each row's strand as ``+`` or ``-``, or as ``.`` if it has none."""
        # pandas numbers the columns of a BED file, whose strand is the third after the end.
        number = self.rows.columns.get_loc("end") + 3
        column = number if number in self.rows else _find_column("strand", self.rows.columns)
        if column is None:
            return np.full(len(self.rows), ".")
        codes, distinct_cells = pd.factorize(self.rows[column], use_na_sentinel=False)
        words = (str(cell).lower().removesuffix(".0") for cell in distinct_cells)
        return np.array([_STRAND_OF_WORD.get(word, ".") for word in words], str)[codes]

    @property
    def condition_strength_columns(self) -> list[str]:
        """In a result that compares conditions, the column ``strength_<label>`` of each."""
        return [name for name in self.own_columns if str(name).startswith("strength_")]

    def columns_by_window(self, prefix: str) -> dict[int, str]:
        """Map each window to cooltools' column for it, as 100000 to ``is_boundary_100000``."""
        matches = (re.fullmatch(rf"{prefix}_(\d+)", str(column)) for column in self.rows)
        return {int(match[1]): match[0] for match in matches if match}


class WindowChoice:
    """The user's `window_bp`, which picks one window from each table that holds several.

    One function may take several tables, and the window need not be in all of them. So the choice
    remembers the windows that it has seen. Used in a ``with`` block, it warns at the end if no
    table had the window.
    """

    def __init__(self, window_bp: Length | None = None) -> None:
        # "auto" may come from the options that made the table. It picks no window.
        if isinstance(window_bp, str) and window_bp != "auto":
            raise ValueError(f"window_bp must be a number of bp, not {window_bp!r}.")
        self.window_bp = window_bp
        self._seen_windows: set[Any] = set()

    def __enter__(self) -> "WindowChoice":
        return self

    def __exit__(
        self, error_type: type | None, error: object, traceback: TracebackType | None
    ) -> None:
        if error_type is not None or self.window_bp is None or self.window_bp in self._seen_windows:
            return
        seen = sorted(self._seen_windows)
        available = f"only {list_first_few(seen, 20)}" if seen else "no windows"
        warn(
            SettingWarning,
            f"window_bp={self.window_bp} picks nothing, as the tables hold {available}. All their "
            "rows are used: drop window_bp, or make a table with that window.",
        )

    def choose_window(self, available_windows: Iterable[int], table_name: str) -> int:
        """Return a table's only window, or else the chosen one, which the table must have."""
        windows = sorted(int(window) for window in available_windows)
        self._seen_windows.update(windows)
        if len(windows) == 1:
            return windows[0]
        if self.window_bp is None or self.window_bp not in windows:
            raise ValueError(
                f"{table_name} holds several windows: {list_first_few(windows, 20)}. Choose one of "
                "them with window_bp (--window-bp)."
            )
        return int(self.window_bp)

    def select_rows(self, rows: pd.DataFrame, table_name: str) -> pd.DataFrame:
        """Return the rows of the chosen window, or all rows if there is nothing to choose."""
        if "window_bp" not in rows:
            return rows
        windows = rows["window_bp"].dropna().unique()
        if has_several_windows(rows):
            return rows[rows["window_bp"] == self.choose_window(windows, table_name)]
        # A result without rows may well be of the chosen window, so it gives no cause to warn.
        self._seen_windows.update(windows.tolist() if len(rows) else [self.window_bp])
        return rows


def load_table(source: TableLike | Table, table_name: str, *, is_track: bool = False) -> Table:
    """Read a file or DataFrame, and work out its kind and its column of values.

    A file of four columns that is of no other kind is a signal if the last holds numbers, unless it
    is named ``.bed``. Without a header, that column is kept as text. `is_track`, which is for the
    tracks of a figure, has it parsed as numbers.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        file = as_text_file(source)
        is_bed_file = has_suffix(file, ".bed")
        rows = load_intervals(read_table(file, may_be_bedgraph=is_track and not is_bed_file), file)
    else:
        is_bed_file = False
        rows = load_intervals(source, table_name)
    rows = _restore_windows_from_names(rows)

    own_columns = find_own_columns(rows)
    kind = _kind_from_columns(rows, own_columns)
    value_column = (
        "statistic" if kind is TableKind.BOUNDARY_TRACK else _find_value_column(own_columns)
    )
    if kind is TableKind.INTERVALS and (signal_column := _find_signal_column(rows, is_bed_file)):
        kind = TableKind.SIGNAL
        value_column = signal_column
    return Table(rows, table_name, kind, own_columns, value_column)


def has_several_windows(rows: pd.DataFrame) -> bool:
    """Say whether any one region has rows of more than one window.

    Regions that were called one by one may each have a window of their own, which leaves no choice.
    """
    if "window_bp" not in rows:
        return False
    region_columns = [column for column in ("chrom", "region") if column in rows]
    windows_per_region = rows.groupby(region_columns, observed=True)["window_bp"].nunique()
    return bool((windows_per_region > 1).any())


def find_own_columns(rows: pd.DataFrame) -> list[str]:
    """Return the columns that we added to the user's input, or all if this is no result of ours."""
    columns = list(rows.columns)
    first = next((columns.index(name) for name in ("window_bp", "scale_bp") if name in columns), 0)
    is_our_result = "pvalue" in columns[first:] or "is_closed" in columns[first:]
    return columns[first:] if is_our_result else columns


def _restore_windows_from_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Split names such as ``boundary_w100000``, from our BED files, into name and window_bp."""
    if "window_bp" in rows or not _all_names_match(rows, rf".+{WINDOW_MARK}\d{{3,}}"):
        return rows
    split_names = rows["name"].astype(str).str.rpartition(WINDOW_MARK)
    names = split_names[0]
    windows = split_names[2]
    if windows.nunique() > 1 and names.str.fullmatch(f"{_SITE_NAMES}|gap|domain.*").all():
        return rows.assign(name=names, window_bp=windows.astype(np.int64))
    return rows


def _kind_from_columns(rows: pd.DataFrame, own_columns: list[str]) -> TableKind:
    """Return the kind that a table shows by its headings, or by the names of its rows."""
    if _has_heading(rows, r"is_boundary_\d+$|log2_insulation_score"):
        return TableKind.INSULATION
    if "position" in rows:
        return TableKind.SITES
    if _are_marked_as_domains(rows):
        return TableKind.DOMAINS
    if _has_heading(rows, "is_boundary") or _all_names_match(rows, _SITE_NAMES):
        return TableKind.SITES
    # `boundary_track` tests every bin but selects none, and so gives no q-value.
    if "statistic" in own_columns and "pvalue" in own_columns and "qvalue" not in own_columns:
        return TableKind.BOUNDARY_TRACK
    return TableKind.INTERVALS


def _has_heading(rows: pd.DataFrame, pattern: str) -> bool:
    """Say whether any column's heading starts with the pattern."""
    headings = "\n".join(map(str, rows.columns))
    return bool(re.search(f"^({pattern})", headings, re.MULTILINE))


def has_our_kind_column(rows: pd.DataFrame) -> bool:
    """Say whether the rows have the column ``kind`` of `tads`, and not a user's of that name."""
    return "kind" in rows and bool(rows["kind"].isin(["tad", *_GAP_KINDS]).all())


def _are_marked_as_domains(rows: pd.DataFrame) -> bool:
    """Recognise BEDPE, our tables of domains, TopDom's, and the BED files of either."""
    if (
        WAS_PAIRED in rows.attrs
        or rows.columns.isin(["is_closed", "is_domain_a", "n_tads_a"]).any()
    ):
        return True
    if has_our_kind_column(rows) and (rows["kind"] == "tad").any():
        return True
    if "tag" in rows and rows["tag"].isin(TOPDOM_TAGS).all():
        return True
    # TopDom names some rows `boundary`, which is also our name for sites. So at least one row must
    # be named as a domain.
    has_domain_names = _all_names_match(rows, rf"domain(_\d+)?|{_GAP_NAMES}|boundary")
    return has_domain_names and not _all_names_match(rows, "gap|boundary")


def _find_value_column(columns: list[str]) -> str | None:
    for name in _VALUE_COLUMNS:
        if column := _find_column(name, columns):
            return column
    return None


def _find_signal_column(rows: pd.DataFrame, is_bed_file: bool) -> str | None:
    """Return the column to draw if the table is a curve, or None if it is a list of intervals."""
    if _find_column("strand", rows.columns) or "qvalue" in rows:
        return None
    extra_columns = [column for column in rows if column not in INTERVAL_COLUMNS]
    for name in _SIGNAL_COLUMNS:
        if name in extra_columns:
            return name
    # A row such as `chr1  0  10000  0.35` is bedGraph, but in a .bed file the number is a name.
    if len(extra_columns) != 1 or is_bed_file:
        return None
    column = extra_columns[0]
    step = 1 + len(rows) // _N_SAMPLED_ROWS
    cells = rows[column].iloc[::step]
    is_number = coerce_to_numbers(cells).notna()
    is_missing = cells.isna() | cells.astype(str).str.lower().isin(MISSING_WORDS)
    return column if is_number.any() and (is_number | is_missing).all() else None


def _find_column(name: str, columns: "list[str] | pd.Index") -> str | None:
    """Return the column that has this name, or else the first that has it in another case."""
    if name in columns:
        return name
    return next((column for column in columns if str(column).lower() == name), None)


def _all_names_match(rows: pd.DataFrame, pattern: str) -> bool:
    """Say whether the table has rows with names, and the pattern matches every name."""
    if "name" not in rows or rows.empty:
        return False
    names = rows["name"]
    # Most lists fail at their first name, which saves finding the distinct names of a long one.
    if not re.fullmatch(pattern, str(names.iloc[0])):
        return False
    return all(re.fullmatch(pattern, str(name)) for name in names.unique())
