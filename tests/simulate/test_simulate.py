import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from muchpoint_hic import simulate

SMALL = {"a": 2_000_000, "b": 1_000_000}


def test_the_seed_fixes_the_map_and_a_replicate_only_redraws_reads(tmp_path):
    first, again, replicate, other = (
        simulate.hic_cooler(tmp_path / f"{k}.cool", chromsizes=SMALL, **options)
        for k, options in enumerate([{}, {}, {"replicate": 1}, {"seed": 1}])
    )
    assert_frame_equal(first.clr.pixels()[:], again.clr.pixels()[:])
    assert_frame_equal(first.boundaries, replicate.boundaries)
    assert first.clr.info["sum"] != replicate.clr.info["sum"]
    assert not first.boundaries.equals(other.boundaries)


def test_decay_coverage_and_masked_bins(clr):
    matrix = clr.matrix().fetch("chr1")
    assert np.nanmean(np.diag(matrix)) == pytest.approx(100, rel=0.03)
    assert np.nanmean(np.diag(matrix, 1)) == pytest.approx(50, rel=0.05)
    assert 0.03 < np.isnan(np.diag(matrix)).mean() < 0.08


def test_removed_boundaries_and_background(tmp_path):
    truth = simulate.hic_cooler(tmp_path / "a.cool", chromsizes=SMALL).boundaries
    clr, rest = simulate.hic_cooler(
        tmp_path / "b.cool", chromsizes=SMALL, without=truth[:2], background=0.5
    )
    assert_frame_equal(rest, truth[2:].reset_index(drop=True))
    assert np.nanmean(clr.matrix().fetch("a", "b")) == pytest.approx(0.5, rel=0.05)
    with pytest.raises(ValueError, match="no boundary at a:"):
        simulate.hic_cooler(tmp_path / "c.cool", chromsizes=SMALL, without=truth.assign(position=1))


@pytest.mark.parametrize(
    ("law", "parameter", "medians"),
    [
        ("gaussian", 2, (1, 0)),
        ("cauchy", 1, (1, 0)),
        ("exponential", 0.5, (np.log(2) / 2, np.log(2) * 2)),
    ],
)
def test_designs(law, parameter, medians):
    for design, far in ((simulate.block_diagonal, 1), (simulate.chessboard, 0)):
        matrix, breaks = design(1000, law=law, parameter=parameter)
        assert np.array_equal(matrix, matrix.T) and breaks.tolist() == list(range(100, 1000, 100))
        found = [np.median(matrix[:100, a : a + 100]) for a in (0, 100, 200)]
        assert found == pytest.approx([*medians, medians[far]], abs=0.1)


def test_four_blocks():
    matrix, breaks = simulate.four_blocks(400, 100, shift=0.5)
    means = [matrix[:100, :100].mean(), matrix[:100, 100:].mean(), matrix[100:, 100:].mean()]
    assert breaks.tolist() == [100] and means == pytest.approx([0, 0.5, 0], abs=0.05)


def test_break_distance():
    assert simulate.break_distance([13, 24], [10, 20], 100) == pytest.approx(0.05)
    with pytest.raises(ValueError, match="n_breaks=2"):
        simulate.break_distance([13], [10, 20], 100)
