"""Read the pixels of the one region that a picture shows, and find a table's rows in it.

`read_locus` pools the samples of each condition into one band, and returns a `Locus`. The size of
what is read is checked first, as a whole chromosome in fine bins would not fit into memory.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Length
from ..core.bands.band import Band
from ..engine.options import whole_number
from ..engine.region_maps import region_readers
from ..engine.study import Study
from ..io.chromosome_names import rename_to_map
from ..io.tables.lists import warn_if_in_bins
from ..io.tables.table import Table
from ..io.tables.view import Region
from ..quality.checks import warn_of_weights

# A map of one region, or a pile-up of sites, is refused if its band has more pixels than this.
_MAX_PIXELS = 50_000_000
# By default a rotated map goes this far from the diagonal, or to this many diagonals if that is
# farther. That is far enough to show any TAD whole.
DEFAULT_DISTANCE_BP = 3_000_000
_DEFAULT_N_DIAGONALS = 150
# A long region gets less than `DEFAULT_DISTANCE_BP` if that would take more pixels than this.
_MAX_DEFAULT_PIXELS = _MAX_PIXELS // 4


class Locus(NamedTuple):
    """A region to show, with its pixels.

    Attributes
    ----------
    region : Region
        The region as the user named it.
    limits_bp : (int, int)
        The start of its first bin and the end of its last, in bp. The picture runs between them.
    bands : list of Band
        The pooled samples of each condition. They may extend beyond the region on both sides.
    borders_bp : ndarray of shape (n_bins + 1,)
        The start of each bin of the bands, and then the end of the last.
    is_distance_fixed : bool
        Whether the user chose the greatest distance to show, with ``depth_bp``. If not, a picture
        may show fewer diagonals than the bands have.
    map_chroms : list of str
        All chromosomes of the map, against which a table's names are matched.
    n_map_bins : int
        The number of bins in the whole map.
    """

    region: Region
    limits_bp: tuple[int, int]
    bands: list[Band]
    borders_bp: np.ndarray
    is_distance_fixed: bool
    map_chroms: list[str]
    n_map_bins: int

    @property
    def length_bp(self) -> int:
        start, end = self.limits_bp
        return end - start

    @property
    def max_distance_bp(self) -> float:
        """The distance of the last diagonal. If the bins vary in size, their median is taken."""
        last_diagonal = max(1, len(self.bands[0].counts) - 1)
        return last_diagonal * float(np.median(np.diff(self.borders_bp)))

    def split(self, n_pieces: int) -> list["Locus"]:
        """Cut the locus into pieces of equal length, which all share its bands.

        A piece's region has its own start and end in bp, but keeps the bins of the whole region.
        """
        if n_pieces == 1:
            return [self]
        cuts = np.linspace(*self.limits_bp, n_pieces + 1).astype(int).tolist()
        return [
            self._replace(region=self.region._replace(start=start, end=end), limits_bp=(start, end))
            for start, end in pairwise(cuts)
        ]

    def on_chromosome(self, table: Table) -> Table:
        """Return the table with only the rows on the region's chromosome, in any spelling."""
        warn_if_in_bins(table.rows, table.name, self.n_map_bins)
        chroms = rename_to_map(table.rows["chrom"], self.map_chroms, table.name)
        return table.where((chroms == self.region.chrom).to_numpy())

    def overlapping(self, table: Table) -> Table:
        """Return the table with only the rows that overlap or touch the region."""
        table = self.on_chromosome(table)
        return table.where(self.overlaps(table.rows))

    def overlaps(self, rows: pd.DataFrame) -> np.ndarray:
        """Say which rows overlap or touch the region. All must be on its chromosome."""
        return ((rows["end"] >= self.region.start) & (rows["start"] <= self.region.end)).to_numpy()


def read_locus(study: Study, depth_bp: Length | None, *, is_square: bool = False) -> Locus:
    """Read the study's only region, for a rotated map or, with `is_square`, for a square one.

    `depth_bp` is the greatest distance from the diagonal to read, or None for the default.
    """
    if len(study.regions) != 1 or study.regions[0].n_bins < 2:
        raise ValueError(
            "A picture shows one region of at least two bins. Name one, as in 'chr1:10M-15M'."
        )
    (region,) = study.regions
    genome = study.genome

    if depth_bp is not None:
        last_diagonal = whole_number(depth_bp, "depth_bp", 1) // genome.binsize
        n_diagonals = min(region.n_bins, last_diagonal + 1)
    elif is_square:
        n_diagonals = region.n_bins
    else:
        n_diagonals = default_n_diagonals(genome.binsize, region.n_bins)
    check_pixel_limit(n_diagonals, region, remedy="a shorter region")

    # The top corners of a rotated map show pixels that have one bin outside the region.
    overhang_bins = 0 if is_square else n_diagonals // 2 + 1
    chrom_first, chrom_stop = genome.extents[region.chrom]
    first = max(chrom_first, region.first - overhang_bins)
    stop = min(chrom_stop, region.stop + overhang_bins)

    bands = []
    checks = []
    for reader in region_readers(study, region._replace(first=first, stop=stop), [n_diagonals]):
        pooled, _, sample_checks = reader.read(with_checks=True)
        bands.append(replace(pooled.truncated(n_diagonals), midpoints=None))
        checks += sample_checks
    warn_of_weights(study.sources, [(region, checks)])
    if not is_square:
        bands = _without_empty_far_diagonals(bands)

    return Locus(
        region=region,
        limits_bp=(int(genome.starts[region.first]), int(genome.ends[region.stop - 1])),
        bands=bands,
        borders_bp=np.r_[genome.starts[first:stop], genome.ends[stop - 1]],
        is_distance_fixed=depth_bp is not None,
        map_chroms=list(genome.lengths),
        n_map_bins=len(genome.starts),
    )


def default_n_diagonals(binsize: int, n_bins: int) -> int:
    """Return how many diagonals to read for a rotated map of `n_bins`, without ``depth_bp``."""
    n_wanted = DEFAULT_DISTANCE_BP // binsize
    n_affordable = _MAX_DEFAULT_PIXELS // n_bins
    return min(n_bins, max(_DEFAULT_N_DIAGONALS, min(n_wanted, n_affordable)))


def check_pixel_limit(n_diagonals: int, region: Region, *, remedy: str) -> None:
    """Refuse to read a band of the region that would have too many pixels.

    A pile-up makes squares of `n_diagonals` bins even in a shorter region, so those must fit too.
    """
    if n_diagonals * max(n_diagonals, region.n_bins) > _MAX_PIXELS:
        raise ValueError(
            f"Drawing {region.name} would read more than the limit of {_MAX_PIXELS:,} pixels. Use "
            f"{remedy}, or a coarser resolution."
        )


def observed_over_expected(band: Band) -> np.ndarray:
    """Divide each balanced pixel by the mean of its diagonal. An empty diagonal gives NaN."""
    return band.balanced / np.where(band.expected > 0, band.expected, np.nan)[:, None]


def _without_empty_far_diagonals(bands: list[Band]) -> list[Band]:
    """End the bands at the last diagonal on which any has a contact, but keep at least two.

    Many files store only the pixels near the diagonal, and the picture should end where they do.
    """
    has_contacts = np.any([band.counts.any(axis=1) for band in bands], axis=0)
    if not has_contacts.any():
        return bands
    last_diagonal = max(1, int(np.flatnonzero(has_contacts)[-1]))
    return [band.truncated(last_diagonal + 1) for band in bands]
