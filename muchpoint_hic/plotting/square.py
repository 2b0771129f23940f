"""Draw a map as a square, as the paper does: with two sets of domains, or beside its block means.

Both pictures take a region of a cooler or a bare array, and `_load_square` brings either into one
form. A cooler is drawn in bp, and its domains come as tables. An array is drawn in bins, and its
domains come as lists of breaks.
"""

import os
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import (
    Breaks,
    Coolers,
    Divisive,
    Length,
    MatrixLike,
    RegionLike,
    TableLike,
    WeightNames,
)
from ..api._arrays import checked_breaks, checked_matrix
from ..api.segment import block_means
from ..engine.options import check_yes_or_no
from ..engine.study import locate_maps, open_study
from ..io.tables.lists import load_sites
from ..io.tables.table import TableKind, WindowChoice, load_table
from ._canvas import (
    BLACK,
    BLUE,
    CONTACTS_CMAP,
    add_colour_bar,
    add_legend_above,
    contacts_norm,
    nesting_levels,
    new_axes,
    plain_labels,
    plain_text,
    rimmed_line,
    set_genomic_ticks,
    with_zeros_lifted,
    zoom_factor,
)
from ._locus import Locus, read_locus


class _Square(NamedTuple):
    """A whole symmetric matrix to draw.

    Attributes
    ----------
    matrix : ndarray of shape (n_bins, n_bins)
        The values, with NaN in the rows and columns of masked bins.
    bin_limits : ndarray of shape (n_bins + 1,)
        Where each bin starts on the axes, and then where the last one ends.
    locus : Locus or None
        The region of the cooler that the matrix came from. A bare array has None.
    """

    matrix: np.ndarray
    bin_limits: np.ndarray
    locus: Locus | None


@documented
def plot_square(
    data: Coolers | MatrixLike,
    region: RegionLike | TableLike | None = None,
    *,
    upper: TableLike | Breaks | None = None,
    lower: TableLike | Breaks | None = None,
    labels: tuple[str, str] | None = None,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    ax: Axes | None = None,
    window_bp: Length | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = False,
) -> Axes:
    """Draw a map with one set of domains in each triangle.

    Parameters
    ----------
    data : Cooler, path, URI or symmetric array
        The map. A cooler needs a `region`.
    window_bp : int, optional
        The window to take from a table that holds several.
    upper, lower : DataFrame, path or list of int, optional
        For a cooler, tables of domains or of our boundaries; nested domains get thinner lines the
        deeper they lie. For an array, lists of breaks.
    labels : pair of str, optional
        Names of the two sets, for a legend.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> ax = mp.plotting.plot_square(clr, "chr1:0-2M", upper=mp.domains(clr), lower=truth, ax=ax)
    >>> len(ax.lines)
    2
    """
    check_yes_or_no(locals())
    names = plain_labels(labels) if labels else [None, None]
    square = _load_square(data, region, clr_weight_name, divisive_weights)
    if ax is None:
        ax = new_axes(7, 7)
    _draw_square(ax, square, cmap, contacts_norm(square.matrix, norm), colorbar=colorbar)
    with WindowChoice(window_bp) as choice:
        if upper is not None:
            domains = _load_domains(upper, "upper", square, choice)
            _outline_domains(ax, domains, names[0], is_upper=True)
        if lower is not None:
            domains = _load_domains(lower, "lower", square, choice)
            _outline_domains(ax, domains, names[1], is_upper=False)
    handles, _ = ax.get_legend_handles_labels()
    add_legend_above(ax, handles)
    return ax


@documented
def plot_block_means(
    data: Coolers | MatrixLike,
    breaks: TableLike | Breaks,
    region: RegionLike | TableLike | None = None,
    *,
    clr_weight_name: WeightNames = "weight",
    divisive_weights: Divisive = None,
    axes: Sequence[Axes] | None = None,
    window_bp: Length | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = False,
) -> tuple[Axes, Axes]:
    """Draw a map beside its block means, on one colour scale.

    The breaks cut the map into a grid of blocks, and the second picture fills each with its mean.

    Parameters
    ----------
    data : Cooler, path, URI or symmetric array
        The map. A cooler needs a `region`.
    window_bp : int, optional
        The window to take from a table that holds several.
    breaks : DataFrame, path or list of int
        For a cooler, a table of boundaries, of which every row is used. For an array, a list.
    axes : pair of Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    pair of Axes
        The axes of the map, and those of its block means.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> matrix, breaks = mp.simulate.chessboard(60, n_blocks=3)
    >>> _, means = mp.plotting.plot_block_means(matrix, breaks, axes=Figure().subplots(1, 2))
    >>> means.get_title()
    'block means'
    """
    check_yes_or_no(locals())
    square = _load_square(data, region, clr_weight_name, divisive_weights)
    with WindowChoice(window_bp) as choice:
        if square.locus is not None:
            breaks = _load_breaks(cast(TableLike, breaks), square.locus, choice)
    square_of_means = square._replace(matrix=block_means(square.matrix, cast(Breaks, breaks)))

    map_ax, means_ax = new_axes(13, 6, n_columns=2) if axes is None else axes
    norm = contacts_norm(square.matrix, norm)
    _draw_square(map_ax, square, cmap, norm, colorbar=False)
    map_ax.set_title("map")
    _draw_square(means_ax, square_of_means, cmap, norm, colorbar=colorbar)
    means_ax.set_title("block means")
    return map_ax, means_ax


