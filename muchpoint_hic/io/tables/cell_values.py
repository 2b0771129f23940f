"""Convert between the text in a table's cell and its value.

There are three groups of functions. The first reads coordinates, however people write them. The
second gives other columns their type, without harming labels that only look like numbers. The third
keeps a spreadsheet from running the text in our CSV files as formulas.
"""

import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

# A cell that holds one of these, in any case, has no value.
MISSING_WORDS = ("", ".", "na", "nan", "n/a", "#n/a", "null", "none")

# The thousands may be grouped by any one mark, as in 1,500,000 or 1.500.000 or 1'500'000, or by
# some kind of space. Zeros may follow after a different mark, as in 1,500,000.00.
_GROUPED_NUMBER = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[,. '\u2019_\u00a0\u202f\u2009])\d{3}((?P=mark)\d{3})*"
    r"(?P<zero_decimals>(?!(?P=mark))[.,]0+)?"
)
# The Indian way groups all but the last three digits in twos, as in 15,00,000.
_INDIAN_GROUPED_NUMBER = re.compile(r"[1-9]\d?(,\d\d)+,\d{3}")
# A number may have a decimal point or comma, an exponent and a unit: 1.5e+06, 1,5Mb or 1500 kb.
_DECIMAL_WITH_UNIT = re.compile(
    r"(?P<number>[+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d{1,2})?) ?(?P<unit>[kmg]?)(?:bp?)?", re.IGNORECASE
)
# As in cooler, commas may group the thousands before a unit: 1,500kb or 2,500.5kb.
_COMMA_GROUPED_WITH_UNIT = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)? ?[kmg]?(bp?)?", re.IGNORECASE)
_COORDINATE_FORMS = (
    _DECIMAL_WITH_UNIT,
    _GROUPED_NUMBER,
    _INDIAN_GROUPED_NUMBER,
    _COMMA_GROUPED_WITH_UNIT,
)
# 250.000 may mean 250 or 250000.
_AMBIGUOUS_DOT = re.compile(r"[1-9]\d{0,2}\.000")
# In 0.000 and 1500.000, the dot can only be a decimal point.
_SURELY_DECIMAL_DOT = re.compile(r"(0|\d{4,})\.000")
_BP_PER_UNIT = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
# Coordinates stay below this, so that even the sum of two fits in an int64.
_MAX_COORDINATE = 2**62

# A whole number has no leading zero, and few enough digits to fit in an int64.
_WHOLE_NUMBER = r"-?[1-9]\d{0,17}|0"
# These labels would pass for numbers: 007, the clone 1E5, 1_2, or more digits than a number holds.
_NUMBER_LIKE_LABEL = r"0\d.*|\d+[eE]\d+|\d{19,}|.*_.*"
# Most columns of text show that they are text within this many cells.
_N_PREVIEW_CELLS = 100
# The comma in 0,125 or 1,5 or 1,2345 cannot group thousands, whereas that in 2,250 can.
_SURELY_DECIMAL_COMMA = r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))"

# A spreadsheet runs a cell such as =1+1, -A1 or @peak as a formula. Apostrophes in front are
# included, so that a cell that already looks escaped is escaped again and reads back unchanged.
_FORMULA_START = re.compile(r"'*\s*[-+=@]")
# Strands and signed numbers start as formulas do, but they are harmless.
_STRAND_OR_NUMBER = re.compile(r"[-+]|[-+]?[\d.]+([eE][-+]?\d+)?|-inf")


def looks_like_coordinate(text: str) -> bool:
    """Say whether the text has the form of a coordinate, even if it is not a whole number."""
    return any(form.fullmatch(text) for form in _COORDINATE_FORMS)


def parse_coordinate(text: str) -> int | None:
    """Read text such as ``1,500,000`` or ``1.5Mb``. Return None unless it is whole base pairs."""
    # Decimal is exact, where a float could turn a whole number of base pairs into a fraction.
    if text.isascii() and text.isdigit():
        value = Decimal(text)
    elif grouped := _GROUPED_NUMBER.fullmatch(text):
        whole_part = text.removesuffix(grouped["zero_decimals"] or "")
        value = Decimal(re.sub(r"\D", "", whole_part))
    elif _INDIAN_GROUPED_NUMBER.fullmatch(text):
        value = Decimal(text.replace(",", ""))
    else:
        if _COMMA_GROUPED_WITH_UNIT.fullmatch(text):
            text = text.replace(",", "")
        match = _DECIMAL_WITH_UNIT.fullmatch(text)
        if not match:
            return None
        value = Decimal(match["number"].replace(",", ".")) * _BP_PER_UNIT[match["unit"].lower()]
    return int(value) if abs(value) < _MAX_COORDINATE and value == int(value) else None


