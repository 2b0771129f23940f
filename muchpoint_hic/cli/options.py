"""Flags that several commands share, and where a command's table goes."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

import muchpoint_hic as mp

Decorator = Callable[[Callable[..., Any]], Any]

_CONNECT_SECONDS = 30


class Length(click.ParamType):
    name = "bp"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from ..io.tables.cells import parse_coordinate

        length = parse_coordinate(str(value).strip())
        if length is None:
            self.fail(f"{value!r} is not a length. Write it as 100000 or 100kb.", param, ctx)
        return length


class KeptTable(click.ParamType):
    """A table whose columns are written out again, and so stay as they were typed."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        from ..io.tables.lines import VerbatimFile

        return VerbatimFile(value)


def _windows(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    return "auto" if values == ("auto",) else [Length().convert(v, param, ctx) for v in values]


def _one_or_all(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Any:
    return values[0] if len(values) == 1 else list(values)


def stack(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


cool_path = click.argument("cool_path", nargs=-1, required=True)  # several are replicates
alpha = click.option("--alpha", default=0.05, help="Error rate to hold.")
fdr_scope = click.option(
    "--fdr-scope",
    type=click.Choice(["region", "view"]),
    default="region",
    help="Hold the boundaries' error rate in each region, or over all of them together.",
)
tad_size = click.option(
    "--size-bp",
    default="auto",
    metavar="BP",
    callback=lambda ctx, param, value: value if value == "auto" else Length()(value, param, ctx),
    help="About the size of a typical TAD. By default it goes by the genome's length.",
)
seed = click.option("--seed", default=0, help="Seed of the random draws.")
min_size = click.option("--min-size-bp", type=Length(), help="Least distance between boundaries.")
min_reach = click.option(
    "--min-reach-bp",
    "--min-reach",
    type=Length(),
    help="Keep only boundaries that stand out at windows this wide: 300kb or so for TADs.",
)
paired = click.option("--paired", is_flag=True, help="The k-th replicates of all conditions match.")
nested = click.option("--nested", is_flag=True, help="Find domains inside and around others.")
keep_candidates = click.option(
    "--keep-candidates", is_flag=True, help="Also write rejected candidates."
)
test = click.option(
    "--test",
    type=click.Choice(["oriented", "omnibus"]),
    default="oriented",
    help="Find insulation (oriented), or any change in the contact profile (omnibus).",
)
window = click.option(
    "--window-bp",
    "--window",
    "-w",
    multiple=True,
    default=["auto"],
    metavar="BP",
    callback=_windows,
    help="How far the test looks to each side. Repeat it for several windows.",
)
one_window = click.option(
    "--window-bp",
    "--window",
    "-w",
    multiple=True,  # so that a second one is refused, rather than silently taken for the first
    default=["auto"],
    metavar="BP",
    callback=_windows,
    help="How far the test looks to each side. Give it once at most.",
)
pick_window = click.option(
    "--window-bp",
    "--window",
    "-w",
    type=Length(),
    help="The window to take from a table that holds several.",
)
cooler = stack(
    click.option(
        "--resolution", "-r", type=Length(), help="Bin size to take from an .mcool or .hic file."
    ),
    click.option(
        "--clr-weight-name",
        multiple=True,
        default=["weight"],
        callback=_one_or_all,
        help="Column of balancing weights. An empty string uses the values as they are. For "
        "several samples, it may be given once for each.",
    ),
    click.option(
        "--divisive-weights/--multiplicative-weights",
        default=None,
        help="Override what the column's attribute or name says.",
    ),
)
regions = stack(
    click.option(
        "--view",
        "--regions",
        "view_df",
        metavar="BED",
        multiple=True,
        callback=lambda ctx, param, values: list(values) or None,
        help="Regions to work on: a file, or a region such as chr1:10M-20M. Repeats add up.",
    ),
    cooler,
    click.option(
        "--ignore-diags",
        type=int,
        help="Diagonals to leave out. By default as many as in balancing; for blocks, none.",
    ),
    click.option("--nproc", "-p", default=1, help="Processes to share the regions among."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the regions on this dask cluster."),
    click.option("--verbose", "-v", is_flag=True, help="Show progress."),
)


def uris(paths: Iterable[str], resolution: int | None) -> list[str]:
    """The paths as they are, unless a resolution has to be picked from them."""
    from ..io.maps.locate import locate_cells

    found = []
    for path in paths:
        cells = [] if resolution is None else locate_cells(path, resolution)
        found.append(cells[0].address if len(cells) == 1 else path)
    return found


@contextmanager
def library_options(flags: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The flags as keyword arguments of the library, connected to a cluster if one is named."""
    options = {
        k: v
        for k, v in flags.items()
        if k != "resolution" and v is not None and (k, v) != ("verbose", False)
    }
    address = options.pop("scheduler", None)
    if address is None:
        yield options
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise click.ClickException(
            "--scheduler needs dask, the package's optional extra: pip install 'dask[distributed]'."
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise click.ClickException(
            f"No dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error
    with client:
        if not client.nthreads():
            click.echo(f"Waiting for workers to join {address}.", err=True)
        yield options | {"map_functor": client.map}


if TYPE_CHECKING:
    import pandas as pd

    from .._types import CoolerLike


_provenance_flag = click.option(
    "--provenance", metavar="FILE", help="Also write the version, maps and settings here, as JSON."
)
_column_flag = click.option("--column", help="The column whose values a bedGraph or bigWig holds.")


def output_flags(*formats: str) -> Decorator:
    return stack(
        click.option("--output", "-o", metavar="PATH", help="File to write. By default, stdout."),
        click.option(
            "--format",
            "file_format",
            type=click.Choice(["tsv", "csv", *formats], case_sensitive=False),
            help="By default as the output's suffix says, else TSV with a header.",
        ),
        *([_column_flag] if "bedgraph" in formats else []),
        _provenance_flag,
    )


@dataclass(frozen=True)
class Output:
    path: str
    format: Any
    column: str | None
    provenance_path: str | None

    @classmethod
    def take(cls, flags: dict[str, Any], *inputs: Any) -> Output:
        """Remove the output flags from `flags`, and check them before any work is done."""
        from ..io.tables.bigwig import bigwig_library
        from ..io.tables.formats import check_column_suits, format_of
        from ..io.tables.output import check_target

        path = os.path.expanduser(flags.pop("output") or "-")
        chosen = format_of(path, flags.pop("file_format"))
        command = click.get_current_context().command
        (allowed,) = (
            p.type.choices
            for p in command.params
            if isinstance(p.type, click.Choice) and p.name == "file_format"
        )
        if chosen not in allowed:
            raise click.ClickException(
                f"{command.name} cannot write {chosen}. Use {' or '.join(allowed)}."
            )
        check_column_suits(column := flags.pop("column", None), chosen)
        inputs = *inputs, *(flags.get("view_df") or ())
        if provenance := os.path.expanduser(flags.pop("provenance") or ""):
            check_target(provenance, inputs)
            if os.path.realpath(provenance) == os.path.realpath(path):
                raise click.ClickException("--provenance and --output name one file. Give two.")
        if path not in ("-", "/dev/stdout"):
            check_target(path, inputs)
        elif chosen == "bigwig":
            raise click.ClickException("A bigWig cannot go to stdout. Name a file with --output.")
        if chosen == "bigwig":
            bigwig_library(path)
        windows = flags.get("window_bp")
        holds_one = chosen in ("bedgraph", "bigwig") or (chosen, command.name) == ("bed", "track")
        if holds_one and isinstance(windows, list) and len(windows) > 1:
            raise click.ClickException(f"A {chosen} track holds one window. Give only one.")
        return cls(path, chosen, column, provenance or None)

    def write(self, table: pd.DataFrame, clr: CoolerLike | None = None) -> None:
        from ..io.tables.output import replacing

        sizes_from = clr if self.format == "bigwig" else None
        mp.write(table, self.path, format=self.format, clr=sizes_from, column=self.column)
        if self.provenance_path:
            with replacing(self.provenance_path) as scratch:
                scratch.write_text(json.dumps(table.attrs["provenance"], indent=2) + "\n")
