"""The imports and model names that the guides show, which programs may therefore rely on."""

import subprocess
import sys
from pathlib import Path

import pytest

from dsepcp_nb.plots.example import POSITIONS
from dsepcp_nb.study.series import random_links, simulate_series
from dsepcp_nb.study.simulation import NETWORKS, figure_2, simulate

MODELS = ["paper", "gaussian", "straight", "t-noise", "exponential-noise", "curved", "partly-curved"]
MODELS += ["skewed", "wild-cells", "wild-rows", "five-point", "counts", "autocorrelated", "pooled"]
MODELS += ["interactions", "heteroscedastic", "saturating", "slightly-curved", "measurement-error", "rounded"]


def test_the_running_example_has_a_place_for_each_node():
    assert set(POSITIONS) == set(figure_2()) == set(range(1, 9))


def test_the_networks_keep_their_names():
    assert NETWORKS == ("asia", "sachs", "water", "mildew", "hepar2", "win95pts", "andes", "pigs")


def test_a_random_system_of_series_can_be_simulated():
    assert simulate_series(random_links(4, 2, seed=1), 30, groups=2, seed=1).shape == (60, 6)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_keeps_its_name(model):
    assert simulate(figure_2(), 20, model=model).shape == (20, 8)


def test_simulating_loads_neither_the_engine_nor_matplotlib():
    script = """
import sys
import dsepcp_nb as dc
dc.simulate(dc.network("asia"), 10), dc.random_dag(5)
print([name for name in sys.modules if name.startswith(("numba", "matplotlib", "dsepcp_nb.engine"))])
"""
    root = Path(__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"
