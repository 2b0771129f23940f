"""Read the diagonals of a region that lie next to the main one."""

from typing import Any

import h5py
import numpy as np

from ...core.jit import kernel
from .chunks import Column
from .genome import Span
from .source import Source

_BATCH = 1 << 17  # pixels held at once, so that they stay in the processor's cache


def read_diagonals(source: Source, span: Span, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """Raw values as [diagonal, row] for `depth` diagonals, and the bins' weights."""
    with source.reading() as group:
        weights = source.weights(group, span.first, span.stop)
        counts = _read_band(source, group, span.first, span.stop, depth)
    if span.places is None:
        return counts, weights
    spread, all_weights = np.zeros((depth, span.n_bins), counts.dtype), np.full(span.n_bins, np.nan)
    all_weights[span.places] = weights
    for d in range(min(depth, len(weights))):
        rows = span.places[: len(weights) - d]
        distances = span.places[d:] - rows
        near = np.flatnonzero(distances < depth)
        spread[distances[near], rows[near]] = counts[d, near]
    return spread, all_weights


def _read_band(source: Source, group: h5py.Group, first: int, stop: int, depth: int) -> np.ndarray:
    """Every pixel's bins are looked at, as a row may be out of order or stored in two runs."""
    offsets = group["indexes/bin1_offset"][first : stop + 1].astype(np.int64)
    bin2, values = (
        Column(group["pixels"][name], source.chunks[name], int(np.diff(offsets).sum()))
        for name in ("bin2_id", source.value_name)
    )
    n, n_pixels = stop - first, min(len(bin2.dataset), len(values.dataset))
    in_order = len(offsets) == n + 1 and (np.diff(offsets) >= 0).all()
    if not in_order or offsets[0] < 0 or offsets[-1] > n_pixels:
        raise OSError("its index does not match its pixels")
    # Single precision holds any count up to 16 million exactly, in half the memory.
    is_double = values.dtype.itemsize > 4
    counts = np.zeros((depth, n), np.float64 if is_double else np.float32)
    step = max(bin2.step, values.step)
    step *= max(1, _BATCH // step)
    for batch in range(offsets[0] // step * step, offsets[-1], step):
        low, high = max(batch, offsets[0]), min(batch + step, offsets[-1])
        if low < high:
            positions, cells = _in_band(bin2.bin_ids(low, high), low, offsets, first, depth)
            if len(positions):
                _add(counts.ravel(), cells, values.take(positions).astype(counts.dtype))
    if source.square:
        counts[1:] /= 2
    return counts


@kernel
def _in_band(
    ids: np.ndarray, start: int, offsets: np.ndarray, first: int, depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """Of the pixels from `start` on, those in the band: their places in the file and the band."""
    n = len(offsets) - 1
    positions, cells = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
    found = np.uint64(0)
    for i in range(np.searchsorted(offsets, start, side="right") - 1, n):
        low = int(max(offsets[i] - start, 0))
        if low >= len(ids):
            break
        row = ids[low : offsets[i + 1] - start]
        least = np.uint32(first + max(0, i - depth + 1))
        span = np.uint32(first + min(n, i + depth) - least)
        wanted: Any = 0  # counting is vectorised, and lets the slower loop end early
        for k in range(len(row)):
            wanted += np.uint32(row[k] - least) < span
        for k in range(len(row)):
            if not wanted:
                break
            if np.uint32(row[k] - least) < span:
                j = row[k] - first
                positions[found], cells[found] = start + low + k, abs(j - i) * n + min(i, j)
                found += np.uint64(1)
                wanted -= 1
    return positions[:found], cells[:found]


@kernel
def _add(counts: np.ndarray, cells: np.ndarray, values: np.ndarray) -> None:
    for k in range(len(cells)):
        if np.isfinite(values[k]):
            counts[np.uint64(cells[k])] += values[k]
