"""Commands that work on several coolers."""

import math
from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options, uri
from .output import Output, output_flags


@click.command()
@click.argument("cool_paths", nargs=-1, required=True)
@options.stack(
    output_flags("bed", "bedgraph"), options.window, options.alpha, options.test, options.min_size
)
@options.stack(options.min_reach, options.keep_candidates, options.regions)
def consensus(cool_paths: tuple[str, ...], **flags: Any) -> None:
    """Call boundaries on the combined reads of replicates, or of the cells in a .scool file."""
    output = Output.take(flags, *cool_paths)
    with library_options(flags) as given:
        table = mp.consensus_boundaries(
            [uri(path, flags["resolution"]) for path in cool_paths], **given
        )
    output.write(table)


@click.command()
@click.argument("cool_paths", nargs=-1, metavar="[A_PATH B_PATH]")
@click.option("-a", "side_a", multiple=True, metavar="PATH", help="A replicate of condition a.")
@click.option("-b", "side_b", multiple=True, metavar="PATH", help="A replicate of condition b.")
@options.stack(output_flags("bed", "bedgraph"), options.window, options.alpha, options.min_size)
@click.option("--relative", is_flag=True, help="Ask which boundaries changed more than the rest.")
@click.option("--sites", "sites_df", metavar="PATH", help="Test these, keeping their columns.")
@click.option("--seed", default=0, help="Has no effect, as nothing is drawn at random.")
@options.regions
def diff(
    cool_paths: tuple[str, ...], side_a: tuple[str, ...], side_b: tuple[str, ...], **flags: Any
) -> None:
    """Find the boundaries that change from condition a to b.

    Give two coolers, or repeat -a and -b for replicates.
    """
    if len(cool_paths) == 2 and not side_a and not side_b:
        side_a, side_b = cool_paths[:1], cool_paths[1:]
    elif cool_paths or not side_a or not side_b:
        raise click.UsageError("Give two coolers, or put -a or -b before each replicate.")
    output = Output.take(flags, *side_a, *side_b, flags["sites_df"])
    clrs_a, clrs_b = (
        [uri(path, flags["resolution"]) for path in side] for side in (side_a, side_b)
    )
    with library_options(flags) as given:
        table = mp.differential_boundaries(clrs_a, clrs_b, **given)
    output.write(table)
    if not math.isnan(table.attrs["shift"]):
        figures = "{shift:.2f} (95% interval {shift_low:.2f} to {shift_high:.2f})"
        click.echo(
            f"Common shift in strength, b over a: {figures.format(**table.attrs)}.", err=True
        )
