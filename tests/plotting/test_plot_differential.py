"""Two conditions and their changes, in `plot_differential` and `plot_strengths`."""

import numpy as np
import pandas as pd
import pytest
from api.helpers import spans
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


def outlines(ax):
    """For each label, the start and end of the outlines above the axis, and of those below it."""
    by_label = {}
    for lines in ax.collections:
        triangles = [corners for corners in lines.get_segments() if len(corners) == 3]
        if triangles:
            by_label[lines.get_label()] = [
                {(left[0], right[0]) for left, tip, right in triangles if side * tip[1] > 0}
                for side in (1, -1)
            ]
    return by_label


@pytest.mark.parametrize("suffix", [None, "tsv", "csv"])
def test_each_conditions_tads_are_drawn_on_its_side(tmp_path, ax, clr, knockout, suffix):
    options = {"view_df": "chr1", "size_bp": 300_000}
    changes = source = mp.differential_tads(clr, knockout, **options)
    if suffix:
        mp.write(changes, source := tmp_path / f"changes.{suffix}")
    plot_differential(clr, knockout, "chr1", source, ax=ax)

    drawn = outlines(ax)
    for side, sample in enumerate((clr, knockout)):
        tads = mp.tads(sample, **options)
        assert set().union(*(halves[side] for halves in drawn.values())) == spans(tads)
    merged = changes.query("change == 'merged'")
    assert len(merged) and list(map(len, drawn["TAD merged"])) == [2 * len(merged), len(merged)]
    bars = [bar for lines in ax.collections for bar in lines.get_segments() if len(bar) == 2]
    middles = changes.query("is_differential").eval("(start + end) / 2")
    np.testing.assert_allclose(sorted(bar[:, 0].mean() for bar in bars), middles)
    assert not ax.lines

    on_ratio = outlines(
        plot_differential(clr, knockout, "chr1", source, log_ratio=True, ax=new_axes())
    )
    assert "TAD unchanged" not in on_ratio and len(on_ratio["TAD merged"][0]) == 3 * len(merged)


@pytest.mark.parametrize("compare", [mp.differential_domains, mp.differential_tads])
@pytest.mark.parametrize("columns", [slice(None), ["chrom", "start", "end", "change"]])
def test_domains_are_never_marked_as_boundaries(ax, clr, knockout, compare, columns):
    changes = compare(clr, knockout, "chr1", size_bp=300_000).loc[:, columns]
    plot_differential(clr, knockout, "chr1", changes, ax=ax)
    assert not ax.lines and any(label.endswith("merged") for label in outlines(ax))


def test_one_merged_row_is_outlined(ax, clr):
    row = pd.DataFrame(
        {"chrom": ["chr1"], "start": 1_000_000, "end": 1_600_000, "change": "merged"}
    )
    plot_differential(clr, clr, "chr1", row, ax=ax)
    assert not ax.lines and list(outlines(ax)) == ["domain merged"]
    with pytest.raises(ValueError, match=r"no column 'strength_a'\. Pass the comparison's whole"):
        plot_strengths(row, ax=ax)


@pytest.mark.parametrize("region", ["chr1:0-3M", "chr1:1.8M-3M"])
def test_a_tad_in_two_rows_is_drawn_once_with_the_row_that_holds_most_of_it(ax, clr, region):
    rows = [
        ("chr1", 1_000_000, 1_600_000, "unchanged", "1000000-1600000", "1000000-2000000"),
        ("chr1", 1_600_000, 2_000_000, "weaker", "1600000-2000000", "1000000-2000000"),
    ]
    changes = pd.DataFrame(rows, columns=["chrom", "start", "end", "change", "tads_a", "tads_b"])
    plot_differential(clr, clr, region, changes, ax=ax)
    drawn = outlines(ax)
    assert drawn["TAD weaker"] == [{(1_600_000, 2_000_000)}, set()]
    assert drawn["TAD unchanged"][1] == {(1_000_000, 2_000_000)}


def test_strengths_leave_out_no_kind_of_change(ax, clr, knockout):
    changes = mp.differential_tads(clr, knockout, size_bp=300_000)
    plot_strengths(changes, ax=ax)
    n_points = {dots.get_label(): len(dots.get_offsets()) for dots in ax.collections}
    assert "merged" in n_points and n_points == changes["change"].value_counts().to_dict()


def test_a_damaged_list_of_tads_is_refused(ax, clr):
    changes = mp.differential_tads(clr, clr, "chr3").assign(tads_b="1 to 2M")
    with pytest.raises(ValueError, match="differential_df lists TADs as '1 to 2M'"):
        plot_differential(clr, clr, "chr3", changes, ax=ax)
