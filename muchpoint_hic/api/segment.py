"""The paper's change-point estimator, on any symmetric array."""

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
    null_law,
    places_searched,
    segment_table,
)
from ..core.partition import best_breaks, penalised_breaks
from ..engine.options import checked_alpha, whole_number
from ..engine.workers import progress
from ._arrays import DEFAULT_MEMORY_GB, check_memory, checked_breaks, checked_matrix, matrix_size


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What `segment` found.

    Attributes
    ----------
    breaks : array of int
        The chosen breaks.
    S : float
        The paper's S for them.
    path : dict
        ``path[L]`` holds the best L breaks and their S.
    """

    breaks: np.ndarray
    S: float
    path: dict[int, tuple[np.ndarray, float]] = field(repr=False)
    _run_tests: Callable[[], pd.DataFrame] = field(repr=False)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Each break against its two adjacent segments, worked out on first use.

        The columns are position, statistic (T), threshold, pvalue and reject. Threshold and
        p-value allow for the search.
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
    max_memory_gb: float = DEFAULT_MEMORY_GB,
    verbose: bool | None = None,
) -> Segmentation:
    """Find the breaks that maximise the paper's S, exactly.

    Parameters
    ----------
    n_breaks : int, optional
        By default, as many as each raise S by more than noise would at level `alpha`.
    max_breaks : int, optional
        Fit the path up to this many breaks, and choose no more.
    min_size : int
        Least number of unmasked bins in a segment.
    max_memory_gb : float
        Refuse a matrix that needs more. It takes about 24 n² bytes.
    verbose : bool, optional
        Show progress. By default, once the fit has run for three seconds.
    alpha : float
        Level for choosing the number of breaks, and for their tests.

    Returns
    -------
    Segmentation
        ``breaks``, ``S``, ``path`` and ``tests``.

    Examples
    --------
    >>> matrix, _ = mp.simulate.chessboard(120, n_blocks=3)
    >>> mp.segment(matrix).breaks.tolist()
    [40, 80]
    """
    alpha, min_size = checked_alpha(alpha), whole_number(min_size, "min_size", 1)
    if n_breaks is not None:
        n_breaks = whole_number(n_breaks, "n_breaks", 0)
    if max_breaks is not None:
        max_breaks = whole_number(max_breaks, "max_breaks", n_breaks or 0)
    longest = n_breaks if max_breaks is None else max_breaks
    check_memory("The matrix", matrix_size(matrix), longest or 0, max_memory_gb)
    checked = checked_matrix(matrix)
    n = len(checked.values)
    if ((longest or 0) + 1) * min_size > n:
        raise ValueError(
            f"{longest or 0} breaks are impossible in {n} unmasked bins with min_size={min_size}. "
            f"Ask for at most {max(0, n // min_size - 1)} breaks, or lower min_size."
        )

    with progress(
        verbose, total=100, desc="Segmenting", bar_format="{l_bar}{bar}| {elapsed}"
    ) as bar:
        doubled = doubled_ranks(checked.values)
        bar.update(15)
        penalty = 0.0
        if n_breaks is None and n >= 2 * min_size:
            penalty = null_law(doubled / 2, np.array([min_size])).quantile(alpha / n)
        table = segment_table(doubled, lambda share: bar.update(70 * share))
        if longest is None:
            longest = n_breaks = len(penalised_breaks(table, penalty, min_size)) if penalty else 0
        path = best_breaks(table, longest, min_size, lambda share: bar.update(10 * share))
        del table
        if n_breaks is None:
            n_breaks = int(np.argmax([s - penalty * count for count, (_, s) in enumerate(path)]))
        breaks, s = path[n_breaks]
        bar.update(100 - bar.n)
    tests = partial(_tests, doubled, breaks, checked.kept[breaks], alpha)
    whole_path = {count: (checked.kept[inner], s) for count, (inner, s) in enumerate(path) if count}
    return Segmentation(checked.kept[breaks], s, whole_path, tests)


@documented
def block_means(matrix: MatrixLike, breaks: Breaks) -> np.ndarray:
    """Replace each entry by the mean of its block, which is the paper's estimate of the matrix.

    Returns
    -------
    ndarray
        Of the matrix's shape. Masked bins stay NaN.

    Examples
    --------
    >>> mp.block_means([[1, 3, 0], [3, 1, 0], [0, 0, 5]], 2)[0].tolist()
    [2.0, 2.0, 0.0]
    """
    checked = checked_matrix(matrix)
    block = np.searchsorted(checked_breaks(breaks, checked.size), checked.kept, side="right")
    _, firsts, block, sizes = np.unique(
        block, return_index=True, return_inverse=True, return_counts=True
    )
    sums = np.add.reduceat(np.add.reduceat(checked.values, firsts, axis=0), firsts, axis=1)
    means = (sums + sums.T) / 2 / np.outer(sizes, sizes)
    estimate = np.full((checked.size, checked.size), np.nan)
    estimate[np.ix_(checked.kept, checked.kept)] = means[np.ix_(block, block)]
    return estimate


def _tests(
    ranks: np.ndarray, breaks: np.ndarray, positions: np.ndarray, alpha: float
) -> pd.DataFrame:
    searched = places_searched(len(ranks), len(breaks))
    rows = [
        (
            law.standardise(s),
            law.standardise(law.quantile(alpha / searched)),
            min(1.0, searched * law.pvalue(s)),
        )
        for s, law in adjacent_tests(ranks, breaks)
    ]
    tests = pd.DataFrame(rows, columns=["statistic", "threshold", "pvalue"], dtype=float)
    tests.insert(0, "position", positions)
    return tests.assign(reject=tests["statistic"] > tests["threshold"])
