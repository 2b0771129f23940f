"""Fill in the rest of a region around the stretches that `tads` chose, so that rows tile it."""

import numpy as np

from ..core.bands.pyramid import MIN_BINS
from ..io.maps.genome import Genome
from ..io.tables.view import Region
from .tables import Columns


def tile_region(
    genome: Genome, region: Region, stretches: Columns, pieces: list[tuple[int, int]]
) -> Columns:
    """Return the rows of the `stretches`, and add rows for the rest of the region.

    `pieces` has the first and stop bin of each part of the region between its long masked
    stretches. The ``kind`` of an added row is:

    - "no_boundary" for a whole piece without any boundary,
    - "untested" for a part of a bin, as between two given boundaries in one bin, or at an end of a
      region that is not on the bins' grid,
    - "masked" for all else.
    """
    first, stop = region.first + np.array(pieces, np.int64).reshape(-1, 2).T
    piece_starts = np.maximum(region.start, genome.starts[first])
    piece_ends = np.minimum(region.end, genome.ends[stop - 1])
    cuts = np.unique(
        np.r_[
            region.start, region.end, piece_starts, piece_ends, stretches["start"], stretches["end"]
        ]
    )

    kinds = np.full(len(cuts) - 1, "masked", object)
    is_piece = np.isin(cuts[:-1], piece_starts) & np.isin(cuts[1:], piece_ends)
    kinds[is_piece] = "no_boundary"
    n_bins = np.diff(genome.nearest_borders(region.first, region.stop, cuts))
    kinds[n_bins == 0] = "untested"

    rows = _rows_without_values(cuts, kinds)
    row_of_stretch = np.searchsorted(cuts, stretches["start"])
    for name, values in rows.items():
        values[row_of_stretch] = stretches[name]
    return rows


def skipped_region(region: Region) -> Columns:
    """Return the one row of a region that had too few unmasked bins to be analysed."""
    kind = "untested" if region.n_bins < MIN_BINS else "masked"
    return _rows_without_values(np.array([region.start, region.end]), np.array([kind], object))


def _rows_without_values(cuts: np.ndarray, kinds: np.ndarray) -> Columns:
    """Return a row from each of the `cuts` to the next."""
    return {
        "start": cuts[:-1].copy(),
        "end": cuts[1:].copy(),
        "strength": np.full(len(kinds), np.nan),
        "support": np.full(len(kinds), np.nan),
        "is_closed": np.zeros(len(kinds), bool),
        "kind": kinds,
    }
