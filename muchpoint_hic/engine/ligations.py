"""The level of random ligations, from the pixels where little else lands."""

from collections.abc import Sequence

import numpy as np

from ..core.changes.measures import NEAR
from ..io.maps import hic
from ..io.maps.source import Source

_ROWS = 100
_LEAST_BINS = 400  # in a shorter chromosome, no pixel is far enough from the diagonal


def read_background(sources: Sequence[Source]) -> float:
    """The mean pixel between chromosomes over the mean pixel near the diagonal.

    In a map without reads between chromosomes, pixels half a chromosome out stand in.
    """
    shares = np.array(
        [
            (_hic_shares if s.location.is_hic else _shares)(s, -(-_ROWS // len(sources)))
            for s in sources
        ]
    )
    between, within = np.mean(shares, axis=0)
    return max(0.0, float(between or within))


def _shares(source: Source, n_rows: int) -> np.ndarray:
    with source.reading() as group:
        offsets, chrom_offsets = (group["indexes"][n][:] for n in ("bin1_offset", "chrom_offset"))
        ids, values = group["pixels/bin2_id"], group["pixels"][source.value_name]
        live = np.flatnonzero(offsets[1:] > offsets[:-1])
        totals, sizes = np.zeros((2, 3))
        for row in live[:: max(1, len(live) // n_rows)].tolist():
            k = np.searchsorted(chrom_offsets, row, side="right")
            first, stop = chrom_offsets[k - 1 : k + 1].tolist()
            # Short of the corner, where a circular chromosome closes.
            low, high = (min(stop, row + (stop - first) * quarters // 4) for quarters in (2, 3))
            spans = (
                (min(stop, row + NEAR.start), min(stop, row + NEAR.stop)),
                (stop, len(offsets)),
                (low if stop - first >= _LEAST_BINS else high, high),
            )
            columns, counts = (column[offsets[row] : offsets[row + 1]] for column in (ids, values))
            for kind, (low, high) in enumerate(spans):
                totals[kind] += np.nansum(counts[(low <= columns) & (columns < high)], dtype=float)
                sizes[kind] += np.ptp(np.searchsorted(live, [low, high]))
    means = totals / np.maximum(sizes, 1)
    return means[1:] / (means[0] or np.inf)


def _hic_shares(source: Source, n_rows: int) -> np.ndarray:
    """From strips of the longest chromosomes, as single rows are slow to fetch."""
    totals, sizes = np.zeros((2, 3))
    with source.reading() as file:
        extents = sorted(sorted(hic.read_genome(file).extents.values(), key=np.ptp)[-4:])
        for (first, stop), following in zip(extents, [*extents[1:], None], strict=True):
            low = first + (stop - first) // 8
            rows, n = (low, min(stop, low + n_rows)), stop - first
            far = (low + n // 2, low + 3 * n // 4) if n >= _LEAST_BINS else None
            near = hic.fetch(file, rows, (low, stop), NEAR.stop).tocoo()
            is_near, n_live = near.col - near.row >= NEAR.start, len(set(near.row))
            totals[0], sizes[0] = (
                totals[0] + near.data[is_near].sum(),
                sizes[0] + n_live * len(NEAR),
            )
            for kind, columns in ((1, following), (2, far)):
                if columns:
                    totals[kind] += hic.fetch(file, rows, columns, None).sum()
                    sizes[kind] += n_live * np.isfinite(source.weights(file, *columns)).sum()
    means = totals / np.maximum(sizes, 1)
    return means[1:] / (means[0] or np.inf)
