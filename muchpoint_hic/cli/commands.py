"""The commands that write a table.

A command is its flags, its help and, except for `insulation`, a call of `run_and_write`. click
shows the docstring as the help, and lists the flags in the order of the decorators. The commands on
one condition come first, then those on lists, those on several conditions, and last the few helpers
that they need.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import muchpoint_hic as mp

from ..io.remote import without_secrets
from . import flags
from .running import (
    Output,
    at_resolution,
    input_tables,
    library_options,
    run_and_write,
)

if TYPE_CHECKING:
    import pandas as pd


# Commands on the maps of one condition


@click.command()
@flags.cool_path
@flags.output_flags()
@flags.alpha
@click.option("--n-simulations", default=2, help="Empty maps to draw for each region.")
@flags.seed
@flags.map_reading
@flags.workers
def diagnose(cool_path: tuple[str, ...], **flag_values: Any) -> None:
    """Tell whether a map is good enough, and what to do if not.

    Without --resolution, the levels of an .mcool file are compared.
    """
    run_and_write(_diagnose_and_print_verdict, flag_values, maps=[cool_path])


@click.command()
@flags.cool_path
@flags.output_flags("bed", "bedpe", "bedgraph")
@flags.tad_size
@flags.keep_gaps
@flags.given_boundaries
@flags.max_gap
@flags.one_window
@flags.alpha
@flags.fdr_scope
@flags.test
@flags.min_size
@flags.min_reach
@flags.map_reading
@flags.workers
def tads(cool_path: tuple[str, ...], **flag_values: Any) -> None:
    """Call the TADs of the map at COOL_PATH. Several maps are pooled as replicates."""
    run_and_write(mp.tads, flag_values, maps=[cool_path])


@click.command()
@flags.cool_path
@flags.output_flags("bed", "bedgraph")
@flags.windows
@flags.alpha
@flags.test
@flags.min_size
@flags.min_reach
@flags.keep_candidates
@flags.fdr_scope
@flags.map_reading
@flags.workers
def boundaries(cool_path: tuple[str, ...], **flag_values: Any) -> None:
    """Call TAD boundaries in the map at COOL_PATH. Several maps are pooled as replicates."""
    run_and_write(mp.boundaries, flag_values, maps=[cool_path])


@click.command()
@click.argument("cool_paths", nargs=-1, required=True)
@flags.output_flags("bed", "bedgraph")
@flags.windows
@flags.alpha
@flags.test
@flags.min_size
@flags.min_reach
@flags.keep_candidates
@flags.fdr_scope
@flags.map_reading
@flags.workers
def consensus(cool_paths: tuple[str, ...], **flag_values: Any) -> None:
    """Call boundaries on the combined reads of replicates, or of the cells in a .scool file."""
    run_and_write(mp.consensus_boundaries, flag_values, maps=[cool_paths])


@click.command()
@flags.cool_path
@flags.output_flags("bed", "bedpe", "bedgraph")
@flags.nested
@flags.tad_size
@flags.given_boundaries
@flags.max_gap
@flags.windows
@flags.alpha
@flags.fdr_scope
@flags.test
@flags.min_size
@flags.min_reach
@flags.map_reading
@flags.workers
def domains(cool_path: tuple[str, ...], **flag_values: Any) -> None:
    """List the domains between boundaries."""
    run_and_write(mp.domains, flag_values, maps=[cool_path])


@click.command()
@flags.cool_path
@flags.output_flags("bed", "bedgraph", "bigwig")
@flags.windows
@flags.test
@flags.map_reading
@flags.workers
def track(cool_path: tuple[str, ...], **flag_values: Any) -> None:
    """Give the statistic and p-value of every bin."""
    run_and_write(mp.boundary_track, flag_values, maps=[cool_path])


@click.command()
@click.argument("cool_path")
@click.argument("windows", nargs=-1, required=True, type=flags.Length())
@flags.output_flags("bedgraph", "bigwig")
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
@flags.alpha
@flags.fdr_scope
@flags.min_size
@flags.map_reading
@flags.workers
def insulation(
    cool_path: str, windows: tuple[int, ...], window_pixels: bool, bigwig: bool, **flag_values: Any
) -> None:
    """Write the table of `cooltools insulation`, with our calls at each of the WINDOWS."""
    # This takes the steps of `run_and_write` one by one. The bigWigs are named after their windows
    # in bp, so the map may have to be opened for its bin size before their paths can be checked.
    from ..io.maps.source import open_source
    from ..io.output_files import check_output_path
    from ..io.tables.bigwig import import_pybigtools
    from ..io.tables.output_formats import GRAPH_FORMATS

    if bigwig and flag_values["output"] in (None, "-"):
        raise click.UsageError("--bigwig names its files after --output. Give that too.")
    output = Output.from_flags(flag_values, inputs=[cool_path])
    (uri,) = at_resolution([cool_path], flag_values["resolution"])
    if output.file_format in GRAPH_FORMATS and not output.column:
        raise click.UsageError(f"Name the values of the {output.file_format} file with --column.")

    windows_bp = list(windows)
    if window_pixels:
        _, genome = open_source(uri, None, None)
        windows_bp = [window * genome.binsize for window in windows]

    bigwig_paths = {}
    if bigwig:
        bigwig_paths = {window_bp: f"{output.path}.{window_bp}.bw" for window_bp in windows_bp}
    for path in bigwig_paths.values():
        check_output_path(path, [cool_path, *input_tables(flag_values)])
        # This fails if the package that writes bigWig files is not installed.
        import_pybigtools(path)

    with library_options(flag_values) as options:
        table = mp.insulation(uri, windows_bp, **options)

    output.write(table, chromsizes_uri=uri)
    for window_bp, path in bigwig_paths.items():
        mp.write(table, path, clr=uri, column=f"log2_insulation_score_{window_bp}")


@click.command()
@flags.cool_path
@click.option("--n-boundaries", "-n", type=int, required=True, help="Breaks in each region.")
@flags.output_flags("bed", "bedgraph")
@flags.alpha
@flags.min_size
@click.option("--n-simulations", default=30, help="Maps drawn to calibrate the thresholds.")
@click.option("--max-memory-gb", default=4.0, help="Refuse a region that needs more.")
@flags.seed
@flags.map_reading
@flags.workers
def blocks(cool_path: tuple[str, ...], **flag_values: Any) -> None:
    """Cut whole regions into blocks, by the paper's exact method."""
    run_and_write(mp.block_boundaries, flag_values, maps=[cool_path])


