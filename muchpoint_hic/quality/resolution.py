"""Do the bins and the window suit the map?"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._messages import warn
from ..warning_kinds import SettingWarning

COARSEST_BINSIZE = 100_000
MAX_WINDOW_BINS = 500  # the band's memory grows with the window
LOW_YIELD = 0.02  # calls for each bin: under this, it is worth asking what the default finds
_FAR_FEWER = 3  # times
_LEAST_MISSED = 5
_FEWEST_TAD_BINS = 5  # no two boundaries are less than three bins apart


class WindowYield(NamedTuple):
    """What a given window finds in one region, beside the default."""

    n_calls: int
    default_scales: np.ndarray  # in bins, for each of the default's calls


def warn_if_coarse(binsize: int) -> None:
    if binsize > COARSEST_BINSIZE:
        warn(
            SettingWarning,
            f"Bins of {binsize:,} bp are too coarse for TADs: what is found will be "
            "compartments or larger blocks. Use a resolution of 50 kb or finer.",
        )


def warn_if_coarse_for_tads(binsize: int, size_bp: int) -> None:
    if size_bp < _FEWEST_TAD_BINS * binsize <= _FEWEST_TAD_BINS * COARSEST_BINSIZE:
        warn(
            SettingWarning,
            f"Bins of {binsize:,} bp are too coarse for TADs of {size_bp:,} bp, so those found "
            "will be larger. Use finer bins, or set size_bp (--size-bp).",
        )


def warn_of_narrow_windows(by_region: Sequence[Mapping[int, WindowYield]], binsize: int) -> None:
    counts, scales = Counter[int](), defaultdict[int, list[int]](list)
    for yields in by_region:
        for window, found in yields.items():
            counts[window] += found.n_calls
            scales[window] += found.default_scales.tolist()
    for window, count in counts.items():
        n_default = len(scales[window])
        if n_default >= max(_FAR_FEWER * count, count + _LEAST_MISSED):
            usual = min(MAX_WINDOW_BINS, max(window + 1, int(np.quantile(scales[window], 0.9))))
            warn(
                SettingWarning,
                f"A window of {window * binsize} bp is too narrow for this map: it finds {count:,} "
                f"boundaries where the default finds {n_default:,}. Use window_bp='auto', or "
                f"{usual * binsize} or more.",
            )
