"""The random matrices of the paper's numerical experiments, and its measure of error.

The paper is Brault, Ouadah, Sansonnet and Lévy-Leduc (2018), and docs/paper.md repeats its
experiments. Each matrix is symmetric and made of blocks. The entries on and below the diagonal are
independent, and the block that an entry lies in decides which of two laws (distributions) it has.
"""

from typing import NamedTuple

import numpy as np

from .._docstrings import documented
from .._types import Breaks, Law, Seed
from ..engine.options import whole_number

# The first of the two exponential laws has this rate. The user chooses that of the second.
_FIRST_EXPONENTIAL_RATE = 2


class Design(NamedTuple):
    """A simulated matrix with its truth.

    Attributes
    ----------
    matrix : ndarray of shape (n, n)
        The symmetric matrix.
    breaks : ndarray of int, of shape (n_blocks - 1,)
        Where its blocks meet. A break k separates the columns ``[:k]`` from ``[k:]``.
    """

    matrix: np.ndarray
    breaks: np.ndarray


@documented
def block_diagonal(
    n: int, *, n_blocks: int = 10, law: Law = "gaussian", parameter: float = 1.0, seed: Seed = 0
) -> Design:
    """Draw a matrix with the first law in its diagonal blocks, and the second elsewhere.

    The breaks are ``k * n // n_blocks`` for k = 1, ..., n_blocks - 1. If ``block[i]`` is the number
    of the block that row i lies in, entry (i, j) has the first law where ``block[i] == block[j]``.

    Returns
    -------
    matrix : ndarray
        Symmetric, n by n.
    breaks : ndarray
        Where the blocks meet.

    Examples
    --------
    >>> mp.simulate.block_diagonal(30, n_blocks=3).breaks.tolist()
    [10, 20]
    """
    breaks, block = _equal_blocks(n, n_blocks)
    has_first_law = block[:, None] == block
    return Design(_draw_matrix(has_first_law, law, parameter, seed), breaks)


@documented
def chessboard(
    n: int, *, n_blocks: int = 10, law: Law = "gaussian", parameter: float = 1.0, seed: Seed = 0
) -> Design:
    """Draw a matrix whose blocks take the two laws by turns, the first at the top left.

    The breaks are ``k * n // n_blocks`` for k = 1, ..., n_blocks - 1. If ``block[i]`` is the number
    of the block that row i lies in, entry (i, j) has the first law where ``block[i] + block[j]`` is
    even.

    Returns
    -------
    matrix : ndarray
        Symmetric, n by n.
    breaks : ndarray
        Where the blocks meet.

    Examples
    --------
    >>> mp.simulate.chessboard(30, n_blocks=3, law="cauchy").matrix.shape
    (30, 30)
    """
    breaks, block = _equal_blocks(n, n_blocks)
    has_first_law = (block[:, None] + block) % 2 == 0
    return Design(_draw_matrix(has_first_law, law, parameter, seed), breaks)


@documented
def four_blocks(n: int, split: int, *, shift: float, seed: Seed = 0) -> Design:
    """Draw a matrix of the paper's power study, with N(0, 1) in its two diagonal blocks.

    Entry (i, j) is N(0, 1) if i and j lie on the same side of `split`, and N(shift, 1) if not.

    Parameters
    ----------
    split : int
        The one break.
    shift : float
        Mean of the entries in the other two blocks.

    Returns
    -------
    matrix : ndarray
        Symmetric, n by n.
    breaks : ndarray
        Where the blocks meet.

    Examples
    --------
    >>> mp.simulate.four_blocks(20, 5, shift=1.0).breaks.tolist()
    [5]
    """
    split = whole_number(split, "split", 1)
    n = whole_number(n, "n", split + 1)
    is_before_split = np.arange(n) < split
    is_across_split = is_before_split[:, None] != is_before_split
    noise = np.random.default_rng(seed).standard_normal((n, n))
    return Design(_mirror_lower_triangle(noise + shift * is_across_split), np.array([split]))


@documented
def break_distance(estimated: Breaks, true: Breaks, n: int) -> float:
    """Give the paper's D: the Euclidean distance between two sets of breaks, divided by n.

    With both sets sorted, ``D = sqrt(sum((estimated[k] - true[k]) ** 2)) / n``.

    Parameters
    ----------
    estimated, true : list of int
        Equally many breaks, which are paired in order.

    Returns
    -------
    float
        Zero if the sets are the same.

    Examples
    --------
    >>> mp.simulate.break_distance([13, 24], [10, 20], 100)
    0.05
    """
    estimated_breaks = np.sort(np.ravel(estimated).astype(float))
    true_breaks = np.sort(np.ravel(true).astype(float))
    if len(estimated_breaks) != len(true_breaks):
        raise ValueError(
            f"D pairs the breaks in order, but there are {len(estimated_breaks)} estimated and "
            f"{len(true_breaks)} true ones. Segment with n_breaks={len(true_breaks)}."
        )
    return float(np.linalg.norm(estimated_breaks - true_breaks) / whole_number(n, "n", 1))


def _equal_blocks(n: int, n_blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut n rows into blocks of nearly equal size, and return the breaks and each row's block."""
    n_blocks = whole_number(n_blocks, "n_blocks", 1)
    n = whole_number(n, "n", n_blocks)
    breaks = np.arange(1, n_blocks) * n // n_blocks
    block = np.searchsorted(breaks, np.arange(n), side="right")
    return breaks, block


def _draw_matrix(has_first_law: np.ndarray, law: str, parameter: float, seed: Seed) -> np.ndarray:
    """Draw a symmetric matrix. `has_first_law` has shape ``(n, n)`` and picks each entry's law.

    The two Gaussian or Cauchy laws have locations 1 and 0, and both have the scale `parameter`. The
    two exponential laws have rates 2 and `parameter`.
    """
    if not parameter > 0:
        raise ValueError(f"parameter is a scale or a rate, and must be above 0, not {parameter!r}.")
    rng = np.random.default_rng(seed)
    shape = has_first_law.shape
    # Adding `has_first_law` moves the first law's entries to location 1, and leaves the rest at 0.
    if law == "gaussian":
        matrix = has_first_law + parameter * rng.standard_normal(shape)
    elif law == "cauchy":
        matrix = has_first_law + parameter * rng.standard_cauchy(shape)
    elif law == "exponential":
        rates = np.where(has_first_law, _FIRST_EXPONENTIAL_RATE, parameter)
        matrix = rng.standard_exponential(shape) / rates
    else:
        raise ValueError(f"law must be 'gaussian', 'cauchy' or 'exponential', not {law!r}.")
    return _mirror_lower_triangle(matrix)


def _mirror_lower_triangle(matrix: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that has the same diagonal and lower triangle."""
    return np.tril(matrix) + np.tril(matrix, -1).T
