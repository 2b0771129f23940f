"""Ticks in base pairs that never collide, at whatever size they are drawn."""

from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator

_MOST_TICKS = 8
_LETTER = 0.62  # width of a digit, in font sizes


def length_label(bp: float) -> str:
    size, unit = (1e6, "Mb") if abs(bp) >= 1e6 else (1e3, "kb") if abs(bp) >= 1e3 else (1, "bp")
    return Formatter.fix_minus(f"{bp / size:.10g} {unit}") if round(bp) else "0"


class _Lengths(Formatter):
    def __init__(self, *, signed: bool) -> None:
        self._signed = signed

    def __call__(self, x: float, pos: int | None = None) -> str:
        return length_label(x if self._signed else abs(x))


class RoomyTicks(Locator):
    """As many round numbers as have room for their labels."""

    def __init__(self, most: int = _MOST_TICKS, least_value: float = -np.inf) -> None:
        self._most, self._least_value = most, least_value

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        is_upright, box = axis.axis_name == "y", axis.axes.bbox
        points = (box.height if is_upright else box.width) * 72 / axis.figure.dpi
        font = (high - low) * axis.majorTicks[0].label1.get_size() / max(points, 1)  # in data
        first, last = max(low, self._least_value), high
        options = []
        for count in range(self._most, 0, -1):
            ticks = np.array(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
            options.append(ticks[(first - 1e-9 * font <= ticks) & (ticks <= last + 1e-9 * font)])
        outermost = options[0][:: max(1, len(options[0]) - 1)]  # one tick alone gives no scale
        for ticks in (*options, outermost):
            letters = max(map(len, axis.major.formatter.format_ticks(ticks)), default=0)
            room = font * (1.5 if is_upright else _LETTER * letters + 0.7)
            if len(ticks) > 1 and np.diff(ticks).min() >= room:
                return ticks
        return outermost[-1:]


def genomic(axis: Axis, *, signed: bool = True, least_value: float = -np.inf) -> None:
    axis.set_major_formatter(_Lengths(signed=signed))
    axis.set_major_locator(RoomyTicks(least_value=least_value))
