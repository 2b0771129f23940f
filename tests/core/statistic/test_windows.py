"""Edges and the windows around them."""

import numpy as np

from muchpoint_hic.core.statistic.windows import Edges, keep_spaced


def test_spaced_keeps_the_earlier_of_two_that_are_close():
    edges = Edges(np.array([10, 12, 15, 20, 26]), np.array([10, 12, 15, 24, 26]))
    assert keep_spaced(edges, np.array([1, 0, 2, 4, 3]), 3).tolist() == [1, 2, 4]
