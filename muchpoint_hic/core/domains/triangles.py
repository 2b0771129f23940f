"""How much richer in contacts a domain's triangle is than what lies to either side of it.

On diagonal d, a domain of n bins has a run of n - d pixels. Sliding out along that diagonal gives a
run to the left and a run to the right, whose pixels cross the domain's ends. Each of those has
min(d, n - d) pixels. The inside is compared with each side by two weighted means of observed over
expected::

    mean inside = sum over d of w_d * (mean of the run inside) / sum over d of w_d
    mean beside = sum over d of w_d * (mean of the side's run) / sum over d of w_d
    w_d = n_inside * n_side / (n_inside + n_side) / d

Here n_inside and n_side count the unmasked pixels of the two runs, so w_d is about the precision
of their difference: reads fall about as 1 / d. As in the test of an edge, each diagonal weighs as
much inside as beside, so the local decay cancels.

`domain_statistics` tests a domain by its far pixels, against each side in turn. `domain_strengths`
gives its strength, from the near pixels and against both sides together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bands.band import ObservedOverExpected
from ..bands.pyramid import WIDER_LEVEL_DIAGONALS
from ..jit import kernel
from ..statistic.levels import Level
from ..statistic.strength import log_ratios

# A domain's test skips the diagonals nearer than this share of its length, because they say more
# about the smaller domains inside it.
SKIPPED_LENGTH_SHARE = 0.25
# However deep the map, a log2 ratio has at least this standard error, as blocks of contacts differ
# by that much for reasons other than domains. It was chosen on public maps, against their pictures.
MIN_ERROR = 0.11
# A domain that spans more than this many bins of a level is measured on a wider level.
_MAX_BINS_ON_LEVEL = WIDER_LEVEL_DIAGONALS - 4

# The kernel numbers the three runs of a diagonal left (0), right (1) and inside (2).
_INSIDE_RUN = 2


class Triangles(NamedTuple):
    """Domains to be measured. Each field has the shape ``(n_domains,)``.

    Attributes
    ----------
    first, stop : ndarray
        A domain has the bins ``first:stop``.
    before, after : ndarray
        Only the pixels with both bins in ``before:after`` are used. That can keep a comparison from
        looking past a deletion, or out of a parent domain.
    split : ndarray
        Where this is not 0, only the domain's pixels that cross this border count as inside.
    """

    first: np.ndarray
    stop: np.ndarray
    before: np.ndarray
    after: np.ndarray
    split: np.ndarray

    @classmethod
    def whole(cls, first: np.ndarray, stop: np.ndarray) -> "Triangles":
        """Return the triangles of the bins ``first:stop``, with no split and no limit on a side."""
        # A side is no longer than its domain, so it never gets past twice the domain's stop.
        return cls(
            first, stop, before=np.zeros_like(first), after=2 * stop, split=np.zeros_like(first)
        )

    def take(self, index: np.ndarray) -> "Triangles":
        """Return the triangles that an array of indices or a mask selects."""
        return Triangles(*(field[index] for field in self))


def triangle_sums(
    levels: Sequence[Level], triangles: Triangles, backgrounds: Sequence[float] = ()
) -> np.ndarray:
    """Return the weighted sums that compare each domain's far pixels with each of its sides.

    Each domain is measured on the finest level on which it spans at most `_MAX_BINS_ON_LEVEL` bins,
    or else on the widest.

    Parameters
    ----------
    levels : sequence of Level
    triangles : Triangles
        They are given in the finest bins.
    backgrounds : sequence of float
        For each level, the balanced value that random ligations add to every pixel. It is taken
        off. By default, nothing is.

    Returns
    -------
    ndarray of shape (2, n_domains, 2, 3)
        Each ``sums[side]`` is ready for `log_ratios`. The short axes mean:

        - Axis 0: the comparison with (0) the left side, or (1) the right side.
        - Axis 2: the pixels (0) inside the domain, or (1) beside it.
        - Axis 3: (0) the numerator of the weighted mean, (1) its denominator, which is also the
          numerator's expected value, and (2) the numerator's variance if the mean is about one.
    """
    lengths = triangles.stop - triangles.first
    n_halvings = np.ceil(np.log2(np.maximum(1, lengths / _MAX_BINS_ON_LEVEL)))
    level_numbers = np.minimum(n_halvings, len(levels) - 1)

    sums = np.zeros((2, len(lengths), 2, 3))
    for full_level in levels:
        level = full_level.without_extra_diagonals
        is_on_level = level_numbers == level.number
        if is_on_level.any():
            sums[:, is_on_level] = _sums_on_one_level(
                level.obs_exp,
                _in_bins_of_level(triangles.take(is_on_level), level),
                skipped_share=SKIPPED_LENGTH_SHARE,
                n_diagonals=len(level.band.counts),
                background=backgrounds[level.number] if backgrounds else 0.0,
            )
    return sums


def domain_statistics(
    levels: Sequence[Level], triangles: Triangles
) -> tuple[np.ndarray, np.ndarray]:
    """Return each domain's log2 ratio and z-score, against the side on which it stands out less."""
    return weaker_side_contrast(triangle_sums(levels, triangles))


