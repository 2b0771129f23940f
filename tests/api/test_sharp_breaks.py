"""Inversions and misjoins are marked and warned of, and give no false calls beside them."""

import numpy as np
import pytest
from maps import BIN, from_matrix, rearranged, rebalanced, toy_counts

import muchpoint_hic as mp


@pytest.fixture(scope="module")
def inverted(tmp_path_factory):
    """A map with a boundary every 30 bins, of which the bins 195 to 405 are inverted."""
    folder = tmp_path_factory.mktemp("inverted")
    clr = from_matrix(folder / "whole.cool", toy_counts())
    return rearranged(clr, folder / "inverted.cool", np.r_[:195, 404:194:-1, 405:600])


@pytest.mark.parametrize(
    "call",
    [mp.boundaries, lambda clr: mp.consensus_boundaries([clr, clr])],
    ids=["boundaries", "consensus"],
)
def test_only_the_ends_of_an_inversion_are_marked(inverted, call):
    with pytest.warns(mp.MapWarning, match="chr1:1950000.*chr1:4050000.*inversion") as caught:
        calls = call(inverted)
    assert len(caught) == 1
    marked = calls.loc[calls["at_break"], "position"] / BIN
    assert marked.tolist() == pytest.approx([195, 405], abs=1)
    assert (~calls["at_break"]).sum() == 19


def test_tads_and_diagnose_tell_of_it_too(inverted):
    with pytest.warns(mp.MapWarning, match="inversion"):
        mp.tads(inverted)
    diagnosis = mp.diagnose(inverted, n_simulations=1)
    assert "chr1:1950000" in diagnosis["advice"].item()
    assert diagnosis.attrs["verdict"].count("chr1:1950000") == 1
    assert "This map is fit" not in diagnosis.attrs["verdict"]


def test_a_view_that_ends_at_the_breaks_has_none(inverted):
    view = ["chr1:0-1950000", "chr1:1950000-4050000", "chr1:4050000-6000000"]
    assert not mp.boundaries(inverted, view)["at_break"].any()


def test_a_fourfold_drop_is_an_ordinary_boundary(tmp_path):
    bins = np.arange(600)
    means = 2000 / (1 + abs(bins[:, None] - bins)) / 4 ** (bins[:, None] // 50 != bins // 50)
    counts = np.triu(np.random.default_rng(0).poisson(means))
    calls = mp.boundaries(from_matrix(tmp_path / "m.cool", counts))
    assert len(calls) == 11 and not calls["at_break"].any()


@pytest.mark.parametrize("mad_max", [0, 5], ids=["joins kept", "joins masked by ICE"])
def test_joined_contigs_are_called_at_their_joins_alone(tmp_path, mad_max):
    places = np.arange(1000) + np.arange(1000) // 50 * 5000
    counts = np.random.default_rng(1).poisson(4000 / (1 + np.abs(places[:, None] - places)))
    clr = rebalanced(from_matrix(tmp_path / "m.cool", np.triu(counts)), mad_max=mad_max)
    with pytest.warns(mp.MapWarning, match="misjoin"):
        calls = mp.boundaries(clr)
    assert calls["position"].tolist() == [k * BIN for k in range(50, 1000, 50)]
    assert calls["at_break"].all()
