"""Edges and the windows around them."""

import numpy as np

from muchpoint_hic.core.statistic.windows import Edges, keep_spaced


def test_of_two_close_edges_the_earlier_in_the_order_is_kept():
    edges = Edges(left=np.array([10, 12, 15, 20, 26]), right=np.array([10, 12, 15, 24, 26]))
    order = np.array([1, 0, 2, 4, 3])
    assert keep_spaced(edges, order, min_distance=3).tolist() == [1, 2, 4]