def _load_square(
    data: Any, region: Any, clr_weight_name: WeightNames, divisive_weights: Divisive
) -> _Square:
    """Read the balanced pixels of a region of a cooler, or check an array."""
    if _is_coolers(data):
        study = open_study(
            [locate_maps(data)], region, clr_weight_name, divisive_weights, ignore_diags=0
        )
        locus = read_locus(study, depth_bp=None, is_square=True)
        (band,) = locus.bands
        matrix = _with_masked_bins(band.to_matrix(band.balanced), band.valid, band.n_bins)
        return _Square(matrix, locus.borders_bp, locus)
    values, unmasked_bins, n_bins = checked_matrix(data)
    return _Square(_with_masked_bins(values, unmasked_bins, n_bins), np.arange(n_bins + 1), None)


def _is_coolers(data: Any) -> bool:
    """Say whether `data` is a cooler or a path, or several of them, rather than an array."""
    items = list(data.values()) if isinstance(data, Mapping) else data
    first_item = items[0] if isinstance(items, list | tuple) and items else data
    return isinstance(first_item, str | os.PathLike) or hasattr(first_item, "chromsizes")


def _with_masked_bins(values: np.ndarray, unmasked_bins: np.ndarray, n_bins: int) -> np.ndarray:
    """Spread the matrix of the unmasked bins over all bins, with NaN for the masked ones."""
    matrix = np.full((n_bins, n_bins), np.nan)
    matrix[np.ix_(unmasked_bins, unmasked_bins)] = values
    return matrix


def _draw_square(
    ax: Axes, square: _Square, cmap: str | Colormap | None, norm: Normalize, *, colorbar: bool
) -> None:
    """Draw the matrix with its first bin at the top left."""
    limits = square.bin_limits
    values = with_zeros_lifted(square.matrix, norm)
    mesh = ax.pcolormesh(
        limits, limits, values, cmap=cmap or CONTACTS_CMAP, norm=norm, rasterized=True
    )
    ax.set(xlim=(limits[0], limits[-1]), ylim=(limits[-1], limits[0]), aspect="equal")
    if square.locus is not None:
        set_genomic_ticks(ax.xaxis)
        set_genomic_ticks(ax.yaxis)
        ax.set_xlabel(plain_text(square.locus.region.chrom))
    if colorbar:
        add_colour_bar(ax, mesh, "contacts")


def _load_domains(
    source: Any, argument_name: str, square: _Square, choice: WindowChoice
) -> pd.DataFrame:
    """Return the start and end of each domain that a table or a list of breaks stands for."""
    if square.locus is None:
        # The map is a bare array, so the source is a list of breaks.
        n_bins = len(square.matrix)
        cuts = [0, *checked_breaks(source, n_bins), n_bins]
        return pd.DataFrame(pairwise(cuts), columns=["start", "end"])

    table = load_table(source, argument_name)
    if table.kind in (TableKind.SITES, TableKind.INSULATION):
        # The sites outside the region count too, as they end the domains that reach into it.
        sites = load_table(load_sites(table, argument_name, choice), argument_name)
        cuts = sorted(set(square.locus.on_chromosome(sites).rows["position"]))
        return pd.DataFrame(pairwise(cuts), columns=["start", "end"])

    table = square.locus.overlapping(table.select_window(choice))
    return table.rows.loc[~table.is_gap, ["start", "end"]]


def _outline_domains(ax: Axes, domains: pd.DataFrame, label: str | None, *, is_upper: bool) -> None:
    """Outline domains above or below the diagonal, with a thinner line for each deeper level."""
    levels = nesting_levels(domains)
    for level in range(levels.max(initial=0) + 1):
        # All domains of a level make one line, which NaN interrupts after each of them.
        corners = [
            ((start, start), (end, start), (end, end), (np.nan, np.nan))
            for start, end in domains[levels == level].to_numpy()
        ]
        x, y = np.reshape(corners, (-1, 2)).T
        if not is_upper:
            x, y = y, x
        ax.plot(
            x,
            y,
            color=BLACK if is_upper else BLUE,
            label=label if level == 0 else None,
            **rimmed_line(1.6 * zoom_factor(ax) / (1 + level)),
        )


def _load_breaks(boundary_df: TableLike, locus: Locus, choice: WindowChoice) -> np.ndarray:
    """Return the distinct borders inside the locus that lie nearest to a table's boundaries."""
    sites = load_sites(boundary_df, "breaks", choice, keep_rejected=True)
    positions = locus.overlapping(load_table(sites, "breaks")).rows["position"]
    bin_middles = (locus.borders_bp[:-1] + locus.borders_bp[1:]) / 2
    # The number of bins whose middles lie before a position is the border that is nearest to it.
    breaks = np.unique(np.searchsorted(bin_middles, positions))
    return breaks[(breaks > 0) & (breaks < len(bin_middles))]
