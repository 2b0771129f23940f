"""The paper's test of given breaks, on any symmetric array."""

from dataclasses import dataclass

import numpy as np

from .._docstrings import documented
from .._types import Breaks, MatrixLike, Seed
from ..core.paper.rank_statistic import (
    centred_ranks,
    null_law,
    simulated_statistics,
    statistic_s,
    untied_law,
)
from ..engine.options import checked_alpha, whole_number
from ._arrays import checked_breaks, checked_matrix


@dataclass(frozen=True)
class HomogeneityResult:
    """What `homogeneity_test` found.

    Attributes
    ----------
    S, statistic : float
        The paper's S, and its T.
    threshold, pvalue : float
        What T was held against, and the chance of so large a T without a change.
    reject : bool
        Whether T is above the threshold.
    """

    S: float
    statistic: float
    threshold: float
    pvalue: float
    reject: bool


@documented
def homogeneity_test(
    matrix: MatrixLike, breaks: Breaks, *, alpha: float = 0.05
) -> HomogeneityResult:
    """Test whether the groups of columns between `breaks` have one distribution.

    One break gives the paper's two-sample test, several its multi-sample test. A break k
    separates columns ``[:k]`` from ``[k:]``. Ties are corrected for. The level holds only for
    breaks chosen without looking at the matrix, and not for a map with distance decay.

    Parameters
    ----------
    alpha : float
        Level of the test.

    Returns
    -------
    HomogeneityResult
        ``S``, ``statistic``, ``threshold``, ``pvalue`` and ``reject``.

    Examples
    --------
    >>> matrix, breaks = mp.simulate.four_blocks(100, 50, shift=0.5)
    >>> mp.homogeneity_test(matrix, breaks).reject
    True
    """
    alpha, checked = checked_alpha(alpha), checked_matrix(matrix)
    inner = _some(checked.inner_breaks(breaks))
    ranks = centred_ranks(checked.values)
    s, law = statistic_s(ranks, inner), null_law(ranks, inner)
    statistic, threshold = law.standardise(s), law.standardise(law.quantile(alpha))
    return HomogeneityResult(s, statistic, threshold, law.pvalue(s), statistic > threshold)


@documented
def calibrate_threshold(
    n: int,
    breaks: Breaks | None = None,
    *,
    alpha: float = 0.05,
    n_simulations: int | None = None,
    seed: Seed = None,
) -> float:
    """Give the value that T exceeds with probability `alpha` on a matrix of untied noise.

    Parameters
    ----------
    breaks : int or list of int, optional
        By default, one break in the middle.
    n_simulations : int, optional
        Estimate it from so many matrices, as the paper does, rather than by the closed form.
    seed : int or Generator, optional
        For the simulations. None is the same as 0.
    alpha : float
        Level of the test.

    Returns
    -------
    float
        The threshold for T.

    Examples
    --------
    >>> round(mp.calibrate_threshold(100), 2)
    0.82
    """
    n, alpha = whole_number(n, "n", 2), checked_alpha(alpha)
    inner = _some(checked_breaks(n // 2 if breaks is None else breaks, n))
    if n_simulations is None:
        law = untied_law(n, len(inner))
        return law.standardise(law.quantile(alpha))
    count = whole_number(n_simulations, "n_simulations", 1)
    rng = np.random.default_rng(0 if seed is None else seed)
    return float(np.quantile(simulated_statistics(n, inner, count, rng), 1 - alpha))


def _some(breaks: np.ndarray) -> np.ndarray:
    if not len(breaks):
        raise ValueError("breaks is empty. Give at least one break to test.")
    return breaks
