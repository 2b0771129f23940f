"""Commands that work on one map, or on its replicates."""

from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options, uris
from .output import Output, output_flags


@click.command()
@options.cool_path
@options.stack(
    output_flags("bed", "bedgraph"), options.window, options.alpha, options.test, options.min_size
)
@options.stack(options.min_reach, options.keep_candidates, options.fdr_scope, options.regions)
def boundaries(cool_path: tuple[str, ...], **flags: Any) -> None:
    """Call TAD boundaries in the map at COOL_PATH. Several maps are pooled as replicates."""
    output = Output.take(flags, *cool_path)
    with library_options(flags) as given:
        table = mp.boundaries(uris(cool_path, flags["resolution"]), **given)
    output.write(table)


_domain_ends = options.stack(
    click.option(
        "--boundaries", "boundary_df", metavar="PATH", help="Use these in place of calling."
    ),
    click.option(
        "--max-gap-bp",
        type=options.Length(),
        help="Longest masked stretch that a domain may cross. By default, the window.",
    ),
)


@click.command()
@options.cool_path
@options.stack(output_flags("bed", "bedpe", "bedgraph"), options.tad_size, _domain_ends)
@options.stack(options.one_window, options.alpha, options.fdr_scope, options.test)
@options.stack(options.min_size, options.min_reach, options.regions)
def tads(cool_path: tuple[str, ...], **flags: Any) -> None:
    """Call the TADs of the map at COOL_PATH. Several maps are pooled as replicates."""
    output = Output.take(flags, *cool_path, flags["boundary_df"])
    with library_options(flags) as given:
        table = mp.tads(uris(cool_path, flags["resolution"]), **given)
    output.write(table)


@click.command()
@options.cool_path
@options.stack(output_flags("bed", "bedpe", "bedgraph"), options.nested, options.tad_size)
@options.stack(_domain_ends, options.window, options.alpha, options.fdr_scope, options.test)
@options.stack(options.min_size, options.min_reach, options.regions)
def domains(cool_path: tuple[str, ...], **flags: Any) -> None:
    """List the domains between boundaries."""
    output = Output.take(flags, *cool_path, flags["boundary_df"])
    with library_options(flags) as given:
        table = mp.domains(uris(cool_path, flags["resolution"]), **given)
    output.write(table)


@click.command()
@options.cool_path
@options.stack(
    output_flags("bed", "bedgraph", "bigwig"), options.window, options.test, options.regions
)
def track(cool_path: tuple[str, ...], **flags: Any) -> None:
    """Give the statistic and p-value of every bin."""
    output = Output.take(flags, *cool_path)
    clr = uris(cool_path, flags["resolution"])
    with library_options(flags) as given:
        table = mp.boundary_track(clr, **given)
    output.write(table, clr[0])


@click.command()
@options.cool_path
@click.option("--n-boundaries", "-n", type=int, required=True, help="Breaks in each region.")
@options.stack(output_flags("bed", "bedgraph"), options.alpha, options.min_size)
@click.option("--n-simulations", default=30, help="Maps drawn to calibrate the thresholds.")
@click.option("--max-memory-gb", default=4.0, help="Refuse a region that needs more.")
@options.stack(options.seed, options.regions)
def blocks(cool_path: tuple[str, ...], **flags: Any) -> None:
    """Cut whole regions into blocks, by the paper's exact method."""
    output = Output.take(flags, *cool_path)
    with library_options(flags) as given:
        table = mp.block_boundaries(uris(cool_path, flags["resolution"]), **given)
    output.write(table)


@click.command()
@options.cool_path
@options.stack(output_flags(), options.alpha)
@click.option("--n-simulations", default=2, help="Empty maps to draw for each region.")
@options.stack(options.seed, options.regions)
def diagnose(cool_path: tuple[str, ...], **flags: Any) -> None:
    """Tell whether a map is good enough, and what to do if not.

    Without --resolution, the levels of an .mcool file are compared.
    """
    output = Output.take(flags, *cool_path)
    with library_options(flags) as given:
        table = mp.diagnose(uris(cool_path, flags["resolution"]), **given)
    click.echo(table.attrs["verdict"], err=True)
    output.write(table)
