"""From the text of a cell to its value, and back."""

import re
from typing import Any

import pandas as pd

MISSING = ("", ".", "na", "nan", "n/a", "#n/a", "null", "none")
DIGITS = 6  # significant ones, of what we measure
# Labels that would pass for numbers: 007, the clone 1E5, or more digits than a number holds.
_LABEL = r"0\d.*|\d+[eE]\d+|\d{19,}|.*_.*"
_FORMULA = re.compile(r"'*\s*[-+=@]")
_HARMLESS = re.compile(r"[-+]|[-+]?[\d.]+([eE][-+]?\d+)?|-inf")


def typed(text: pd.Series) -> pd.Series:
    """Booleans or numbers if the whole column plainly holds them, else the text as it stands."""
    lower = text.str.lower()
    if lower.isin(("true", "false")).all():
        return lower == "true"
    missing = lower.isin(MISSING)
    if missing.all():
        return text
    if text[~missing].str.fullmatch(r"-?[1-9]\d{0,17}|0").all():
        whole = [None if gap else int(cell) for cell, gap in zip(text, missing, strict=True)]
        return pd.Series(whole, text.index, dtype="Int64" if missing.any() else "int64")
    if text.str.fullmatch(_LABEL).any():
        return text
    try:
        return pd.to_numeric(text.astype(object).mask(missing))
    except ValueError:
        return text


def guarded(cell: Any) -> Any:
    """With an apostrophe before any text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell


def rounded(values: pd.Series) -> pd.Series:
    return values.map(lambda value: float(f"{value:.{DIGITS}g}"), na_action="ignore").astype(float)
