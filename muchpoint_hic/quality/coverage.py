"""Does a call lie on a step in coverage, as at a change of copy number?"""

import numpy as np

from .._messages import warn
from ..core.band import Band

# In log coverage. A doubling of copies gives 0.35 to 0.7; on most public maps, under one call in
# ten has this much.
_STEP = 0.25
_FLANK_BINS = (25, 100)  # it must be both sudden and lasting
_LEAST_CALLS = 3


def at_coverage_step(band: Band, borders: np.ndarray) -> np.ndarray:
    """For a band with fitted weights."""
    logs, places = np.log(band.weights[band.valid]), np.r_[0, np.cumsum(band.valid)][borders]
    marked, signs = np.ones(len(places), bool), np.zeros(len(places))
    for size in _FLANK_BINS:
        padded = np.pad(logs, size, "symmetric")
        flanks = places[marked, None, None] + np.arange(2 * size).reshape(2, size)
        steps = np.diff(np.median(padded[flanks], axis=2))[:, 0]
        signs[marked] += np.sign(steps)
        marked[marked] = np.abs(steps) > _STEP
    return marked & (signs != 0)


def warn_of_coverage_steps(marked: np.ndarray) -> None:
    if marked.sum() >= max(_LEAST_CALLS, len(marked) / 2):
        warn(
            f"{marked.sum():,} of {len(marked):,} calls lie on a step in coverage, as at a change of "
            "copy number or the edge of a capture, and may be false. Drop the rows with "
            "at_coverage_step, or end the view's regions there."
        )
