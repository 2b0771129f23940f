"""Write tables, replacing an output only once it is complete."""

import csv
import gzip
import io
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..maps.store import holds_contacts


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
    except OSError as error:
        raise OSError(
            f"Cannot write {path}: {error.strerror or error}. Any older file is unchanged; check "
            "the folder and its free space."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def check_target(path: str, inputs: Iterable[Any] = ()) -> None:
    """Fail before the work is done, not after."""
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path) or not os.path.isdir(folder):
        raise ValueError(f"Cannot write {path}: give a file name in a folder that exists.")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    if not os.access(folder, os.W_OK):
        raise ValueError(f"Cannot write {path}: its folder is read-only. Choose another.")
    names = [os.path.expanduser(name) for name in inputs if name]
    for source in (form for name in names for form in (name, name.rsplit("::", 1)[0])):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
            raise ValueError(f"The output {path} is also an input. Choose another name.")
    if holds_contacts(path) or holds_contacts(path.rsplit("::", 1)[0]):
        raise ValueError(
            f"The output {path} is a contact map, and will not be replaced. Was the output's own "
            "name left out? Give another."
        )


def write_text(table: pd.DataFrame, path: str | None, **layout: Any) -> None:
    """With `nan` for what is missing, as cooltools writes it. None is stdout."""
    options = {"sep": "\t", "index": False, "na_rep": "nan", "lineterminator": "\n"} | layout
    if "quoting" not in options and _holds_carriage_return(table):
        options["quoting"] = csv.QUOTE_NONNUMERIC  # Unquoted, it would end its row.
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the locale
        table.to_csv(sys.stdout, **options)
        sys.stdout.flush()
        return
    opener = gzip.open if path.lower().endswith(".gz") else open
    with replacing(path) as scratch, opener(scratch, "wt", encoding="utf-8", newline="") as file:
        table.to_csv(file, **options)


def _holds_carriage_return(table: pd.DataFrame) -> bool:
    texts = (cells for _, cells in table.items() if cells.dtype.kind not in "biuf")
    return any("\r" in "".join(map(str, cells)) for cells in (table.columns, *texts))
