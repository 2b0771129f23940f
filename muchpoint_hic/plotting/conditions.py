"""Several conditions in one picture."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import Conditions, TableLike
from ..engine.study import labelled_conditions
from ..io.tables.input_files import make_rereadable
from ..io.tables.table import load_table
from ._canvas import (
    DIVERGING,
    THEIRS,
    add_colour_bar,
    centred_scale,
    fit_ticks,
    inches,
    lay_out,
    line_height,
    new_axes,
    plain,
)
from .panels import panels_of

_TRENDS = ("rising", "other", "falling")


@documented
def side_by_side(
    plot: Callable[..., Axes],
    conditions: Conditions,
    *args: object,
    axes: Sequence[Axes] | None = None,
    **options: object,
) -> list[Axes]:
    """Draw one picture for each condition, all on one colour scale and with one colour bar.

    Parameters
    ----------
    plot : callable
        `plot_average`, `plot_average_domain`, `plot_region`, `plot_scales` or `plot_square`.
    args, options : any
        Passed on to it, after the map. Without a ``norm``, the scale is fitted to all the pictures.
    axes : list of Axes, optional
        One for each condition. By default, a row on a new figure.

    Returns
    -------
    list of Axes
        Each with its condition's label as the title.

    Examples
    --------
    {map}
    {knockout}
    >>> from matplotlib.figure import Figure
    >>> maps, axes = {"WT": clr, "KO": knockout}, Figure().subplots(1, 2)
    >>> wt, ko = mp.plotting.side_by_side(mp.plotting.plot_average, maps, removed, axes=axes)
    >>> wt.images[0].get_clim() == ko.images[0].get_clim()
    True
    """
    named = labelled_conditions(conditions)
    drawn = list(
        np.ravel(
            new_axes(3.6 * len(named), 3.4, len(named)) if axes is None else np.array(axes, object)
        )
    )
    if len(drawn) != len(named):
        raise ValueError(f"axes has {len(drawn)} for {len(named)} conditions. Give one for each.")
    args, has_bar = tuple(map(make_rereadable, args)), options.pop("colorbar", True)
    for ax, (label, maps) in zip(drawn, named.items(), strict=True):
        plot(maps, *args, ax=ax, colorbar=bool(has_bar) and ax is drawn[-1], **options)
        ax.set_title(plain(label), fontsize="medium")
    if options.get("norm") is None:
        _share_scale([(ax.images or ax.collections)[0] for ax in drawn])
    if scales := [panels_of(ax)["scales"] for ax in drawn if "scales" in panels_of(ax)]:
        _share_scale([ax.collections[0] for ax in scales])
    # Maps that were fitted to their axes may differ in depth.
    filled = [ax for ax in drawn if not _is_blank((ax.images or ax.collections)[0])]
    for ax in drawn:
        ax.set_ylim(min((other.get_ylim() for other in filled or drawn), key=np.ptp))
    if len({ax.get_position(original=True).y0.round(2) for ax in drawn}) == 1:
        for ax in drawn[1:]:
            ax.tick_params(labelleft=False)
            ax.set_ylabel("")
    return drawn


def _is_blank(image: Any) -> bool:
    return not np.ma.masked_invalid(image.get_array()).filled(0).any()


def _share_scale(images: list[Any]) -> None:
    """A blank picture, as of a deleted locus, has no say in the scale."""
    shown = [image for image in images if not _is_blank(image)]
    if not shown:
        return
    low, high = min(image.norm.vmin for image in shown), max(image.norm.vmax for image in shown)
    scale = type(shown[0].norm)(low, high) if low > 0 else Normalize(low, high)
    if low == -high:
        scale = centred_scale(np.concatenate([image.get_array().compressed() for image in shown]))
    for image in images:
        image.set_norm(scale)
        if image.colorbar:
            fit_ticks(image)


@documented
def plot_varying(
    varying_df: TableLike,
    *,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a heat map of the boundaries that vary: each one's strength less its mean, by condition.

    Parameters
    ----------
    varying_df : DataFrame or path
        From `varying_boundaries`. Its differential rows are grouped by their trend, if they have
        one, and sorted by the condition in which they are strongest.

    Returns
    -------
    Axes
        The one drawn on.

    Examples
    --------
    {map}
    {knockout}
    >>> from matplotlib.figure import Figure
    >>> course = mp.varying_boundaries({"0 h": clr, "1 h": clr, "2 h": knockout}, ordered=True)
    >>> mp.plotting.plot_varying(course, ax=Figure().add_subplot()).images[0].get_array().shape
    (3, 3)
    """
    table = load_table(varying_df, "varying_df")
    columns = [name for name in table.own if str(name).startswith("strength_")]
    if len(columns) < 2 or "is_differential" not in table.own:
        raise ValueError(
            "varying_df has no strengths by condition. Pass the result of varying_boundaries."
        )
    rows = table.rows[table.is_true("is_differential")]
    values = rows[columns].astype(float)
    values = values.sub(values.mean(axis=1), axis=0).to_numpy()
    trends = rows["trend"] if "trend" in table.own else []
    groups = np.array([_TRENDS.index(trend) for trend in trends] or np.zeros(len(rows)), int)
    known = np.nan_to_num(values)
    order = np.lexsort((known[:, 0] - known[:, -1], -known.argmax(axis=1), groups))
    ax = new_axes(4, 5) if ax is None else ax
    image = ax.imshow(
        values[order] if len(rows) else np.full((1, len(columns)), np.nan),
        cmap or DIVERGING,
        norm or centred_scale(values),
        aspect="auto",
        interpolation="nearest",
    )
    ax.set(yticks=[], ylabel=f"{len(rows):,} of {len(table.rows):,} boundaries")
    if colorbar:
        add_colour_bar(ax, image, "strength less mean")
    _label_heat_map(
        ax,
        [plain(name.removeprefix("strength_")) for name in columns],
        groups[order] if "trend" in table.own else groups[:0],
    )
    return ax


def _label_heat_map(ax: Axes, conditions: list[str], groups: np.ndarray) -> None:
    lay_out(ax)
    width, height = inches(ax) / line_height()
    is_crowded = 0.6 * max(map(len, conditions)) * len(conditions) > 0.8 * width
    ax.set_xticks(range(len(conditions)), conditions, rotation=90 * is_crowded)
    kinds, firsts, sizes = np.unique(groups, return_index=True, return_counts=True)
    middles = firsts + (sizes - 1) / 2
    for k in range(1, len(middles)):  # small groups' names make way for each other
        middles[k] = max(middles[k], middles[k - 1] + 1.3 * len(groups) / height)
    ax.hlines(firsts[1:] - 0.5, -0.5, len(conditions) - 0.5, THEIRS, linewidth=0.6)
    limits = ax.get_ylim()
    ax.set_yticks(
        middles - max(0, middles.max(initial=0) - len(groups) + 1), [_TRENDS[k] for k in kinds]
    )
    ax.set_ylim(limits)
    ax.tick_params(length=0)
