"""Our PC against causal-learn's."""

import numpy as np
import pytest

import dsepcp_nb as dc

peer = pytest.importorskip("causallearn.search.ConstraintBased.PC")


def skeleton_of_peer(values, alpha):
    graph = peer.pc(values, alpha, "fisherz", stable=True, max_k=3, show_progress=False).G.graph
    return {(x, y) for x, y in np.argwhere(graph != 0).tolist() if x < y}


@pytest.mark.parametrize("model", ["paper", "gaussian"])
@pytest.mark.parametrize("seed, alpha", [(0, 0.05), (1, 0.01), (2, 0.2)])
@pytest.mark.parametrize("name", ["asia", "sachs", "random"])
def test_pc_has_the_same_skeleton(name, seed, alpha, model):
    dag = dc.random_dag(20, seed=seed) if name == "random" else dc.network(name)
    values = dc.simulate(dag, 500, model=model, seed=seed).to_numpy()
    result = dc.discover(values, method="pc", alpha=alpha)
    assert set(result.skeleton.edges) == skeleton_of_peer(values, alpha)


def test_pc_has_the_same_skeleton_on_real_data():
    values = dc.sachs_data().to_numpy()
    result = dc.discover(values, method="pc", test="fisher-z")
    assert set(result.skeleton.edges) == skeleton_of_peer(values, 0.05)
    assert (result.record.separations.sets >= 0).sum(axis=1).max() == 3  # the limit on the order matters here
