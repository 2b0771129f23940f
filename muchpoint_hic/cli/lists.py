"""Commands that work on lists of sites or domains."""

from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options, uris
from .output import Output, output_flags


@click.command()
@options.cool_path
@click.argument("sites_path", type=options.KeptTable())
@options.stack(output_flags("bed", "bedgraph"), options.one_window, options.test, options.regions)
def score(cool_path: tuple[str, ...], sites_path: str, **flags: Any) -> None:
    """Test the positions in SITES_PATH, keeping its columns."""
    output = Output.take(flags, *cool_path, sites_path)
    with library_options(flags) as given:
        table = mp.score_boundaries(uris(cool_path, flags["resolution"]), sites_path, **given)
    output.write(table)


@click.command("score-domains")
@options.cool_path
@click.argument("domains_path", type=options.KeptTable())
@options.stack(output_flags("bed", "bedpe", "bedgraph"), options.one_window, options.regions)
def score_domains(cool_path: tuple[str, ...], domains_path: str, **flags: Any) -> None:
    """Test the domains in DOMAINS_PATH, keeping its columns."""
    output = Output.take(flags, *cool_path, domains_path)
    with library_options(flags) as given:
        table = mp.score_domains(uris(cool_path, flags["resolution"]), domains_path, **given)
    output.write(table)


@click.command()
@click.argument("a_path", type=options.KeptTable())
@click.argument("b_path", type=options.KeptTable())
@click.option(
    "--tolerance-bp",
    "--tolerance",
    "-t",
    type=options.Length(),
    required=True,
    help="Greatest distance between matched sites.",
)
@click.option(
    "--table",
    type=click.Choice(["summary", "shared", "only-a", "only-b"]),
    default="summary",
    help="Write the figures, the matched pairs, or the unmatched sites of one set.",
)
@options.stack(options.pick_window, output_flags())
def compare(a_path: str, b_path: str, table: str, **flags: Any) -> None:
    """Match two sets of boundaries one to one.

    Each is a table of ours, a table from `cooltools insulation`, or a BED file. B_PATH is taken
    as the reference.
    """
    output = Output.take(flags, a_path, b_path)
    result = mp.compare_boundaries(a_path, b_path, **flags)
    summary = result.summary().to_frame().T
    summary.attrs = result.shared.attrs
    output.write(summary if table == "summary" else getattr(result, table.replace("-", "_")))


@click.command()
@click.argument("domains_path")
@options.stack(options.pick_window, output_flags("bed"))
def ends(domains_path: str, **flags: Any) -> None:
    """Turn the domains in DOMAINS_PATH into sites: their ends."""
    output = Output.take(flags, domains_path)
    output.write(mp.domain_ends(domains_path, **flags))
