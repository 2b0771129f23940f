"""Commands that work on one cooler."""

from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options, uri
from .output import Output, output_flags

_SCORE_PER_STATISTIC = 100


@click.command()
@options.cool_path
@options.stack(output_flags("bed"), options.window, options.alpha, options.test, options.min_size)
@options.stack(options.keep_candidates, options.regions)
def boundaries(cool_path: str, **flags: Any) -> None:
    """Call TAD boundaries in the cooler at COOL_PATH."""
    output = Output.take(flags, cool_path)
    with library_options(flags) as given:
        table = mp.boundaries(uri(cool_path, flags["resolution"]), **given)
    output.write_boundaries(table)


@click.command()
@options.cool_path
@output_flags("bed", "bedpe")
@click.option("--boundaries", "boundary_df", metavar="PATH", help="Use these in place of calling.")
@click.option(
    "--max-gap-bp",
    type=options.Length(),
    help="Longest masked stretch that a domain may cross. By default, the window.",
)
@options.stack(options.window, options.alpha, options.test, options.min_size, options.regions)
def domains(cool_path: str, **flags: Any) -> None:
    """List the domains between boundaries."""
    output = Output.take(flags, cool_path, flags["boundary_df"])
    with library_options(flags) as given:
        table = mp.domains(uri(cool_path, flags["resolution"]), **given)
    output.write(table, "domain")


@click.command()
@options.cool_path
@options.stack(output_flags("bed", "bigwig"), options.window, options.test, options.regions)
def track(cool_path: str, **flags: Any) -> None:
    """Give the statistic and p-value of every bin."""
    from ..io.coolers.source import open_source
    from ..io.tables.output import write_bigwig

    output = Output.take(flags, cool_path)
    if output.format != "tsv" and flags["window_bp"] != "auto" and len(flags["window_bp"]) > 1:
        raise click.ClickException(f"A {output.format} track holds one window. Give only one.")
    clr = uri(cool_path, flags["resolution"])
    with library_options(flags) as given:
        table = mp.boundary_track(clr, **given)
    if output.format == "bigwig" and output.path:
        _, genome = open_source(clr, None, None)
        write_bigwig(table, "statistic", genome.lengths, output.path)
    else:
        output.write(table, scores=_SCORE_PER_STATISTIC * table["statistic"])


@click.command()
@options.cool_path
@click.option("--n-boundaries", "-n", type=int, required=True, help="Breaks in each region.")
@options.stack(output_flags("bed"), options.alpha, options.min_size)
@click.option("--n-simulations", default=30, help="Maps drawn to calibrate the thresholds.")
@click.option("--max-memory-gb", default=4.0, help="Refuse a region that needs more.")
@options.stack(options.seed, options.regions)
def blocks(cool_path: str, **flags: Any) -> None:
    """Cut whole regions into blocks, by the paper's exact method."""
    output = Output.take(flags, cool_path)
    with library_options(flags) as given:
        table = mp.block_boundaries(uri(cool_path, flags["resolution"]), **given)
    output.write_boundaries(table)
