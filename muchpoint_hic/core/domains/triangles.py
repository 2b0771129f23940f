"""The measure of a domain: its triangle against the same shape slid out to either side.

As for an edge, each diagonal weighs as much inside as out, so the local decay cancels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bands.band import ObservedOverExpected
from ..bands.pyramid import LEVEL_DIAGONALS
from ..jit import kernel
from ..statistic.levels import Level
from ..statistic.strength import log_ratios

OUTER = 0.25  # of a domain's length: nearer pixels say more of the domains inside it
_LONGEST = LEVEL_DIAGONALS - 4  # bins; a longer domain is measured on a wider level


class Triangles(NamedTuple):
    """Of bins ``first:stop``, compared with pixels whose bins lie within ``before:after``."""

    first: np.ndarray
    stop: np.ndarray
    before: np.ndarray
    after: np.ndarray
    split: np.ndarray  # only the pixels that cross this border count as inside; 0 for all

    @classmethod
    def whole(cls, first: np.ndarray, stop: np.ndarray) -> "Triangles":
        return cls(first, stop, 0 * first, 2 * stop, 0 * first)

    def take(self, which: np.ndarray) -> "Triangles":
        return Triangles(*(part[which] for part in self))


def triangle_sums(
    levels: Sequence[Level], triangles: Triangles, backgrounds: Sequence[float] = ()
) -> np.ndarray:
    """[(left, right), domain, (inside, beyond), (observed, expected, variance)]

    Each domain is measured on the finest level that holds it. `backgrounds` has one for each.
    """
    lengths = triangles.stop - triangles.first
    numbers = np.minimum(np.ceil(np.log2(np.maximum(1, lengths / _LONGEST))), len(levels) - 1)
    sums = np.zeros((2, len(lengths), 2, 3))
    for level in (level.without_extra_diagonals for level in levels):
        if (here := numbers == level.number).any():
            scaled = Triangles(*map(level.to_level_borders, triangles.take(here)))
            inner = np.clip(scaled.split, scaled.first + 1, scaled.stop - 1)
            scaled = scaled._replace(split=inner * (triangles.split[here] > 0))
            background = backgrounds[level.number] if backgrounds else 0.0
            sums[:, here] = _sums(level.obs_exp, scaled, OUTER, len(level.band.counts), background)
    return sums


def lesser_side(sums: np.ndarray, least_error: float) -> tuple[np.ndarray, np.ndarray]:
    """The lesser of the two sides' log2 ratios, and of their z-scores.

    However deep the map, a ratio's error is taken as at least `least_error`.
    """
    ratios, variances = np.array([log_ratios(side) for side in sums]).transpose(1, 0, 2)
    return np.fmin(*ratios), np.fmin(*ratios / np.sqrt(np.maximum(variances, least_error**2)))


def domain_strengths(
    ratios: ObservedOverExpected, triangles: Triangles, depth: int, background: float = 0.0
) -> np.ndarray:
    """[(strength, its variance), domain]: log2 of contacts inside over those that leave it."""
    sums = _sums(ratios, triangles, 0.0, depth, background)
    return log_ratios(sums.sum(axis=0))


def _sums(
    ratios: ObservedOverExpected, triangles: Triangles, outer: float, depth: int, background: float
) -> np.ndarray:
    sums, runs = np.zeros((2, len(triangles.first), 2, 3)), np.zeros((3, 3))
    shares = ratios.shares_of(background)
    _sum_triangles(sums, runs, ratios.counts[:depth], ratios.terms, shares, triangles, outer)
    return sums


@kernel
def _sum_triangles(
    sums: np.ndarray,
    runs: np.ndarray,
    counts: np.ndarray,
    terms: tuple[np.ndarray, ...],
    background: np.ndarray,
    triangles: Triangles,
    outer: float,
) -> None:
    factors, scales, noisiness, noise = terms
    for k in range(len(triangles.first)):
        a, b, split = triangles.first[k], triangles.stop[k], triangles.split[k]
        before, after = triangles.before[k], min(triangles.after[k], len(factors))
        for d in range(max(1, int(outer * (b - a))), min(b - a, len(counts))):
            if scales[d] == 0:
                continue
            slid, kept = min(b - a - d, d), 1 - background[d]
            inside = (max(a, split - d), min(split, b - d)) if split else (a, b - d)
            spans = (a - slid, a), (b - d, b - d + slid), inside
            for part in range(3):
                size = total = spread = 0.0
                for i in range(max(spans[part][0], before), min(spans[part][1], after - d)):
                    factor = factors[i] * factors[i + d]
                    size += factor > 0
                    total += counts[d, i] * factor
                    spread += noisiness[i] * noisiness[i + d]
                runs[part, 0] = (total * scales[d] - size * background[d]) / kept
                runs[part, 1], runs[part, 2] = size, spread * noise[d] / (kept * kept)
            for side in range(2):
                if runs[side, 1] and runs[2, 1]:
                    # Reads fall about as one over distance, and precision with them.
                    weight = runs[side, 1] * runs[2, 1] / (runs[side, 1] + runs[2, 1]) / d
                    for role in range(2):
                        part = side if role else 2
                        each = weight / runs[part, 1]
                        sums[side, k, role, 0] += each * runs[part, 0]
                        sums[side, k, role, 1] += weight
                        sums[side, k, role, 2] += each * each * runs[part, 2]
