"""Run a function of the library with the values of a command's flags, and write its table.

`run_and_write` takes four steps, which a command with other needs can also take one by one:

1. `Output.from_flags` checks the outputs, so that no long run ends in a file that cannot be
   written, and no input is overwritten.
2. `at_resolution` picks the map with the wanted bin size from each file.
3. `library_options` turns the other flags into the function's keyword arguments.
4. `Output.write` writes the table and its provenance.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

import click

import muchpoint_hic as mp

from ..io.remote import without_secrets

if TYPE_CHECKING:
    import pandas as pd

    from .._types import FileFormat


# This module acts on these flags itself. Every other flag is an option of the library's function.
_FLAGS_HANDLED_HERE = ("output", "file_format", "column", "provenance", "resolution", "scheduler")

# A dask scheduler that stays silent for this long is taken to be absent.
_CONNECT_TIMEOUT_SECONDS = 30


def run_and_write(
    function: Callable[..., pd.DataFrame],
    flag_values: Mapping[str, Any],
    *,
    maps: Sequence[Sequence[str]] = (),
    tables: Sequence[str] = (),
) -> pd.DataFrame:
    """Check the outputs, call ``function(*maps, *tables, **options)``, and write its table.

    Parameters
    ----------
    function : callable
        The function that makes the table.
    flag_values : mapping
        The values of the command's flags by name, as click passes them.
    maps : list of lists of str
        For each condition, the paths of its replicates. Most commands have one condition.
    tables : list of str
        The paths of the tables that the function takes by position, after the maps.

    Returns
    -------
    DataFrame
        The table that was written.
    """
    output = Output.from_flags(flag_values, inputs=[*chain.from_iterable(maps), *tables])
    uris = [at_resolution(replicates, flag_values.get("resolution")) for replicates in maps]
    with library_options(flag_values) as options:
        table = function(*uris, *tables, **options)
    first_uri = uris[0][0] if uris else None
    output.write(table, chromsizes_uri=first_uri)
    return table


@dataclass(frozen=True)
class Output:
    """Where and how a command writes its table.

    Attributes
    ----------
    path : str
        The file to write, or "-" for stdout.
    file_format : str
        The format that --format names, or else the one that the path's suffix stands for.
    column : str or None
        The column whose values a bedGraph or bigWig holds. None stands for the table's default.
    provenance_path : str or None
        The JSON file for the table's provenance (the version, maps and settings), if it is wanted.
    """

    path: str
    file_format: FileFormat
    column: str | None
    provenance_path: str | None

    @classmethod
    def from_flags(cls, flag_values: Mapping[str, Any], inputs: Iterable[str]) -> Output:
        """Read the output flags, and raise an error now if the table could not be written.

        No output may replace one of `inputs`, or a table that one of the flags names.
        """
        from ..io.tables.output_formats import check_format_takes_column, choose_format

        path = os.path.expanduser(flag_values["output"] or "-")
        output = cls(
            path=path,
            file_format=cast("FileFormat", choose_format(path, flag_values["file_format"])),
            column=flag_values.get("column"),
            provenance_path=os.path.expanduser(flag_values["provenance"] or "") or None,
        )
        command = click.get_current_context().command
        output._check_command_writes_format(command)
        check_format_takes_column(output.column, output.file_format)
        output._check_paths([*inputs, *input_tables(flag_values)])
        output._check_format_holds_windows(command, flag_values.get("window_bp"))
        return output

    def _check_command_writes_format(self, command: click.Command) -> None:
        """Refuse a format that --format does not offer, which a suffix can still ask for."""
        format_flag = next(flag for flag in command.params if flag.name == "file_format")
        allowed = cast(click.Choice, format_flag.type).choices
        if self.file_format not in allowed:
            raise click.ClickException(
                f"{command.name} cannot write {self.file_format}. Use {' or '.join(allowed)}."
            )

    def _check_paths(self, inputs: Sequence[str]) -> None:
        """Refuse an output that cannot be written, or that would replace an input or an output."""
        from ..io.output_files import STDOUT_PATHS, check_output_path
        from ..io.tables.bigwig import import_pybigtools

        is_stdout = self.path in STDOUT_PATHS
        if self.provenance_path in STDOUT_PATHS:
            if is_stdout:
                raise click.ClickException("Only one of --provenance and --output can be stdout.")
        elif self.provenance_path:
            check_output_path(self.provenance_path, inputs)
            if os.path.realpath(self.provenance_path) == os.path.realpath(self.path):
                raise click.ClickException("--provenance and --output name one file. Give two.")

        if not is_stdout:
            check_output_path(self.path, inputs)
        if self.file_format == "bigwig":
            if is_stdout:
                raise click.ClickException(
                    "A bigWig cannot go to stdout. Name a file with --output."
                )
            # This fails if the package that writes bigWig files is not installed.
            import_pybigtools(self.path)

    def _check_format_holds_windows(self, command: click.Command, window_bp: object) -> None:
        """Refuse several windows for a file that has one value for each interval."""
        from ..io.tables.output_formats import GRAPH_FORMATS

        is_bed_track = self.file_format == "bed" and command.name == "track"
        holds_one_window = self.file_format in GRAPH_FORMATS or is_bed_track
        if holds_one_window and isinstance(window_bp, list) and len(window_bp) > 1:
            raise click.ClickException(
                f"A {self.file_format} track holds one window. Give only one."
            )

    def write(self, table: pd.DataFrame, chromsizes_uri: str | None) -> None:
        """Write the table and its provenance.

        A bigWig needs the chromosome sizes, and takes them from the map at `chromsizes_uri`.
        """
        from ..io.output_files import STDOUT_PATHS, open_output, restored_on_failure

        clr = chromsizes_uri if self.file_format == "bigwig" else None

        def write_table() -> None:
            mp.write(table, self.path, format=self.file_format, clr=clr, column=self.column)

        def write_record(path: str | None) -> None:
            with open_output(path) as file:
                file.write(json.dumps(table.attrs["provenance"], indent=2) + "\n")

        if not self.provenance_path:
            write_table()
        elif self.provenance_path in STDOUT_PATHS:
            write_table()
            write_record(None)
        else:
            # The record goes first, as it is small enough to take back if the table then fails.
            with restored_on_failure(self.provenance_path):
                write_record(self.provenance_path)
                write_table()


def input_tables(flag_values: Mapping[str, Any]) -> list[str]:
    """Return the paths that were given to the flags that read a table, such as --view."""
    paths = []
    for name, value in flag_values.items():
        if not name.endswith("_df") or value is None:
            continue
        if isinstance(value, list):
            paths.extend(value)
        else:
            paths.append(value)
    return paths


def at_resolution(paths: Iterable[str], resolution: int | None) -> list[str]:
    """Return the URI of each file's map at this resolution. Without one, return the paths."""
    from ..io.maps.locate import locate_map_or_cells

    if resolution is None:
        return list(paths)
    uris = []
    for path in paths:
        locations = locate_map_or_cells(path, resolution)
        # Several locations are the cells of a .scool file, whose path stands for them all.
        uris.append(locations[0].address if len(locations) == 1 else path)
    return uris


@contextmanager
def library_options(flag_values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the flags as keyword arguments for the library.

    A flag without a value is left out, so that the function's own default holds. With --scheduler,
    the connection to the cluster stays open until the block ends.
    """
    options = {
        name: value
        for name, value in flag_values.items()
        if name not in _FLAGS_HANDLED_HERE and value is not None
    }
    # The absence of --verbose does not ask for silence: by default, `block_boundaries` shows its
    # progress once it has run for a while.
    if options.get("verbose") is False:
        del options["verbose"]

    address = flag_values.get("scheduler")
    if address is None:
        yield options
        return
    with _connect_to_scheduler(address) as client:
        has_workers = bool(client.nthreads())
        if not has_workers:
            click.echo(f"Waiting for workers to join {without_secrets(address)}.", err=True)
        yield options | {"map_functor": client.map}


def _connect_to_scheduler(address: str) -> Any:
    """Return a dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError as error:
        raise click.ClickException(
            "--scheduler needs dask, the package's optional extra: pip install 'dask[distributed]'."
        ) from error
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_SECONDS)
    except OSError as error:
        raise click.ClickException(
            f"No dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error
