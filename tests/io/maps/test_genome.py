"""Bin tables with tiny contigs, coarse bins, holes, or coordinates that overflowed."""

import h5py
import numpy as np
import pandas as pd
import pytest
from maps import BIN, from_matrix, toy_bins, toy_counts, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_thousands_of_tiny_contigs(tmp_path, clr, calls):
    tiny = pd.DataFrame(
        {"chrom": [f"tig{k}" for k in range(3000)], "start": 0, "end": 900, "weight": 1.0}
    )
    bins = pd.concat([clr.bins()[:].astype({"chrom": str}), tiny], ignore_index=True)
    draft = write(tmp_path / "draft.cool", bins, clr.pixels()[:])
    with pytest.warns(UserWarning, match="3,000 too short.*2,995 more") as caught:
        table = mp.boundaries(draft)
    assert len(caught) == 1
    assert_frame_equal(table, calls)


def test_coarse_bins_warn(tmp_path):
    coarse = mp.simulate.hic_cooler(
        tmp_path / "coarse.cool", chromsizes={"a": 10**8}, binsize=50 * BIN
    ).clr
    with pytest.warns(UserWarning, match="too coarse"):
        mp.boundaries(coarse)


def test_bins_with_holes_give_what_masked_bins_give(tmp_path):
    counts = toy_counts()
    kept = np.r_[8:100, 102:250, 400:600]
    holed = from_matrix(
        tmp_path / "holed.cool",
        counts[np.ix_(kept, kept)],
        toy_bins().iloc[kept].reset_index(drop=True),
    )
    weights = np.where(np.isin(np.arange(600), kept), 1.0, np.nan)
    masked = from_matrix(tmp_path / "masked.cool", counts, toy_bins().assign(weight=weights))
    from_first_kept_bin = pd.DataFrame(
        {"chrom": ["chr1"], "start": [kept[0] * BIN], "end": [600 * BIN], "name": ["chr1"]}
    )
    for function in (mp.boundaries, mp.domains):
        table = function(holed)
        assert_frame_equal(table, function(masked, view_df=from_first_kept_bin), check_exact=True)
        # Masked bins at the start change the order of the coverage fit's single-precision sums.
        # Their rounding, which depends on the processor, can then break a tie between two ranks.
        assert_frame_equal(table, function(masked), rtol=1e-3)
    assert (mp.boundary_track(holed)["start"] // BIN).tolist() == kept.tolist()


@pytest.mark.parametrize(
    "to_int32",
    [lambda bp: bp.astype(np.int32), lambda bp: np.minimum(bp, 2**31 - 1).astype(np.int32)],
    ids=["wrapped", "clipped"],
)
def test_coordinates_past_32_bits(tmp_path, to_int32):
    size = 100_000
    first = 49_000
    bins = toy_bins({"chr1": 5 * 10**9}, size)
    path = from_matrix(
        tmp_path / "long.cool", toy_counts(), toy_bins({"chr1": len(bins)}, 1), first
    ).filename
    with h5py.File(path, "r+") as file:
        file.attrs["bin-size"] = size
        file["bins/start"][:] = to_int32(bins["start"].to_numpy())
        file["bins/end"][:] = to_int32(bins["end"].to_numpy())
        file["chroms/length"][:] = to_int32(np.array([5 * 10**9]))
    assert mp.boundaries(path)["position"].tolist() == [
        (first + k) * size for k in range(30, 600, 30)
    ]


def test_bins_out_of_order_are_refused(tmp_path):
    path = from_matrix(tmp_path / "m.cool", toy_counts()).filename
    with h5py.File(path, "r+") as file:
        for name in ("bins/start", "bins/end"):
            file[name][:] = np.roll(file[name][:], 7)
    with pytest.raises(ValueError, match=r"chr1 in .* are out of order"):
        mp.boundaries(path)
