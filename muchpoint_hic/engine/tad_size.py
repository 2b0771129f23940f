"""The size at which TADs are sought."""

from .._types import SizeOption
from ..core.tads.domains.tiling import TadSize
from ..core.tads.scales import farthest_contact
from ..io.maps.genome import Genome
from .options import whole_number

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
