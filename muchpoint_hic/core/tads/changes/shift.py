"""The factor by which all boundaries change together."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit
from scipy.stats import binom


class Shift(NamedTuple):
    """The factor by which the typical boundary is stronger in b, and its 95% interval."""

    ratio: float
    low: float
    high: float


def common_shift(strengths: np.ndarray, sample_means: list[np.ndarray]) -> Shift:
    """From the median site. `sample_means` holds each side's replicates' mean strengths."""
    a, b = strengths[:, strengths.sum(axis=0) > 0]
    # A tilt is the ratio on a scale that noise near zero cannot blow up: (b - a) / (b + a).
    tilts = np.sort(np.clip((b - a) / (b + a), -1, 1))
    rank = int(binom.ppf(0.025, len(tilts), 0.5))
    if rank < 1:
        return Shift(np.nan, np.nan, np.nan)
    middle = np.median(tilts)
    reach = np.array([middle - tilts[rank - 1], tilts[-rank] - middle])
    if freedom := sum(len(means) - 1 for means in sample_means):
        # What moves a whole library moves all its sites together, so more sites do not help.
        squares = sum(((means - means.mean()) ** 2).sum() for means in sample_means)
        variance = squares / freedom * sum(1 / len(means) for means in sample_means)
        reach = np.hypot(reach, stdtrit(freedom, 0.975) * np.sqrt(variance) / (a + b).mean())
    limits = np.clip(middle + np.array([0, -reach[0], reach[1]]), -0.999, 0.999)
    return Shift(*((1 + limits) / (1 - limits)).tolist())
