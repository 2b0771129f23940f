"""Commands that work on several coolers."""

import math
import os
from typing import Any

import click

import muchpoint_hic as mp

from ..io.urls import without_secrets
from . import options
from .options import library_options, uris
from .output import Output, output_flags

_two_sides = options.stack(
    click.argument("cool_paths", nargs=-1, metavar="[A_PATH B_PATH]"),
    click.option("-a", "side_a", multiple=True, metavar="PATH", help="A replicate of condition a."),
    click.option("-b", "side_b", multiple=True, metavar="PATH", help="A replicate of condition b."),
)
_testing = options.stack(
    options.one_window,
    options.alpha,
    options.fdr_scope,
    click.option(
        "--min-difference", default=0.0, help="Test for a change larger than this, in log2."
    ),
    options.min_size,
    options.paired,
)
_sites = click.option(
    "--sites", "sites_df", type=options.KeptTable(), help="Test these, keeping their columns."
)


@click.command()
@click.argument("cool_paths", nargs=-1, required=True)
@options.stack(
    output_flags("bed", "bedgraph"), options.window, options.alpha, options.test, options.min_size
)
@options.stack(options.min_reach, options.keep_candidates, options.fdr_scope, options.regions)
def consensus(cool_paths: tuple[str, ...], **flags: Any) -> None:
    """Call boundaries on the combined reads of replicates, or of the cells in a .scool file."""
    output = Output.take(flags, *cool_paths)
    with library_options(flags) as given:
        table = mp.consensus_boundaries(uris(cool_paths, flags["resolution"]), **given)
    output.write(table)


@click.command()
@options.stack(_two_sides, output_flags("bed", "bedgraph"), _testing, _sites)
@click.option("--relative", is_flag=True, help="Ask which boundaries changed more than the rest.")
@click.option("--seed", default=0, help="Has no effect, as nothing is drawn at random.")
@options.regions
def diff(**flags: Any) -> None:
    """Find the boundaries that change from condition a to b.

    Give two maps, or repeat -a and -b for replicates.
    """
    a, b = _take_sides(flags)
    output = Output.take(flags, *a, *b, flags["sites_df"])
    with library_options(flags) as given:
        table = mp.differential_boundaries(*(uris(x, flags["resolution"]) for x in (a, b)), **given)
    output.write(table)
    if not math.isnan(table.attrs["shift"]):
        figures = "{shift:.2f} (95% interval {shift_low:.2f} to {shift_high:.2f})"
        click.echo(
            f"Common shift in strength, b over a: {figures.format(**table.attrs)}.", err=True
        )


@click.command("diff-domains")
@options.stack(_two_sides, output_flags("bed", "bedpe", "bedgraph"), _testing, options.tad_size)
@click.option(
    "--domains", "domain_df", type=options.KeptTable(), help="Test these, keeping their columns."
)
@options.regions
def diff_domains(**flags: Any) -> None:
    """Find the domains that grow stronger or weaker, split or merge from condition a to b.

    Give two maps, or repeat -a and -b for replicates.
    """
    a, b = _take_sides(flags)
    output = Output.take(flags, *a, *b, flags["domain_df"])
    with library_options(flags) as given:
        table = mp.differential_domains(*(uris(x, flags["resolution"]) for x in (a, b)), **given)
    output.write(table)


@click.command()
@click.argument("samples", nargs=-1, required=True, metavar="LABEL=PATH...")
@options.stack(output_flags("bed", "bedgraph"), _testing, _sites)
@click.option("--ordered", is_flag=True, help="The conditions are a series: add each row's trend.")
@options.regions
def varying(samples: tuple[str, ...], **flags: Any) -> None:
    """Find the boundaries that vary over two conditions or more.

    Repeat a label for its replicates, as in day0=a1.cool day0=a2.cool day4=b1.cool.
    """
    paths: dict[str, list[str]] = {}
    for sample in samples:
        label, _, path = sample.partition("=")
        if not path or os.path.exists(sample) or "://" in label:
            name = without_secrets(sample)
            raise click.UsageError(f"{name} has no label. Write it as LABEL={name}.")
        paths.setdefault(label, []).append(path)
    output = Output.take(
        flags, *(path for group in paths.values() for path in group), flags["sites_df"]
    )
    conditions = {label: uris(group, flags["resolution"]) for label, group in paths.items()}
    with library_options(flags) as given:
        table = mp.varying_boundaries(conditions, **given)
    output.write(table)


def _take_sides(flags: dict[str, Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    both, a, b = map(flags.pop, ("cool_paths", "side_a", "side_b"))
    if len(both) == 2 and not a and not b:
        return both[:1], both[1:]
    if both or not a or not b:
        raise click.UsageError("Give two coolers, or put -a or -b before each replicate.")
    return a, b
