"""The rows and verdicts that two lists of TADs get, given the tests of their ends."""

import numpy as np
import pytest
from changed_tads import OPPOSITE

from muchpoint_hic.core.boundaries.search import Boundaries
from muchpoint_hic.core.changes.boundary_changes import SiteChanges
from muchpoint_hic.core.changes.domain_changes import SideChanges
from muchpoint_hic.core.changes.tad_changes import overlay_tads, tad_changes
from muchpoint_hic.core.domains.flat import Domains
from muchpoint_hic.core.statistic.windows import Edges

# Each is a boundary's strength in a, its strength in b, and its p-value.
SAME, LOST, GAINED = (1, 1, 0.9), (1, 0.1, 1e-6), (0.1, 1, 1e-5)
WEAKENED, UNPROVEN, UNTESTED = (1, 0.7, 1e-9), (1, 0.1, 0.2), (np.nan,) * 3


def compare(spans_a, spans_b, ends, part_strengths=(1, 0.9)):
    """Return the changes of two lists. `ends` has the test of any end that is not `SAME`."""
    spans = [np.array(s, np.int64).reshape(-1, 2) for s in (spans_a, spans_b)]
    borders = np.unique(np.vstack(spans))
    edges = Edges(borders, borders)
    calls = Boundaries.untested(edges)._replace(statistics=borders, thresholds=0 * borders)
    tads = [Domains(*s.T, *np.searchsorted(borders, s).T) for s in spans]
    overlay = overlay_tads(tads, [calls, calls], edges)

    tests = np.array([ends.get(border, SAME) for border in borders], float).reshape(-1, 3).T
    unused = dict.fromkeys(SiteChanges._fields)
    at_sites = SiteChanges(**unused | {"tested_strengths": tests[:2], "pvalues": tests[2]})
    ones = np.ones(len(overlay.parts.first))
    of_parts = SideChanges(np.outer(part_strengths, ones), 0.01 * ones, has_replicates=True)
    return tad_changes(overlay, at_sites, of_parts, alpha=0.05)


def rows_of(changes):
    columns = (changes.rows.first, changes.rows.stop, *changes.n_tads, changes.verdicts)
    return list(zip(*columns, strict=True))


TWO, ONE = [(0, 50), (50, 100)], [(0, 100)]


def test_two_tads_merge_if_the_end_between_them_is_gone():
    changes = compare(TWO, ONE, {50: LOST})
    assert rows_of(changes) == [(0, 100, 2, 1, "merged")]
    assert changes.pvalues == [2e-6] and changes.tested_strengths.tolist() == [[1], [0.1]]


@pytest.mark.parametrize("end", [SAME, WEAKENED, UNPROVEN, GAINED])
def test_any_other_end_of_one_list_counts_as_shared(end):
    changes = compare(TWO, ONE, {50: end})
    assert rows_of(changes) == [(0, 50, 1, 1, "weaker"), (50, 100, 1, 1, "weaker")]
    assert changes.pvalues.tolist() == [0.02, 0.02]


def test_a_disputed_end_without_a_test_leaves_its_row_untested():
    changes = compare(TWO, ONE, {50: UNTESTED})
    assert changes.n_tads.tolist() == [[2], [1]] and np.isnan(changes.pvalues).all()


def test_an_end_that_moves():
    moved = [(0, 70), (70, 100)]
    assert rows_of(compare(TWO, moved, {50: LOST, 70: GAINED})) == [(0, 100, 2, 2, "shifted")]
    # The second TAD of a only juts into the first row, and does not make it a merger.
    assert rows_of(compare(TWO, moved, {50: LOST}))[0] == (0, 70, 1, 1, "shifted")
    # The sliver between the two ends is no row.
    assert [row[:2] for row in rows_of(compare(TWO, moved, {}))] == [(0, 50), (70, 100)]
    # Three bins leave both TADs the same.
    barely = compare(TWO, [(0, 53), (53, 100)], {50: LOST, 53: GAINED})
    assert "shifted" not in barely.verdicts


def test_a_tad_is_lost_only_if_little_is_left_of_it():
    ends = dict.fromkeys([0, 50, 100], LOST)
    assert rows_of(compare(TWO, [], ends, (1, 0.2))) == [
        (0, 50, 1, 0, "lost"),
        (50, 100, 1, 0, "lost"),
    ]
    assert set(compare(TWO, [], ends, (1, 0.7)).verdicts) == {"weaker"}
    assert set(compare(TWO, TWO, ends, (1, 0.2)).verdicts) == {"weaker"}
    assert rows_of(compare([], [], {})) == []


def random_tads(rng):
    ends = np.unique(rng.integers(0, 60, 15)) * 10
    return np.c_[ends[:-1], ends[1:]][rng.random(len(ends) - 1) < 0.8]


def test_any_two_lists_give_sound_rows_that_swap_and_mirror():
    rng = np.random.default_rng(0)
    kinds = [SAME, LOST, GAINED, WEAKENED, UNTESTED]
    for _ in range(300):
        a, b = random_tads(rng), random_tads(rng)
        ends = {border: kinds[rng.integers(5)] for border in range(0, 600, 10)}
        changes = compare(a, b, ends)
        rows = rows_of(changes)
        assert (changes.rows.first[1:] >= changes.rows.stop[:-1]).all()
        for tads, firsts, counts in zip((a, b), changes.first_tads, changes.n_tads, strict=True):
            held = {
                k for first, n in zip(firsts, counts, strict=True) for k in range(first, first + n)
            }
            assert held == set(range(len(tads)))
        is_joined = np.isin(changes.verdicts, ["merged", "split", "shifted"])
        assert (changes.n_tads[:, is_joined] >= 1).all()
        assert (changes.n_tads[:, ~is_joined] <= 1).all()

        swapped_ends = {border: (y, x, p) for border, (x, y, p) in ends.items()}
        swapped = compare(b, a, swapped_ends, (0.9, 1))
        assert rows_of(swapped) == [(*r[:2], r[3], r[2], OPPOSITE.get(r[4], r[4])) for r in rows]
        np.testing.assert_array_equal(swapped.pvalues, changes.pvalues)

        mirrored_ends = {600 - border: test for border, test in ends.items()}
        mirrored = compare(600 - a[::-1, ::-1], 600 - b[::-1, ::-1], mirrored_ends)
        assert rows_of(mirrored)[::-1] == [(600 - r[1], 600 - r[0], *r[2:]) for r in rows]
