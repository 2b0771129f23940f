import os
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from maps import empty_band

import muchpoint_hic as mp

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def genome():
    return {"chr1": 8_000_000, "chr2": 6_004_000, "chr3": 4_000_000}


@pytest.fixture(scope="session")
def simulation(tmp_path_factory, genome):
    return mp.simulate.hic_cooler(tmp_path_factory.mktemp("map") / "map.cool", chromsizes=genome)


@pytest.fixture(scope="session")
def clr(simulation):
    return simulation.clr


@pytest.fixture(scope="session")
def truth(simulation):
    return simulation.boundaries


@pytest.fixture(scope="session")
def shallow(tmp_path_factory, genome):
    """So few reads that the error rate decides many calls."""
    path = tmp_path_factory.mktemp("shallow") / "map.cool"
    return mp.simulate.hic_cooler(path, chromsizes=genome, depth=8).clr


@pytest.fixture(scope="session")
def calls(clr):
    return mp.boundaries(clr)


@pytest.fixture(scope="session")
def insulation(clr):
    import cooltools

    return cooltools.insulation(clr, [50_000, 100_000])


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("MUCHPOINT_HIC_DATA"):
        pytest.skip("MUCHPOINT_HIC_DATA does not name the folder of public maps")
    return Path(os.environ["MUCHPOINT_HIC_DATA"])


@pytest.fixture
def pybigtools():
    """A plain install lacks it on Python 3.14."""
    return pytest.importorskip("pybigtools")


@pytest.fixture(params=[0, 1, 2, 3], ids=lambda k: f"ignore_diags={k}")
def band(request):
    band = empty_band(np.random.default_rng(request.param), 150, 8, 0.5, 0.1, 1, diagonals=40)
    band.weights[[40, 41, 42, 90]] = np.nan
    return replace(band, first_diagonal=request.param)
