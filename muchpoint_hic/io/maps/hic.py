"""Read Juicer's .hic files through hictkpy, which is an optional dependency.

`list_resolutions` says which maps a file has, and `reading` opens one of them. The other functions
take that open `hictkpy.File`, and return its bins, weights and pixels. They number the bins over
the whole genome, as a cooler does, so that the rest of the package can treat both formats alike.
"""

import ctypes
import logging
import os
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from ..._messages import import_optional, list_first_few
from .genome import Genome
from .map_file import MapFile

# In a list of normalisations to try, this stands for the raw counts.
NO_NORMALISATION = ""
# Unless the user names a normalisation, these are tried in this order.
_DEFAULT_NORMALISATIONS = ("KR", "SCALE", "ICE", "VC_SQRT", "VC")


def list_resolutions(map_file: MapFile) -> list[int]:
    """Return the bin sizes of the maps in a .hic file, after checking that the file is whole."""
    with _using_hictkpy(map_file) as hictkpy:
        _refuse_blank_footer(map_file.path)
        return [int(binsize) for binsize in hictkpy.MultiResFile(map_file.path).resolutions()]


@contextmanager
def reading(map_file: MapFile, resolution: int) -> Iterator[Any]:
    """Open the map at one resolution as a `hictkpy.File`."""
    with _using_hictkpy(map_file) as hictkpy, hictkpy.File(map_file.path, resolution) as file:
        yield file


def read_genome(file: Any) -> Genome:
    """Return the map's bins, which in a .hic file always have one size and no holes."""
    binsize = int(file.resolution())
    lengths = {chrom: int(length) for chrom, length in file.chromosomes().items()}
    starts_by_chrom = []
    ends_by_chrom = []
    for length in lengths.values():
        starts = np.arange(0, length, binsize)
        starts_by_chrom.append(starts)
        ends_by_chrom.append(np.minimum(starts + binsize, length))
    chrom_offsets = np.cumsum([0, *map(len, starts_by_chrom)]).tolist()
    return Genome(
        lengths=lengths,
        extents=dict(zip(lengths, pairwise(chrom_offsets), strict=True)),
        starts=np.concatenate(starts_by_chrom),
        ends=np.concatenate(ends_by_chrom),
        binsize=binsize,
        has_variable_bins=False,
        file_bins=None,
    )


def choose_normalisations(file: Any, weight_name: str | None, uri: str) -> tuple[str, ...]:
    """Return the normalisations that `read_divisive_weights` is to try in turn.

    If the user names one, no other is tried. The default name, "weight", stands for those of
    `_DEFAULT_NORMALISATIONS` that the file has, followed by the raw counts.
    """
    available = file.avail_normalizations()
    if not weight_name:
        return ()
    if weight_name in available:
        return (weight_name,)
    if weight_name == "weight":
        defaults = [name for name in _DEFAULT_NORMALISATIONS if name in available]
        return (*defaults, NO_NORMALISATION)
    raise ValueError(
        f"{uri} has no normalisation {weight_name!r}, but "
        f"{list_first_few(available, 20) or 'none at all'}. Name another with clr_weight_name "
        "(--clr-weight-name), or leave that out."
    )


def read_divisive_weights(
    file: Any, normalisations: tuple[str, ...], first: int, stop: int
) -> np.ndarray:
    """Return the weights of a run of bins, from the first normalisation that has any for them.

    Several are tried because Juicer's balancing often fails on a chromosome. The default list ends
    in the raw counts, whose weights are all 1. If the one that a user named has failed, its weights
    are returned, and they mask every bin.
    """
    for name in normalisations:
        if name == NO_NORMALISATION:
            return np.ones(stop - first)
        weights = file.weights(name, divisive=True)[first:stop]
        if (weights > 0).any():
            break
    return np.array(weights, np.float64)


def fetch(
    file: Any, rows: tuple[int, int], columns: tuple[int, int], n_diagonals: int | None
) -> Any:
    """Return the raw counts in a rectangle of the map, as a sparse matrix in CSR format.

    `rows` and `columns` are each the first and stop of a run of bins on one chromosome. If
    `n_diagonals` is given, the pixels farther from the map's main diagonal are left out.
    """
    selection = file.fetch(
        _bed_interval(file, *rows),
        _bed_interval(file, *columns),
        count_type="float32",
        query_type="BED",
        diagonal_band_width=n_diagonals,
    )
    return selection.to_csr()


@cache
def stop_log_thread() -> None:
    """Stop the logging thread that hictkpy starts on import.

    A process that is forked while that thread holds its lock waits for the lock for ever. hictkpy
    stops the thread only in its fork hook, which is too late for the first fork. So we run Python's
    fork hooks here without forking. To other libraries' hooks, that looks like a fork that failed.
    """
    if hasattr(os, "fork"):
        with ignoring_fork_warning():
            ctypes.pythonapi.PyOS_BeforeFork()
            ctypes.pythonapi.PyOS_AfterFork_Parent()


@contextmanager
def ignoring_fork_warning() -> Iterator[None]:
    """Hide hictkpy's warning at each fork. It is about log messages, which we have no use for."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "hictkpy: detected a call to fork")
        yield


@contextmanager
def _using_hictkpy(map_file: MapFile) -> Iterator[Any]:
    """Import hictkpy, and add the file's name and a remedy to its errors in the `with` block."""
    hictkpy = import_optional("hictkpy", f"The .hic file {map_file.name}", "hictkpy", "hic")
    # While its level is unset, hictkpy sends its debug messages to any handler, such as the one
    # that cooltools adds.
    if logging.getLogger("hictkpy").level == logging.NOTSET:
        hictkpy.logging.setLevel("WARNING")
    # The user may go on to fork workers of their own, for `map_functor`.
    stop_log_thread()
    with map_file.guarding_against_changes():
        try:
            yield hictkpy
        except (RuntimeError, IndexError, MemoryError, struct.error) as error:
            raise OSError(
                f"Cannot read {map_file.name}: {error}. The file looks truncated or corrupt: copy "
                "it again."
            ) from error


def _refuse_blank_footer(path: str) -> None:
    """Raise an error if the footer, which indexes the file's matrices, is wholly or partly blank.

    An interrupted download may end in zeros, which hictkpy would take for a map without reads.
    """
    with open(path, "rb") as file:
        _signature, version, footer_offset = _read_struct(file, "<iiq")
        file.seek(min(max(0, footer_offset), os.path.getsize(path)))
        # Version 9 widened the footer's size from 32 to 64 bits.
        footer_size, n_matrices = _read_struct(file, "<qi" if version > 8 else "<ii")
        if footer_size <= 0:
            raise RuntimeError("its footer is blank")
        for _ in range(n_matrices):
            matrix_name = _read_until_zero(file)
            matrix_offset, matrix_size = _read_struct(file, "<qi")
            if not (matrix_name and matrix_offset and matrix_size):
                raise RuntimeError("its index of matrices is partly blank")


def _read_struct(file: BinaryIO, struct_format: str) -> tuple[int, ...]:
    return struct.unpack(struct_format, file.read(struct.calcsize(struct_format)))


def _read_until_zero(file: BinaryIO) -> bytes:
    """Read a string that ends at a zero byte, or at the end of the file."""
    text = bytearray()
    while True:
        byte = file.read(1)
        if byte in (b"\0", b""):
            return bytes(text)
        text += byte


def _bed_interval(file: Any, first: int, stop: int) -> str:
    first_bin = file.bins().get(first)
    last_bin = file.bins().get(stop - 1)
    return f"{first_bin.chrom}\t{first_bin.start}\t{last_bin.end}"
