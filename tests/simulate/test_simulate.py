"""Simulated maps and matrices follow their models, and a seed fixes them."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from muchpoint_hic import simulate

SMALL_GENOME = {"a": 2_000_000, "b": 1_000_000}


def small_map(path, **options):
    return simulate.hic_cooler(path, chromsizes=SMALL_GENOME, **options)


def test_the_seed_fixes_the_map_and_a_replicate_only_redraws_reads(tmp_path):
    original = small_map(tmp_path / "original.cool")
    same_seed = small_map(tmp_path / "same_seed.cool")
    replicate = small_map(tmp_path / "replicate.cool", replicate=1)
    other_seed = small_map(tmp_path / "other_seed.cool", seed=1)

    assert_frame_equal(original.clr.pixels()[:], same_seed.clr.pixels()[:])
    assert_frame_equal(original.boundaries, replicate.boundaries)
    assert original.clr.info["sum"] != replicate.clr.info["sum"]
    assert not original.boundaries.equals(other_seed.boundaries)


def test_balanced_contacts_follow_the_decay_and_a_few_bins_are_masked(clr):
    matrix = clr.matrix().fetch("chr1")
    # The default depth is 100, and contacts fall as depth / (1 + distance).
    assert np.nanmean(np.diag(matrix)) == pytest.approx(100, rel=0.03)
    assert np.nanmean(np.diag(matrix, 1)) == pytest.approx(50, rel=0.05)
    # The centromere takes 3% of the bins, and another 2% are masked at random.
    assert 0.03 < np.isnan(np.diag(matrix)).mean() < 0.08


def test_boundaries_can_be_removed_and_background_lies_between_chromosomes(tmp_path):
    truth = small_map(tmp_path / "a.cool").boundaries
    clr, remaining = small_map(tmp_path / "b.cool", without=truth[:2], background=0.5)

    assert_frame_equal(remaining, truth[2:].reset_index(drop=True))
    assert np.nanmean(clr.matrix().fetch("a", "b")) == pytest.approx(0.5, rel=0.05)
    with pytest.raises(ValueError, match="no boundary at a:"):
        small_map(tmp_path / "c.cool", without=truth.assign(position=1))


@pytest.mark.parametrize(
    ("law", "parameter", "first_median", "second_median"),
    [
        ("gaussian", 2, 1, 0),
        ("cauchy", 1, 1, 0),
        # The median of an exponential law is log(2) over its rate.
        ("exponential", 0.5, np.log(2) / 2, np.log(2) / 0.5),
    ],
)
def test_each_block_has_the_median_of_its_law(law, parameter, first_median, second_median):
    # These are the medians of the first three blocks in the top row.
    expected_medians = {
        simulate.block_diagonal: [first_median, second_median, second_median],
        simulate.chessboard: [first_median, second_median, first_median],
    }
    for design, expected in expected_medians.items():
        matrix, breaks = design(1000, law=law, parameter=parameter)
        assert np.array_equal(matrix, matrix.T)
        assert breaks.tolist() == list(range(100, 1000, 100))
        medians = [np.median(matrix[:100, first : first + 100]) for first in (0, 100, 200)]
        assert medians == pytest.approx(expected, abs=0.1)


def test_four_blocks_shifts_only_the_blocks_off_the_diagonal():
    matrix, breaks = simulate.four_blocks(400, 100, shift=0.5)
    means = [matrix[:100, :100].mean(), matrix[:100, 100:].mean(), matrix[100:, 100:].mean()]
    assert breaks.tolist() == [100]
    assert means == pytest.approx([0, 0.5, 0], abs=0.05)


def test_break_distance_is_euclidean_and_needs_equally_many_breaks():
    assert simulate.break_distance([13, 24], [10, 20], 100) == pytest.approx(0.05)
    with pytest.raises(ValueError, match="n_breaks=2"):
        simulate.break_distance([13], [10, 20], 100)
