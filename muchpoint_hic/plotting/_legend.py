"""A legend above the axes, where it covers nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ._canvas import lay_out

_STYLE: dict[str, Any] = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "fontsize": "small",
    "frameon": False,
    "borderaxespad": 0.2,
    "borderpad": 0.1,
    "columnspacing": 0.9,
    "handlelength": 1.1,
    "handletextpad": 0.35,
    "labelspacing": 0.2,
}


def legend_above(ax: Axes, handles: Sequence[Artist]) -> None:
    """In as few rows as the width of the axes allows."""
    if not handles:
        return
    if (old := ax.get_legend()) is not None:
        old.remove()
    lay_out(ax)
    labels, figure = [str(handle.get_label()) for handle in handles], ax.figure
    for columns in range(len(handles), 0, -1):
        legend = ax.legend(handles, labels, ncols=columns, **_STYLE)
        width, height = np.divide(legend.get_window_extent().size, figure.dpi)
        if width <= ax.get_position().width * figure.bbox.width / figure.dpi:
            break
    for line in legend.get_lines():
        line.set_linewidth(min(1, line.get_linewidth()))
    # A title makes way for inset axes, but not for a legend.
    to_axes: Any = ax.transAxes
    above = figure.dpi_scale_trans + ScaledTranslation(0, 1, to_axes)
    spacer = ax.inset_axes(
        (0, 0, 1, height), transform=blended_transform_factory(ax.transAxes, above)
    )
    spacer.set_axis_off()
