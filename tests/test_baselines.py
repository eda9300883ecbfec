"""The baselines obey knowledge, and cope with tiny and dense problems."""

import networkx as nx
import pytest

from dsepcp_nb.engine.regression import correlation_matrix
from dsepcp_nb.engine.search import Search
from dsepcp_nb.graphs.knowledge import Knowledge
from dsepcp_nb.method.ci_tests import FisherZ
from dsepcp_nb.models.own_tests import Oracle
from dsepcp_nb.study.baselines import capa, cp, sada
from dsepcp_nb.study.simulation import random_dag, random_dense_dag, simulate

pytestmark = pytest.mark.parametrize("method", [cp, capa, sada])


def fisher(dag, seed=0):
    data = simulate(dag, 500, seed=seed)
    return FisherZ(correlation_matrix(data.to_numpy()), len(data), data.columns)


@pytest.mark.parametrize("seed", range(3))
def test_knowledge_overrules_the_data(method, seed):
    dag = random_dag(24, seed=seed)
    required = [(x, y) for x, y in nx.non_edges(dag) if x > y][::25]
    banned = list(dag.edges)[::6]
    knowledge = Knowledge(required=required, forbidden=[*banned, *((y, x) for x, y in banned)])
    search = Search(fisher(dag, seed), knowledge=knowledge, seed=seed)
    root = method(search)
    found = search.named(root.edges)
    assert found >= set(map(frozenset, required)) and found.isdisjoint(map(frozenset, banned))


@pytest.mark.parametrize("n", [1, 2, 3, 5])
@pytest.mark.parametrize("density", [0, 1])
def test_empty_and_complete_graphs(method, n, density):
    dag = random_dense_dag(n, density=density)
    search = Search(Oracle(dag), max_order=None)
    assert search.named(method(search, leaf_size=1).edges) == set(map(frozenset, dag.edges))


def test_the_tree_stays_small_on_a_dense_graph(method):
    root = method(Search(fisher(random_dense_dag(30, density=0.4))))
    assert len(root.walk()) < 30**2