# Commands on a user's lists of sites or domains


@click.command()
@flags.cool_path
@click.argument("sites_path", type=flags.VerbatimTable())
@flags.output_flags("bed", "bedgraph")
@flags.one_window
@flags.test
@flags.map_reading
@flags.workers
def score(cool_path: tuple[str, ...], sites_path: str, **flag_values: Any) -> None:
    """Test the positions in SITES_PATH, keeping its columns."""
    run_and_write(mp.score_boundaries, flag_values, maps=[cool_path], tables=[sites_path])


@click.command("score-domains")
@flags.cool_path
@click.argument("domains_path", type=flags.VerbatimTable())
@flags.output_flags("bed", "bedpe", "bedgraph")
@flags.one_window
@flags.map_reading
@flags.workers
def score_domains(cool_path: tuple[str, ...], domains_path: str, **flag_values: Any) -> None:
    """Test the domains in DOMAINS_PATH, keeping its columns."""
    run_and_write(mp.score_domains, flag_values, maps=[cool_path], tables=[domains_path])


@click.command()
@click.argument("a_path", type=flags.VerbatimTable())
@click.argument("b_path", type=flags.VerbatimTable())
@click.option(
    "--tolerance-bp",
    "--tolerance",
    "-t",
    type=flags.Length(),
    required=True,
    help="Greatest distance between matched sites.",
)
@click.option(
    "--table",
    type=click.Choice(["summary", "shared", "only-a", "only-b"]),
    default="summary",
    help="Write the figures, the matched pairs, or the unmatched sites of one set.",
)
@flags.window_of_table
@flags.output_flags()
def compare(a_path: str, b_path: str, **flag_values: Any) -> None:
    """Match two sets of boundaries one to one.

    Each is a table of ours, a table from `cooltools insulation`, or a BED file. B_PATH is taken
    as the reference.
    """
    run_and_write(_comparison_table, flag_values, tables=[a_path, b_path])


@click.command()
@click.argument("domains_path")
@flags.window_of_table
@flags.output_flags("bed")
def ends(domains_path: str, **flag_values: Any) -> None:
    """Turn the domains in DOMAINS_PATH into sites: their ends."""
    run_and_write(mp.domain_ends, flag_values, tables=[domains_path])


# Commands that compare conditions


@click.command("diff-tads")
@flags.two_conditions
@flags.output_flags("bed", "bedpe", "bedgraph")
@flags.tad_size
@flags.paired
@flags.min_difference
@flags.one_window
@flags.alpha
@flags.fdr_scope
@flags.min_size
@flags.map_reading
@flags.workers
def diff_tads(
    cool_paths: tuple[str, ...],
    side_a: tuple[str, ...],
    side_b: tuple[str, ...],
    **flag_values: Any,
) -> None:
    """Tell what became of the TADs of condition a in b: which merged, split, shifted or weakened.

    Give two maps, or repeat -a and -b for replicates.
    """
    maps = _replicates_of_a_and_b(cool_paths, side_a, side_b)
    run_and_write(mp.differential_tads, flag_values, maps=maps)


