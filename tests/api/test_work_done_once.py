"""A call reads and checks each region of each map no more often than it has to."""

from unittest import mock

import pytest

import muchpoint_hic as mp
from muchpoint_hic.engine import region_maps
from muchpoint_hic.quality.checks import SampleChecks


@pytest.fixture
def reads():
    with mock.patch.object(region_maps, "read_diagonals", wraps=region_maps.read_diagonals) as spy:
        yield spy


def test_boundaries_reads_each_replicate_once(clr, reads):
    # These are more replicates than are kept in memory.
    replicates = [clr] * 5
    assert len(mp.boundaries(replicates, "chr3"))
    assert reads.call_count == len(replicates)


def test_the_first_pass_of_one_error_rate_for_the_view_runs_no_checks(clr):
    with mock.patch.object(SampleChecks, "of", wraps=SampleChecks.of) as checks:
        assert len(mp.boundaries(clr, fdr_scope="view"))
    assert checks.call_count == len(clr.chromnames)


@pytest.mark.parametrize("n_replicates", [1, 2, 5])
@pytest.mark.parametrize("view", ["chr3", "chr3:107,000-3,003,000"], ids=["whole", "cut bins"])
@pytest.mark.parametrize("function", [mp.insulation, mp.compare_with_insulation])
def test_insulation_reads_each_replicate_once(clr, reads, function, view, n_replicates):
    function([clr] * n_replicates, view_df=view, window_bp=100_000)
    assert reads.call_count == n_replicates


def test_differential_tads_reads_each_map_once(clr, reads):
    assert len(mp.differential_tads([clr, clr], [clr, clr], "chr3"))
    assert reads.call_count == 4


def test_diagnose_reads_a_map_once(clr, reads):
    assert len(mp.diagnose(clr, "chr3")) == 1
    assert reads.call_count == 1
