"""Two conditions and their changes, in `plot_differential` and `plot_strengths`."""

import numpy as np
import pytest
from maps import BIN, from_matrix, toy_counts
from plotting.helpers import new_axes

import muchpoint_hic as mp
from muchpoint_hic.plotting import plot_differential, plot_strengths


def test_differential_marks_the_changes(tmp_path, ax, clr, genome, truth):
    removed = truth.query("chrom == 'chr1'").nlargest(2, "strength")
    mutant, _ = mp.simulate.hic_cooler(
        tmp_path / "b.cool", chromsizes=genome, replicate=1, without=removed
    )
    plot_differential(clr, [mutant], "chr1", mp.differential_boundaries(clr, mutant), ax=ax)
    positions_by_change = {line.get_label(): line.get_xdata() for line in ax.lines}
    np.testing.assert_allclose(positions_by_change["lost"], np.sort(removed["position"]), atol=BIN)


@pytest.mark.filterwarnings("ignore:All boundaries shift")
def test_each_sample_is_drawn_on_its_side(tmp_path, ax):
    # The first map has a boundary every 300 kb, and the second every 500 kb.
    clr_a = from_matrix(tmp_path / "30.cool", toy_counts(2000, step=30))
    clr_b = from_matrix(tmp_path / "50.cool", toy_counts(2000, step=50))
    changes = mp.differential_boundaries(clr_a, clr_b)
    inputs = (clr_a, clr_b, "chr1:0-2M", changes)

    plot_differential(*inputs, labels=("wt", "ko"), depth_bp=200_000, ax=ax)
    assert {text.get_text(): text.xy[1] for text in ax.texts} == {"wt": 1, "ko": 0}
    assert [label.get_text() for label in ax.get_yticklabels()] == ["200 kb", "0", "200 kb"]

    ratio_ax = plot_differential(*inputs, depth_bp=200_000, log_ratio=True, ax=new_axes())
    mirrored = ax.images[0].get_array()
    log_ratios = ratio_ax.images[0].get_array()
    axis_row = len(mirrored) // 2
    # Above a boundary of a, b has more contacts. Above a boundary of b, it has fewer.
    for position, sign in ((0.3e6, 1), (0.5e6, -1)):
        column = int(position / 2e6 * mirrored.shape[1])
        above = mirrored[axis_row + axis_row // 4, column]
        below = mirrored[axis_row - axis_row // 4, column]
        assert sign * np.log2(below / above) > 0.8
        assert sign * log_ratios[len(log_ratios) // 4, column] > 0.8

    scatter_ax = plot_strengths(changes, ax=new_axes())
    points_by_change = {dots.get_label(): dots.get_offsets() for dots in scatter_ax.collections}
    lost = changes.query("change == 'lost'")
    np.testing.assert_allclose(
        points_by_change["lost"], lost[["tested_strength_a", "tested_strength_b"]]
    )
