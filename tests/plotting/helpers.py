"""Make axes for the tests of pictures, and measure what was drawn on them."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text


def new_axes():
    """Return the axes of a figure with matplotlib's default size and no layout engine."""
    return Figure().add_subplot()


def journal_axes(*, width=3.4, height=2.8, n_columns=1):
    """Return the axes of a figure that is by default as wide as a journal's column, in inches."""
    return Figure(figsize=(width, height), layout="constrained").subplots(1, n_columns)


def slope_of_domain_side(ax):
    """Return the slope on paper of a domain's side, which is 1 if the map has right angles."""
    ax.figure.draw_without_rendering()
    corner, tip = ax.transData.transform([[0, 0], [1e5, 2e5]])
    run, rise = np.subtract(tip, corner)
    return rise / run


def assert_is_legible(figure):
    """Assert that no text is cut off or meets another, and that no legend lies on any axes."""
    # The boxes shrink by half a pixel, so that texts may touch.
    boxes = {text: Text.get_window_extent(text).padded(-0.5) for text in _drawn_texts(figure)}
    assert len(boxes) > 4

    overlapping = [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    assert overlapping == [], overlapping
    cut_off = [text for text, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4]
    assert cut_off == [], cut_off
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)
    assert "0 b" not in [text.get_text() for text in boxes]


def _drawn_texts(figure):
    """Return the texts that really get drawn, as a figure also holds labels that are not in use."""
    # The first drawing settles the layout.
    figure.draw_without_rendering()
    texts = []
    draw = Text.draw

    def record_and_draw(text, renderer):
        texts.append(text)
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record_and_draw)
        figure.draw_without_rendering()
    return [text for text in texts if text.get_visible() and text.get_text()]
