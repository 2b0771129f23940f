"""The command that draws a region."""

import os
from typing import Any

import click

import muchpoint_hic as mp

from . import options
from .options import library_options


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
@click.option(
    "--track",
    "tracks",
    multiple=True,
    metavar="[LABEL=]PATH",
    help="A bigWig, bedGraph or BED file to show below the map. Repeat it for several.",
)
@options.nested
@click.option("--log-ratio", is_flag=True, help="With --versus, draw the log ratio of the maps.")
@click.option("--cmap", metavar="NAME", help="One of matplotlib's colour maps.")
@click.option("--vmin", type=float, help="Lowest value of the colour scale.")
@click.option("--vmax", type=float, help="Highest value of the colour scale.")
@click.option("--norm", type=click.Choice(["log", "linear"]), help="By default, log for contacts.")
@click.option("--colorbar/--no-colorbar", default=True, help="Draw a colour bar.")
@click.option(
    "--size",
    nargs=2,
    type=click.FloatRange(1, 50),
    default=(11.0, 5.5),
    help="Width and height in inches.",
)
@options.cooler
def plot(cool_path: str, region: str, output: str, **flags: Any) -> None:
    """Draw REGION with its domains, boundaries and track.

    Boundaries are called on the region's whole chromosome.
    """
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from ..io.tables.output import check_target, replacing

    tracks = _labelled(flags.pop("tracks"))
    tables = {name: flags.pop(name) for name in ("boundary_df", "insulation_df", "peaks_df")}
    versus, window_bp, nested, log_ratio = map(
        flags.pop, ("versus", "window_bp", "nested", "log_ratio")
    )
    check_target(output, [cool_path, versus, *tables.values(), *tracks.values()])
    if versus and (tables["insulation_df"] or tables["peaks_df"] or tracks or nested):
        raise click.UsageError(
            "--versus draws two maps alone. Drop --insulation, --peaks, --track and --nested."
        )
    if log_ratio and not versus:
        raise click.UsageError("--log-ratio needs a second map. Give it with --versus.")
    width, height = flags.pop("size")
    figure = Figure(figsize=(width, height), layout="constrained")
    kind = os.path.splitext(output)[1][1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise click.ClickException(f"Cannot draw a .{kind} file. Use .png, .pdf or .svg.")
    norm = _colour_scale(flags.pop("norm"), flags.pop("vmin"), flags.pop("vmax"), log_ratio)
    drawing = {name: flags.pop(name) for name in ("depth_bp", "cmap", "colorbar")} | {"norm": norm}

    clr = uri(cool_path, flags["resolution"])
    # Type that suits the width, and stays text in a PDF.
    style: Any = {"font.size": min(10, 5 + width / 2), "pdf.fonttype": 42}
    with library_options(flags) as weights, rc_context(style):
        calling: dict[str, Any] = weights | {
            "view_df": _chromosomes(clr, region),
            "window_bp": window_bp or "auto",
        }
        drawing |= weights | {"ax": figure.add_subplot()}
        if versus:
            other = uri(versus, flags["resolution"])
            changes = tables["boundary_df"] or mp.differential_boundaries(clr, other, **calling)
            labels = os.path.basename(cool_path), os.path.basename(versus)
            mp.plotting.plot_differential(
                clr, other, region, changes, labels=labels, log_ratio=log_ratio, **drawing
            )
        else:
            given = tables["boundary_df"]
            tables["boundary_df"] = given or mp.boundaries(clr, **calling)
            cuts = given if nested else tables["boundary_df"]  # children need a call of their own
            tables["domain_df"] = mp.domains(clr, boundary_df=cuts, nested=nested, **calling)
            tables["track_df"] = mp.boundary_track(clr, **calling)
            picked = window_bp and _picked(
                window_bp, tables["track_df"], tables["insulation_df"] or given
            )
            mp.plotting.plot_region(
                clr, region, window_bp=picked, tracks=tracks, **tables, **drawing
            )
        with replacing(output) as scratch:
            figure.savefig(scratch, format=kind, dpi=150 if kind == "png" else 300)


def _picked(window_bp: int, track: Any, table_path: str | None) -> int:
    """Our own tables hold the window rounded to bins; a file's is as it was typed."""
    return window_bp if table_path else int(track["window_bp"].iloc[0])


def _labelled(tracks: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for track in tracks:
        label, equals, path = track.partition("=")
        if not equals or os.path.exists(track):
            label, path = os.path.basename(track).partition(".")[0], track
        if label in found:
            raise click.UsageError(f"Two tracks are labelled {label}. Name them as LABEL=PATH.")
        found[label] = path
    return found


def _colour_scale(kind: str | None, vmin: float | None, vmax: float | None, log_ratio: bool) -> Any:
    from matplotlib.colors import LogNorm, Normalize

    limits = [limit for limit in (vmin, vmax) if limit is not None]
    if kind is None and not limits:
        return None
    if len(limits) == 2 and limits[0] >= limits[1]:
        raise click.UsageError("--vmin must lie below --vmax.")
    is_positive = min(limits, default=1) > 0
    if kind == "log" and not is_positive:
        raise click.UsageError(
            "A log scale needs limits above 0. Raise them, or use --norm linear."
        )
    is_log = kind == "log" or (kind is None and is_positive and not log_ratio)
    return LogNorm(vmin, vmax) if is_log else Normalize(vmin, vmax)


def _chromosomes(clr: str, region: str) -> list[str]:
    from ..io.maps.source import open_source
    from ..io.tables.view import resolve_view

    return list({shown.chrom for shown in resolve_view(region, open_source(clr, None, None)[1])})
