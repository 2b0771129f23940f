"""`tads` and `domains` use only the positions of the boundaries that they are given."""

import numpy as np
import pandas as pd
import pytest
from api.helpers import spans
from cli.helpers import run
from maps import BIN, from_matrix, toy_counts
from pandas.testing import assert_frame_equal

import muchpoint_hic as mp


def nested_domains(clr, **options):
    return mp.domains(clr, nested=True, **options)


@pytest.mark.parametrize("find", [mp.tads, nested_domains])
def test_format_order_and_other_columns_do_not_matter(tmp_path, shallow, find):
    calls = mp.boundaries(shallow)
    mp.write(calls, tmp_path / "calls.bed")
    mp.write(calls, tmp_path / "calls.tsv")
    foreign = calls[["chrom", "position"]].assign(statistic=0.3, threshold=5, reach_bp=1)
    shuffled = calls.sample(frac=1, random_state=0)
    expected = find(shallow, boundary_df=calls[["chrom", "position"]])
    assert len(expected) > 10
    for given in (tmp_path / "calls.bed", tmp_path / "calls.tsv", foreign, shuffled):
        assert_frame_equal(find(shallow, boundary_df=given), expected)


def test_random_sites_on_a_map_without_boundaries_give_no_tad(tmp_path):
    clr = from_matrix(tmp_path / "m.cool", toy_counts(step=None, n=1500))
    positions = np.random.default_rng(0).choice(1500, 40, replace=False) * BIN
    sites = pd.DataFrame({"chrom": "chr1", "position": positions})
    assert set(mp.tads(clr, boundary_df=sites, keep_gaps=True)["kind"]) == {"weak"}


def test_sites_past_the_end_are_warned_of_and_left_out(clr, calls):
    beyond = pd.DataFrame({"chrom": "chr3", "position": [5_000_000, 6_000_000]})
    sites = pd.concat([calls[["chrom", "position"]], beyond])
    with pytest.warns(mp.ChromosomeWarning, match="2 of .* past the end.*chr3:5000000"):
        assert spans(mp.tads(clr, boundary_df=sites)) == spans(mp.tads(clr))


@pytest.mark.parametrize(
    "option", [{"min_size_bp": 500_000}, {"alpha": 0.01}, {"fdr_scope": "view"}], ids=str
)
def test_an_option_that_the_list_switches_off_is_named(clr, calls, option):
    with pytest.warns(mp.SettingWarning, match=f"no effect: {next(iter(option))}"):
        table = mp.tads(clr, boundary_df=calls, **option)
    assert spans(table) == spans(mp.tads(clr, boundary_df=calls))


@pytest.mark.parametrize("command", ["tads", "domains"])
@pytest.mark.parametrize("name", ["none.tsv", "none.csv", "none.bed"])
def test_our_own_empty_table_gives_no_rows(tmp_path, clr, calls, command, name):
    mp.write(calls[:0], tmp_path / name)
    assert len(run(command, clr.filename, "--boundaries", tmp_path / name).stdout.splitlines()) == 1
