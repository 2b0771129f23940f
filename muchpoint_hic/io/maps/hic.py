"""Juicer's .hic files, through hictkpy."""

import logging
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from ..._messages import listing, optional
from .binning import LevelSums, rows_of_all
from .genome import Genome
from .store import Store

VECTORS = ("KR", "SCALE", "ICE", "VC_SQRT", "VC")  # in the order in which a default is sought
_BATCH = 1 << 21  # pixels of the band asked for at once


@contextmanager
def _hictkpy(store: Store) -> Iterator[Any]:
    library = optional("hictkpy", f"The .hic file {store.name}", "hictkpy", "hic")
    # Left unset, it sends its debug messages to any handler, such as the one that cooltools adds.
    if not logging.getLogger("hictkpy").level:
        library.logging.setLevel("WARNING")
    with store.unchanged():
        try:
            yield library
        except (RuntimeError, IndexError, MemoryError, struct.error) as error:
            raise OSError(
                f"Cannot read {store.name}: {error}. The file looks truncated or corrupt: copy it "
                "again."
            ) from error


def resolutions(store: Store) -> list[int]:
    with _hictkpy(store) as library:
        _check_footer(store.path)
        return [int(size) for size in library.MultiResFile(store.path).resolutions()]


def _check_footer(path: str) -> None:
    """An interrupted download may end in zeros, which hictkpy takes for a map without reads."""
    with open(path, "rb") as file:

        def numbers(layout: str) -> tuple[int, ...]:
            return struct.unpack(layout, file.read(struct.calcsize(layout)))

        _, version, footer = numbers("<iiq")
        file.seek(min(max(0, footer), os.path.getsize(path)))
        size, n_matrices = numbers("<qi" if version > 8 else "<ii")
        if size <= 0:
            raise RuntimeError("its footer is blank")
        for _ in range(n_matrices):
            key = b"".join(iter(lambda: file.read(1).strip(b"\0"), b""))
            if not all((key, *numbers("<qi"))):
                raise RuntimeError("its index of matrices is partly blank")


@contextmanager
def reading(store: Store, resolution: int) -> Iterator[Any]:
    with _hictkpy(store) as library, library.File(store.path, resolution) as file:
        yield file


def read_genome(file: Any) -> Genome:
    size, lengths = int(file.resolution()), {c: int(n) for c, n in file.chromosomes().items()}
    starts = [np.arange(0, length, size) for length in lengths.values()]
    ends = [np.minimum(lows + size, n) for lows, n in zip(starts, lengths.values(), strict=True)]
    extents = pairwise(np.cumsum([0, *map(len, starts)]).tolist())
    return Genome(
        lengths,
        dict(zip(lengths, extents, strict=True)),
        np.concatenate(starts),
        np.concatenate(ends),
        size,
        variable=False,
        stored=None,
    )


def vector_names(file: Any, name: str | None, uri: str) -> tuple[str, ...]:
    """The normalisation vectors to try in turn. The default, "weight", takes whatever is there."""
    held = file.avail_normalizations()
    if not name or name in held:
        return (name,) if name else ()
    if name != "weight":
        raise ValueError(
            f"{uri} has no normalisation {name!r}, but {listing(held, 20) or 'none at all'}. Name "
            "another with clr_weight_name (--clr-weight-name), or leave that out."
        )
    return (*(vector for vector in VECTORS if vector in held), "")


def read_vector(file: Any, names: tuple[str, ...], first: int, stop: int) -> np.ndarray:
    """The first that has values for these bins, as Juicer's often fail on a chromosome."""
    vector = np.ones(stop - first)
    for name in names:
        vector = file.weights(name, divisive=True)[first:stop] if name else np.ones(stop - first)
        if (vector > 0).any():
            break
    return np.array(vector, np.float64)


def fetch(file: Any, rows: tuple[int, int], columns: tuple[int, int], band: int | None) -> Any:
    """A sparse block, by bins of the whole genome. Each of the two lies on one chromosome."""
    spans = []
    for first, stop in (rows, columns):
        low, high = file.bins().get(first), file.bins().get(stop - 1)
        spans.append(f"{low.chrom}\t{low.start}\t{high.end}")
    block = file.fetch(*spans, count_type="float32", query_type="BED", diagonal_band_width=band)
    return block.to_csr()


def read_pixels(file: Any, all_sums: Sequence[LevelSums]) -> None:
    first, stop = rows_of_all(all_sums)
    reach = max(sums.reach for sums in all_sums)
    step = max(1, _BATCH // reach)
    for low in range(first, stop, step):
        high = min(low + step, stop)
        block = fetch(file, (low, high), (low, min(high + reach, stop)), reach)
        offsets = np.pad(block.indptr.astype(np.int64), (low - first, stop - high), "edge")
        ids = (block.indices + low).astype(np.uint32)
        for sums in all_sums:
            positions, cells = sums.locate(ids, 0, offsets, first)
            sums.add(cells, positions, block.data, 0)