def weaker_side_contrast(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each domain's log2 ratio and z-score, each from the side on which it is lower.

    `sums` come from `triangle_sums`. On each side::

        ratio = log2(mean inside / mean beside)
        z = ratio / max(standard error of the ratio, MIN_ERROR)

    The floor on the error keeps a deep map from proving a slight difference. If only one side has
    pixels, that side's values are returned.
    """
    ratios = []
    z_scores = []
    for side_sums in sums:
        ratio, variance = log_ratios(side_sums)
        ratios.append(ratio)
        z_scores.append(ratio / np.sqrt(np.maximum(variance, MIN_ERROR**2)))
    return np.fmin(*ratios), np.fmin(*z_scores)


def domain_strengths(
    obs_exp: ObservedOverExpected, triangles: Triangles, n_diagonals: int, background: float = 0.0
) -> np.ndarray:
    """Return log2 of the contacts inside each domain over the contacts that cross its ends.

    Both sides are pooled, and the first `n_diagonals` diagonals are used, the near ones included.
    `background` is the balanced value of random ligations, which is taken off each pixel.

    The result has the shape ``(2, n_domains)``: row 0 is the strength, and row 1 is its variance.
    """
    sums = _sums_on_one_level(
        obs_exp, triangles, skipped_share=0.0, n_diagonals=n_diagonals, background=background
    )
    return log_ratios(sums.sum(axis=0))


def _in_bins_of_level(triangles: Triangles, level: Level) -> Triangles:
    """Convert triangles from the finest bins to the bins of `level`."""
    converted = Triangles(*(level.to_level_borders(borders) for borders in triangles))
    # Rounding must not move a split onto an end of its domain, nor give a domain a split.
    inner_splits = np.clip(converted.split, converted.first + 1, converted.stop - 1)
    return converted._replace(split=np.where(triangles.split > 0, inner_splits, 0))


def _sums_on_one_level(
    obs_exp: ObservedOverExpected,
    triangles: Triangles,
    *,
    skipped_share: float,
    n_diagonals: int,
    background: float,
) -> np.ndarray:
    """Return sums laid out like those of `triangle_sums`, for triangles in the bins of `obs_exp`.

    A domain uses the diagonals from `skipped_share` of its length up to `n_diagonals`.
    """
    sums = np.zeros((2, len(triangles.first), 2, 3))
    run_sums = np.zeros((3, 3))
    counts = obs_exp.counts[:n_diagonals]
    background_shares = obs_exp.background_shares(background)
    _add_diagonals(
        sums, run_sums, counts, obs_exp.ratio_factors, background_shares, triangles, skipped_share
    )
    return sums


@kernel
def _add_diagonals(
    sums: np.ndarray,
    run_sums: np.ndarray,
    counts: np.ndarray,
    ratio_factors: tuple[np.ndarray, ...],
    background_shares: np.ndarray,
    triangles: Triangles,
    skipped_share: float,
) -> None:
    """Add every diagonal of every domain to `sums`, which `triangle_sums` describes.

    With B_d the background's share of diagonal d, a pixel's ratio of observed over expected
    becomes (ratio - B_d) / (1 - B_d), which still has a mean of one.

    `run_sums` is scratch space of shape ``(3, 3)``. For each run of the current diagonal, it holds
    (0) the sum of the ratios, (1) the number of unmasked pixels, and (2) the variance of that sum.
    """
    bin_weights, inverse_expected, noise_weights, diagonal_noise = ratio_factors
    for k in range(len(triangles.first)):
        first = triangles.first[k]
        stop = triangles.stop[k]
        split = triangles.split[k]
        limit_first = triangles.before[k]
        limit_stop = min(triangles.after[k], len(bin_weights))
        length = stop - first
        for d in range(max(1, int(skipped_share * length)), min(length, len(counts))):
            # This skips the diagonals that are ignored or empty.
            if inverse_expected[d] == 0:
                continue

            # Each run is given by the first and the stop of the rows i of its pixels (i, i + d).
            side_length = min(length - d, d)
            left_rows = (first - side_length, first)
            right_rows = (stop - d, stop - d + side_length)
            inside_rows = (first, stop - d)
            if split:
                inside_rows = (max(first, split - d), min(split, stop - d))
            run_rows = (left_rows, right_rows, inside_rows)

            signal_share = 1 - background_shares[d]
            for run in range(3):
                first_row, stop_row = run_rows[run]
                n_pixels = balanced_sum = noise_sum = 0.0
                for i in range(max(first_row, limit_first), min(stop_row, limit_stop - d)):
                    pixel_weight = bin_weights[i] * bin_weights[i + d]
                    n_pixels += pixel_weight > 0
                    balanced_sum += counts[d, i] * pixel_weight
                    noise_sum += noise_weights[i] * noise_weights[i + d]
                ratio_sum = balanced_sum * inverse_expected[d]
                run_sums[run, 0] = (ratio_sum - n_pixels * background_shares[d]) / signal_share
                run_sums[run, 1] = n_pixels
                run_sums[run, 2] = noise_sum * diagonal_noise[d] / (signal_share * signal_share)

            n_inside = run_sums[_INSIDE_RUN, 1]
            for side in range(2):
                n_side = run_sums[side, 1]
                if n_side > 0 and n_inside > 0:
                    w_d = n_side * n_inside / (n_side + n_inside) / d
                    for is_beside in range(2):
                        run = side if is_beside else _INSIDE_RUN
                        per_pixel = w_d / run_sums[run, 1]
                        sums[side, k, is_beside, 0] += per_pixel * run_sums[run, 0]
                        sums[side, k, is_beside, 1] += w_d
                        sums[side, k, is_beside, 2] += per_pixel * per_pixel * run_sums[run, 2]
