"""Recovery on graphs of other shapes than the paper's, and what its options do."""

import networkx as nx
import numpy as np
import pytest

import dsepcp_nb as dc
from dsepcp_nb.study.simulation import random_dense_dag

SHAPES = {
    "chain": nx.path_graph(150, nx.DiGraph),
    "star": nx.DiGraph((0, leaf) for leaf in range(1, 60)),
    "dense": random_dense_dag(60, density=0.08, seed=0),
    "hepar2": dc.network("hepar2"),
}


@pytest.mark.parametrize("model", ["paper", "gaussian"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_default_finds_nearly_every_edge(shape, model):
    result = dc.discover(dc.simulate(SHAPES[shape], 1000, model=model, seed=0))
    assert result.method == "dsep-cp+"
    assert dc.compare(result, SHAPES[shape]).f1 >= 0.97


def test_unrelated_columns_stay_apart():
    assert len(dc.discover(np.random.default_rng(0).normal(size=(500, 200))).edges) <= 5


def test_a_larger_penalty_gives_fewer_edges():
    data = dc.simulate(dc.network("water"), 300, seed=0)
    loose, usual, strict = (len(dc.discover(data, penalty=penalty).edges) for penalty in (0.2, 1, 10))
    assert loose > usual > strict


def test_an_order_limit_of_zero_changes_only_the_start():
    dag = dc.network("mildew")
    assert dc.compare(dc.discover(dc.simulate(dag, 1000, seed=0), max_order=0), dag).f1 >= 0.97
