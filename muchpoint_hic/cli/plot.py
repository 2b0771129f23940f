"""The command that draws a region."""

import io
import os
from functools import partial
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

import muchpoint_hic as mp

from ..io.remote import URL, without_secrets
from . import options
from .options import library_options, uris


@click.command()
@options.cool_path
@click.argument("region")
@click.option("--output", "-o", required=True, metavar="PATH", help="A .png, .pdf or .svg file.")
@click.option("--boundaries", "boundary_df", metavar="PATH", help="Draw these in place of calling.")
@click.option(
    "--insulation", "insulation_df", metavar="PATH", help="A table from cooltools insulation."
)
@click.option("--peaks", "peaks_df", metavar="BED", help="Sites to show below the map.")
@click.option("--loops", "loop_df", metavar="BEDPE", help="Loops to mark on the map.")
@click.option(
    "--versus",
    multiple=True,
    metavar="COOL_PATH",
    help="Draw this map below, and mark what changes. Repeat it for replicates.",
)
@click.option(
    "--labels", nargs=2, metavar="A B", help="With --versus, names of the two conditions."
)
@click.option(
    "--scales", is_flag=True, help="Show the statistic at every window, and each call's reach."
)
@options.min_reach
@click.option(
    "--stretch", is_flag=True, help="Fill the figure, and give up the map's right angles."
)
@click.option("--dpi", type=click.IntRange(10, 2400), default=300, help="Dots per inch.")
@click.option(
    "--depth-bp", type=options.Length(), help="Greatest distance to show. By default up to 3 Mb."
)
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
    help="A signal, a list or genes to show below the map. Repeat it for several.",
)
@click.option("--tads", is_flag=True, help="Outline the TADs in place of all domains.")
@options.stack(options.nested, options.tad_size)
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
def plot(cool_path: tuple[str, ...], region: str, output: str, **flags: Any) -> None:
    """Draw REGION with its domains, boundaries and track. Several maps are pooled as replicates.

    Boundaries are called on the region's whole chromosome. With --versus, --nested outlines the
    domains that change.
    """
    import matplotlib
    from matplotlib.figure import Figure

    from ..engine.region_maps import reading_once
    from ..io.tables.lines import rereadable
    from ..io.tables.output import check_target, replacing

    tracks, output = _labelled(flags.pop("tracks")), os.path.expanduser(output)
    given = _Given._make(
        rereadable(flags.pop(name)) if name.endswith("_df") else flags.pop(name)
        for name in _Given._fields
    )
    inputs = (
        given.boundary_df,
        given.insulation_df,
        given.peaks_df,
        given.loop_df,
        region,
        *given.versus,
    )
    check_target(output, [*cool_path, *inputs, *tracks.values()])
    given.check()
    (width, height), dpi = flags.pop("size"), flags.pop("dpi")
    kind = os.path.splitext(output)[1][1:].lower() or "png"
    if kind not in Figure().canvas.get_supported_filetypes():
        raise click.ClickException(f"Cannot draw a .{kind} file. Use .png, .pdf or .svg.")
    norm = _colour_scale(flags.pop("norm"), flags.pop("vmin"), flags.pop("vmax"), given.log_ratio)
    drawing = {name: flags.pop(name) for name in ("depth_bp", "cmap", "colorbar", "stretch")}
    a, b = (uris(paths, flags["resolution"]) for paths in (cool_path, given.versus))
    region = rereadable(region)

    # Type that suits the width, and stays text in a vector file.
    style: Any = {
        "font.size": min(10, max(7, 5 + width / 2)),
        "pdf.fonttype": 42,
        "ps.fonttype": 42,
        "svg.fonttype": "none",
    }
    with library_options(flags) as weights, matplotlib.rc_context(style), reading_once():
        chromosomes, n_rows = _shown(a[0], region)
        calling = weights | {"view_df": chromosomes, "window_bp": given.window_bp or "auto"}
        drawing |= weights | {"norm": norm, "tracks": tracks, "loop_df": given.loop_df}
        is_size_free = (
            click.get_current_context().get_parameter_source("size") is ParameterSource.DEFAULT
        )
        if n_rows > 1 and is_size_free and not drawing["stretch"]:
            matplotlib.use("agg")  # the picture then makes a figure of its own, in rows
        else:
            drawing["ax"] = Figure(figsize=(width, height), layout="constrained").add_subplot()
        if b:
            labels = given.labels or _names(cool_path[0], given.versus[0])
            ax = _draw_changes(a, b, region, given, calling, drawing | {"labels": labels})
        else:
            ax = _draw_calls(a, region, given, calling, drawing)
        # Drawn in memory first, as matplotlib does not report a failed write of a PDF cleanly.
        picture = io.BytesIO()
        ax.figure.savefig(picture, format=kind, dpi=dpi)
    with replacing(output) as scratch:
        scratch.write_bytes(picture.getbuffer())


