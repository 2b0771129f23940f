"""Estimate a replicate's background of random ligations, from pixels where little else lands.

Random ligations add the same count to every pixel, which makes every boundary seem weaker. The
comparisons take them off, so that a noisier library is not mistaken for a change.
"""

from collections.abc import Sequence

import numpy as np

from ..core.changes.measures import REFERENCE_DIAGONALS
from ..io.maps import hic
from ..io.maps.source import MapSource

# About this many rows of a replicate's contact matrix are read, over all of its samples. A .hic
# file gives this many on each chromosome that is looked at.
_N_ROWS = 100
# In a chromosome of fewer bins, no pixel is far enough from the diagonal.
_MIN_BINS_FOR_FAR = 400
# Of a .hic file, this many of the longest chromosomes are looked at.
_N_HIC_CHROMOSOMES = 4

# The mean pixel is taken in three places: near the diagonal, between chromosomes, and from a half
# to three quarters of a chromosome's length from the diagonal. That stops short of the map's
# corner, where the two ends of a circular chromosome meet. These index the arrays of sums.
_NEAR, _TRANS, _FAR = range(3)


def read_background_share(sources: Sequence[MapSource]) -> float:
    """The mean pixel between chromosomes, as a share of the mean pixel near the diagonal.

    `sources` are the samples of one replicate, whose shares are averaged. In a map without reads
    between chromosomes, the far pixels within a chromosome stand in.
    """
    n_rows = (_N_ROWS + len(sources) - 1) // len(sources)
    shares = []
    for source in sources:
        sum_pixels = _sum_hic_pixels if source.location.is_hic else _sum_cooler_pixels
        totals, n_pixels = sum_pixels(source, n_rows)
        means = totals / np.maximum(n_pixels, 1)
        # A sample without reads near the diagonal gets shares of zero.
        shares.append(means[[_TRANS, _FAR]] / (means[_NEAR] or np.inf))
    trans_share, far_share = np.mean(shares, axis=0)
    return max(0.0, float(trans_share or far_share))


def _sum_cooler_pixels(source: MapSource, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Sum the counts and count the pixels in each place, on rows spread over the genome.

    Both results have the shape ``(3,)``, and are indexed by `_NEAR`, `_TRANS` and `_FAR`.
    """
    totals = np.zeros(3)
    n_pixels = np.zeros(3)
    with source.reading() as group:
        row_offsets = group["indexes/bin1_offset"][:]
        chrom_offsets = group["indexes/chrom_offset"][:]
        bin2_ids = group["pixels/bin2_id"]
        values = group["pixels"][source.value_column]
        bins_with_reads = np.flatnonzero(row_offsets[1:] > row_offsets[:-1])
        for row in bins_with_reads[:: max(1, len(bins_with_reads) // n_rows)].tolist():
            next_chrom = np.searchsorted(chrom_offsets, row, side="right")
            chrom_first, chrom_stop = chrom_offsets[next_chrom - 1 : next_chrom + 1].tolist()
            n_bins = chrom_stop - chrom_first
            # A cooler stores the upper triangle, so every place lies to the right of the diagonal.
            near_first = min(chrom_stop, row + REFERENCE_DIAGONALS.start)
            column_ranges = {
                _NEAR: (near_first, min(chrom_stop, row + REFERENCE_DIAGONALS.stop)),
                _TRANS: (chrom_stop, len(row_offsets)),
            }
            if n_bins >= _MIN_BINS_FOR_FAR:
                far_first = min(chrom_stop, row + n_bins // 2)
                column_ranges[_FAR] = far_first, min(chrom_stop, row + 3 * n_bins // 4)

            pixels = slice(row_offsets[row], row_offsets[row + 1])
            columns = bin2_ids[pixels]
            counts = values[pixels]
            for place, (first, stop) in column_ranges.items():
                is_inside = (first <= columns) & (columns < stop)
                totals[place] += np.nansum(counts[is_inside], dtype=float)
                # A bin without any read was not sequenced, so its pixels are not counted.
                n_before_first, n_before_stop = np.searchsorted(bins_with_reads, [first, stop])
                n_pixels[place] += n_before_stop - n_before_first
    return totals, n_pixels


def _sum_hic_pixels(source: MapSource, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the sums of `_sum_cooler_pixels` for a .hic file.

    Single rows are slow to fetch from one, so one run of rows is read on each long chromosome.
    """
    totals = np.zeros(3)
    n_pixels = np.zeros(3)
    with source.reading() as file:
        by_length = sorted(hic.read_genome(file).extents.values(), key=np.ptp)
        chroms = sorted(by_length[-_N_HIC_CHROMOSOMES:])
        for k, (chrom_first, chrom_stop) in enumerate(chroms):
            n_bins = chrom_stop - chrom_first
            # The rows start an eighth of the way in, clear of the telomere.
            first_row = chrom_first + n_bins // 8
            rows = first_row, min(chrom_stop, first_row + n_rows)

            near = hic.fetch(file, rows, (first_row, chrom_stop), REFERENCE_DIAGONALS.stop).tocoo()
            n_rows_with_reads = len(set(near.row))
            totals[_NEAR] += near.data[near.col - near.row >= REFERENCE_DIAGONALS.start].sum()
            n_pixels[_NEAR] += n_rows_with_reads * len(REFERENCE_DIAGONALS)

            column_ranges = {}
            if k + 1 < len(chroms):
                column_ranges[_TRANS] = chroms[k + 1]
            if n_bins >= _MIN_BINS_FOR_FAR:
                column_ranges[_FAR] = first_row + n_bins // 2, first_row + 3 * n_bins // 4
            for place, columns in column_ranges.items():
                totals[place] += hic.fetch(file, rows, columns, None).sum()
                n_unmasked = np.isfinite(source.read_weights(file, *columns)).sum()
                n_pixels[place] += n_rows_with_reads * n_unmasked
    return totals, n_pixels
