"""Which nested domains may stand together."""

import numpy as np

from muchpoint_hic.core.domains import nesting
from muchpoint_hic.core.domains.flat import CHILD_END, Domains


def test_domains_that_cross_repeat_or_share_a_childs_end_are_skipped():
    offered = [
        (10, 40, 0, 1),
        (30, 60, 0, 1),
        (5, 20, 0, 1),
        (11, 41, 0, 1),
        (10, 60, 0, 1),
        (10, 15, 0, CHILD_END),
        (10, 20, 0, CHILD_END),
        (32, 40, CHILD_END, 1),
    ]
    kept = nesting.compatible_domains(Domains(*np.array(offered).T.copy()))
    assert np.flatnonzero(kept).tolist() == [0, 4, 5, 7]
