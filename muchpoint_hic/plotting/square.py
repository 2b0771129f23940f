"""The paper's square views of a map."""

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
from ..engine.study import locate_maps, open_study
from ..io.tables.lists import load_sites
from ..io.tables.table import TableKind, WindowChoice, load_table
from ._canvas import (
    HEAT,
    OURS,
    THEIRS,
    add_colour_bar,
    colour_scale,
    genomic,
    halo,
    legend_above,
    nesting_levels,
    new_axes,
    plain,
    visible,
    zoom,
)
from ._locus import Locus, read_locus


class _Square(NamedTuple):
    matrix: np.ndarray
    borders: np.ndarray
    locus: Locus | None  # None for a bare array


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
        The one drawn on.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> ax = mp.plotting.plot_square(clr, "chr1:0-2M", upper=mp.domains(clr), lower=truth, ax=ax)
    >>> len(ax.lines)
    2
    """
    square = _load(data, region, clr_weight_name, divisive_weights)
    ax = new_axes(7, 7) if ax is None else ax
    _draw(ax, square, square.matrix, cmap, colour_scale(square.matrix, norm), colorbar)
    with WindowChoice(window_bp) as choice:
        for k, (given, what, colour) in enumerate(
            ((upper, "upper", THEIRS), (lower, "lower", OURS))
        ):
            if given is None:
                continue
            domains = _intervals(given, square, what, choice)
            levels = nesting_levels(domains)
            for level in range(levels.max(initial=0) + 1):
                corners = [
                    ((a, a), (b, a), (b, b), (np.nan, np.nan))
                    for a, b in domains[levels == level].to_numpy()
                ]
                x, y = np.reshape(corners, (-1, 2)).T
                label = plain(labels[k]) if labels and not level else None
                ax.plot(
                    *((y, x) if k else (x, y)),
                    color=colour,
                    label=label,
                    **halo(1.6 * zoom(ax) / (1 + level)),
                )
    legend_above(ax, ax.get_legend_handles_labels()[0])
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
        With the map, and with its block means.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> matrix, breaks = mp.simulate.chessboard(60, n_blocks=3)
    >>> _, means = mp.plotting.plot_block_means(matrix, breaks, axes=Figure().subplots(1, 2))
    >>> means.get_title()
    'block means'
    """
    square = _load(data, region, clr_weight_name, divisive_weights)
    if square.locus is not None:
        with WindowChoice(window_bp) as choice:
            sites = load_sites(cast(TableLike, breaks), "breaks", choice, keep_rejected=True)
        places = square.locus.inside(load_table(sites, "breaks")).rows["position"]
        breaks = np.unique(np.searchsorted((square.borders[:-1] + square.borders[1:]) / 2, places))
        breaks = breaks[(breaks > 0) & (breaks < len(square.matrix))]
    means = block_means(square.matrix, cast(Breaks, breaks))
    left, right = new_axes(13, 6, 2) if axes is None else axes
    scale = colour_scale(square.matrix, norm)
    for ax, matrix, title in ((left, square.matrix, "map"), (right, means, "block means")):
        _draw(ax, square, matrix, cmap, scale, colorbar and ax is right)
        ax.set_title(title)
    return left, right


def _load(
    data: Any, region: Any, clr_weight_name: WeightNames, divisive_weights: Divisive
) -> _Square:
    items = list(data.values()) if isinstance(data, Mapping) else data
    first = items[0] if isinstance(items, list | tuple) and items else data
    if isinstance(first, str | os.PathLike) or hasattr(first, "chromsizes"):
        study = open_study([locate_maps(data)], region, clr_weight_name, divisive_weights, 0)
        locus = read_locus(study, None, square=True)
        return _Square(locus.matrix(), locus.borders, locus)
    values, kept, size = checked_matrix(data)
    matrix = np.full((size, size), np.nan)
    matrix[np.ix_(kept, kept)] = values
    return _Square(matrix, np.arange(size + 1), None)


def _intervals(given: Any, square: _Square, what: str, choice: WindowChoice) -> pd.DataFrame:
    if square.locus is None:
        cuts = [0, *checked_breaks(given, len(square.matrix)), len(square.matrix)]
    elif (table := load_table(given, what)).kind in (TableKind.SITES, TableKind.INSULATION):
        sites = load_table(load_sites(table, what, choice), what)
        cuts = sorted(set(square.locus.on_chromosome(sites).rows["position"]))
    else:
        table = square.locus.inside(table.select_window(choice))
        return table.rows.loc[~table.is_gap, ["start", "end"]]
    return pd.DataFrame(pairwise(cuts), columns=["start", "end"])


def _draw(
    ax: Axes,
    square: _Square,
    matrix: np.ndarray,
    cmap: str | Colormap | None,
    scale: Normalize,
    colorbar: bool,
) -> None:
    borders = square.borders
    mesh = ax.pcolormesh(
        borders, borders, visible(matrix, scale), cmap=cmap or HEAT, norm=scale, rasterized=True
    )
    ax.set(xlim=(borders[0], borders[-1]), ylim=(borders[-1], borders[0]), aspect="equal")
    if square.locus is not None:
        genomic(ax.xaxis)
        genomic(ax.yaxis)
        ax.set_xlabel(plain(square.locus.region.chrom))
    if colorbar:
        add_colour_bar(ax, mesh, "contacts")
