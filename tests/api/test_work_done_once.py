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
