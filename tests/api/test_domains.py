"""`domains` lists the flat domains between our boundaries or given ones."""

import bioframe
import numpy as np
import pandas as pd
from maps import BIN, with_columns
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_domains_lie_between_the_boundaries(clr, calls):
    table = mp.domains(clr)
    places = set(zip(calls["chrom"], calls["position"], strict=True))
    opened, closed = (
        np.array([place in places for place in zip(table["chrom"], table[end], strict=True)])
        for end in ("start", "end")
    )
    assert opened.sum() == closed.sum() == len(calls)
    assert (table["is_closed"] == (opened & closed)).all() and (opened | closed).all()
    assert not bioframe.core.checks.is_overlapping(table)
    assert (table["strength"] > 0).mean() > 0.95
    assert_frame_equal(mp.domains(clr, boundary_df=calls), table)


def test_domains_stop_at_long_masked_stretches(tmp_path, clr):
    weights = clr.bins()["weight"][:].to_numpy().copy()
    weights[600:640] = np.nan
    gapped = with_columns(clr, tmp_path / "gap.cool", weight=weights)
    assert bioframe.select(mp.domains(gapped), "chr1:6,000,000-6,400,000").empty
    assert (
        len(bioframe.select(mp.domains(gapped, max_gap_bp=10**6), "chr1:6,000,000-6,400,000")) == 1
    )


def test_domains_from_other_boundaries(clr, insulation):
    sites = pd.DataFrame(
        {"chrom": "chr3", "start": [3_000_000, 2_500_000], "end": [3_000_002, 2_500_002]}
    )
    closed = mp.domains(clr, boundary_df=sites).query("is_closed")
    assert closed[["chrom", "start", "end"]].to_numpy().tolist() == [["chr3", 2_500_001, 3_000_001]]
    assert mp.domains(clr, boundary_df=sites[:0]).empty
    table = mp.domains(clr, boundary_df=insulation, window_bp=100_000)
    assert (table.query("is_closed")["start"] % BIN == BIN // 2).all() and len(table) > 30
