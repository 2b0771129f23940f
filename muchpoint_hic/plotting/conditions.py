"""Show several conditions in one picture.

`side_by_side` repeats any picture of a map for each condition, and `plot_varying` shows the
boundaries' strengths in all conditions as a heat map.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize

from .._docstrings import documented
from .._types import Conditions, TableLike
from ..engine.options import check_yes_or_no
from ..engine.study import labelled_conditions
from ..io.gzipped_maps import inflating_once
from ..io.tables.input_files import make_rereadable
from ..io.tables.table import load_table
from ._canvas import (
    BLACK,
    DIVERGING_CMAP,
    add_colour_bar,
    diverging_norm,
    fit_colour_bar_ticks,
    lay_out,
    line_height_inches,
    new_axes,
    plain_text,
    size_inches,
)
from .panels import panels_of

# The heat map groups its rows by these trends, from the top down.
_TRENDS = ("rising", "other", "falling")
# The names of the trends keep at least this many lines of text apart.
_MIN_TREND_SPACING_LINES = 1.3
# A letter of a condition's name is about this many times as wide as a line of text is high.
_LETTER_WIDTH_LINES = 0.6
# The names of the conditions are turned vertical if they would fill more of the width than this.
_MAX_NAMES_SHARE = 0.8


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
        These are passed on to `plot`, after the map. Without a ``norm``, the scale is fitted to all
        the pictures.
    axes : list of Axes, optional
        Where to draw each condition. By default, in a row on a new figure.

    Returns
    -------
    list of Axes
        The axes of each condition, with its label as their title.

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
    maps_by_label = labelled_conditions(conditions)
    n_conditions = len(maps_by_label)
    if axes is None:
        axes = new_axes(3.6 * n_conditions, 3.4, n_columns=n_conditions)
    all_axes = list(np.ravel(np.array(axes, object)))
    if len(all_axes) != n_conditions:
        raise ValueError(
            f"axes has {len(all_axes)} for {n_conditions} conditions. Give one for each."
        )

    # Every picture reads these arguments again, and a file among them may be a pipe.
    args = tuple(map(make_rereadable, args))
    options |= {name: make_rereadable(options[name]) for name in options if name.endswith("_df")}
    has_colour_bar = bool(options.pop("colorbar", True))
    # The conditions may be cells of one gzipped file.
    with inflating_once():
        for ax, (label, maps) in zip(all_axes, maps_by_label.items(), strict=True):
            is_last = ax is all_axes[-1]
            plot(maps, *args, ax=ax, colorbar=has_colour_bar and is_last, **options)
            ax.set_title(plain_text(label), fontsize="medium")

    if options.get("norm") is None:
        _share_colour_scale(all_axes)
    # The statistic under the maps of `plot_scales` has a colour scale of its own.
    _share_colour_scale([panels_of(ax)["scales"] for ax in all_axes if "scales" in panels_of(ax)])
    _share_y_axis(all_axes)
    return all_axes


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
        The result of `varying_boundaries`. Its differential rows are grouped by their trend, if
        they have one, and sorted by the condition in which they are strongest.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    {map}
    {knockout}
    >>> from matplotlib.figure import Figure
    >>> course = mp.varying_boundaries({"0 h": clr, "1 h": clr, "2 h": knockout}, ordered=True)
    >>> mp.plotting.plot_varying(course, ax=Figure().add_subplot()).images[0].get_array().shape
    (3, 3)
    """
    check_yes_or_no(locals())
    table = load_table(varying_df, "varying_df")
    strength_columns = table.condition_strength_columns
    if len(strength_columns) < 2 or "is_differential" not in table.own_columns:
        raise ValueError(
            "varying_df has no strengths by condition. Pass the result of varying_boundaries."
        )
    rows = table.rows[table.is_true("is_differential")]
    strengths = rows[strength_columns].astype(float)
    deviations = strengths.sub(strengths.mean(axis=1), axis=0).to_numpy()

    has_trends = "trend" in table.own_columns
    if has_trends:
        trend_indices = np.array([_TRENDS.index(trend) for trend in rows["trend"]], int)
    else:
        trend_indices = np.zeros(len(rows), int)
    order = _heat_map_order(deviations, trend_indices)

    if ax is None:
        ax = new_axes(4, 5)
    # An image needs at least one row, so a blank one stands in if no boundary varies.
    blank_row = np.full((1, len(strength_columns)), np.nan)
    image = ax.imshow(
        deviations[order] if len(rows) else blank_row,
        cmap=cmap or DIVERGING_CMAP,
        norm=norm or diverging_norm(deviations),
        aspect="auto",
        interpolation="nearest",
    )
    ax.set(yticks=[], ylabel=f"{len(rows):,} of {len(table.rows):,} boundaries")
    if colorbar:
        add_colour_bar(ax, image, "strength less mean")
    condition_names = [plain_text(name.removeprefix("strength_")) for name in strength_columns]
    _label_heat_map(ax, condition_names, trend_indices[order] if has_trends else np.empty(0, int))
    return ax


