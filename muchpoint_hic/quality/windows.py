"""Do the bins and the window suit the map?"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from .._messages import warn

COARSEST_BINSIZE = 100_000
_FAR_FEWER = 3  # times
_LEAST_MISSED = 5


def warn_if_coarse(binsize: int) -> None:
    if binsize > COARSEST_BINSIZE:
        warn(
            f"Bins of {binsize:,} bp are too coarse for TADs: what is found will be "
            "compartments or larger blocks. Use a resolution of 50 kb or finer."
        )


def warn_of_narrow_windows(
    by_region: Sequence[Mapping[int, tuple[int, np.ndarray]]], binsize: int
) -> None:
    counts, scales = Counter[int](), defaultdict[int, list[int]](list)
    for rivals in by_region:
        for window, (count, found) in rivals.items():
            counts[window] += count
            scales[window] += found.tolist()
    for window, count in counts.items():
        rival = len(scales[window])
        if rival >= max(_FAR_FEWER * count, count + _LEAST_MISSED):
            usual = max(window + 1, int(np.quantile(scales[window], 0.9)))
            warn(
                f"A window of {window * binsize} bp is too narrow for this map: it finds {count:,} "
                f"boundaries where the default finds {rival:,}. Use window_bp='auto', or "
                f"{usual * binsize} or more."
            )
