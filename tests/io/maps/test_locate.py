"""Finding the map that is meant in a file with resolutions, cells or links."""

import cooler
import h5py
import pytest
from maps import from_matrix, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp
from muchpoint_hic.io.maps.locate import locate_map_or_cells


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
        locate_map_or_cells(path, 5)
    assert locate_map_or_cells(path, 20_000)[0].uri == f"{path}::/resolutions/20000"
    assert_frame_equal(mp.boundaries(f"{path}::resolutions/10000"), calls)


def test_a_single_cell_file_is_the_sum_of_its_cells(tmp_path, clr, calls):
    path = str(tmp_path / "cells.scool")
    cooler.create_scool(path, clr.bins()[:], {name: clr.pixels()[:] for name in ("x", "y")})
    assert_frame_equal(mp.boundaries(path), mp.boundaries([clr, clr]))
    assert_frame_equal(mp.boundaries(f"{path}::/cells/y"), calls)


@pytest.mark.parametrize("where", ["/ko", "/folder/ko", "/alias/ko"])
def test_links_lead_to_their_target(tmp_path, clr, calls, where):
    other = from_matrix(tmp_path / "other.cool", toy_counts()).filename
    with h5py.File(other, "r+") as file:
        file["ko"] = file["folder/ko"] = h5py.ExternalLink(clr.filename, "/")
        file["alias"] = h5py.SoftLink("/folder")
        file["dead"] = h5py.ExternalLink("gone.cool", "/")
    for given in (f"{other}::{where}", cooler.Cooler(f"{other}::{where}")):
        assert_frame_equal(mp.boundaries(given), calls)
    with pytest.raises(OSError, match=r"link to gone\.cool"):
        mp.boundaries(f"{other}::/dead")