def _share_colour_scale(all_axes: list[Axes]) -> None:
    """Give the heat maps on all these axes one colour scale, which covers those that they had."""
    images = [_heat_map_on(ax) for ax in all_axes]
    # A blank picture, such as that of a deleted locus, must not set the scale.
    filled_images = [image for image in images if not _is_blank(image)]
    if not filled_images:
        return

    low = min(image.norm.vmin for image in filled_images)
    high = max(image.norm.vmax for image in filled_images)
    if low == -high:
        # A scale that is centred on zero is fitted anew, to the values of all pictures together.
        values = np.concatenate([image.get_array().compressed() for image in filled_images])
        norm = diverging_norm(values)
    elif low > 0:
        # A logarithmic scale stays logarithmic.
        norm_class = type(filled_images[0].norm)
        norm = norm_class(low, high)
    else:
        norm = Normalize(low, high)

    for image in images:
        image.set_norm(norm)
        if image.colorbar:
            fit_colour_bar_ticks(image)


def _share_y_axis(all_axes: list[Axes]) -> None:
    """Give all axes the same limits in y, and label only the first if they stand in one row."""
    # Rotated maps may end at different distances from the diagonal. All are cut to the shortest.
    filled_axes = [ax for ax in all_axes if not _is_blank(_heat_map_on(ax))]
    shortest_limits = min((ax.get_ylim() for ax in filled_axes or all_axes), key=np.ptp)
    for ax in all_axes:
        ax.set_ylim(shortest_limits)

    bottoms = {ax.get_position(original=True).y0.round(2) for ax in all_axes}
    if len(bottoms) == 1:
        for ax in all_axes[1:]:
            ax.tick_params(labelleft=False)
            ax.set_ylabel("")


def _heat_map_on(ax: Axes) -> Any:
    """Return the image on the axes, or the mesh if they were drawn with `pcolormesh`."""
    return ax.images[0] if ax.images else ax.collections[0]


def _is_blank(image: Any) -> bool:
    """Say whether every pixel is zero or missing."""
    return not np.ma.masked_invalid(image.get_array()).filled(0).any()


def _heat_map_order(deviations: np.ndarray, trend_indices: np.ndarray) -> np.ndarray:
    """Return the order of the heat map's rows.

    `deviations` has the shape ``(n_boundaries, n_conditions)``. The rows are sorted by their trend.
    Within a trend, those that are strongest in a later condition come first, and among these, those
    that rise most from the first condition to the last.
    """
    deviations = np.nan_to_num(deviations)
    strongest_condition = deviations.argmax(axis=1)
    fall = deviations[:, 0] - deviations[:, -1]
    # `lexsort` sorts by its last key first.
    return np.lexsort((fall, -strongest_condition, trend_indices))


def _label_heat_map(ax: Axes, condition_names: list[str], trend_indices: np.ndarray) -> None:
    """Name the conditions below the heat map, and the groups of rows with one trend beside it.

    `trend_indices` has each row's index in `_TRENDS`, or is empty if the table has no trends.
    """
    lay_out(ax)
    width_lines, height_lines = size_inches(ax) / line_height_inches()
    n_conditions = len(condition_names)
    names_width_lines = _LETTER_WIDTH_LINES * max(map(len, condition_names)) * n_conditions
    is_crowded = names_width_lines > _MAX_NAMES_SHARE * width_lines
    ax.set_xticks(range(n_conditions), condition_names, rotation=90 if is_crowded else 0)

    n_rows = len(trend_indices)
    trends, first_rows, group_sizes = np.unique(
        trend_indices, return_index=True, return_counts=True
    )
    ax.hlines(first_rows[1:] - 0.5, -0.5, n_conditions - 0.5, BLACK, linewidth=0.6)

    # A name stands at the middle of its group, but moves down if it would meet the one above. If
    # the last name then lies below the last row, all of them move up.
    name_ys = first_rows + (group_sizes - 1) / 2
    for k in range(1, len(name_ys)):
        min_spacing = _MIN_TREND_SPACING_LINES * n_rows / height_lines
        name_ys[k] = max(name_ys[k], name_ys[k - 1] + min_spacing)
    overshoot = max(0, name_ys.max(initial=0) - n_rows + 1)

    # Setting the ticks would widen the limits to take in a name that lies above the first row.
    limits = ax.get_ylim()
    ax.set_yticks(name_ys - overshoot, [_TRENDS[trend] for trend in trends])
    ax.set_ylim(limits)
    ax.tick_params(length=0)
