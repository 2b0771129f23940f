"""Write tables, replacing an output only once it is complete."""

import gzip
import io
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


@contextmanager
def replacing(path: str | os.PathLike[str], suffix: str = ".part") -> Iterator[Path]:
    """A scratch path, which takes the place of `path` if the block ends without an error."""
    if os.path.exists(path) and not os.path.isfile(path):
        yield Path(path)  # a device or a pipe cannot be replaced
        return
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(table: pd.DataFrame, path: str | None, *, header: bool) -> None:
    """Tab-separated, with `nan` for what is missing, as cooltools writes it. None is stdout."""
    options = {
        "sep": "\t",
        "index": False,
        "na_rep": "nan",
        "header": header,
        "lineterminator": "\n",
    }
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the locale
        table.to_csv(sys.stdout, **options)
        sys.stdout.flush()
        return
    opener = gzip.open if path.lower().endswith(".gz") else open
    with replacing(path) as scratch, opener(scratch, "wt", encoding="utf-8", newline="") as file:
        table.to_csv(file, **options)


def as_bed(table: pd.DataFrame, names: Any, scores: Any) -> pd.DataFrame:
    """BED6, with the scores held to BED's range of 0 to 1000."""
    score = np.rint(np.clip(np.nan_to_num(np.asarray(scores, float)), 0, 1000)).astype(int)
    return table[["chrom", "start", "end"]].assign(name=names, score=score, strand=".")


def as_bedpe(bed: pd.DataFrame) -> pd.DataFrame:
    """Each interval against itself: a square on the diagonal of a map."""
    return bed[
        ["chrom", "start", "end", "chrom", "start", "end", "name", "score", "strand", "strand"]
    ]


def write_bigwig(track: pd.DataFrame, column: str, lengths: dict[str, int], path: str) -> None:
    import pybigtools

    rows = track.dropna(subset=column).sort_values(["chrom", "start"])
    if rows.empty:
        raise ValueError("No bin could be tested, and a bigWig cannot be empty. Write TSV instead.")
    entries = rows[["chrom", "start", "end", column]].itertuples(index=False, name=None)
    with replacing(path, ".bw") as scratch:  # the writer goes by the suffix
        pybigtools.open(str(scratch), "w").write(lengths, entries)
