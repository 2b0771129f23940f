"""The command that stands in for `cooltools insulation`."""

from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options, uris
from .output import Output, output_flags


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
