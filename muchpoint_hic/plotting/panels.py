"""Stack panels below a map, and give them back to the user by name.

The user passes one `Axes` and gets it back. `PanelStack` splits its place in the figure between the
map and the panels. It keeps all of them in a dict, which it sets as the attribute ``panels`` of the
map's axes, where `panels_of` finds it.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec, SubplotSpec
from matplotlib.transforms import Bbox

from .._docstrings import documented
from ._canvas import UncrowdedTicks, lay_out, line_height_inches, plain_text, size_inches

# The map is taken to be this many lines of text high, until `share_height` sets the real heights.
_PROVISIONAL_MAP_LINES = 12
# However many panels there are, the map keeps at least this share of the height.
_MIN_MAP_SHARE = 0.25


@documented
def panels_of(ax: Axes) -> dict[str, Axes]:
    """Give the axes of a picture by name, to restyle them or draw more on them.

    Parameters
    ----------
    ax : Axes
        The axes that a plotting function returned.

    Returns
    -------
    dict
        The first is "map". The panels that were drawn follow from the top down: "scales",
        "statistic", "insulation", "peaks" and the labels of ``tracks``. If a colour bar was drawn,
        "colorbar" comes last.

    Examples
    --------
    {map}
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> ax = mp.plotting.plot_region(clr, "chr1:1M-3M", tracks={"true": truth}, ax=ax)
    >>> list(mp.plotting.panels_of(ax))
    ['map', 'true', 'colorbar']
    """
    return dict(getattr(ax, "panels", {"map": ax}))


class PanelStack:
    """A map's axes and the panels below them, which share their width and their x axis.

    Attributes
    ----------
    map_ax : Axes
        The axes of the map, from which the panels take their space.
    height_by_panel : dict
        Each panel, from the top down, with the height that it asks for in lines of text.
    """

    def __init__(self, map_ax: Axes) -> None:
        self.map_ax = map_ax
        self.height_by_panel: dict[Axes, float] = {}
        self._whole_place = _place_in_figure(map_ax)
        self._axes_by_name = {"map": map_ax}
        vars(map_ax)["panels"] = self._axes_by_name

    @property
    def all_axes(self) -> list[Axes]:
        """The map and the panels, from the top down."""
        return [self.map_ax, *self.height_by_panel]

    def add_panel(self, label: str, n_lines: float) -> Axes:
        """Add an empty panel at the bottom, which asks for the height of `n_lines` of text."""
        heights = [_PROVISIONAL_MAP_LINES, *self.height_by_panel.values(), n_lines]
        grid = self._whole_place.subgridspec(len(heights), 1, hspace=0.02, height_ratios=heights)
        for k, ax in enumerate(self.all_axes):
            ax.set_subplotspec(grid[k])

        panel = self.map_ax.figure.add_subplot(grid[-1], sharex=self.map_ax)
        panel.set_axes_locator(partial(_panel_position, self.map_ax))
        panel.set_ylabel(plain_text(label), rotation=0, ha="right", va="center")
        panel.yaxis.set_major_locator(UncrowdedTicks(max_steps=4))
        panel.tick_params(axis="y", labelsize="small", length=2, pad=2)
        panel.spines[["top", "right"]].set_visible(False)
        # Only the new panel is to show the positions, so the axes that were lowest lose them.
        self.all_axes[-1].tick_params(labelbottom=False, bottom=False)

        # A user's track may have the name of another panel, and then gets an apostrophe after it.
        name = label
        while name in self._axes_by_name:
            name += "'"
        panel.set_label(name)
        self._axes_by_name[name] = panel
        self.height_by_panel[panel] = n_lines
        return panel

    def share_height(self) -> None:
        """Give each panel the height that it asks for, and the map what is left."""
        lay_out(self.map_ax)
        if not self.height_by_panel:
            return
        total_height = sum(size_inches(ax)[1] for ax in self.all_axes)
        panel_heights = line_height_inches() * np.array(list(self.height_by_panel.values()))
        # If the panels ask for too much, they all shrink by the same factor.
        panel_heights *= min(1, (1 - _MIN_MAP_SHARE) * total_height / panel_heights.sum())
        map_height = total_height - panel_heights.sum()

        places: list[Any] = [ax.get_subplotspec() for ax in self.all_axes]
        places[0].get_gridspec().set_height_ratios([map_height, *panel_heights])
        # Axes move to the grid's new heights only when their place is set again.
        for ax, place in zip(self.all_axes, places, strict=True):
            ax.set_subplotspec(place)
        lay_out(self.map_ax)


def _place_in_figure(ax: Axes) -> SubplotSpec:
    """Return the axes' cell in their grid. Axes that were placed by hand get a grid of one cell."""
    place = ax.get_subplotspec()
    if place is not None:
        return place
    left, bottom, right, top = ax.get_position().extents
    return GridSpec(1, 1, left=left, bottom=bottom, right=right, top=top)[0]


def _panel_position(map_ax: Axes, panel: Any, renderer: Any) -> Bbox:
    """Give a panel the width of the map, which the map's fixed aspect may have narrowed.

    matplotlib passes the last two arguments whenever it draws.
    """
    map_box = map_ax.get_position()
    panel_box = panel.get_position(original=True)
    return Bbox([[map_box.x0, panel_box.y0], [map_box.x1, panel_box.y1]])
