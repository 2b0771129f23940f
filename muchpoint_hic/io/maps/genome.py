"""Describe the chromosomes and bins of a map, and read them from a cooler.

A `Genome` is a map's bin table with two repairs. Coordinates that overflowed 32 bits are restored.
And where the table leaves a hole between two bins, masked bins, the *fillers*, are put in, so that
each diagonal stands for one distance.

Bins are numbered in four ways. All but the file's numbers include the fillers.

- A `Genome` counts over all chromosomes.
- The file does too, but has no fillers. Without holes, the two agree.
- ``origin``, which is a region's first bin, counts from the start of its chromosome.
- ``bins_in_region`` counts from the region's first bin.

A `FileRows` translates a region's bins into the file's numbers, so that they can be read.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import h5py
import numpy as np

from .map_file import read_attribute

# HDF5 clips a coordinate that is too large for a 32-bit column to one of these values.
_CLIPPED_COORDINATES = (np.iinfo(np.int32).max, np.iinfo(np.uint32).max)
# Some writers instead let a coordinate wrap around, so that it is right only modulo this.
_WRAP_BP = 1 << 32
# If a bin's width, or the step from one start to the next, is this long (268 Mb) even after
# unwrapping, the bins are out of order and did not merely wrap around.
_MAX_STEP_BP = _WRAP_BP // 16


class FileRows(NamedTuple):
    """The rows of a file's matrix that hold a region. A worker gets this in place of a `Genome`.

    Attributes
    ----------
    first, stop : int
        The run of rows, in the file's own numbers, as in a cooler's ``bin1_id``.
    n_bins : int
        The number of bins in the region. It exceeds ``stop - first`` by the number of fillers.
    origin : int
        The region's first bin, counted from the start of its chromosome.
    bins_in_region : ndarray of shape (stop - first,) or None
        The bin that each row holds, counted from the region's first. It is None for a map without
        holes, in which the rows are the region's bins.
    """

    first: int
    stop: int
    n_bins: int
    origin: int
    bins_in_region: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Genome:
    """The chromosomes and bins of a map. Maps with the same bins can share one.

    Attributes
    ----------
    lengths : dict of str to int
        The length of each chromosome in base pairs, in the file's order.
    extents : dict of str to (int, int)
        The first bin and the stop bin of each chromosome.
    starts, ends : ndarray of shape (n_bins,)
        The coordinates of each bin on its chromosome.
    binsize : int
        The width of the bins in base pairs, or their median width if they vary.
    has_variable_bins : bool
        Whether the bins vary in width. The last bin of each chromosome does not count.
    file_bins : ndarray of shape (n_bins,) or None
        Each bin's number in the file, or -1 for a filler. It is None for a map without holes.
    """

    lengths: dict[str, int]
    extents: dict[str, tuple[int, int]]
    starts: np.ndarray
    ends: np.ndarray
    binsize: int
    has_variable_bins: bool
    file_bins: np.ndarray | None

    def midpoints(self, first: int, stop: int) -> np.ndarray:
        """Return the coordinate of the middle of each bin in a run."""
        return (self.starts[first:stop] + self.ends[first:stop]) / 2

    def nearest_borders(self, first: int, stop: int, positions_bp: np.ndarray) -> np.ndarray:
        """Return the border nearest to each position, in a run of bins and counted from `first`.

        A position in the very middle of a bin goes to the border before that bin.
        """
        return np.searchsorted(self.midpoints(first, stop), positions_bp)

    def bins_in(self, chrom: str, start: int, end: int) -> tuple[int, int]:
        """Return the first and stop of the bins whose middles lie in an interval.

        Going by the middles means that abutting intervals share no bin.
        """
        chrom_first, chrom_stop = self.extents[chrom]
        borders = self.nearest_borders(chrom_first, chrom_stop, np.array([start, end]))
        first, stop = chrom_first + borders
        return int(first), int(stop)

    def is_in_file(self, first: int, stop: int) -> np.ndarray:
        """Return for each bin of a run whether it is in the file, and so is no filler."""
        if self.file_bins is None:
            return np.ones(stop - first, bool)
        return self.file_bins[first:stop] >= 0

    def file_rows(self, chrom: str, origin: int, n_bins: int) -> FileRows:
        """Return the file's rows for the `n_bins` bins from bin `origin` of a chromosome on."""
        first = self.extents[chrom][0] + origin
        if self.file_bins is None:
            return FileRows(first, first + n_bins, n_bins, origin)
        bins_in_region = np.flatnonzero(self.is_in_file(first, first + n_bins))
        n_rows = len(bins_in_region)
        first_row = int(self.file_bins[first + bins_in_region[0]]) if n_rows else 0
        return FileRows(first_row, first_row + n_rows, n_bins, origin, bins_in_region)

    def renamed(self, new_names: Mapping[str, str]) -> "Genome":
        """Return the same bins, with the chromosomes that are keys of `new_names` renamed."""
        return replace(
            self,
            lengths={new_names.get(chrom, chrom): bp for chrom, bp in self.lengths.items()},
            extents={new_names.get(chrom, chrom): run for chrom, run in self.extents.items()},
        )

    def has_same_bins(self, other: "Genome") -> bool:
        """Return whether both have the same chromosomes, bins and holes."""
        if self.lengths != other.lengths or self.extents != other.extents:
            return False
        if self.file_bins is None or other.file_bins is None:
            has_same_holes = self.file_bins is other.file_bins
        else:
            has_same_holes = np.array_equal(self.file_bins, other.file_bins)
        return (
            has_same_holes
            and np.array_equal(self.starts, other.starts)
            and np.array_equal(self.ends, other.ends)
        )

    def describe_difference(self, other: "Genome", chrom: str) -> str | None:
        """Say how the two differ on a chromosome that both have, or return None if they do not."""
        if self.lengths[chrom] != other.lengths[chrom]:
            return f"{chrom} is {self.lengths[chrom]} bp long against {other.lengths[chrom]} bp"
        our_bins = self._intervals(chrom)
        their_bins = other._intervals(chrom)
        if np.array_equal(our_bins, their_bins):
            return None
        if (
            not (self.has_variable_bins or other.has_variable_bins)
            and self.binsize != other.binsize
        ):
            return f"bin size {self.binsize} bp against {other.binsize} bp"
        if len(our_bins) != len(their_bins):
            return f"{chrom} has {len(our_bins)} bins against {len(their_bins)}"
        first_mismatch = (our_bins != their_bins).any(axis=1).argmax()
        our_start, our_end = our_bins[first_mismatch]
        their_start, their_end = their_bins[first_mismatch]
        return f"a bin is {chrom}:{our_start}-{our_end} against {their_start}-{their_end}"

    def _intervals(self, chrom: str) -> np.ndarray:
        """Return the start and end of each bin of a chromosome, with shape ``(n_bins, 2)``."""
        first, stop = self.extents[chrom]
        return np.column_stack((self.starts[first:stop], self.ends[first:stop]))


