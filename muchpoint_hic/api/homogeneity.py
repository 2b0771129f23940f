"""The paper's homogeneity test: do the columns of a symmetric array differ between given breaks?

`homogeneity_test` runs the test, and `calibrate_threshold` gives its threshold without any data.
The statistics S and T, and their null law, are defined in `core.paper.rank_statistic`.
"""

from dataclasses import dataclass

import numpy as np

from .._docstrings import documented
from .._types import Breaks, MatrixLike, Seed
from ..core.paper.rank_statistic import (
    centred_ranks,
    null_law,
    simulate_null_t,
    statistic_s,
    untied_null_law,
)
from ..engine.options import checked_alpha, whole_number
from ._arrays import checked_breaks, checked_matrix


@dataclass(frozen=True)
class HomogeneityResult:
    """The result of `homogeneity_test`.

    Attributes
    ----------
    S : float
        The paper's rank statistic S.
    statistic : float
        The paper's T, which is S centred and scaled, here also corrected for ties.
    threshold : float
        The value that T exceeds with probability `alpha` if the columns do not differ.
    pvalue : float
        The chance of so large a T if the columns do not differ.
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

    One break gives the paper's two-sample test, and several give its multi-sample test. A break k
    separates columns ``[:k]`` from ``[k:]``. Ties are corrected for. The level holds only for
    breaks chosen without looking at the matrix, and not for a map with distance decay.

    Parameters
    ----------
    alpha : float
        The level of the test.

    Returns
    -------
    HomogeneityResult
        It holds ``S``, ``statistic``, ``threshold``, ``pvalue`` and ``reject``.

    Examples
    --------
    >>> matrix, breaks = mp.simulate.four_blocks(100, 50, shift=0.5)
    >>> mp.homogeneity_test(matrix, breaks).reject
    True
    """
    alpha = checked_alpha(alpha)
    checked = checked_matrix(matrix)
    unmasked_breaks = checked.to_unmasked_breaks(breaks)
    _check_not_empty(unmasked_breaks)

    ranks = centred_ranks(checked.values)
    s = statistic_s(ranks, unmasked_breaks)
    law = null_law(ranks, unmasked_breaks)
    statistic = law.standardise(s)
    threshold = law.standardise(law.critical_value(alpha))
    return HomogeneityResult(
        S=s,
        statistic=statistic,
        threshold=threshold,
        pvalue=law.pvalue(s),
        reject=statistic > threshold,
    )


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
        The breaks that are tested. By default, there is one in the middle.
    alpha : float
        The level of the test.
    n_simulations : int, optional
        Estimate the threshold from this many random matrices, as the paper does. By default, it
        comes from a closed form.
    seed : int or Generator, optional
        The seed of the simulations. None is the same as 0.

    Returns
    -------
    float
        The threshold for T.

    Examples
    --------
    >>> round(mp.calibrate_threshold(100), 2)
    0.82
    """
    n = whole_number(n, "n", 2)
    alpha = checked_alpha(alpha)
    breaks = checked_breaks(n // 2 if breaks is None else breaks, n)
    _check_not_empty(breaks)
    rng = np.random.default_rng(0 if seed is None else seed)

    if n_simulations is None:
        law = untied_null_law(n, len(breaks))
        return law.standardise(law.critical_value(alpha))

    n_simulations = whole_number(n_simulations, "n_simulations", 1)
    statistics = simulate_null_t(n, breaks, n_simulations, rng)
    return float(np.quantile(statistics, 1 - alpha))


def _check_not_empty(breaks: np.ndarray) -> None:
    if len(breaks) == 0:
        raise ValueError("breaks is empty. Give at least one break to test.")
