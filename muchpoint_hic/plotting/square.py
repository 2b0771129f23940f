"""The paper's square views of a map."""

import os
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ..api.segment import block_means
from ..checks.arrays import checked_breaks, checked_matrix
from ..io.tables.intervals import load_intervals
from ..io.tables.sites import called_sites, one_window
from ..io.tables.view import Region
from ..regions.strips import read_strip
from ._canvas import HEAT, OURS, THEIRS, colour_scale, genomic, inside, new_axes, plain, visible


class _Square(NamedTuple):
    matrix: np.ndarray
    borders: np.ndarray
    region: Region | None  # None for a bare array


def plot_square(
    data: Any,
    region: Any = None,
    *,
    upper: Any = None,
    lower: Any = None,
    labels: tuple[str, str] | None = None,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map with one set of domains in each triangle.

    `data` is a cooler, with a `region`, or a symmetric array. For a cooler, `upper` and `lower`
    are tables of domains, or of our boundaries; for an array they are lists of breaks.
    """
    square = _load(data, region, clr_weight_name, divisive_weights)
    ax = new_axes(7, 7) if ax is None else ax
    _draw(ax, square, square.matrix, colour_scale(square.matrix))
    for k, (given, what, colour) in enumerate(((upper, "upper", THEIRS), (lower, "lower", OURS))):
        if given is not None:
            corners = [
                ((a, a), (b, a), (b, b), (np.nan, np.nan))
                for a, b in _intervals(given, square, what)
            ]
            x, y = np.reshape(corners, (-1, 2)).T
            label = plain(labels[k]) if labels else None
            ax.plot(*((y, x) if k else (x, y)), color=colour, linewidth=1.2, label=label)
    if labels and ax.lines:
        ax.legend(loc="upper right")
    return ax


def plot_block_means(
    data: Any,
    breaks: Any,
    region: Any = None,
    *,
    clr_weight_name: str | None = "weight",
    divisive_weights: bool | None = None,
    axes: Sequence[Axes] | None = None,
) -> tuple[Axes, Axes]:
    """Draw a map beside its block means, on one colour scale, and return the two axes.

    For a cooler, `breaks` is a table of boundaries, of which every row is used; for an array it
    is a list of breaks.
    """
    square = _load(data, region, clr_weight_name, divisive_weights)
    if square.region is not None:
        table = load_intervals(breaks, "breaks").drop(columns="is_boundary", errors="ignore")
        places = inside(called_sites(table, "breaks"), square.region, "breaks")["position"]
        breaks = np.unique(np.searchsorted((square.borders[:-1] + square.borders[1:]) / 2, places))
        breaks = breaks[(breaks > 0) & (breaks < len(square.matrix))]
    means = block_means(square.matrix, breaks)
    left, right = new_axes(13, 6, 2) if axes is None else axes
    scale = colour_scale(square.matrix)
    for ax, matrix, title in ((left, square.matrix, "map"), (right, means, "block means")):
        _draw(ax, square, matrix, scale)
        ax.set_title(title)
    return left, right


def _load(
    data: Any, region: Any, clr_weight_name: str | None, divisive_weights: bool | None
) -> _Square:
    if isinstance(data, str | os.PathLike) or hasattr(data, "chromsizes"):
        strip = read_strip([data], region, None, clr_weight_name, divisive_weights, square=True)
        return _Square(strip.matrix(), strip.borders, strip.region)
    values, kept, size = checked_matrix(data)
    matrix = np.full((size, size), np.nan)
    matrix[np.ix_(kept, kept)] = values
    return _Square(matrix, np.arange(size + 1), None)


def _intervals(given: Any, square: _Square, what: str) -> list[tuple[int, int]]:
    if square.region is None:
        return list(pairwise([0, *checked_breaks(given, len(square.matrix)), len(square.matrix)]))
    table = load_intervals(given, what)
    if "position" not in table:
        table = inside(one_window(table, what, None), square.region, what)
        return list(zip(table["start"], table["end"], strict=True))
    table = table[table["chrom"] == square.region.chrom]
    return list(pairwise(np.unique(called_sites(table, what)["position"])))


def _draw(ax: Axes, square: _Square, matrix: np.ndarray, scale: Normalize) -> None:
    borders = square.borders
    ax.pcolormesh(borders, borders, visible(matrix, scale), cmap=HEAT, norm=scale, rasterized=True)
    ax.set(xlim=(borders[0], borders[-1]), ylim=(borders[-1], borders[0]), aspect="equal")
    if square.region is not None:
        genomic(ax.xaxis)
        genomic(ax.yaxis)
        ax.set_xlabel(plain(square.region.chrom))
