"""The designs of the paper's numerical experiments, and its measure of error."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Seed
from ..checks.options import whole_number


class Design(NamedTuple):
    matrix: np.ndarray
    breaks: np.ndarray


def block_diagonal(
    n: int, *, n_blocks: int = 10, law: str = "gaussian", parameter: float = 1.0, seed: Seed = 0
) -> Design:
    """A symmetric matrix with the first law in its diagonal blocks, and the second elsewhere.

    ===============  ====================  ====================
    `law`            first                 second
    ===============  ====================  ====================
    "gaussian"       N(1, parameter²)      N(0, parameter²)
    "cauchy"         Cauchy(1, parameter)  Cauchy(0, parameter)
    "exponential"    rate 2                rate `parameter`
    ===============  ====================  ====================

    Returns the matrix and its ``n_blocks - 1`` breaks.
    """
    breaks, block = _equal_blocks(n, n_blocks)
    return Design(_draw(block[:, None] == block, law, parameter, seed), breaks)


def chessboard(
    n: int, *, n_blocks: int = 10, law: str = "gaussian", parameter: float = 1.0, seed: Seed = 0
) -> Design:
    """Like `block_diagonal`, but the two laws alternate, with the first at the top left."""
    breaks, block = _equal_blocks(n, n_blocks)
    return Design(_draw((block[:, None] + block) % 2 == 0, law, parameter, seed), breaks)


def four_blocks(n: int, split: int, *, shift: float, seed: Seed = 0) -> Design:
    """The power study: N(0, 1) in the two diagonal blocks, N(shift, 1) in the other two."""
    split = whole_number(split, "split", 1)
    before = np.arange(whole_number(n, "n", split + 1)) < split
    noise = np.random.default_rng(seed).standard_normal((len(before), len(before)))
    return Design(_mirror(noise + shift * (before[:, None] != before)), np.array([split]))


def break_distance(estimated: Any, true: Any, n: int) -> float:
    """The paper's D: the Euclidean distance between two equally long sets of breaks, over n."""
    estimated, true = (np.sort(np.ravel(breaks).astype(float)) for breaks in (estimated, true))
    if len(estimated) != len(true):
        raise ValueError(
            f"D pairs the breaks in order, but there are {len(estimated)} estimated and "
            f"{len(true)} true ones. Segment with n_breaks={len(true)}."
        )
    return float(np.linalg.norm(estimated - true) / whole_number(n, "n", 1))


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
