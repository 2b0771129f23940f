"""Genomic coordinates as they are typed: 1500000, 1,500,000, 1.500.000, 1.5e+06, 1.5Mb."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd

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
