"""Checks of the options that several functions share."""

import numbers
from typing import Any, get_args

from .._types import Length, SizeOption
from ..core.domains.tads import TadSize
from ..core.statistic.windows import farthest_contact
from ..io.maps.genome import Genome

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


# The least length of the longest chromosome, or else of the whole genome, and the size that then
# applies. The shortest human autosome has 47 Mb and the longest of fly 32 Mb; most bacteria have
# over 2 Mb, and no chromosome of budding yeast has.
_SIZES = ((40_000_000, 400_000_000, 500_000), (2_000_000, 20_000_000, 100_000), (0, 0, 25_000))
_LONGEST_SIZES, _LONGEST_BP = 5, 2_500_000  # a longer stretch than both is no TAD


def typical_size(size_bp: SizeOption, genome: Genome) -> int:
    """In bp. The automatic size depends on the genome alone, not on its reads, bins or view."""
    if isinstance(size_bp, str) and size_bp == "auto":
        longest, total = max(genome.lengths.values()), sum(genome.lengths.values())
        return next(size for one, every, size in _SIZES if longest >= one or total >= every)
    if isinstance(size_bp, str):
        raise ValueError(f"size_bp must be 'auto' or a number of bp, not {size_bp!r}.")
    size, limit = whole_number(size_bp, "size_bp", 1), farthest_contact(genome.binsize)
    if size > limit * genome.binsize:
        raise ValueError(
            f"size_bp={size} is past the limit of {limit * genome.binsize} bp, to which a map with "
            "these bins is read. Use that or less, or a coarser resolution."
        )
    return size


def tad_size(size_bp: SizeOption, genome: Genome) -> TadSize:
    size = typical_size(size_bp, genome)
    longest = max(_LONGEST_BP, _LONGEST_SIZES * size)
    return TadSize(size / genome.binsize, longest // genome.binsize)
