"""bigWig and bigBed files, through pybigtools."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

import pandas as pd

from ..._messages import listing, optional
from .output import replacing

# The first bytes of each, in either byte order.
BIGBED = (b"\xeb\xf2\x89\x87", b"\x87\x89\xf2\xeb")
BIGWIG = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")
_LONGEST_BP = 2**32 - 1


def bigwig_library(path: str) -> ModuleType:
    """A plain install has it up to Python 3.13."""
    advice = "On Python 3.14 that may need Rust; bedGraph files need neither."
    return optional(
        "pybigtools", f"The bigWig or bigBed file {path}", "pybigtools", "bigwig", advice
    )


def write_bigwig(graph: pd.DataFrame, lengths: Mapping[str, int], path: str) -> None:
    """From chrom, start, end and value, sorted."""
    pybigtools = bigwig_library(path)
    if graph.empty:
        raise ValueError("No bin could be tested, and a bigWig cannot be empty. Write TSV instead.")
    ends = graph.groupby("chrom")["end"].max()
    if beyond := [c for c, end in ends.items() if not end <= lengths.get(c, 0) <= _LONGEST_BP]:
        raise ValueError(
            f"Cannot write {path}: rows on {listing(beyond)} lie outside the cooler's chromosomes, "
            "or past bigWig's limit of 4.29 Gb. Write bedGraph instead."
        )
    sizes = {chrom: size for chrom, size in lengths.items() if size <= _LONGEST_BP}
    with replacing(path, ".bw") as scratch, _as_one_error():  # the writer goes by the suffix
        pybigtools.open(str(scratch), "w").write(sizes, graph.itertuples(index=False, name=None))
        # The writer does not report every failure.
        with pybigtools.open(str(scratch)) as written:
            n_rows = sum(1 for chrom in ends.index for _ in written.records(chrom))
        with open(scratch, "rb") as file:
            file.seek(-4, os.SEEK_END)
            if n_rows != len(graph) or file.read() not in BIGWIG:
                raise OSError("the file came out incomplete")


@contextmanager
def opened_bigwig(file: Any, name: str) -> Iterator[Any]:
    """A bigWig or bigBed file, from a file object."""
    pybigtools = bigwig_library(name)
    try:
        with _as_one_error():
            yield pybigtools.open(file)
    except OSError as error:
        raise OSError(f"Cannot read {name}: {error}. Copy or build the file again.") from error


def bigwig_chroms(file: Any, name: str) -> list[str]:
    with opened_bigwig(file, name) as track:
        return list(track.chroms())


def read_bigwig(file: Any, name: str, chrom: str, start: int, end: int) -> pd.DataFrame:
    """The records in a region."""
    with opened_bigwig(file, name) as track:
        stop = min(end, track.chroms().get(chrom, 0))
        records = list(track.records(chrom, start, stop)) if start < stop else []
    return pd.DataFrame(records, columns=["start", "end", "value"]).assign(chrom=chrom)


def bigbed_text(data: bytes, name: str) -> Iterator[str]:
    """The rows of a bigBed file as BED, a chromosome at a time."""
    for chrom in bigwig_chroms(io.BytesIO(data), name):
        with opened_bigwig(io.BytesIO(data), name) as track:
            rows = ["\t".join(map(str, (chrom, *row))) + "\n" for row in track.records(chrom)]
        yield "".join(rows)


@contextmanager
def _as_one_error() -> Iterator[None]:
    """Rust reports a failure on the process's own streams, and raises what is no `Exception`."""
    saved = {}
    try:
        with open(os.devnull, "wb") as nowhere:
            for stream in (1, 2):
                with suppress(OSError):  # it may be closed
                    saved[stream] = os.dup(stream)
                    os.dup2(nowhere.fileno(), stream)
        yield
    except (KeyboardInterrupt, SystemExit, OSError):
        raise
    except BaseException as error:
        raise OSError(f"pybigtools failed ({' '.join(str(error).split())})") from error
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
