"""The commands that write a table."""

import math
import os
from typing import Any

import click

import muchpoint_hic as mp

from ..io.remote import without_secrets
from . import options
from .options import Output, library_options, output_flags, uris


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


@click.command()
@click.argument("cool_path")
@click.argument("windows", nargs=-1, required=True, type=options.Length())
@output_flags("bedgraph", "bigwig")
@click.option("--window-pixels", is_flag=True, help="The windows are given in bins.")
@click.option(
    "--threshold", metavar="NUMBER", help="Least strength of a call. Li and Otsu are refused."
)
@click.option(
    "--min-frac-valid-pixels", default=0.0, help="Drop calls with a lesser share of valid pixels."
)
@click.option(
    "--min-dist-bad-bin", default=0, help="Blank the bins nearer than this to a masked one."
)
@click.option("--append-raw-scores", is_flag=True, help="Add the sums behind each score.")
@click.option(
    "--chunksize", type=int, help="Changes no result. Reading is always in small batches."
)
@click.option("--bigwig", is_flag=True, help="Also write each window's scores to OUTPUT.WINDOW.bw.")
@options.stack(options.alpha, options.fdr_scope, options.min_size, options.regions)
def insulation(
    cool_path: str, windows: tuple[int, ...], window_pixels: bool, bigwig: bool, **flags: Any
) -> None:
    """Write the table of `cooltools insulation`, with our calls at each of the WINDOWS."""
    from ..io.maps.source import open_source
    from ..io.tables.bigwig import bigwig_library
    from ..io.tables.output import check_target

    if bigwig and flags["output"] in (None, "-"):
        raise click.UsageError("--bigwig names its files after --output. Give that too.")
    output, (clr,) = Output.take(flags, cool_path), uris([cool_path], flags["resolution"])
    if output.format in ("bedgraph", "bigwig") and not output.column:
        raise click.UsageError(f"Name the values of the {output.format} file with --column.")
    unit = open_source(clr, None, None)[1].binsize if window_pixels else 1
    lengths = [window * unit for window in windows]
    tracks = {length: f"{output.path}.{length}.bw" for length in lengths if bigwig}
    for path in tracks.values():
        check_target(path, [cool_path])
        bigwig_library(path)
    with library_options(flags) as given:
        table = mp.insulation(clr, lengths, **given)
    output.write(table, clr)
    for length, path in tracks.items():
        mp.write(table, path, clr=clr, column=f"log2_insulation_score_{length}")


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
