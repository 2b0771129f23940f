"""How many candidates empty maps give: the measurement behind the peak rates in `calling.py`."""

from dataclasses import replace

import numpy as np
from maps import BIN, EMPTY_MAPS, empty_band

from muchpoint_hic.core.bands.pyramid import (
    MIN_BINS,
    WIDER_LEVEL_DIAGONALS,
    add_wider_levels,
    fit_levels,
)
from muchpoint_hic.core.boundaries.calling import (
    HIDDEN_COVERAGE_FACTOR,
    call_boundaries,
    n_calling_diagonals,
    peak_rate,
)
from muchpoint_hic.core.boundaries.search import Search
from muchpoint_hic.core.statistic.levels import Level
from muchpoint_hic.core.statistic.windows import Window, automatic_windows

HEIGHT = 3.0  # the z-score above which peaks are counted; thresholds lie between 2.5 and 4.5

# The recipe of each kind of map, its ignored diagonals, and whether its source hid the coverage.
KINDS = {
    "Overdispersed": (EMPTY_MAPS["overdispersed"], 2, False),
    "Sparse": (EMPTY_MAPS["sparse"], 2, False),
    "Patches, normalised by source": (EMPTY_MAPS["coverage in patches"], 2, True),
    "No ignored diagonal": (EMPTY_MAPS["overdispersed"], 0, False),
    "Four ignored diagonals": (EMPTY_MAPS["overdispersed"], 4, False),
}


def empty_levels(rng, recipe, ignored, is_normalised, depth, n_levels):
    band = empty_band(rng, *recipe, diagonals=max(depth, 40 << n_levels - 1))
    if is_normalised:
        values = np.nan_to_num(replace(band, first_diagonal=0).balanced)
        band = replace(band, counts=values, weights=band.weights * 0 + 1)
    band = replace(band, first_diagonal=ignored).without_empty_bins()
    widths = [-(-band.n_bins >> k) for k in range(1, n_levels)]
    far = [np.zeros((WIDER_LEVEL_DIAGONALS, width)) for width in widths if width >= MIN_BINS]
    fitted = fit_levels(add_wider_levels(band, far))
    return [Level(level, k, 30 if k else depth) for k, level in enumerate(fitted)]


def measured_rate(kind, test, window, n_bins, seed=0):
    """The rate of Rice's formula, and the one that is shipped. A window of None is automatic."""
    (_, *recipe), ignored, is_normalised = KINDS[kind]
    windows = (Window(0, window),) if window else automatic_windows(BIN, ignored)
    windows = tuple(w for w in windows if w.level <= (2 if test == "oriented" else 0))
    search = Search(window, windows, len(windows), test, 0.05, max(3, ignored + 1))
    depth = n_calling_diagonals(window or 30, test, ignored)
    rng, size, regions = np.random.default_rng(seed), max(1000, 20 * (window or 0)), []
    for _ in range(n_bins // size):
        levels = empty_levels(
            rng, (size, *recipe), ignored, is_normalised, depth, windows[-1].level + 1
        )
        regions.append(call_boundaries(levels, search)[1].peaks)
    n_peaks = sum((peaks.statistics > HEIGHT).sum() for peaks in regions)
    expected = sum(peaks.total_peak_rate for peaks in regions) * np.exp(-(HEIGHT**2) / 2)
    shipped = peak_rate(test, search.spans.tolist())
    if levels[0].band.noise_weights is not None:
        expected /= HIDDEN_COVERAGE_FACTOR
    return shipped * n_peaks / expected, shipped
