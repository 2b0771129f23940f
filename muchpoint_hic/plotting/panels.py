"""A rotated map and the panels below it, which keep one width."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec
from matplotlib.transforms import Bbox

from .._docstrings import documented
from ._canvas import RoomyTicks, inches, lay_out, line_height, plain

_LEAST_MAP_SHARE = 0.25  # of the height


@documented
def panels_of(ax: Axes) -> dict[str, Axes]:
    """Give the axes of a picture by name, to restyle them or draw more on them.

    Parameters
    ----------
    ax : Axes
        As a picture returned it.

    Returns
    -------
    dict
        From the top down: "map", and those of "scales", "statistic", "insulation", "peaks" and the
        labels of ``tracks`` that were drawn; then "colorbar".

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


class _Under:
    """Gives a panel the width of the map, which its aspect may have narrowed."""

    def __init__(self, above: Axes) -> None:
        self._above = above

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        wide, high = self._above.get_position(), ax.get_position(original=True)
        return Bbox([[wide.x0, high.y0], [wide.x1, high.y1]])


class Stack:
    """Panels that take their room from the map's axes, and share its x axis."""

    def __init__(self, ax: Axes) -> None:
        self.rows, self.lines = [ax], dict[Axes, float]()  # each panel's height in lines of text
        self._room = ax.get_subplotspec() or _own_grid(ax)[0]
        self._named = vars(ax)["panels"] = {"map": ax}

    def add(self, label: str, lines: float) -> Axes:
        grid = self._room.subgridspec(
            len(self.rows) + 1, 1, hspace=0.02, height_ratios=[12, *self.lines.values(), lines]
        )
        for k, above in enumerate(self.rows):
            above.set_subplotspec(grid[k])
        below = self.rows[0].figure.add_subplot(grid[-1], sharex=self.rows[0])
        below.set_axes_locator(_Under(self.rows[0]))
        below.set_ylabel(plain(label), rotation=0, ha="right", va="center")
        below.yaxis.set_major_locator(RoomyTicks(4))
        below.tick_params(axis="y", labelsize="small", length=2, pad=2)
        below.spines[["top", "right"]].set_visible(False)
        self.rows[-1].tick_params(labelbottom=False, bottom=False)
        self.rows.append(below)
        while label in self._named:
            label += "'"
        below.set_label(label)
        self._named[label], self.lines[below] = below, lines
        return below

    def share_height(self) -> None:
        """Each panel gets its lines of text, and the map what is left."""
        lay_out(self.rows[0])
        if self.lines:
            total = sum(inches(ax)[1] for ax in self.rows)
            heights = line_height() * np.array(list(self.lines.values()))
            heights *= min(1, (1 - _LEAST_MAP_SHARE) * total / heights.sum())
            places: list[Any] = [ax.get_subplotspec() for ax in self.rows]
            places[0].get_gridspec().set_height_ratios([total - heights.sum(), *heights])
            for ax, place in zip(self.rows, places, strict=True):
                ax.set_subplotspec(place)
            lay_out(self.rows[0])


def _own_grid(ax: Axes) -> GridSpec:
    """For axes that were placed by hand."""
    left, bottom, right, top = ax.get_position().extents
    return GridSpec(1, 1, left=left, bottom=bottom, right=right, top=top)
