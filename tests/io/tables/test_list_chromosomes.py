"""A list's chromosomes are matched with the map's, or the user is told that they are not."""

import pytest
from matplotlib.figure import Figure

import muchpoint_hic as mp
from muchpoint_hic.io.chromosome_names import find_renames


def test_names_are_matched_beside_a_shared_scaffold_but_never_ambiguously():
    assert find_renames(["1", "X", "GL1.1"], ["chr1", "chrX", "GL1.1"]) == {
        "1": "chr1",
        "X": "chrX",
    }
    assert not find_renames(["1"], ["chr1", "Chr1"])


def test_chromosomes_that_match_nothing_are_named_by_every_function(clr, truth):
    sites = truth.assign(chrom="scaffold_1").drop_duplicates("position")
    listed = sites[["chrom", "start", "end"]]
    for call in (
        lambda: mp.domains(clr, "chr3", boundary_df=sites),
        lambda: mp.score_boundaries(clr, sites),
        lambda: mp.score_domains(clr, listed),
        lambda: mp.differential_boundaries(clr, clr, sites_df=sites),
        lambda: mp.differential_domains(clr, clr, domain_df=listed),
        lambda: mp.varying_boundaries({"a": clr, "b": clr}, sites_df=sites),
        lambda: mp.compare_with_insulation(clr, "chr3", peaks_df=sites),
        lambda: mp.plotting.plot_region(clr, "chr3", boundary_df=sites, ax=Figure().add_subplot()),
        lambda: mp.plotting.plot_square(clr, "chr3", upper=listed, ax=Figure().add_subplot()),
    ):
        with pytest.warns(UserWarning) as caught:
            call()
        assert any("no chromosome scaffold_1" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("label", ["peak", "peak "])
@pytest.mark.parametrize("names", [["1", "2"], ["01", "02"], ["1.1", "1.10"], ["True", "False"]])
def test_chromosomes_that_all_look_like_numbers_keep_their_names(tmp_path, names, label):
    path = tmp_path / "domains.bed"
    path.write_text("".join(f"{name}\t100\t900\t{label}\n" for name in names))
    assert set(mp.domain_ends(path)["chrom"]) == set(names)
