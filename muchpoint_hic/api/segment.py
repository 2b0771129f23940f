"""The paper's estimator of change points, which cuts any symmetric array into blocks.

`segment` finds the breaks, and `block_means` gives the blockwise constant matrix that they imply.
The statistic S is defined in `core.paper.rank_statistic`, and `core.partition` maximises it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from .._docstrings import documented
from .._types import Breaks, MatrixLike
from ..core.paper.rank_statistic import (
    adjacent_tests,
    doubled_ranks,
    n_tests_searched,
    null_law,
    segment_table,
)
from ..core.partition import best_breaks, penalised_breaks
from ..engine.options import check_yes_or_no, checked_alpha, whole_number
from ..engine.workers import progress
from ._arrays import (
    DEFAULT_MAX_MEMORY_GB,
    check_memory,
    checked_breaks,
    checked_matrix,
    checked_size,
)

# Ranking the rows fills this much of the progress bar.
_RANKING_PERCENT = 15
# Scoring all segments fills this much of it.
_SCORING_PERCENT = 70
# The dynamic programme fills this much, and the rest is filled at the end.
_SEARCH_PERCENT = 10


# A pickled Segmentation stores its fields by name, `_run_tests` included, and that field refers to
# `_tests` in this module. Renaming any of them would break the pickles that users have saved.
@dataclass(frozen=True, eq=False)
class Segmentation:
    """The result of `segment`.

    Attributes
    ----------
    breaks : array of int
        The chosen breaks. A break k separates columns ``[:k]`` from ``[k:]``.
    S : float
        The paper's S for those breaks.
    path : dict
        ``path[L]`` holds the best L breaks and their S, for each L from 1 that was fitted.
    """

    breaks: np.ndarray
    S: float
    path: dict[int, tuple[np.ndarray, float]] = field(repr=False)
    _run_tests: Callable[[], pd.DataFrame] = field(repr=False)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A table that tests each break between its two segments. It is worked out on first use.

        The columns are position, statistic (the paper's T), threshold, pvalue and reject. The
        threshold and the p-value allow for the search for the breaks.
        """
        return self._run_tests()


@documented
def segment(
    matrix: MatrixLike,
    n_breaks: int | None = None,
    *,
    max_breaks: int | None = None,
    min_size: int = 1,
    alpha: float = 0.05,
    max_memory_gb: float = DEFAULT_MAX_MEMORY_GB,
    verbose: bool | None = None,
) -> Segmentation:
    """Find the breaks that maximise the paper's S, exactly.

    Parameters
    ----------
    n_breaks : int, optional
        The number of breaks. By default, it is chosen so that each break raises S by more than
        noise would at level `alpha`.
    max_breaks : int, optional
        Choose at most this many breaks. The result's ``path`` has the best fit for each number up
        to this.
    min_size : int
        The least number of unmasked bins in a segment.
    alpha : float
        The level for choosing the number of breaks, and for their tests.
    max_memory_gb : float
        Refuse a matrix that needs more memory than this. One of n bins takes about 24 n² bytes.
    verbose : bool, optional
        Show progress. By default, it is shown once the fit has run for three seconds.

    Returns
    -------
    Segmentation
        It holds ``breaks``, ``S``, ``path`` and ``tests``.

    Examples
    --------
    >>> matrix, _ = mp.simulate.chessboard(120, n_blocks=3)
    >>> mp.segment(matrix).breaks.tolist()
    [40, 80]
    """
    check_yes_or_no(locals())
    alpha = checked_alpha(alpha)
    min_size = whole_number(min_size, "min_size", 1)
    if n_breaks is not None:
        n_breaks = whole_number(n_breaks, "n_breaks", 0)
    if max_breaks is None:
        max_breaks = n_breaks
    else:
        max_breaks = whole_number(max_breaks, "max_breaks", n_breaks or 0)

    # Memory is checked first, because checking the matrix makes a sparse one dense.
    check_memory("The matrix", checked_size(matrix), max_breaks or 0, max_memory_gb)
    values, unmasked_bins, _ = checked_matrix(matrix)
    _check_breaks_fit(max_breaks or 0, len(values), min_size)

    bar_format = "{l_bar}{bar}| {elapsed}"
    with progress(verbose, total=100, desc="Segmenting", bar_format=bar_format) as bar:
        doubled = doubled_ranks(values)
        bar.update(_RANKING_PERCENT)
        path, n_breaks = _fit_path(doubled, n_breaks, max_breaks, min_size, alpha, bar.update)
        bar.update(100 - bar.n)

    # So far the breaks count only the unmasked bins. The user's count the masked ones too.
    unmasked_breaks, s = path[n_breaks]
    return Segmentation(
        breaks=unmasked_bins[unmasked_breaks],
        S=s,
        path={len(breaks): (unmasked_bins[breaks], total) for breaks, total in path[1:]},
        _run_tests=partial(_tests, doubled, unmasked_breaks, unmasked_bins[unmasked_breaks], alpha),
    )


