"""A wider window makes a call read more diagonals. No other window's result may notice that."""

import cooler
import pandas as pd
import pytest

import muchpoint_hic as mp

NARROW, WIDE = 100_000, 1_500_000

# The wide window finds few boundaries, which a warning points out.
pytestmark = pytest.mark.filterwarnings("ignore::muchpoint_hic.SettingWarning")


@pytest.fixture(scope="module", params=["counts", "normalised", "pooled"])
def maps(request, tmp_path_factory, clr, shallow):
    if request.param != "normalised":
        return [clr, shallow] if request.param == "pooled" else clr
    # Sums of single-precision values depend on their order, which must not change either.
    path = str(tmp_path_factory.mktemp("normalised") / "map.cool")
    pixels = clr.pixels()[:]
    pixels["count"] = pixels["count"] ** 0.9
    cooler.create_cooler(path, clr.bins()[:], pixels, dtypes={"count": "float32"})
    return path


def assert_same(a, b):
    assert len(a)
    pd.testing.assert_frame_equal(a, b, check_exact=True)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (mp.boundaries, {"keep_candidates": True}),
        (mp.boundary_track, {}),
        (mp.domains, {"nested": True, "size_bp": 300_000}),
    ],
)
def test_a_windows_rows_are_the_same_beside_a_wider_window(maps, function, options):
    alone = function(maps, "chr1", window_bp=NARROW, **options)
    beside = function(maps, "chr1", window_bp=[NARROW, WIDE], **options)
    assert_same(alone, beside[beside["window_bp"] == NARROW])


def test_a_windows_insulation_columns_are_the_same_beside_a_wider_window(maps):
    alone = mp.insulation(maps, [NARROW], "chr1")
    assert_same(alone, mp.insulation(maps, [NARROW, WIDE], "chr1")[alone.columns])


def test_tads_from_given_boundaries_do_not_depend_on_the_window(maps, truth):
    options = {"boundary_df": truth[["chrom", "position"]], "max_gap_bp": NARROW}
    narrow, wide = (
        mp.tads(maps, "chr1", window_bp=window, size_bp=300_000, **options)
        for window in (NARROW, WIDE)
    )
    # The strength is taken at the window, and so is meant to differ.
    assert_same(narrow.drop(columns="strength"), wide.drop(columns="strength"))
