"""The command that draws a region.

It checks its flags, calls the boundaries and domains that were not given, and hands them to one of
three functions of `muchpoint_hic.plotting`: `plot_differential` with --versus, `plot_scales` with
--scales, and otherwise `plot_region`.
"""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import click
from click.core import ParameterSource

import muchpoint_hic as mp

from ..io.remote import URL, without_query, without_secrets
from . import flags
from .running import at_resolution, input_tables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

    from .._types import SizeOption

# These settings of matplotlib keep text as text in a vector file. Font type 42 is TrueType.
_EDITABLE_TEXT = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}

# The font grows by half a point for each inch of the figure's width, between these sizes.
_MIN_FONT_SIZE = 7
_MAX_FONT_SIZE = 10


@dataclass(frozen=True)
class _PlotFlags:
    """The values of the arguments and flags of `plot`, whose help describes each of them."""

    # These say which maps to read, and how.
    cool_path: tuple[str, ...]
    versus: tuple[str, ...]
    region: str
    resolution: int | None
    clr_weight_name: str | list[str]
    divisive_weights: bool | None

    # These are files to draw with the map.
    boundary_df: str | None
    insulation_df: str | None
    peaks_df: str | None
    loop_df: str | None
    tracks: tuple[str, ...]

    # These say which boundaries and domains to call.
    window_bp: int | None
    min_reach_bp: int | None
    tads: bool
    nested: bool
    size_bp: SizeOption

    # These say how the picture looks.
    scales: bool
    log_ratio: bool
    labels: tuple[str, str] | None
    depth_bp: int | None
    stretch: bool
    cmap: str | None
    norm: str | None
    vmin: float | None
    vmax: float | None
    colorbar: bool

    # These describe the file to write.
    output: str
    size: tuple[float, float]
    dpi: int


@click.command()
@flags.cool_path
@click.argument("region")
@click.option("--output", "-o", required=True, metavar="PATH", help="A .png, .pdf or .svg file.")
@click.option(
    "--boundaries",
    "boundary_df",
    metavar="PATH",
    help="Draw these in place of calling. With --versus, give a table of diff or diff-tads.",
)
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
@flags.min_reach
@click.option(
    "--stretch", is_flag=True, help="Fill the figure, and give up the map's right angles."
)
@click.option("--dpi", type=click.IntRange(10, 2400), default=300, help="Dots per inch.")
@click.option(
    "--depth-bp",
    type=flags.Length(),
    help="Greatest distance to show. By default up to 3 Mb or 150 bins, whichever is more.",
)
@click.option(
    "--window-bp",
    "--window",
    "-w",
    type=flags.Length(),
    help="Window of the test, and the one to take from a table that holds several.",
)
@click.option(
    "--track",
    "tracks",
    multiple=True,
    metavar="[LABEL=]PATH",
    help="A signal, a list or genes to show below the map. Repeat it for several.",
)
@click.option(
    "--tads",
    is_flag=True,
    help="Outline the TADs in place of all domains. With --versus, show how they change.",
)
@flags.nested
@flags.tad_size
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
@flags.resolution
@flags.weights
def plot(**flag_values: Any) -> None:
    """Draw REGION with its domains, boundaries and statistic. Several maps count as replicates.

    Boundaries are called on the region's whole chromosome. With --versus, --tads outlines each
    condition's TADs by how they change, and --nested does that for the nested domains.
    """
    import matplotlib

    from ..engine.region_maps import reading_once
    from ..io.output_files import atomic_output, check_output_path

    args = _with_rereadable_tables(_PlotFlags(**flag_values))
    tracks = _tracks_by_label(args.tracks)
    output_path = os.path.expanduser(args.output)
    map_paths = [*args.cool_path, *args.versus]
    # The region is an input too, as it may be a file of regions.
    table_paths = [args.region, *input_tables(flag_values), *tracks.values()]
    check_output_path(output_path, [*map_paths, *table_paths])
    _check_flags_go_together(args)
    image_format = _image_format(output_path)
    norm = _colour_scale(args)

    # The picture is saved in memory first, as matplotlib does not report a failed write of a PDF
    # cleanly.
    picture = io.BytesIO()
    # `reading_once` lets the analyses behind the picture share the pixels that the first one reads.
    with matplotlib.rc_context(_rc_params(width_inches=args.size[0])), reading_once():
        figure = cast("Figure", _draw(args, tracks, norm).figure)
        figure.savefig(picture, format=image_format, dpi=args.dpi)
    with atomic_output(output_path) as scratch_path:
        scratch_path.write_bytes(picture.getbuffer())


def _with_rereadable_tables(args: _PlotFlags) -> _PlotFlags:
    """Let several calls of the library read the same table, even if it comes through a pipe."""
    from ..io.tables.input_files import make_rereadable

    return replace(
        args,
        region=make_rereadable(args.region),
        boundary_df=make_rereadable(args.boundary_df),
        insulation_df=make_rereadable(args.insulation_df),
        peaks_df=make_rereadable(args.peaks_df),
        loop_df=make_rereadable(args.loop_df),
    )


