"""From the text of a cell to its value, and back."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

MISSING = ("", ".", "na", "nan", "n/a", "#n/a", "null", "none")
DIGITS = 6  # significant ones, of what we measure
# Labels that would pass for numbers: 007, the clone 1E5, or more digits than a number holds.
_LABEL = r"0\d.*|\d+[eE]\d+|\d{19,}|.*_.*"
_GLANCE = 100  # cells, among which most columns of text already show that they are
_FORMULA = re.compile(r"'*\s*[-+=@]")
_HARMLESS = re.compile(r"[-+]|[-+]?[\d.]+([eE][-+]?\d+)?|-inf")


def typed(text: pd.Series) -> pd.Series:
    """Booleans or numbers if the whole column plainly holds them, else the text as it stands."""
    if len(text) > _GLANCE and _typed(text[:_GLANCE]) is None:
        known = text[:_GLANCE]
        if not known.str.lower().isin(MISSING).all():
            return text
    # Each distinct cell is looked at once.
    codes, distinct = pd.factorize(text)
    values = _typed(pd.Series(distinct, dtype=str))
    return text if values is None else values.take(codes).set_axis(text.index)


def _typed(text: pd.Series) -> pd.Series | None:
    lower = text.str.lower()
    if lower.isin(("true", "false")).all():
        return lower == "true"
    missing = lower.isin(MISSING)
    if missing.all():
        return None
    if text[~missing].str.fullmatch(r"-?[1-9]\d{0,17}|0").all():
        whole = [None if gap else int(cell) for cell, gap in zip(text, missing, strict=True)]
        return pd.Series(whole, text.index, dtype="Int64" if missing.any() else "int64")
    if text.str.fullmatch(_LABEL).any():
        return None
    try:
        return pd.to_numeric(text.astype(object).mask(missing))
    except ValueError:
        return None


def as_numbers(cells: pd.Series) -> pd.Series:
    """Also with a spreadsheet's minus signs and decimal commas. NaN for what is no number."""
    numbers = pd.to_numeric(cells, errors="coerce")
    if cells.dtype.kind in "biuf" or not (is_odd := numbers.isna() & cells.notna()).any():
        return numbers
    text = cells[is_odd].astype(str).str.normalize("NFKC").str.replace("\u2212", "-")
    # A comma before three digits may part the thousands, unless another comma shows that it cannot.
    if text.str.fullmatch(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))").any():
        text = text.str.replace(",", ".")
    numbers = numbers.astype(float)
    numbers[is_odd.to_numpy()] = pd.to_numeric(text, errors="coerce").to_numpy(float)
    return numbers


def may_hold_labels(text: str, delimiter: str) -> bool:
    """Whether a file may have a cell that pandas takes for a number, and `typed` does not.

    Each line of the `text` has a line feed before it.
    """
    # Each pattern starts with a fixed letter, which makes the search many times as fast.
    starts = {re.escape(start) for start in ("\n", delimiter, "\t", " ", '"') if start in text}
    patterns = [*(rf"{start}0\d" for start in starts), r"e(?<=\de)\d", r"E(?<=\dE)\d"]
    return any(re.search(pattern, text) for pattern in patterns)


def guarded(cell: Any) -> Any:
    """With an apostrophe before any text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell


def rounded(values: pd.Series) -> pd.Series:
    return values.map(lambda value: float(f"{value:.{DIGITS}g}"), na_action="ignore").astype(float)


_GROUPED = re.compile(
    r"[1-9]\d{0,2}([,. '\u2019_\u00a0\u202f\u2009])\d{3}(\1\d{3})*((?!\1)[.,]0+)?"
)
_INDIAN = re.compile(r"[1-9]\d?(,\d\d)+,\d{3}")
_DECIMAL = re.compile(r"([+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d{1,2})?) ?([kmg]?)(?:bp?)?", re.IGNORECASE)
_COMMAS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)? ?[kmg]?(bp?)?", re.IGNORECASE)  # as in cooler
_EITHER = re.compile(r"[1-9]\d{0,2}\.000")  # 250.000 may be 250 or 250000
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_LARGEST = 2**62


def looks_like_coordinate(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_DECIMAL, _GROUPED, _INDIAN, _COMMAS))


def parse_coordinate(text: str) -> int | None:
    """None unless the text is a whole number of base pairs."""
    if text.isascii() and text.isdigit():
        value = Decimal(text)
    elif grouped := _GROUPED.fullmatch(text):
        value = Decimal(re.sub(r"\D", "", text.removesuffix(grouped[3] or "")))
    elif _INDIAN.fullmatch(text):
        value = Decimal(text.replace(",", ""))
    elif number := _DECIMAL.fullmatch(text.replace(",", "") if _COMMAS.fullmatch(text) else text):
        value = Decimal(number[1].replace(",", ".")) * _UNITS[number[2].lower()]
    else:
        return None
    return int(value) if abs(value) < _LARGEST and value == int(value) else None


def parse_coordinates(cells: pd.DataFrame, path: str) -> dict[str, np.ndarray]:
    """Columns of text, indexed by line number, as integers."""
    dotted = [text for text in cells.to_numpy().ravel() if "." in text]
    certain = [text for text in dotted if not _EITHER.fullmatch(text)]
    dots_group = bool(certain) and all(
        _GROUPED.fullmatch(text) and "," not in text for text in certain
    )
    dots_decimal = any(re.fullmatch(r"(0|\d{4,})\.000", text) for text in certain)

    def parse(text: str, line: int, column: str) -> int:
        if not dots_group and _EITHER.fullmatch(text):
            if dots_decimal:
                return int(text[:-4])
            raise ValueError(
                f"{path}, line {line}: {column} {text!r} may mean {text[:-4]} or "
                f"{text.replace('.', '')}. Write coordinates as plain whole numbers."
            )
        value = parse_coordinate(text)
        if value is None:
            raise ValueError(
                f"{path}, line {line}: {column} {text!r} is not a whole number of base pairs. "
                "Correct or remove that line."
            )
        return value

    return {
        column: np.array(
            [parse(text, line, column) for line, text in cells[column].items()], np.int64
        )
        for column in cells
    }