@documented
def block_means(matrix: MatrixLike, breaks: Breaks) -> np.ndarray:
    """Replace each entry by the mean of its block, which is the paper's estimate of the matrix.

    Returns
    -------
    ndarray
        It has the matrix's shape. Masked bins stay NaN.

    Examples
    --------
    >>> mp.block_means([[1, 3, 0], [3, 1, 0], [0, 0, 5]], 2)[0].tolist()
    [2.0, 2.0, 0.0]
    """
    values, unmasked_bins, n_bins = checked_matrix(matrix)
    segment_of_bin = np.searchsorted(checked_breaks(breaks, n_bins), unmasked_bins, side="right")
    # The segments are numbered anew, without those that have only masked bins.
    _, segment_firsts, segment_of_bin, segment_lengths = np.unique(
        segment_of_bin, return_index=True, return_inverse=True, return_counts=True
    )

    sums = np.add.reduceat(values, segment_firsts, axis=0)
    sums = np.add.reduceat(sums, segment_firsts, axis=1)
    # A block's sum and that of its mirror image may round differently, so they are averaged.
    means = (sums + sums.T) / 2 / np.outer(segment_lengths, segment_lengths)

    estimate = np.full((n_bins, n_bins), np.nan)
    estimate[np.ix_(unmasked_bins, unmasked_bins)] = means[np.ix_(segment_of_bin, segment_of_bin)]
    return estimate


def _check_breaks_fit(n_breaks: int, n_unmasked: int, min_size: int) -> None:
    """Raise if the unmasked bins are too few for `n_breaks` breaks at this least spacing."""
    if (n_breaks + 1) * min_size > n_unmasked:
        most_possible = max(0, n_unmasked // min_size - 1)
        raise ValueError(
            f"{n_breaks} breaks are impossible in {n_unmasked} unmasked bins with "
            f"min_size={min_size}. Ask for at most {most_possible} breaks, or lower min_size."
        )


def _fit_path(
    doubled: np.ndarray,
    n_breaks: int | None,
    max_breaks: int | None,
    min_size: int,
    alpha: float,
    add_percent: Callable[[float], object],
) -> tuple[list[tuple[np.ndarray, float]], int]:
    """Return the best breaks and their S for each number of breaks from 0, and the chosen number.

    `doubled` holds twice each entry's centred rank in its row, which is always a whole number.

    If `n_breaks` is None, the number L that maximises S - L * penalty is chosen. If `max_breaks` is
    None too, L has no limit, and the path ends at the chosen L.
    """
    # The penalty comes first, so that its copy of the ranks is gone before the table is made.
    penalty = _penalty_per_break(doubled, min_size, alpha) if n_breaks is None else 0.0
    table = segment_table(doubled, lambda share: add_percent(_SCORING_PERCENT * share))

    if max_breaks is None:
        # A penalty of zero means that there is no break to find.
        n_breaks = len(penalised_breaks(table, penalty, min_size)) if penalty else 0
        max_breaks = n_breaks
    path = best_breaks(
        table, max_breaks, min_size, lambda share: add_percent(_SEARCH_PERCENT * share)
    )
    if n_breaks is None:
        n_breaks = int(np.argmax([s - penalty * len(breaks) for breaks, s in path]))
    return path, n_breaks


def _penalty_per_break(doubled: np.ndarray, min_size: int, alpha: float) -> float:
    """Return the S that one break exceeds with the probability alpha / n, in n bins of noise.

    The null law is taken at the most uneven break that is allowed, where ties give it the heaviest
    tail. The penalty is zero if no break fits, or if every row is constant.
    """
    n = len(doubled)
    if n < 2 * min_size:
        return 0.0
    return null_law(doubled / 2, np.array([min_size])).critical_value(alpha / n)


# Pickles of a Segmentation call this function by its name, with its arguments in this order.
def _tests(
    doubled: np.ndarray, unmasked_breaks: np.ndarray, positions: np.ndarray, alpha: float
) -> pd.DataFrame:
    """Return the table of `Segmentation.tests`.

    The doubled ranks stand in for the matrix, since they order each row in the same way and take
    less memory. `positions` are the breaks as the user's matrix numbers them.
    """
    n_searched = n_tests_searched(len(doubled), len(unmasked_breaks))
    rows = []
    for s, law in adjacent_tests(doubled, unmasked_breaks):
        statistic = law.standardise(s)
        threshold = law.standardise(law.critical_value(alpha / n_searched))
        pvalue = min(1.0, n_searched * law.pvalue(s))
        rows.append((statistic, threshold, pvalue))

    tests = pd.DataFrame(rows, columns=["statistic", "threshold", "pvalue"], dtype=float)
    tests.insert(0, "position", positions)
    return tests.assign(reject=tests["statistic"] > tests["threshold"])
