"""Read and write bigWig files through pybigtools, and read bigBed files.

pybigtools is optional, and is written in Rust. Every use of it goes through `_as_os_errors`, so
that a failure reaches the user as one ordinary error.
"""

import os
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

import pandas as pd

from ..._messages import import_optional, list_first_few
from ..output_files import atomic_output

# A file of each format starts with these four bytes, in one byte order or the other.
BIGBED_SIGNATURES = (b"\xeb\xf2\x89\x87", b"\x87\x89\xf2\xeb")
BIGWIG_SIGNATURES = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")
# A bigWig stores its coordinates in 32 bits.
_MAX_CHROM_LENGTH_BP = 2**32 - 1
_STDOUT_DESCRIPTOR = 1
_STDERR_DESCRIPTOR = 2


def import_pybigtools(path: str) -> ModuleType:
    """Import pybigtools, or say how to install it. It comes with this package up to Python 3.13."""
    advice = "On Python 3.14 that may need Rust; bedGraph files need neither."
    return import_optional("pybigtools", f"The bigWig file {path}", "pybigtools", "bigwig", advice)


def read_chrom_names(stream: Any, path: str) -> list[str]:
    """Return the chromosomes of an open bigWig file. `path` is only for messages."""
    with _open_reader(stream, path) as reader:
        return list(reader.chroms())


def read_bigwig(stream: Any, path: str, chrom: str, start: int, end: int) -> pd.DataFrame:
    """Return the records of an open bigWig file in an interval, with the columns of bedGraph."""
    with _open_reader(stream, path) as reader:
        end = min(end, reader.chroms().get(chrom, 0))
        records = list(reader.records(chrom, start, end)) if start < end else []
    return pd.DataFrame(records, columns=["start", "end", "value"]).assign(chrom=chrom)


def bigbed_as_text(data: bytes, path: str) -> Iterator[str]:
    """Yield the content of a bigBed file as lines of BED, a block of rows at a time.

    pybigtools splits a row at its spaces too, and drops empty cells. So the file is read here, as
    Kent et al. 2010 describe it (doi:10.1093/bioinformatics/btq351).
    """
    order = "<" if data.startswith(BIGBED_SIGNATURES[0]) else ">"

    def unpack(fields: str, offset: int, content: bytes = data) -> tuple[Any, ...]:
        return struct.unpack_from(order + fields, content, offset)

    def leaves(node: int, item_fields: str, key_bytes: int) -> Iterator[tuple[Any, ...]]:
        """Yield the items of a tree. In an inner node, each key is followed by a child's offset."""
        is_leaf, n_items = unpack("?xH", node)
        fields = f"{key_bytes}s" + (item_fields if is_leaf else "Q")
        for k in range(n_items):
            item = unpack(fields, node + 4 + k * struct.calcsize(order + fields))
            yield from [item] if is_leaf else leaves(item[1], item_fields, key_bytes)

    try:
        # These are the header's chromosomeTreeOffset, fullIndexOffset and uncompressBufSize.
        chrom_tree, block_tree, inflated_bytes = unpack("8xQ8xQ20xI", 0)
        (name_bytes,) = unpack("I", chrom_tree + 8)
        # The tree of chromosomes has a header of 32 bytes, and the tree of blocks one of 48.
        chrom_items = leaves(chrom_tree + 32, "II", name_bytes)
        chroms = {number: name.rstrip(b"\0").decode() for name, number, _ in chrom_items}
        for _, offset, n_bytes in leaves(block_tree + 48, "QQ", key_bytes=16):
            (block,) = unpack(f"{n_bytes}s", offset)
            block = zlib.decompress(block) if inflated_bytes else block
            lines = []
            # A row has three numbers of four bytes each, and then its other cells up to a zero.
            for place, cells in re.findall(rb"(?s)(.{12})(.*?)\0", block):
                chrom, start, end = unpack("III", 0, place)
                lines.append(f"{chroms[chrom]}\t{start}\t{end}\t{cells.decode(errors='replace')}\n")
            yield "".join(lines)
    except (struct.error, zlib.error, KeyError, OverflowError, RecursionError, ValueError) as error:
        raise OSError(f"Cannot read {path}: {error}. Copy or build the file again.") from error


def write_bigwig(graph: pd.DataFrame, chrom_lengths: Mapping[str, int], path: str) -> None:
    """Write a sorted table with the columns chrom, start, end and value as a bigWig."""
    pybigtools = import_pybigtools(path)
    if graph.empty:
        raise ValueError("No bin could be tested, and a bigWig cannot be empty. Write TSV instead.")
    last_ends = graph.groupby("chrom")["end"].max()
    unwritable_chroms = [
        chrom
        for chrom, last_end in last_ends.items()
        if not last_end <= chrom_lengths.get(chrom, 0) <= _MAX_CHROM_LENGTH_BP
    ]
    if unwritable_chroms:
        raise ValueError(
            f"Cannot write {path}: rows on {list_first_few(unwritable_chroms)} lie outside the "
            "cooler's chromosomes, or past bigWig's limit of 4.29 Gb. Write bedGraph instead."
        )
    writable_lengths = {
        chrom: length for chrom, length in chrom_lengths.items() if length <= _MAX_CHROM_LENGTH_BP
    }

    # pybigtools chooses the format by the suffix, so the scratch file needs the right one.
    with atomic_output(path, scratch_suffix=".bw") as scratch, _as_os_errors():
        records = graph.itertuples(index=False, name=None)
        pybigtools.open(str(scratch), "w").write(writable_lengths, records)

        # The writer does not report every failure, so the file is read back. A complete one has
        # every record, and repeats its signature at the very end.
        with pybigtools.open(str(scratch)) as reader:
            n_written = sum(1 for chrom in last_ends.index for _ in reader.records(chrom))
        with open(scratch, "rb") as file:
            file.seek(-len(BIGWIG_SIGNATURES[0]), os.SEEK_END)
            if n_written != len(graph) or file.read() not in BIGWIG_SIGNATURES:
                raise OSError("the file came out incomplete")


@contextmanager
def _open_reader(stream: Any, path: str) -> Iterator[Any]:
    """Give pybigtools' reader for a binary file object, and name the file in any error."""
    pybigtools = import_pybigtools(path)
    try:
        with _as_os_errors():
            yield pybigtools.open(stream)
    except OSError as error:
        raise OSError(f"Cannot read {path}: {error}. Copy or build the file again.") from error


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Turn any failure of pybigtools into an `OSError`, and hide what it prints.

    Rust reports a failure directly on the process's stdout and stderr, so these are redirected
    inside the block. What it then raises is not an `Exception`, but only a `BaseException`.
    """
    saved_descriptors = {}
    try:
        with open(os.devnull, "wb") as null_device:
            for descriptor in (_STDOUT_DESCRIPTOR, _STDERR_DESCRIPTOR):
                # The process may have been started with this stream closed.
                with suppress(OSError):
                    saved_descriptors[descriptor] = os.dup(descriptor)
                    os.dup2(null_device.fileno(), descriptor)
        yield
    except (KeyboardInterrupt, SystemExit, OSError):
        raise
    except BaseException as error:
        one_line = " ".join(str(error).split())
        raise OSError(f"pybigtools failed ({one_line})") from error
    finally:
        for descriptor, saved in saved_descriptors.items():
            os.dup2(saved, descriptor)
            os.close(saved)
