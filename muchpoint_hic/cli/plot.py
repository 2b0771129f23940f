"""The command that draws a region."""

import os
from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options, uri
from .output import check_target


@click.command()
@options.cool_path
@click.argument("region")
@click.option("--output", "-o", required=True, metavar="PATH", help="A .png, .pdf or .svg file.")
@click.option("--boundaries", "boundary_df", metavar="PATH", help="Draw these in place of calling.")
@click.option(
    "--insulation", "insulation_df", metavar="PATH", help="A table from cooltools insulation."
)
@click.option("--peaks", "peaks_df", metavar="BED", help="Sites to show below the map.")
@click.option("--versus", metavar="COOL_PATH", help="Draw this map below, and mark what changes.")
@click.option("--depth-bp", type=options.Length(), help="Greatest distance to show.")
@click.option(
    "--window-bp",
    "--window",
    "-w",
    type=options.Length(),
    help="Window of the test, and the one to take from a table that holds several.",
)
@options.cooler
def plot(cool_path: str, region: str, output: str, **flags: Any) -> None:
    """Draw REGION with its domains, boundaries and track.

    Boundaries are called on the region's whole chromosome.
    """
    from matplotlib.figure import Figure

    from ..io.coolers.source import open_source
    from ..io.tables.output import replacing
    from ..io.tables.view import resolve_view

    tables = {name: flags.pop(name) for name in ("boundary_df", "insulation_df", "peaks_df")}
    versus, depth_bp, window_bp = flags.pop("versus"), flags.pop("depth_bp"), flags.pop("window_bp")
    check_target(output, [cool_path, versus, *tables.values()])
    if versus and (tables["insulation_df"] or tables["peaks_df"]):
        raise click.UsageError(
            "--versus draws two maps and no tracks. Drop --insulation and --peaks."
        )
    figure = Figure(figsize=(11, 5.5))
    kind = os.path.splitext(output)[1][1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise click.ClickException(f"Cannot draw a .{kind} file. Use .png, .pdf or .svg.")

    clr = uri(cool_path, flags["resolution"])
    chroms = list({shown.chrom for shown in resolve_view(region, open_source(clr, None, None)[1])})
    with library_options(flags) as weights:
        calling: dict[str, Any] = weights | {"view_df": chroms, "window_bp": window_bp or "auto"}
        drawing: dict[str, Any] = weights | {"depth_bp": depth_bp, "ax": figure.add_subplot()}
        if versus:
            other = uri(versus, flags["resolution"])
            changes = tables["boundary_df"] or mp.differential_boundaries(clr, other, **calling)
            labels = os.path.basename(cool_path), os.path.basename(versus)
            mp.plotting.plot_differential(clr, other, region, changes, labels=labels, **drawing)
        else:
            tables["boundary_df"] = tables["boundary_df"] or mp.boundaries(clr, **calling)
            tables["domain_df"] = mp.domains(clr, boundary_df=tables["boundary_df"], **calling)
            tables["track_df"] = mp.boundary_track(clr, **calling)
            mp.plotting.plot_region(clr, region, window_bp=window_bp, **tables, **drawing)
    with replacing(output) as scratch:
        figure.savefig(scratch, format=kind, dpi=150, bbox_inches="tight")
