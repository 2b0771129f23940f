"""The options that the public functions share, and the checks of a single option's value."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, get_args

import numpy as np

from .._types import (
    Divisive,
    FdrScope,
    Length,
    MapFunctor,
    SizeOption,
    TestName,
    ViewLike,
    WeightNames,
    WindowOption,
)

# These options are true or false. Python would take any text for true, even "no" and "False".
_YES_OR_NO_OPTIONS = (
    "append_raw_scores",
    "by_strand",
    "colorbar",
    "divisive_weights",
    "keep_candidates",
    "keep_gaps",
    "log_ratio",
    "nested",
    "ordered",
    "paired",
    "relative",
    "stretch",
    "verbose",
)


@dataclass(frozen=True)
class Options:
    """The shared options of one call, as the user gave them. `_docstrings.py` describes each.

    A function that lacks one of them gets the default that stands here.
    """

    view_df: ViewLike | None = None
    clr_weight_name: WeightNames = "weight"
    divisive_weights: Divisive = None
    ignore_diags: int | None = None
    window_bp: WindowOption = "auto"
    test: TestName = "oriented"
    alpha: float = 0.05
    fdr_scope: FdrScope = "region"
    min_size_bp: Length | None = None
    min_reach_bp: Length | None = None
    keep_candidates: bool = False
    size_bp: SizeOption = "auto"
    max_gap_bp: Length | None = None
    nproc: int = 1
    map_functor: MapFunctor | None = None
    verbose: bool | None = False

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Options":
        """Pick the shared options from all the arguments of a public function."""
        check_yes_or_no(arguments)
        names = [field.name for field in fields(cls) if field.name in arguments]
        return cls(**{name: arguments[name] for name in names})


def check_yes_or_no(arguments: Mapping[str, Any]) -> None:
    """Refuse text in any of a public function's arguments that should be true or false."""
    for name in _YES_OR_NO_OPTIONS:
        value = arguments.get(name)
        # divisive_weights may be a list, with an entry for each map.
        entries = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(entry, str) for entry in entries):
            raise ValueError(f"{name} must be True or False, without quotes, not {value!r}.")


def whole_number(value: Any, name: str, least: int) -> int:
    """The option `name` as an int. Floats such as 1e6 are taken, and booleans are not."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and float(value).is_integer() and value >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_alpha(alpha: Any) -> float:
    if not (isinstance(alpha, numbers.Real) and 0 < float(alpha) < 1):
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}. For 5%, use 0.05.")
    return float(alpha)


def one_of(value: str, literal_type: Any, name: str) -> str:
    """The option `name`, which must be one of the values of a `Literal` type."""
    choices = get_args(literal_type)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
    return value


def bins_to_cover(length_bp: Length | None, name: str, binsize: int) -> int:
    """The length of the option `name` in bins, rounded up. None counts as zero."""
    if length_bp is None:
        return 0
    return (whole_number(length_bp, name, 0) + binsize - 1) // binsize


def is_auto(value: Any) -> bool:
    """Whether an option is "auto". A plain comparison would fail on an array."""
    return isinstance(value, str) and value == "auto"


def listed_windows(window_bp: WindowOption) -> list[Any]:
    """One window, or any sequence or array of them, as a list."""
    return list(np.array(window_bp, object).ravel())
