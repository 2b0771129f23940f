"""The flags that several commands share, and the parsers of their values.

Each public name is a decorator for a command, or a type for a flag. Most flags reach the command
under the name of the library's option that they set, so `running.library_options` can pass them on
as they are. A flag that names a table to read must arrive under a name that ends in ``_df``: that
is how `running.input_tables` knows to keep an output from replacing it. The exception is --track,
whose values have labels. `plot` adds its paths to the inputs itself.
"""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Any]


# Parsers of values


class Length(click.ParamType):
    """A length in base pairs, written as in 100000 or 100kb."""

    name = "bp"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from ..io.tables.cell_values import parse_coordinate

        length = parse_coordinate(str(value).strip())
        if length is None:
            self.fail(f"{value!r} is not a length. Write it as 100000 or 100kb.", param, ctx)
        return length


class VerbatimTable(click.ParamType):
    """The path of a table whose extra columns are kept as text, to be written out unchanged."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        from ..io.tables.input_files import VerbatimFile

        return VerbatimFile(value)


def _auto_or_length(ctx: click.Context, param: click.Parameter, value: str) -> str | int:
    if value == "auto":
        return "auto"
    return Length().convert(value, param, ctx)


def _auto_or_lengths(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> str | list[int]:
    if values == ("auto",):
        return "auto"
    return [Length().convert(value, param, ctx) for value in values]


def _single_value_or_list(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> str | list[str]:
    return values[0] if len(values) == 1 else list(values)


def _list_or_none(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> list[str] | None:
    return list(values) or None


def _combine_flags(*decorators: Decorator) -> Decorator:
    """Join flags that always go together into one decorator. The help lists them in this order."""

    def add_flags(command: Callable[..., Any]) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return add_flags


# Which maps to read, and how

# Despite its name, which was released, this gives a tuple of paths: the replicates of a condition.
cool_path = click.argument("cool_path", nargs=-1, required=True)

two_conditions = _combine_flags(
    click.argument("cool_paths", nargs=-1, metavar="[A_PATH B_PATH]"),
    click.option("-a", "side_a", multiple=True, metavar="PATH", help="A replicate of condition a."),
    click.option("-b", "side_b", multiple=True, metavar="PATH", help="A replicate of condition b."),
)

resolution = click.option(
    "--resolution", "-r", type=Length(), help="Bin size to take from an .mcool or .hic file."
)

weights = _combine_flags(
    click.option(
        "--clr-weight-name",
        multiple=True,
        default=["weight"],
        callback=_single_value_or_list,
        help="Column of balancing weights. An empty string uses the values as they are. It may "
        "be given once for each map, or for each condition.",
    ),
    click.option(
        "--divisive-weights/--multiplicative-weights",
        default=None,
        help="Override what the column's attribute or name says.",
    ),
)

map_reading = _combine_flags(
    click.option(
        "--view",
        "--regions",
        "view_df",
        metavar="BED",
        multiple=True,
        callback=_list_or_none,
        help="Regions to work on: a file, or a region such as chr1:10M-20M. Repeats add up.",
    ),
    resolution,
    weights,
    click.option(
        "--ignore-diags",
        type=int,
        help="Diagonals to leave out. By default as many as in balancing; for blocks, none.",
    ),
)


# Which processes work on the regions

workers = _combine_flags(
    click.option("--nproc", "-p", default=1, help="Processes to share the regions among."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the regions on this dask cluster."),
    click.option("--verbose", "-v", is_flag=True, help="Show progress."),
)


# Three forms of --window-bp: several windows to test, one to test, or one to take from a table


def _windows_to_test(help_on_repeats: str) -> Decorator:
    return click.option(
        "--window-bp",
        "--window",
        "-w",
        multiple=True,
        default=["auto"],
        metavar="BP",
        callback=_auto_or_lengths,
        help=f"How far the test looks to each side. {help_on_repeats}",
    )


windows = _windows_to_test("Repeat it for several windows.")

# This flag collects repeats too, so that the library can refuse a second window. Otherwise click
# would silently keep only the last.
one_window = _windows_to_test("Give it once at most.")

window_of_table = click.option(
    "--window-bp",
    "--window",
    "-w",
    type=Length(),
    help="The window to take from a table that holds several.",
)


# Calling boundaries

alpha = click.option("--alpha", default=0.05, help="Error rate to hold.")

fdr_scope = click.option(
    "--fdr-scope",
    type=click.Choice(["region", "view"]),
    default="region",
    help="Hold the boundaries' error rate in each region, or over all of them together.",
)

test = click.option(
    "--test",
    type=click.Choice(["oriented", "omnibus"]),
    default="oriented",
    help="Find insulation (oriented), or any change in the contact profile (omnibus).",
)

min_size = click.option("--min-size-bp", type=Length(), help="Least distance between boundaries.")

min_reach = click.option(
    "--min-reach-bp",
    "--min-reach",
    type=Length(),
    help="Keep only boundaries that stand out at windows this wide: 300kb or so for TADs.",
)

keep_candidates = click.option(
    "--keep-candidates", is_flag=True, help="Also write rejected candidates."
)

seed = click.option("--seed", default=0, help="Seed of the random draws.")


# Calling domains

tad_size = click.option(
    "--size-bp",
    default="auto",
    metavar="BP",
    callback=_auto_or_length,
    help="About the size of a typical TAD. By default it goes by the genome's length.",
)

keep_gaps = click.option(
    "--keep-gaps", is_flag=True, help="Also write the stretches that are not TADs, and why."
)

nested = click.option("--nested", is_flag=True, help="Find domains inside and around others.")

given_boundaries = click.option(
    "--boundaries", "boundary_df", metavar="PATH", help="Use these in place of calling."
)

max_gap = click.option(
    "--max-gap-bp",
    type=Length(),
    help="Longest masked stretch that a domain may cross. By default, the window.",
)


# Comparing conditions

min_difference = click.option(
    "--min-difference", default=0.0, help="Test for a change larger than this, in log2."
)

paired = click.option("--paired", is_flag=True, help="The k-th replicates of all conditions match.")

given_sites = click.option(
    "--sites", "sites_df", type=VerbatimTable(), help="Test these, keeping their columns."
)


# Writing a table


def output_flags(*formats: str) -> Decorator:
    """Return the flags that `running.Output` reads, for a command that writes these formats.

    Every command can write TSV and CSV as well.
    """
    output = click.option(
        "--output", "-o", metavar="PATH", help="File to write. By default, stdout."
    )
    file_format = click.option(
        "--format",
        "file_format",
        type=click.Choice(["tsv", "csv", *formats], case_sensitive=False),
        help="By default as the output's suffix says, else TSV with a header.",
    )
    column = click.option("--column", help="The column whose values a bedGraph or bigWig holds.")
    provenance = click.option(
        "--provenance",
        metavar="FILE",
        help="Also write the version, maps and settings here, as JSON.",
    )
    if "bedgraph" in formats:
        return _combine_flags(output, file_format, column, provenance)
    return _combine_flags(output, file_format, provenance)