class _Given(NamedTuple):
    """The flags that say what is drawn."""

    boundary_df: str | None
    insulation_df: str | None
    peaks_df: str | None
    loop_df: str | None
    versus: tuple[str, ...]
    labels: tuple[str, str] | None
    window_bp: int | None
    min_reach_bp: int | None
    tads: bool
    nested: bool
    size_bp: Any
    log_ratio: bool
    scales: bool

    def check(self) -> None:
        if (self.log_ratio or self.labels) and not self.versus:
            raise click.UsageError(
                "--log-ratio and --labels need a second map. Give it with --versus."
            )
        if self.tads and self.nested:
            raise click.UsageError(
                "--nested outlines the TADs among the other domains. Drop --tads."
            )
        if self.versus and (self.scales or self.min_reach_bp or self.tads):
            raise click.UsageError(
                "--scales, --min-reach and --tads are for one condition. Drop --versus."
            )

    @property
    def tracks(self) -> dict[str, str]:
        pairs = ("insulation", self.insulation_df), ("peaks", self.peaks_df)
        return {label: path for label, path in pairs if path}


def _draw_changes(
    a: list[str],
    b: list[str],
    region: str,
    given: _Given,
    calling: dict[str, Any],
    drawing: dict[str, Any],
) -> Any:
    changes = given.boundary_df or mp.differential_boundaries(a, b, **calling)
    drawing["tracks"] = given.tracks | drawing["tracks"]
    drawing["domain_df"] = (
        mp.differential_domains(a, b, size_bp=given.size_bp, **calling) if given.nested else None
    )
    drawing["window_bp"] = given.window_bp if given.boundary_df else None
    return mp.plotting.plot_differential(
        a, b, region, changes, log_ratio=given.log_ratio, **drawing
    )


def _draw_calls(
    maps: list[str], region: str, given: _Given, calling: dict[str, Any], drawing: dict[str, Any]
) -> Any:
    far: dict[str, Any] = calling | {"min_reach_bp": given.min_reach_bp}
    drawing["boundary_df"] = given.boundary_df or mp.boundaries(maps, **far)
    outlined = mp.tads if given.tads else partial(mp.domains, nested=given.nested)
    drawing["domain_df"] = outlined(
        maps, boundary_df=given.boundary_df, size_bp=given.size_bp, **far
    )
    if given.scales:
        drawing["tracks"] = given.tracks | drawing["tracks"]
        return mp.plotting.plot_scales(maps, region, **drawing)
    track, window = mp.boundary_track(maps, **calling), given.window_bp
    if window and not (given.insulation_df or given.boundary_df):
        window = int(track["window_bp"].iloc[0])  # ours is rounded to bins; a file's is as typed
    tables = {"track_df": track, "insulation_df": given.insulation_df, "peaks_df": given.peaks_df}
    return mp.plotting.plot_region(maps, region, window_bp=window, **tables, **drawing)


def _names(a: str, b: str) -> tuple[str, str]:
    """The first thing that tells two maps apart: their files, their folders, or their groups."""
    choices = []
    for uri in (a, b):
        path, _, group = without_secrets(uri).replace("?***", "").partition("::")
        folder, name = os.path.split(os.path.abspath(path))
        choices.append(
            (os.path.splitext(name)[0], os.path.basename(folder), group.rpartition("/")[2], name)
        )
    pairs = ((x, y) for x, y in zip(*choices, strict=True) if x and y and x != y)
    return next(pairs, ("a", "b"))


def _labelled(tracks: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for track in tracks:
        label, equals, path = track.partition("=")
        if not equals or os.path.exists(track) or URL.match(track):
            name = without_secrets(track).removesuffix("?***")
            label, path = os.path.basename(name).partition(".")[0], track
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


def _shown(clr: str, region: str) -> tuple[list[str], int]:
    """The chromosomes of the region, and the rows that a picture of it needs."""
    from ..io.maps.source import open_source
    from ..io.tables.view import resolve_view
    from ..plotting._locus import usual_depth
    from ..plotting._rotation import n_rows_for

    genome = open_source(clr, None, None)[1]
    regions = resolve_view(region, genome)
    rows = (
        n_rows_for(r.end - r.start, usual_depth(genome.binsize, r.n_bins) * genome.binsize)
        for r in regions
        if r.n_bins
    )
    return list({shown.chrom for shown in regions}), max(rows, default=1)
