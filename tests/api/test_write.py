"""`write` puts the chosen column of a track into a bedGraph file."""

import numpy as np
import pandas as pd
import pytest

import muchpoint_hic as mp


def test_a_graph_holds_the_column_that_is_asked_for(tmp_path, clr):
    track = mp.boundary_track(clr, "chr3")
    for column, held in ((None, "statistic"), ("strength", "strength")):
        mp.write(track, tmp_path / "t.bedgraph", column=column)
        values = pd.read_table(tmp_path / "t.bedgraph", header=None)[3]
        np.testing.assert_allclose(values, track[held].dropna(), rtol=1e-5)
    with pytest.raises(ValueError, match="strenght"):
        mp.write(track, tmp_path / "t.bedgraph", column="strenght")