def parse_coordinate_columns(cells: pd.DataFrame, path: str) -> dict[str, np.ndarray]:
    """Read columns of text, indexed by line number, as base pairs, or raise at a faulty cell.

    What ``250.000`` means is decided by the other cells that have a dot. Beside ``1.500.000`` it is
    250000, beside ``1500.000`` it is 250, and without such evidence it is refused.
    """
    other_dotted_cells = [
        text
        for text in cells.to_numpy().ravel()
        if "." in text and not _AMBIGUOUS_DOT.fullmatch(text)
    ]
    dots_group_thousands = bool(other_dotted_cells) and all(
        _GROUPED_NUMBER.fullmatch(text) and "," not in text for text in other_dotted_cells
    )
    dots_are_decimal = any(map(_SURELY_DECIMAL_DOT.fullmatch, other_dotted_cells))

    def parse_cell(text: str, line_number: int, column: str) -> int:
        if not dots_group_thousands and _AMBIGUOUS_DOT.fullmatch(text):
            before_dot = text.removesuffix(".000")
            if dots_are_decimal:
                return int(before_dot)
            raise ValueError(
                f"{path}, line {line_number}: {column} {text!r} may mean {before_dot} or "
                f"{before_dot}000. Write coordinates as plain whole numbers."
            )
        coordinate = parse_coordinate(text)
        if coordinate is None:
            raise ValueError(
                f"{path}, line {line_number}: {column} {text!r} is not a whole number of base "
                "pairs. Correct or remove that line."
            )
        return coordinate

    return {
        column: np.array(
            [parse_cell(text, line_number, column) for line_number, text in cells[column].items()],
            np.int64,
        )
        for column in cells
    }


def infer_column_type(cells: pd.Series) -> pd.Series:
    """Convert a column of text to booleans or numbers, but only if all of it plainly is so."""
    # To save time, the first cells are tried alone. If they are text, so is the whole column. If
    # they are all missing, the rest must decide.
    if len(cells) > _N_PREVIEW_CELLS:
        preview = cells[:_N_PREVIEW_CELLS]
        if _convert_cells(preview) is None and not preview.str.lower().isin(MISSING_WORDS).all():
            return cells
    # Each distinct cell is converted only once.
    codes, distinct_cells = pd.factorize(cells)
    values = _convert_cells(pd.Series(distinct_cells, dtype=str))
    return cells if values is None else values.take(codes).set_axis(cells.index)


def _convert_cells(cells: pd.Series) -> pd.Series | None:
    """Return the cells as booleans, integers or floats, or None if they have to stay text."""
    lower_case = cells.str.lower()
    if lower_case.isin(("true", "false")).all():
        return lower_case == "true"
    is_missing = lower_case.isin(MISSING_WORDS)
    if is_missing.all():
        return None
    if cells[~is_missing].str.fullmatch(_WHOLE_NUMBER).all():
        integers = [
            None if missing else int(cell) for cell, missing in zip(cells, is_missing, strict=True)
        ]
        return pd.Series(integers, cells.index, dtype="Int64" if is_missing.any() else "int64")
    if cells.str.fullmatch(_NUMBER_LIKE_LABEL).any():
        return None
    try:
        return pd.to_numeric(cells.astype(object).mask(is_missing))
    except ValueError:
        return None


def may_hold_number_like_labels(text: str, delimiter: str) -> bool:
    """Say whether the text may have a cell such as 007 or 1E5, which pandas takes for a number.

    Each line of `text` must have a line feed before it.
    """
    # Each pattern starts with one fixed character, which makes the search many times as fast. That
    # is why an exponent is sought by its letter, with a look back at the digit before it.
    cell_starts = {start for start in ("\n", delimiter, "\t", " ", '"') if start in text}
    leading_zeros = [rf"{re.escape(start)}0\d" for start in cell_starts]
    exponents = [r"e(?<=\de)\d", r"E(?<=\dE)\d"]
    return any(re.search(pattern, text) for pattern in leading_zeros + exponents)


def coerce_to_numbers(cells: pd.Series) -> pd.Series:
    """Read cells as numbers, with NaN for those that are not numbers.

    Unlike `pandas.to_numeric`, this accepts a spreadsheet's typeset minus signs and decimal commas.
    """
    numbers = pd.to_numeric(cells, errors="coerce")
    if cells.dtype.kind in "biuf":
        return numbers
    is_unread = numbers.isna() & cells.notna()
    if not is_unread.any():
        return numbers
    text = cells[is_unread].astype(str).str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-")
    # One comma that must be decimal shows that they all are. Without it, 2,250 is left unread.
    if text.str.fullmatch(_SURELY_DECIMAL_COMMA).any():
        text = text.str.replace(",", ".")
    numbers = numbers.astype(float)
    numbers[is_unread.to_numpy()] = pd.to_numeric(text, errors="coerce").to_numpy(float)
    return numbers


def escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = (
        isinstance(cell, str)
        and _FORMULA_START.match(cell)
        and not _STRAND_OR_NUMBER.fullmatch(cell)
    )
    return f"'{cell}" if is_formula else cell


def unescape_formula(cell: str) -> str:
    """Remove an apostrophe that `escape_formula` would have added, and leave any other."""
    is_escaped = cell.startswith("'") and escape_formula(cell[1:]) == cell
    return cell[1:] if is_escaped else cell
