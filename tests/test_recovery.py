"""Recovery on graphs of other shapes than the paper's, and what its options do."""

import networkx as nx
import numpy as np
import pytest

import dsepcp_nb as dc
from dsepcp_nb.graphs.arrows import Reason
from dsepcp_nb.models.model import extended_bic
from dsepcp_nb.study.simulation import random_dense_dag, search_on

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


def regression_cost(data, charge):
    values = (data - data.mean()).to_numpy()

    def cost(v, parents):
        errors = values[:, v] - values[:, parents] @ np.linalg.lstsq(values[:, parents], values[:, v])[0]
        return len(values) * np.log(errors.var()) + charge * len(parents)

    return cost


def test_a_python_score_finds_what_its_compiled_equal_does():
    dag = dc.network("water")
    search = search_on(dag, 500)
    own = dc.recover(
        search, score=regression_cost(dc.simulate(dag, 500, seed=0), extended_bic(500, len(dag)))
    )
    usual = dc.recover(search)
    assert own.graph.adjacent == usual.graph.adjacent and set(own.graph.reasons) == set(usual.graph.reasons)


def test_a_score_object_serves_a_test_without_a_likelihood_and_keeps_what_it_reveals():
    class Chain:
        edge_cost = 1.0

        def family_cost(self, v, parents):
            return len(parents) - 3 * (v - 1 in parents)

        def revealed(self, arcs):
            return {(0, 1): Reason("score")} if [0, 1] in arcs.tolist() else {}

    graph = dc.recover(dc.Search(dc.Oracle(nx.path_graph(4, nx.DiGraph))), score=Chain()).graph
    kinds = {arrow: reason.kind for arrow, reason in graph.reasons.items()}
    assert kinds == {(0, 1): "score", (1, 2): "meek-1", (2, 3): "meek-1"} and not graph.undirected()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_a_score_comes_through(error):
    def cost(v, parents):
        if len(parents) == 2:
            raise error
        return -len(parents)

    with pytest.raises(error):
        dc.recover(search_on(dc.network("asia"), 100), score=cost)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"score": lambda v, parents: np.nan if len(parents) > 1 else -len(parents)}, "returned nan"),
        ({"score": lambda v, parents: None}, "returned None"),
        ({"score": "bic"}, "must be a function"),
        ({"score": lambda v, parents: 0.0, "penalty": 2}, "penalty scales the built-in"),
    ],
)
def test_a_bad_score_is_refused(options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.recover(search_on(dc.network("asia"), 100), **options)
