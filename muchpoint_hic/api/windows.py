"""From `window_bp` to windows in bins, choosing one from a sample of the view if asked to."""

import logging
from itertools import pairwise
from typing import Any

import numpy as np

from .._messages import warn
from ..core.pooling import kept_by_most, pool
from ..core.window import choose_window, ladder
from .options import WindowOption, whole_number
from .scan import MIN_REGION_BINS
from .study import Study

logger = logging.getLogger("muchpoint_hic")

MAX_WINDOW_BINS = 500  # time grows with the square of the window
COARSEST_BINSIZE = 100_000
_SAMPLE_BINS = 5000
_TILE_BINS = 1000
_MOST_TILES = 32


def resolve_windows(study: Study, window_bp: WindowOption, test: str) -> list[int]:
    windows = _given_windows(study, window_bp) or [automatic_window(study, test)]
    warn_if_coarse(study)
    return windows


def resolve_window(study: Study, window_bp: WindowOption, test: str) -> int:
    if len(as_list(window_bp)) > 1:
        raise ValueError("window_bp takes one window here, not a list. Call once for each window.")
    return resolve_windows(study, window_bp, test)[0]


def as_list(window_bp: WindowOption) -> list[Any]:
    return list(np.array(window_bp, object).ravel())


def is_automatic(window_bp: WindowOption) -> bool:
    return isinstance(window_bp, str) and window_bp == "auto"


def warn_if_coarse(study: Study) -> None:
    if study.genome.binsize > COARSEST_BINSIZE:
        warn(
            f"Bins of {study.genome.binsize:,} bp are too coarse for TADs: what is found will be "
            "compartments or larger blocks. Use a resolution of 50 kb or finer."
        )


def automatic_window(study: Study, test: str) -> int:
    depth = 2 * ladder(study.ignore_diags)[-1]
    sample = [pool(study.read_ahead(first, stop, depth)) for first, stop in _sample_tiles(study)]
    window = choose_window(sample, study.ignore_diags, test)
    logger.debug("Chose a window of %d bp (%d bins).", window * study.genome.binsize, window)
    return window


def _given_windows(study: Study, window_bp: WindowOption) -> list[int]:
    if is_automatic(window_bp):
        return []
    if isinstance(window_bp, str) or not as_list(window_bp):
        raise ValueError(f"window_bp must be 'auto', a number of bp or a list, not {window_bp!r}.")
    binsize, least = study.genome.binsize, max(2, study.ignore_diags + 1)
    windows = []
    for value in as_list(window_bp):
        length = whole_number(value, "window_bp", 1)
        window = (length + binsize // 2) // binsize
        if window < least:
            raise ValueError(
                f"A window of {length} bp is too small to test with bins of {binsize} bp "
                f"and {study.ignore_diags} ignored diagonals. Use window_bp={least * binsize} or "
                "more, or 'auto'."
            )
        if window > MAX_WINDOW_BINS:
            raise ValueError(
                f"A window of {length} bp spans {window} bins, past the limit of "
                f"{MAX_WINDOW_BINS}. Use window_bp={MAX_WINDOW_BINS * binsize} or less, or a "
                "coarser resolution."
            )
        windows.append(window)
    return list(dict.fromkeys(windows))


def _sample_tiles(study: Study) -> list[tuple[int, int]]:
    """Stretches spread evenly over the view's usable bins, whatever the order of the view."""
    before = np.r_[0, np.cumsum(kept_by_most(study.usable))]
    tiles = []
    for region in sorted(study.regions, key=lambda region: region.first):
        n_tiles = -(-region.n_bins // _TILE_BINS)
        cuts = [region.first + k * region.n_bins // max(n_tiles, 1) for k in range(n_tiles + 1)]
        tiles += [(a, b) for a, b in pairwise(cuts) if before[b] - before[a] >= MIN_REGION_BINS]
    sizes = np.array([before[stop] - before[first] for first, stop in tiles])
    if sizes.sum() <= _SAMPLE_BINS and len(tiles) <= _MOST_TILES:
        return tiles
    count = min(_MOST_TILES, round(_SAMPLE_BINS / np.average(sizes, weights=sizes)))
    picks = np.searchsorted(np.cumsum(sizes), (np.arange(count) + 0.5) / count * sizes.sum())
    return [tiles[k] for k in np.unique(picks)]
