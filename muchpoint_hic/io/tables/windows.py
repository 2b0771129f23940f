"""Pick one window from tables that hold several."""

from collections.abc import Iterable
from types import TracebackType
from typing import Any

import pandas as pd

from ..._messages import listing, warn
from ..._types import Length
from ...warning_kinds import SettingWarning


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
