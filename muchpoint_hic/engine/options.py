"""Checks of the options that several functions share."""

import numbers
from typing import Any, get_args

from .._types import Length

MIN_DOMAIN_BINS = 3


def whole_number(value: Any, name: str, least: int) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and float(value).is_integer() and value >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_alpha(alpha: Any) -> float:
    if not (isinstance(alpha, numbers.Real) and 0 < float(alpha) < 1):
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}. For 5%, use 0.05.")
    return float(alpha)


def one_of(value: str, choices: Any, name: str) -> str:
    """`choices` is a `Literal` type."""
    if not isinstance(value, str) or value not in get_args(choices):
        raise ValueError(
            f"{name} must be {' or '.join(map(repr, get_args(choices)))}, not {value!r}."
        )
    return value


def min_size_bins(min_size_bp: Length | None, binsize: int, ignore_diags: int) -> int:
    """A domain must be large enough to have a pixel of its own."""
    return bins_covering(min_size_bp, binsize, max(MIN_DOMAIN_BINS, ignore_diags + 1))


def min_reach_bins(min_reach_bp: Length | None, binsize: int) -> int:
    return -(-whole_number(min_reach_bp or 0, "min_reach_bp", 0) // binsize)


def bins_covering(min_size_bp: Length | None, binsize: int, least: int) -> int:
    if min_size_bp is None:
        return least
    return max(least, -(-whole_number(min_size_bp, "min_size_bp", 0) // binsize))
