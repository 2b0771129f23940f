"""The designs of the paper's numerical experiments, and its measure of error."""

from typing import NamedTuple

import numpy as np

from .._docstrings import documented
from .._types import Breaks, Law, Seed
from ..engine.options import whole_number


class Design(NamedTuple):
    matrix: np.ndarray
    breaks: np.ndarray


@documented
def block_diagonal(
    n: int, *, n_blocks: int = 10, law: Law = "gaussian", parameter: float = 1.0, seed: Seed = 0
) -> Design:
    """Draw a matrix with the first law in its diagonal blocks, and the second elsewhere.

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
    return Design(_draw(block[:, None] == block, law, parameter, seed), breaks)


@documented
def chessboard(
    n: int, *, n_blocks: int = 10, law: Law = "gaussian", parameter: float = 1.0, seed: Seed = 0
) -> Design:
    """Draw a matrix whose blocks take the two laws by turns, the first at the top left.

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
    return Design(_draw((block[:, None] + block) % 2 == 0, law, parameter, seed), breaks)


@documented
def four_blocks(n: int, split: int, *, shift: float, seed: Seed = 0) -> Design:
    """Draw a matrix of the paper's power study, with N(0, 1) in its two diagonal blocks.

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
    before = np.arange(whole_number(n, "n", split + 1)) < split
    noise = np.random.default_rng(seed).standard_normal((len(before), len(before)))
    return Design(_mirror(noise + shift * (before[:, None] != before)), np.array([split]))


@documented
def break_distance(estimated: Breaks, true: Breaks, n: int) -> float:
    """Give the paper's D: the Euclidean distance between two sets of breaks, over n.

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
    found, known = (np.sort(np.ravel(breaks).astype(float)) for breaks in (estimated, true))
    if len(found) != len(known):
        raise ValueError(
            f"D pairs the breaks in order, but there are {len(found)} estimated and "
            f"{len(known)} true ones. Segment with n_breaks={len(known)}."
        )
    return float(np.linalg.norm(found - known) / whole_number(n, "n", 1))


def _equal_blocks(n: int, n_blocks: int) -> tuple[np.ndarray, np.ndarray]:
    n_blocks = whole_number(n_blocks, "n_blocks", 1)
    n = whole_number(n, "n", n_blocks)
    breaks = np.arange(1, n_blocks) * n // n_blocks
    return breaks, np.searchsorted(breaks, np.arange(n), side="right")


def _draw(first_law: np.ndarray, law: str, parameter: float, seed: Seed) -> np.ndarray:
    if not parameter > 0:
        raise ValueError(f"parameter is a scale or a rate, and must be above 0, not {parameter!r}.")
    rng = np.random.default_rng(seed)
    if law == "gaussian":
        return _mirror(first_law + parameter * rng.standard_normal(first_law.shape))
    if law == "cauchy":
        return _mirror(first_law + parameter * rng.standard_cauchy(first_law.shape))
    if law == "exponential":
        return _mirror(
            rng.standard_exponential(first_law.shape) / np.where(first_law, 2, parameter)
        )
    raise ValueError(f"law must be 'gaussian', 'cauchy' or 'exponential', not {law!r}.")


def _mirror(matrix: np.ndarray) -> np.ndarray:
    return np.tril(matrix) + np.tril(matrix, -1).T
