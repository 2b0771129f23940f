"""Coolers as other tools write them."""

import cooler
import h5py
import numpy as np
import pandas as pd
import pytest
from maps import BIN, f1, with_columns, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.io.coolers.locate import locate


def test_a_file_with_several_coolers_lists_them(tmp_path, clr, calls):
    path = str(tmp_path / "many.mcool")
    cooler.fileops.cp(clr.uri, f"{path}::resolutions/10000")
    assert_frame_equal(mp.boundaries(path), calls)
    cooler.coarsen_cooler(clr.uri, f"{path}::resolutions/20000", 2, 10**6)
    with pytest.raises(ValueError, match=r"10000 bp.*20000 bp.*::/resolutions/10000.*--resolution"):
        mp.boundaries(path)
    with pytest.raises(ValueError, match=r"no cooler at /resolutions/5.*10000 bp"):
        mp.boundaries(f"{path}::resolutions/5")
    with pytest.raises(ValueError, match="no resolution of 5 bp"):
        locate(path, 5)
    assert locate(path, 20_000) == (path, "/resolutions/20000")
    assert_frame_equal(mp.boundaries(f"{path}::resolutions/10000"), calls)


def test_a_single_cell_file_lists_its_cells(tmp_path, clr, calls):
    path = str(tmp_path / "cells.scool")
    cooler.create_scool(path, clr.bins()[:], {name: clr.pixels()[:] for name in ("x", "y")})
    with pytest.raises(ValueError, match=r"/cells/x.*/cells/y"):
        mp.boundaries(path)
    assert_frame_equal(mp.boundaries(f"{path}::/cells/y"), calls)


def test_files_that_are_no_coolers(tmp_path):
    (tmp_path / "my map.hic").write_bytes(b"HIC\0\x08")
    (tmp_path / "text.cool").write_text("chr1 1 2")
    h5py.File(tmp_path / "other.h5", "w").close()
    for name, message in {
        "my map.hic": "hic2cool convert '.*my map.hic' '.*my map.mcool'",
        "text.cool": "not an HDF5 file",
        "other.h5": "no cooler in it",
        "absent.cool": "no file",
    }.items():
        with pytest.raises((ValueError, FileNotFoundError), match=message):
            mp.boundaries(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "inverted", "attribute", "option"),
    [
        ("KR", True, None, None),
        ("VC_SQRT", True, None, None),
        ("KR", False, False, None),
        ("KR", False, np.bytes_(b"False"), None),
        ("mine", True, True, None),
        ("KR", False, True, False),
        ("mine", True, False, True),
    ],
)
def test_the_option_beats_the_attribute_which_beats_the_name(
    tmp_path, clr, calls, name, inverted, attribute, option
):
    weights = clr.bins()["weight"][:] ** (-1 if inverted else 1)
    attrs = {} if attribute is None else {"divisive_weights": attribute}
    other = with_columns(clr, tmp_path / "other.cool", attrs, **{name: weights})
    assert_frame_equal(mp.boundaries(other, clr_weight_name=name, divisive_weights=option), calls)


def test_weights_the_wrong_way_round_warn(clr):
    with pytest.warns(UserWarning, match="less even.*divisive_weights=False"):
        mp.boundaries(clr, divisive_weights=True)


@pytest.mark.parametrize("bad", [0, np.inf, -1])
def test_unusable_weights_are_masked(tmp_path, clr, calls, bad):
    other = with_columns(clr, tmp_path / "other.cool", weight=clr.bins()["weight"][:].fillna(bad))
    assert_frame_equal(mp.boundaries(other), calls)


def test_stored_ignore_diags_is_the_default(tmp_path, clr):
    other = with_columns(
        clr, tmp_path / "other.cool", {"ignore_diags": 3}, weight=clr.bins()["weight"][:]
    )
    assert_frame_equal(mp.boundaries(other), mp.boundaries(clr, ignore_diags=3))


def test_values_as_they_are(tmp_path, clr, calls):
    pixels = clr.matrix(as_pixels=True)[:]
    pixels = pixels[["bin1_id", "bin2_id"]].assign(count=pixels["balanced"])
    bare = write(tmp_path / "bare.cool", clr.bins()[["chrom", "start", "end"]][:], pixels)
    with pytest.raises(ValueError, match=r"cooler balance.*clr_weight_name=None"):
        mp.boundaries(bare)
    assert f1(mp.boundaries(bare, clr_weight_name=None), calls) > 0.95
    track = mp.boundary_track(bare, clr_weight_name=None)
    assert track["statistic"][clr.bins()["weight"][:].isna()].isna().all()


def test_thousands_of_tiny_contigs(tmp_path, clr, calls):
    tiny = pd.DataFrame(
        {"chrom": [f"tig{k}" for k in range(3000)], "start": 0, "end": 900, "weight": 1.0}
    )
    bins = pd.concat([clr.bins()[:].astype({"chrom": str}), tiny], ignore_index=True)
    with pytest.warns(UserWarning, match="3,000 too short.*2,995 more") as caught:
        assert_frame_equal(
            mp.boundaries(write(tmp_path / "draft.cool", bins, clr.pixels()[:])), calls
        )
    assert len(caught) == 1


@pytest.mark.parametrize("name", ["weight", None])
def test_no_reads_at_all(tmp_path, clr, calls, name):
    blank = write(tmp_path / "blank.cool", clr.bins()[:], clr.pixels()[:1])
    for function in (mp.boundaries, mp.domains):
        with pytest.warns(UserWarning, match="3 of 3 regions"):
            assert function(blank, clr_weight_name=name).empty
    with pytest.warns(UserWarning, match="3 of 3 regions"):
        assert (
            mp.differential_boundaries([blank, blank], clr, clr_weight_name=name)["pvalue"]
            .isna()
            .all()
        )


def test_coarse_bins_warn(tmp_path):
    coarse = mp.simulate.hic_cooler(
        tmp_path / "coarse.cool", chromsizes={"a": 10**8}, binsize=50 * BIN
    ).clr
    with pytest.warns(UserWarning, match="too coarse"):
        mp.boundaries(coarse)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("chromosight_example_1kb.cool", {}, 20),
        ("fly_4DNFI8DRD739_100kb.cool", {"clr_weight_name": "KR"}, 50),
        ("fly_5kb_very_sparse.cool", {"clr_weight_name": None}, 0),
        ("fly_Li2015_chrX_variable_bins.cool", {"divisive_weights": True}, 200),
        ("fly_legacy_layout.mcool::4", {"divisive_weights": True}, 150),
        ("gm12878_2.5Mb_hic2cool051_KR.cool", {"clr_weight_name": "KR"}, 10),
        ("gm12878_chr21_tadlib.cool", {}, 55),
        ("hic2cool070.mcool::resolutions/1000000", {"clr_weight_name": "KR"}, 0),
        ("hicexplorer_10kb_float_bytes_attrs.cool", {"clr_weight_name": None}, 30),
    ],
)
def test_files_of_other_tools(data, calls, name, options, least):
    table = mp.boundaries(data / "foreign" / name, **options)
    assert table.dtypes.equals(calls.dtypes) and (len(table) >= least if least else len(table) < 10)
