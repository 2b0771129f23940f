"""Simulated experiments that several files of tests share."""

import numpy as np
import pandas as pd
import pytest
from maps import BIN, Experiment

import muchpoint_hic as mp


@pytest.fixture(scope="session")
def course(tmp_path_factory):
    """Two replicates of each of four conditions, by the share that the changing boundaries keep."""
    experiment = Experiment(tmp_path_factory.mktemp("course"))
    return {share: experiment.samples(2, share) for share in (1, 0.6, 0.3, 0)}


@pytest.fixture
def experiment(tmp_path):
    """The truth behind `course`, and a source of further samples with the same boundaries."""
    experiment = Experiment(tmp_path)
    # With the first generator, further samples would repeat the reads of `course`.
    experiment.rng = np.random.default_rng(1)
    return experiment


@pytest.fixture
def planted_domains(experiment):
    """The domains between the boundaries of `experiment` and `course`."""
    edges = experiment.edges * BIN
    return pd.DataFrame({"chrom": "chr1", "start": edges[:-1], "end": edges[1:]})


@pytest.fixture(scope="session")
def simulate_sample(tmp_path_factory):
    """A function that simulates one replicate of a deep map, and returns it with its boundaries."""

    def simulate(replicate, **options):
        path = tmp_path_factory.mktemp("sample") / "sample.cool"
        defaults = {
            "chromsizes": {"a": 30_000_000, "b": 30_000_000},
            "depth": 1600,
            "reach_bp": 600_000,
        }
        return mp.simulate.hic_cooler(path, replicate=replicate, **(defaults | options))

    return simulate


@pytest.fixture(scope="session")
def removal(simulate_sample):
    """A map, a shallower one without a fifth of its boundaries, and those removed boundaries."""
    intact, truth = simulate_sample(0)
    removed = truth.sample(frac=0.2, random_state=0)
    return intact, simulate_sample(1, without=removed, depth=800).clr, removed