@click.command()
@flags.two_conditions
@flags.output_flags("bed", "bedgraph")
@flags.one_window
@flags.alpha
@flags.fdr_scope
@flags.min_difference
@flags.min_size
@flags.paired
@flags.given_sites
@click.option("--relative", is_flag=True, help="Ask which boundaries changed more than the rest.")
@click.option("--seed", default=0, help="Has no effect, as nothing is drawn at random.")
@flags.map_reading
@flags.workers
def diff(
    cool_paths: tuple[str, ...],
    side_a: tuple[str, ...],
    side_b: tuple[str, ...],
    **flag_values: Any,
) -> None:
    """Find the boundaries that change from condition a to b.

    Give two maps, or repeat -a and -b for replicates.
    """
    maps = _replicates_of_a_and_b(cool_paths, side_a, side_b)
    table = run_and_write(mp.differential_boundaries, flag_values, maps=maps)
    _print_common_shift(table)


@click.command("diff-domains")
@flags.two_conditions
@flags.output_flags("bed", "bedpe", "bedgraph")
@flags.one_window
@flags.alpha
@flags.fdr_scope
@flags.min_difference
@flags.min_size
@flags.paired
@flags.tad_size
@click.option(
    "--domains", "domain_df", type=flags.VerbatimTable(), help="Test these, keeping their columns."
)
@flags.map_reading
@flags.workers
def diff_domains(
    cool_paths: tuple[str, ...],
    side_a: tuple[str, ...],
    side_b: tuple[str, ...],
    **flag_values: Any,
) -> None:
    """Find the domains that grow stronger or weaker, split or merge from condition a to b.

    Give two maps, or repeat -a and -b for replicates.
    """
    maps = _replicates_of_a_and_b(cool_paths, side_a, side_b)
    run_and_write(mp.differential_domains, flag_values, maps=maps)


@click.command()
@click.argument("samples", nargs=-1, required=True, metavar="LABEL=PATH...")
@flags.output_flags("bed", "bedgraph")
@flags.one_window
@flags.alpha
@flags.fdr_scope
@flags.min_difference
@flags.min_size
@flags.paired
@flags.given_sites
@click.option("--ordered", is_flag=True, help="The conditions are a series: add each row's trend.")
@flags.map_reading
@flags.workers
def varying(samples: tuple[str, ...], **flag_values: Any) -> None:
    """Find the boundaries that vary over two conditions or more.

    Repeat a label for its replicates, as in day0=a1.cool day0=a2.cool day4=b1.cool.
    """
    replicates = _replicates_by_label(samples)
    function = partial(_varying_boundaries, labels=list(replicates))
    run_and_write(function, flag_values, maps=list(replicates.values()))


# Helpers, in the order of the commands that use them


def _diagnose_and_print_verdict(uris: list[str], **options: Any) -> pd.DataFrame:
    table = mp.diagnose(uris, **options)
    click.echo(table.attrs["verdict"], err=True)
    return table


def _comparison_table(a_path: str, b_path: str, *, table: str, **options: Any) -> pd.DataFrame:
    """Compare two lists of boundaries, and return the part of the result that --table names."""
    comparison = mp.compare_boundaries(a_path, b_path, **options)
    if table == "shared":
        return comparison.shared
    if table == "only-a":
        return comparison.only_a
    if table == "only-b":
        return comparison.only_b
    summary = comparison.summary().to_frame().T
    # The attrs hold the provenance, which the summary lacks.
    summary.attrs = comparison.shared.attrs
    return summary


def _replicates_of_a_and_b(
    cool_paths: Sequence[str], side_a: Sequence[str], side_b: Sequence[str]
) -> list[Sequence[str]]:
    """Return each condition's paths, which are given either as two arguments or with -a and -b."""
    if len(cool_paths) == 2 and not side_a and not side_b:
        path_a, path_b = cool_paths
        return [[path_a], [path_b]]
    if side_a and side_b and not cool_paths:
        return [side_a, side_b]
    raise click.UsageError("Give two coolers, or put -a or -b before each replicate.")


def _print_common_shift(table: pd.DataFrame) -> None:
    """Print how much all boundaries changed together, if that could be estimated."""
    shift = table.attrs["shift"]
    if math.isnan(shift):
        return
    low = table.attrs["shift_low"]
    high = table.attrs["shift_high"]
    click.echo(
        f"Common shift in strength, b over a: {shift:.2f} (95% interval {low:.2f} to {high:.2f}).",
        err=True,
    )


def _replicates_by_label(samples: Iterable[str]) -> dict[str, list[str]]:
    """Group arguments of the form LABEL=PATH by label, in the order in which the labels appear."""
    replicates: dict[str, list[str]] = {}
    for sample in samples:
        label, _, path = sample.partition("=")
        # An equals sign may also be part of a file's name, or of a URL's query.
        is_bare_path = not path or os.path.exists(sample) or "://" in label
        if is_bare_path:
            name = without_secrets(sample)
            raise click.UsageError(f"{name} has no label. Write it as LABEL={name}.")
        replicates.setdefault(label, []).append(path)
    return replicates


def _varying_boundaries(*maps: list[str], labels: list[str], **options: Any) -> pd.DataFrame:
    """Call `varying_boundaries` with labelled maps, as `run_and_write` passes them by position."""
    return mp.varying_boundaries(dict(zip(labels, maps, strict=True)), **options)
