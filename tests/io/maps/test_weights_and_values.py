"""The weights and values of coolers, as other tools write them."""

import h5py
import numpy as np
import pytest
from maps import f1, with_columns, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.io.maps.source import open_source


@pytest.mark.parametrize(
    ("name", "inverted", "attribute", "option"),
    [
        ("KR", True, None, None),
        ("VC_SQRT", True, None, None),
        ("SCALE", True, None, None),
        ("GW_KR", True, None, None),
        ("INTER_VC", True, None, None),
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
    assert open_source(other, name, option)[0].divisive == inverted


def test_weights_the_wrong_way_round_warn(clr):
    with pytest.warns(UserWarning, match="less even.*divisive_weights=False"):
        mp.boundaries(clr, divisive_weights=True)


@pytest.mark.parametrize("bad", [0, np.inf, -1])
def test_unusable_weights_are_masked(tmp_path, clr, calls, bad):
    other = with_columns(clr, tmp_path / "other.cool", weight=clr.bins()["weight"][:].fillna(bad))
    assert_frame_equal(mp.boundaries(other), calls)


def test_bins_without_reads_are_masked_whatever_their_weight(tmp_path, clr, calls):
    ones = with_columns(clr, tmp_path / "ones.cool", weight=clr.bins()["weight"][:].fillna(1))
    assert_frame_equal(mp.boundaries(ones), calls)
    # The wider bins of a pool take their coverage from the stored weights, before it is refitted.
    assert_frame_equal(*(mp.consensus_boundaries([c, clr]) for c in (ones, clr)), atol=0.5)
    assert_frame_equal(
        *(mp.block_boundaries(c, "chr3", n_boundaries=3, n_simulations=5) for c in (ones, clr))
    )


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


def test_values_under_another_name(tmp_path, clr, calls):
    path = with_columns(clr, tmp_path / "renamed.cool").filename
    with h5py.File(path, "r+") as file:
        file.move("pixels/count", "pixels/value")
    with pytest.warns(UserWarning, match="'value', is used"):
        assert_frame_equal(mp.boundaries(path), calls)
    with h5py.File(path, "r+") as file:
        file.copy("pixels/value", "pixels/other")
    with pytest.raises(ValueError, match="no pixel column 'count', but other, value"):
        mp.boundaries(path)


@pytest.mark.parametrize("name", ["weight", None])
def test_no_reads_at_all(tmp_path, clr, calls, name):
    blank = write(tmp_path / "blank.cool", clr.bins()[:], clr.pixels()[:1])
    for function in (mp.boundaries, mp.domains):
        with pytest.warns(UserWarning, match="3 of 3 regions"):
            assert function(blank, clr_weight_name=name).empty
    with pytest.warns(UserWarning, match="3 of 3 regions|rows are untested"):
        assert (
            mp.differential_boundaries([blank, blank], clr, clr_weight_name=name)["pvalue"]
            .isna()
            .all()
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "options", "min_calls"),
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
def test_files_of_other_tools(data, calls, name, options, min_calls):
    table = mp.boundaries(data / "foreign" / name, **options)
    assert table.dtypes.equals(calls.dtypes)
    if min_calls:
        assert len(table) >= min_calls
    else:
        assert len(table) < 10
