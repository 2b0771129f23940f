"""The level of random ligations, from the pixels where little else lands."""

from collections.abc import Sequence

import numpy as np

from ...core.tads.changes.measures import NEAR
from .source import Source

_ROWS = 100
_LEAST_BINS = 400  # in a shorter chromosome, no pixel is far enough from the diagonal


def read_background(sources: Sequence[Source]) -> float:
    """The mean pixel between chromosomes over the mean pixel near the diagonal.

    In a map without reads between chromosomes, pixels half a chromosome out stand in.
    """
    shares = np.array([_shares(source, -(-_ROWS // len(sources))) for source in sources])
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