def _tracks_by_label(tracks: Iterable[str]) -> dict[str, str]:
    """Parse values of the form [LABEL=]PATH. A track without a label is named after its file."""
    paths: dict[str, str] = {}
    for track in tracks:
        # An equals sign may also be part of a file's name, or of a URL's query.
        is_bare_path = "=" not in track or os.path.exists(track) or URL.match(track)
        if is_bare_path:
            path = track
            file_name = os.path.basename(without_query(without_secrets(path)))
            label = file_name.partition(".")[0]
        else:
            label, _, path = track.partition("=")
        if label in paths:
            raise click.UsageError(f"Two tracks are labelled {label}. Name them as LABEL=PATH.")
        paths[label] = path
    return paths


def _check_flags_go_together(args: _PlotFlags) -> None:
    if (args.log_ratio or args.labels) and not args.versus:
        raise click.UsageError("--log-ratio and --labels need a second map. Give it with --versus.")
    if args.tads and args.nested:
        raise click.UsageError("--nested outlines the TADs among the other domains. Drop --tads.")
    if args.versus and (args.scales or args.min_reach_bp):
        raise click.UsageError("--scales and --min-reach are for one condition. Drop --versus.")


def _image_format(path: str) -> str:
    """Return the format that the path's suffix names, or PNG if it has no suffix."""
    from matplotlib.figure import Figure

    suffix = os.path.splitext(path)[1]
    image_format = suffix.removeprefix(".").lower() or "png"
    if image_format not in Figure().canvas.get_supported_filetypes():
        raise click.ClickException(f"Cannot draw a .{image_format} file. Use .png, .pdf or .svg.")
    return image_format


def _colour_scale(args: _PlotFlags) -> Normalize | None:
    """Return the scale that --norm, --vmin and --vmax ask for, or None if none of them is given."""
    from matplotlib.colors import LogNorm, Normalize

    limits = [limit for limit in (args.vmin, args.vmax) if limit is not None]
    if args.norm is None and not limits:
        return None
    if args.vmin is not None and args.vmax is not None and args.vmin >= args.vmax:
        raise click.UsageError("--vmin must lie below --vmax.")
    has_positive_limits = not limits or min(limits) > 0
    if args.norm == "log" and not has_positive_limits:
        raise click.UsageError(
            "A log scale needs limits above 0. Raise them, or use --norm linear."
        )
    # Contacts get a log scale if the limits allow one. A log ratio is a logarithm already.
    is_log_by_default = has_positive_limits and not args.log_ratio
    if args.norm == "log" or (args.norm is None and is_log_by_default):
        return LogNorm(args.vmin, args.vmax)
    return Normalize(args.vmin, args.vmax)


def _rc_params(width_inches: float) -> Any:
    """Return matplotlib's settings for a figure of this width."""
    font_size = min(_MAX_FONT_SIZE, max(_MIN_FONT_SIZE, 5 + width_inches / 2))
    return {"font.size": font_size, **_EDITABLE_TEXT}


def _draw(args: _PlotFlags, tracks: dict[str, str], norm: Normalize | None) -> Axes:
    """Draw the picture that the flags ask for, and return the axes of its map."""
    uris = at_resolution(args.cool_path, args.resolution)
    versus_uris = at_resolution(args.versus, args.resolution)
    chroms, n_rows = _chromosomes_and_n_rows(uris[0], args.region)

    weight_options = {
        "clr_weight_name": args.clr_weight_name,
        "divisive_weights": args.divisive_weights,
    }
    # These go to the functions that make the tables of boundaries, domains and the statistic.
    analysis_options = {
        "view_df": chroms,
        "window_bp": args.window_bp or "auto",
        **weight_options,
    }
    # All three plotting functions take these.
    plot_options = {
        "ax": _axes_or_none(args, n_rows),
        "depth_bp": args.depth_bp,
        "stretch": args.stretch,
        "cmap": args.cmap,
        "norm": norm,
        "colorbar": args.colorbar,
        "loop_df": args.loop_df,
        **weight_options,
    }
    if versus_uris:
        return _draw_two_conditions(args, uris, versus_uris, tracks, analysis_options, plot_options)
    return _draw_one_condition(args, uris, tracks, analysis_options, plot_options)


def _chromosomes_and_n_rows(uri: str, region: str) -> tuple[list[str], int]:
    """Return the chromosomes that the region lies on, and the rows that a picture of it needs.

    A long region would be too flat to see in one row, so it is cut into several.
    """
    from ..io.maps.source import open_source
    from ..io.tables.view import resolve_view
    from ..plotting._locus import default_n_diagonals
    from ..plotting._map_rows import n_rows_for

    _, genome = open_source(uri, None, None)
    view = resolve_view(region, genome)
    n_rows = 1
    # A file may list several regions, or an empty one. The plotting function refuses those later.
    for shown in view:
        if shown.n_bins:
            max_distance_bp = default_n_diagonals(genome.binsize, shown.n_bins) * genome.binsize
            n_rows = max(n_rows, n_rows_for(shown.end - shown.start, max_distance_bp))
    return list({shown.chrom for shown in view}), n_rows


