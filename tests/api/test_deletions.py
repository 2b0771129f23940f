"""Calling and comparing maps with a deletion, and the manual's recipe for the junction."""

import re

import cooler
import pandas as pd
import pytest
import scipy.sparse
from api.helpers import stepped
from figures import DOCS
from maps import BIN

import muchpoint_hic as mp


@pytest.mark.parametrize("n_deleted", [6, 30, 150])
def test_a_deletion_gives_no_call_beside_it(tmp_path, n_deleted):
    clr = stepped(tmp_path / "m.cool", 0, {150: 0.9, 850: 0.9}, range(400, 400 + n_deleted))
    assert mp.boundaries(clr)["position"].tolist() == [150 * BIN, 850 * BIN]


def test_a_deletion_changes_no_boundary_outside_it(tmp_path):
    effects = dict.fromkeys([110, 250, 385, 450, 530, 690, 850], 0.9)
    whole = stepped(tmp_path / "a.cool", 0, effects)
    cut = stepped(tmp_path / "b.cool", 1, effects, deleted=range(400, 500))
    with pytest.warns(mp.DepthWarning, match="1 of 7 rows are untested"):
        table = mp.differential_boundaries(whole, cut)
    outside = table[~table["position"].between(398 * BIN, 502 * BIN)]
    assert outside["pvalue"].count() == 6 and not outside["is_differential"].any()


@pytest.mark.parametrize("deleted", [range(400, 500), range(446, 454), range(470, 490)])
def test_a_deletion_changes_no_tad_and_leaves_its_own_untested(tmp_path, deleted):
    effects = dict.fromkeys(range(50, 1000, 80), 1.2)
    whole = stepped(tmp_path / "a.cool", 0, effects)
    cut = stepped(tmp_path / "b.cool", 1, effects, deleted=deleted)
    with pytest.warns(mp.DepthWarning, match="rows are untested"):
        table = mp.differential_tads(whole, cut, size_bp=80 * BIN)
    touches_deletion = (table["start"] < deleted.stop * BIN) & (table["end"] > deleted.start * BIN)
    assert set(table.loc[touches_deletion, "change"]) == {"untested"}
    assert set(table.loc[~touches_deletion, "change"]) == {"unchanged"}
    assert (~touches_deletion).sum() >= 9


@pytest.mark.parametrize("is_fused", [True, False])
def test_the_manuals_recipe_tells_whether_domains_fuse_across_a_deletion(tmp_path, is_fused):
    effects = {200: 0.9, 450: 0.9, 800: 0.9} | ({} if is_fused else {500: 0.9})
    clr = stepped(tmp_path / "m.cool", 0, effects, deleted=range(400, 500))
    page, names = (
        (DOCS / "samples.md").read_text("utf-8"),
        {"cooler": cooler, "mp": mp, "pd": pd, "scipy": scipy},
    )
    exec(re.search(r"def junction_test.*?(?=```)", page, re.DOTALL)[0], names)
    row = names["junction_test"](clr, "chr1", 400 * BIN, 500 * BIN, str(tmp_path / "joined.cool"))
    assert (row["pvalue"].item() > 0.01) == (row["strength"].item() < 0.2) == is_fused