def read_cooler_genome(group: h5py.Group, uri: str) -> Genome:
    """Read a cooler's chromosomes and bins, restore overflowed coordinates, and fill any holes."""
    chroms = [
        name.decode() if isinstance(name, bytes) else str(name) for name in group["chroms/name"][:]
    ]
    chrom_offsets = group["indexes/chrom_offset"][:].astype(np.int64)
    lengths = group["chroms/length"][:].astype(np.int64)
    starts = group["bins/start"][:].astype(np.int64)
    ends = group["bins/end"][:].astype(np.int64)
    is_first_in_chrom = np.zeros(len(starts), bool)
    is_first_in_chrom[chrom_offsets[chrom_offsets < len(starts)]] = True

    # An overflow shows as a coordinate that is negative, is clipped or goes backwards.
    is_faulty = (starts < 0) | (ends < starts) | np.isin(ends, _CLIPPED_COORDINATES)
    is_faulty |= ~is_first_in_chrom & (starts < np.roll(starts, 1))
    faulty_chroms = np.searchsorted(chrom_offsets, np.flatnonzero(is_faulty), side="right") - 1
    for k in np.unique(faulty_chroms):
        chrom_bins = slice(chrom_offsets[k], chrom_offsets[k + 1])
        starts[chrom_bins], ends[chrom_bins] = _restore_overflowed_coordinates(
            starts[chrom_bins], ends[chrom_bins], group, chrom_label=f"{chroms[k]} in {uri}"
        )
        lengths[k] = ends[chrom_bins][-1]

    binsize, is_variable = _measure_binsize(ends - starts, is_first_in_chrom)

    # The hole before each bin gets as many fillers as fit into it, to the nearest whole number.
    hole_bp = np.where(is_first_in_chrom, 0, np.maximum(starts - np.roll(ends, 1), 0))
    n_fillers = (hole_bp + binsize // 2) // binsize
    file_bins = None
    if n_fillers.any():
        starts, ends, file_bins = _fill_holes(starts, ends, hole_bp, n_fillers)
        n_earlier_fillers = np.r_[0, np.cumsum(n_fillers)]
        chrom_offsets = chrom_offsets + n_earlier_fillers[chrom_offsets]

    return Genome(
        lengths=dict(zip(chroms, lengths.tolist(), strict=True)),
        extents=dict(zip(chroms, pairwise(chrom_offsets.tolist()), strict=True)),
        starts=starts,
        ends=ends,
        binsize=binsize,
        has_variable_bins=is_variable,
        file_bins=file_bins,
    )


def _restore_overflowed_coordinates(
    starts: np.ndarray, ends: np.ndarray, group: h5py.Group, chrom_label: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the true starts and ends of one chromosome's bins, or refuse them as out of order."""
    if np.isin(ends, _CLIPPED_COORDINATES).any():
        # Clipped coordinates are lost, but bins of a fixed size can be laid out again.
        declared_binsize = str(read_attribute(group, "bin-size"))
        if declared_binsize.isdigit():
            binsize = int(declared_binsize)
            starts = starts[0] + binsize * np.arange(len(starts))
            return starts, starts + binsize
    else:
        # The differences between wrapped coordinates are still right, and can be added up.
        steps = np.diff(starts) % _WRAP_BP
        widths = (ends - starts) % _WRAP_BP
        if max(steps.max(initial=0), widths.max()) < _MAX_STEP_BP:
            starts = starts[0] % _WRAP_BP + np.r_[0, np.cumsum(steps)]
            return starts, starts + widths
    raise ValueError(
        f"The bins of {chrom_label} are out of order, or their coordinates overflowed 32 bits. "
        "Build the cooler again from sorted bins, and split any chromosome of over 2.1 Gb."
    )


def _measure_binsize(widths: np.ndarray, is_first_in_chrom: np.ndarray) -> tuple[int, bool]:
    """Return the bin size, and whether the bins vary, in which case it is their median width."""
    # A chromosome's last bin is usually cut short, so it is left out.
    is_last_in_chrom = np.roll(is_first_in_chrom, -1)
    full_widths = widths[~is_last_in_chrom]
    if not len(full_widths):
        # Every chromosome is a single bin, and the widest comes nearest to the bin size.
        full_widths = widths[[widths.argmax()]]
    is_variable = bool(np.ptp(full_widths))
    binsize = int(np.median(full_widths) if is_variable else full_widths[0])
    return max(1, binsize), is_variable


def _fill_holes(
    starts: np.ndarray, ends: np.ndarray, hole_bp: np.ndarray, n_fillers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Divide the hole of `hole_bp` before each of the file's bins evenly among `n_fillers` bins.

    The result is the start, the end and the number in the file (-1 for a filler) of each bin.
    """
    # Each bin of the result is placed by its anchor, which is the file's bin at or after it.
    anchors = np.repeat(np.arange(len(starts)), n_fillers + 1)
    # This is the index that each of the file's bins has in the result.
    anchor_places = np.cumsum(n_fillers + 1) - 1
    bins_to_anchor = anchor_places[anchors] - np.arange(len(anchors))
    is_filler = bins_to_anchor > 0

    anchor_starts = starts[anchors]
    anchor_hole_bp = hole_bp[anchors]
    n_bins_in_hole = np.maximum(n_fillers[anchors], 1)
    new_starts = anchor_starts - anchor_hole_bp * bins_to_anchor // n_bins_in_hole
    filler_ends = anchor_starts - anchor_hole_bp * (bins_to_anchor - 1) // n_bins_in_hole
    new_ends = np.where(is_filler, filler_ends, ends[anchors])
    return new_starts, new_ends, np.where(is_filler, -1, anchors)
