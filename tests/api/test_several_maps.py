"""How replicates and single cells are given, and how their files are matched."""

import cooler
import h5py
import numpy as np
import pytest
from maps import BIN, from_matrix, toy_bins, toy_counts, with_columns
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def test_replicates_go_wherever_one_map_does(tmp_path, truth):
    counts = [toy_counts(20, seed=k) for k in range(2)]
    pair = [from_matrix(tmp_path / f"{k}.cool", counts[k]) for k in range(2)]
    merged = from_matrix(tmp_path / "sum.cool", sum(counts))
    listed, sites = mp.domains(merged), truth.query("chrom == 'chr1' and end < 5e6")
    for call in (
        mp.boundaries,
        mp.domains,
        mp.boundary_track,
        lambda maps: mp.score_boundaries(maps, sites),
        lambda maps: mp.score_domains(maps, listed),
        lambda maps: mp.diagnose(maps)[["n_calls", "advice"]],
    ):
        assert_frame_equal(call(pair), call(merged), atol=0.02, check_frame_type=False)


def test_chromosomes_are_matched_by_name(tmp_path):
    counts, sizes = [toy_counts(seed=k) for k in (1, 2)], {"chr1": 600 * BIN}
    a, b = (from_matrix(tmp_path / f"{k}.cool", counts[k]) for k in (0, 1))
    with_m = from_matrix(tmp_path / "m.cool", counts[1], toy_bins({"chrM": 16_569} | sizes), 2)
    with_y = from_matrix(tmp_path / "y.cool", counts[1], toy_bins({"chrY": 50 * BIN} | sizes), 50)
    for path, label in ((a.filename, "hg38"), (with_m.filename, "GRCh38")):
        with h5py.File(path, "r+") as file:
            file.attrs["genome-assembly"] = label
    expected = mp.consensus_boundaries([b, a])
    assert_frame_equal(mp.consensus_boundaries([with_m, a]), expected)
    assert_frame_equal(
        mp.differential_boundaries(a, with_y, "chr1"), mp.differential_boundaries(a, b)
    )
    with pytest.warns(UserWarning, match="Left out chrY"):
        assert_frame_equal(mp.consensus_boundaries([with_y, a]), expected)
    with pytest.raises(ValueError, match="only the first has chromosome chrY"):
        mp.consensus_boundaries([with_y, a], "chrY")


def test_each_sample_may_have_its_own_weight_column(tmp_path, clr):
    juicer = with_columns(clr, tmp_path / "j.cool", weight=None, KR=1 / clr.bins()["weight"][:])
    assert_frame_equal(
        mp.consensus_boundaries([clr, juicer], clr_weight_name=["weight", "KR"]),
        mp.consensus_boundaries([clr, clr]),
    )
    assert_frame_equal(
        mp.differential_boundaries([clr, clr], juicer, clr_weight_name=["weight", "KR"]),
        mp.differential_boundaries([clr, clr], clr),
        atol=1e-4,
    )
    with pytest.raises(ValueError, match="2 entries for 3 coolers"):
        mp.consensus_boundaries([clr] * 3, clr_weight_name=["weight", None])


def test_unlike_coolers_name_the_first_difference(clr, genome, simulate_sample):
    for options, message in [
        ({"chromsizes": genome, "binsize": 20_000}, "bin size 10000 bp against 20000"),
        ({"chromsizes": genome | {"chr2": 10**6}}, "chr2 is 6004000 bp long against 1000000"),
        ({"chromsizes": {"II": 10**6}}, "chromosome chr1, chr2, chr3 against II"),
    ]:
        with pytest.raises(ValueError, match=message):
            mp.consensus_boundaries([clr, simulate_sample(0, **options).clr])
    with pytest.raises(ValueError, match="clrs_b is empty"):
        mp.differential_boundaries(clr, [])


@pytest.mark.filterwarnings("ignore:All boundaries shift")
def test_the_cells_of_a_file_are_one_sample_and_need_no_weights(tmp_path):
    files, sums = [], []
    for step in (30, None):
        counts = [toy_counts(4, step=step, seed=k) for k in range(12)]
        cells = {
            str(k): from_matrix(tmp_path / "c.cool", m).pixels()[:] for k, m in enumerate(counts)
        }
        files.append(str(tmp_path / f"{step}.scool"))
        cooler.create_scool(files[-1], toy_bins().drop(columns="weight"), cells)
        sums.append(from_matrix(tmp_path / f"{step}.cool", sum(counts)))
    by_uri = [[f"{path}::/cells/{k}" for k in range(12)] for path in files]
    lost = [
        (mp.differential_boundaries(*s)["change"] == "lost").sum() for s in (files, by_uri, sums)
    ]
    assert min(lost) >= 18 and np.ptp(lost) <= 1
