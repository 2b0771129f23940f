"""Put an output on disk, and replace an older file only once the new one is whole.

Tables, figures, records of provenance and simulated maps are all written in this way.
`check_output_path` refuses a path that is an input or a contact map. `atomic_output` lets any
writer work on a scratch file, so that a failure leaves an older output as it was. `open_output`
writes text in that way, and `write_text` a table. `restored_on_failure` takes a finished output
back if one that belongs with it fails.
"""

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
from tempfile import TemporaryDirectory
from typing import IO, Any

import pandas as pd

from .maps.map_file import holds_contacts
from .remote import without_secrets

# As an output, each of these paths stands for stdout.
STDOUT_PATHS = ("-", "/dev/stdout")


def check_output_path(path: str, inputs: Iterable[Any] = ()) -> None:
    """Refuse an output path that cannot or must not be written, before any work is done for it.

    `inputs` are the paths or URIs of the files that will be read. Any None among them is skipped.
    """
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path) or not os.path.isdir(folder):
        name = without_secrets(path)
        raise ValueError(f"Cannot write {name}: give a file name in a folder that exists.")
    if _is_device_or_pipe(path):
        return
    if not os.access(folder, os.W_OK):
        raise ValueError(f"Cannot write {path}: its folder is read-only. Choose another.")
    input_uris = [os.path.expanduser(name) for name in inputs if name]
    for uri in input_uris:
        if _is_same_file(path, uri) or _is_same_file(path, _without_group(uri)):
            raise ValueError(f"The output {path} is also an input. Choose another name.")
    if holds_contacts(path) or holds_contacts(_without_group(path)):
        raise ValueError(
            f"The output {path} is a contact map, and will not be replaced. Was the output's own "
            "name left out? Give another."
        )


@contextmanager
def atomic_output(path: str | os.PathLike[str], scratch_suffix: str = ".part") -> Iterator[Path]:
    """Give a scratch path to write to, and move it to `path` if the block ends without an error."""
    if _is_device_or_pipe(path):
        # Such a path cannot be replaced, so it is written to directly.
        yield Path(path)
        return
    # A symbolic link is kept, and the file that it points to is replaced.
    target = Path(os.path.realpath(path))
    # The scratch file is in the same folder, so that one rename puts it in place.
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{scratch_suffix}")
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


@contextmanager
def restored_on_failure(path: str) -> Iterator[None]:
    """If the block fails, put back the file that was at the path, or remove one that is new."""
    if _is_device_or_pipe(path):
        # What went to a pipe or a device cannot be taken back.
        yield
        return
    target = Path(os.path.realpath(path))
    was_there = target.exists()
    # The copy lies beside the file, so that putting it back needs no free space.
    with TemporaryDirectory(dir=target.parent, prefix=".") as folder:
        backup = Path(folder) / target.name
        if was_there:
            shutil.copy2(target, backup)
        try:
            yield
        except BrokenPipeError:
            # A program such as `head` has read all that it wants, which is no failure.
            raise
        except BaseException:
            if was_there:
                backup.replace(target)
            else:
                target.unlink(missing_ok=True)
            raise


@contextmanager
def open_output(path: str | None) -> Iterator[IO[str]]:
    """Open a file for UTF-8 text, gzipped if its name ends in ``.gz``. None stands for stdout."""
    if path is None:
        # The output is the same as in a file, whatever the locale.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        sys.stdout.flush()
        return
    opener = gzip.open if path.lower().endswith(".gz") else open
    with (
        atomic_output(path) as scratch,
        opener(scratch, "wt", encoding="utf-8", newline="") as file,
    ):
        yield file


def write_text(
    table: pd.DataFrame,
    path: str | None,
    *,
    delimiter: str = "\t",
    header: bool = True,
    quoting: int | None = None,
) -> None:
    """Write a table through `open_output`, with ``nan`` for missing values, as cooltools does.

    `quoting` is a constant of the `csv` module. By default, cells are quoted only where needed.
    """
    # pandas may leave a carriage return unquoted, and it would then end its row.
    if quoting is None and _has_carriage_return(table):
        quoting = csv.QUOTE_NONNUMERIC
    with open_output(path) as file:
        table.to_csv(
            file,
            sep=delimiter,
            header=header,
            quoting=quoting,
            index=False,
            na_rep="nan",
            lineterminator="\n",
        )


def _is_device_or_pipe(path: str | os.PathLike[str]) -> bool:
    """Say whether the path exists but is no regular file, as with ``/dev/null``."""
    return os.path.exists(path) and not os.path.isfile(path)


def _is_same_file(path: str, other_path: str) -> bool:
    return (
        os.path.exists(path) and os.path.exists(other_path) and os.path.samefile(path, other_path)
    )


def _without_group(uri: str) -> str:
    """Return the file of a cooler's URI: ``map.mcool`` for ``map.mcool::/resolutions/10000``."""
    return uri.rsplit("::", 1)[0]


def _has_carriage_return(table: pd.DataFrame) -> bool:
    """Say whether any heading or any cell holds a carriage return."""
    text_columns = [cells for _, cells in table.items() if cells.dtype.kind not in "biuf"]
    return any("\r" in "".join(map(str, cells)) for cells in (table.columns, *text_columns))