def _axes_or_none(args: _PlotFlags, n_rows: int) -> Axes | None:
    """Return axes on a figure of --size, or None to let the plotting function lay out rows."""
    import matplotlib
    from matplotlib.figure import Figure

    size_source = click.get_current_context().get_parameter_source("size")
    if n_rows > 1 and size_source is ParameterSource.DEFAULT and not args.stretch:
        # The plotting function will make its own figure through pyplot, which must open no window.
        matplotlib.use("agg")
        return None
    return Figure(figsize=args.size, layout="constrained").add_subplot()


def _draw_one_condition(
    args: _PlotFlags,
    uris: list[str],
    tracks: dict[str, str],
    analysis_options: dict[str, Any],
    plot_options: dict[str, Any],
) -> Axes:
    """Draw a map with its boundaries and domains, and the statistic below it.

    The statistic is a curve, or with --scales a heat map of every window.
    """
    boundaries = args.boundary_df or mp.boundaries(
        uris, min_reach_bp=args.min_reach_bp, **analysis_options
    )
    domain_options: dict[str, Any] = analysis_options | {
        "boundary_df": args.boundary_df,
        "size_bp": args.size_bp,
        "min_reach_bp": args.min_reach_bp,
    }
    if args.tads:
        domains = mp.tads(uris, **domain_options)
    else:
        domains = mp.domains(uris, nested=args.nested, **domain_options)

    if args.scales:
        return mp.plotting.plot_scales(
            uris,
            args.region,
            boundary_df=boundaries,
            domain_df=domains,
            tracks=_insulation_and_peaks_as_tracks(args) | tracks,
            window_bp=_window_to_pick(args, boundaries),
            **plot_options,
        )

    statistic_track = mp.boundary_track(uris, **analysis_options)
    return mp.plotting.plot_region(
        uris,
        args.region,
        boundary_df=boundaries,
        domain_df=domains,
        track_df=statistic_track,
        insulation_df=args.insulation_df,
        peaks_df=args.peaks_df,
        tracks=tracks,
        window_bp=_window_to_pick(args, statistic_track),
        **plot_options,
    )


def _draw_two_conditions(
    args: _PlotFlags,
    uris_a: list[str],
    uris_b: list[str],
    tracks: dict[str, str],
    analysis_options: dict[str, Any],
    plot_options: dict[str, Any],
) -> Axes:
    """Draw condition a above the axis and b below it, and mark what changes between them."""
    labels = args.labels or _distinct_labels(args.cool_path[0], args.versus[0])
    boundary_changes = args.boundary_df or mp.differential_boundaries(
        uris_a, uris_b, **analysis_options
    )
    domain_changes = None
    if args.tads or args.nested:
        compare = mp.differential_tads if args.tads else mp.differential_domains
        domain_changes = compare(uris_a, uris_b, size_bp=args.size_bp, **analysis_options)
    return mp.plotting.plot_differential(
        uris_a,
        uris_b,
        args.region,
        boundary_changes,
        domain_df=domain_changes,
        tracks=_insulation_and_peaks_as_tracks(args) | tracks,
        labels=labels,
        log_ratio=args.log_ratio,
        window_bp=_window_to_pick(args, boundary_changes),
        **plot_options,
    )


def _window_to_pick(args: _PlotFlags, table: pd.DataFrame | str) -> int | None:
    """Return the window to take from any table of several. `table` is one that will be drawn.

    A table that this command made holds --window-bp rounded to whole bins, which the typed window
    might not match. The typed one is kept if the user gave boundaries or an insulation table.
    """
    if not args.window_bp or args.boundary_df or args.insulation_df:
        return args.window_bp
    assert not isinstance(table, str), "Only --boundaries gives a path."
    return args.window_bp if table.empty else int(table["window_bp"].iloc[0])


def _insulation_and_peaks_as_tracks(args: _PlotFlags) -> dict[str, str]:
    """Return --insulation and --peaks as tracks, since only `plot_region` has options for them."""
    paths = {"insulation": args.insulation_df, "peaks": args.peaks_df}
    return {label: path for label, path in paths.items() if path}


def _distinct_labels(uri_a: str, uri_b: str) -> tuple[str, str]:
    """Name two maps by the first part of their URIs that tells them apart, or else a and b."""
    for label_a, label_b in zip(_possible_labels(uri_a), _possible_labels(uri_b), strict=True):
        if label_a and label_b and label_a != label_b:
            return label_a, label_b
    return "a", "b"


def _possible_labels(uri: str) -> list[str]:
    """Return the parts of a URI that could name its map, the best first."""
    path, _, group = without_secrets(uri).partition("::")
    folder, file_name = os.path.split(os.path.abspath(without_query(path)))
    file_stem = os.path.splitext(file_name)[0]
    folder_name = os.path.basename(folder)
    group_name = group.rpartition("/")[2]
    return [file_stem, folder_name, group_name, file_name]
