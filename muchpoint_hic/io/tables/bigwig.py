"""bigWig files, through pybigtools."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import ModuleType

import pandas as pd

from ..._messages import listing, optional
from .output import replacing

_MAGIC = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")
_LONGEST_BP = 2**32 - 1


def bigwig_library(path: str) -> ModuleType:
    """A plain install has it up to Python 3.13."""
    advice = "On Python 3.14 that may need Rust; bedGraph files need neither."
    return optional("pybigtools", f"The bigWig {path}", "pybigtools", "bigwig", advice)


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
            if n_rows != len(graph) or file.read() not in _MAGIC:
                raise OSError("the file came out incomplete")


def is_bigwig(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) in _MAGIC


def read_bigwig(path: str, chrom: str, start: int, end: int) -> tuple[pd.DataFrame, list[str]]:
    """The records in a region, and the file's chromosomes."""
    pybigtools = bigwig_library(path)
    try:
        with _as_one_error(), open(path, "rb") as file:
            track = pybigtools.open(file)
            sizes = track.chroms()
            stop = min(end, sizes.get(chrom, 0))
            records = list(track.records(chrom, start, stop)) if start < stop else []
    except OSError as error:
        raise OSError(f"Cannot read {path}: {error}. Copy or build the bigWig again.") from error
    table = pd.DataFrame(records, columns=["start", "end", "value"]).assign(chrom=chrom)
    return table, list(sizes)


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
