"""Coolers as other tools write them."""

import errno
import io
from pathlib import Path

import cooler
import h5py
import numpy as np
import pandas as pd
import pytest
from maps import BIN, f1, from_matrix, toy_bins, toy_counts, with_columns, write
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.io.maps.locate import locate
from muchpoint_hic.io.maps.source import open_source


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
    assert locate(path, 20_000).uri == f"{path}::/resolutions/20000"
    assert_frame_equal(mp.boundaries(f"{path}::resolutions/10000"), calls)


def test_a_single_cell_file_is_the_sum_of_its_cells(tmp_path, clr, calls):
    path = str(tmp_path / "cells.scool")
    cooler.create_scool(path, clr.bins()[:], {name: clr.pixels()[:] for name in ("x", "y")})
    assert_frame_equal(mp.boundaries(path), mp.boundaries([clr, clr]))
    assert_frame_equal(mp.boundaries(f"{path}::/cells/y"), calls)


def test_files_that_are_no_coolers(tmp_path):
    (tmp_path / "my map.hic").write_bytes(b"HIC\0\x08")
    (tmp_path / "text.cool").write_text("chr1 1 2")
    h5py.File(tmp_path / "other.h5", "w").close()
    with h5py.File(tmp_path / "explorer.h5", "w") as file:
        file.create_group("matrix"), file.create_group("intervals")
    for name, message in {
        "my map.hic": "truncated or corrupt",
        "text.cool": "not an HDF5 file",
        "other.h5": "no cooler in it",
        "explorer.h5": "HiCExplorer.*hicConvertFormat",
        "absent.cool": "no file",
    }.items():
        with pytest.raises((ValueError, OSError), match=message):
            mp.boundaries(tmp_path / name)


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
    draft = write(tmp_path / "draft.cool", bins, clr.pixels()[:])
    with pytest.warns(UserWarning, match="3,000 too short.*2,995 more") as caught:
        table = mp.boundaries(draft)
    assert len(caught) == 1
    assert_frame_equal(table, calls)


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


@pytest.mark.parametrize("where", ["/ko", "/folder/ko", "/alias/ko"])
def test_links_lead_to_their_target(tmp_path, clr, calls, where):
    other = from_matrix(tmp_path / "other.cool", toy_counts()).filename
    with h5py.File(other, "r+") as file:
        file["ko"] = file["folder/ko"] = h5py.ExternalLink(clr.filename, "/")
        file["alias"], file["dead"] = h5py.SoftLink("/folder"), h5py.ExternalLink("gone.cool", "/")
    for given in (f"{other}::{where}", cooler.Cooler(f"{other}::{where}")):
        assert_frame_equal(mp.boundaries(given), calls)
    with pytest.raises(OSError, match=r"link to gone\.cool"):
        mp.boundaries(f"{other}::/dead")


def test_a_cooler_on_an_open_file_or_a_file_object(clr, calls):
    with h5py.File(clr.filename) as file:
        assert_frame_equal(mp.boundaries(cooler.Cooler(file), nproc=2), calls)
    with h5py.File(io.BytesIO(Path(clr.filename).read_bytes())) as file:
        assert_frame_equal(mp.boundaries(cooler.Cooler(file)), calls)
        with pytest.warns(UserWarning, match="one process"):
            assert_frame_equal(mp.boundaries(cooler.Cooler(file), nproc=2), calls)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EAGAIN])
def test_a_file_system_without_locks(monkeypatch, clr, calls, number):
    real = h5py.File.__init__

    def lockless(self, name, *args, **options):
        if isinstance(name, str) and options.get("locking") is not False:
            raise OSError(number, "Unable to open file (unable to lock file)")
        real(self, name, *args, **options)

    monkeypatch.setattr(h5py.File, "__init__", lockless)
    if number == errno.EAGAIN:
        with pytest.raises(OSError, match="no other is writing"):
            mp.boundaries(clr.filename)
    else:
        assert_frame_equal(mp.boundaries(clr.filename), calls)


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


def test_bins_without_reads_are_masked_whatever_their_weight(tmp_path, clr, calls):
    ones = with_columns(clr, tmp_path / "ones.cool", weight=clr.bins()["weight"][:].fillna(1))
    assert_frame_equal(mp.boundaries(ones), calls)
    # The wider bins of a pool take their coverage from the stored weights, before it is refitted.
    assert_frame_equal(*(mp.consensus_boundaries([c, clr]) for c in (ones, clr)), atol=0.5)
    assert_frame_equal(
        *(mp.block_boundaries(c, "chr3", n_boundaries=3, n_simulations=5) for c in (ones, clr))
    )


def test_bins_with_holes_give_what_masked_bins_give(tmp_path):
    counts, kept = toy_counts(), np.r_[8:100, 102:250, 400:600]
    holed = from_matrix(
        tmp_path / "holed.cool",
        counts[np.ix_(kept, kept)],
        toy_bins().iloc[kept].reset_index(drop=True),
    )
    weights = np.where(np.isin(np.arange(600), kept), 1.0, np.nan)
    masked = from_matrix(tmp_path / "masked.cool", counts, toy_bins().assign(weight=weights))
    for function in (mp.boundaries, mp.domains):
        assert_frame_equal(function(holed), function(masked), rtol=1e-4)
    assert (mp.boundary_track(holed)["start"] // BIN).tolist() == kept.tolist()


@pytest.mark.parametrize(
    "store", [lambda x: x.astype(np.int32), lambda x: np.minimum(x, 2**31 - 1).astype(np.int32)]
)
def test_coordinates_past_32_bits(tmp_path, store):
    size, first = 100_000, 49_000
    bins = toy_bins({"chr1": 5 * 10**9}, size)
    path = from_matrix(
        tmp_path / "long.cool", toy_counts(), toy_bins({"chr1": len(bins)}, 1), first
    ).filename
    with h5py.File(path, "r+") as file:
        file.attrs["bin-size"] = size
        file["bins/start"][:], file["bins/end"][:] = (
            store(bins["start"].to_numpy()),
            store(bins["end"].to_numpy()),
        )
        file["chroms/length"][:] = store(np.array([5 * 10**9]))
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
