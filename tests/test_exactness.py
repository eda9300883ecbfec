"""With a test that never errs, the answer is the truth."""

import networkx as nx
import pytest

import dsepcp_nb as dc
from dsepcp_nb.study.metrics import cpdag_of
from dsepcp_nb.study.simulation import random_dense_dag


def seeded_dag(seed):
    "4 to 12 nodes: the paper's kind of DAG, or one with each pair joined by chance."
    n, kind = 4 + seed % 9, seed // 9 % 4
    if kind == 0:
        return dc.random_dag(n, seed=seed)
    return random_dense_dag(n, density=(1.5, 2, 2.5)[kind - 1] / (n - 1), seed=seed)


def assert_exact(seed, **options):
    dag = seeded_dag(seed)
    result = dc.discover(dc.Oracle(dag), max_order=None, n_jobs=1, **options)
    assert nx.utils.edges_equal(result.skeleton.edges, dag.to_undirected().edges), seed
    assert set(result.cpdag.edges) == set(cpdag_of(dag).edges), seed
    assert not result.conflicts, seed
    return result


@pytest.mark.parametrize("first", range(0, 2000, 500))
def test_dsep_cp_finds_the_skeleton_and_the_cpdag(first):
    results = [assert_exact(seed, method="dsep-cp") for seed in range(first, first + 500)]
    # Without splits and removals in the refinement, this would only be a test of PC.
    assert sum(bool(result.tree.children) for result in results) > 250
    assert any(len(step.removed) for result in results for step in result.tree.walk())


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pc"},
        {"method": "cp"},
        {"refine": "all"},
        {"separators": "neighbours"},
        {"separators": "all"},
        {"leaf_size": 1},
    ],
    ids=str,
)
def test_the_variants_are_exact_too(options):
    for seed in range(2000, 2072):
        assert_exact(seed, **options)


def test_every_explanation_is_true():
    for seed in range(36):
        dag, result = seeded_dag(seed), assert_exact(seed)
        for a, b in nx.non_edges(dag.to_undirected()):
            answer = result.explain(a, b)
            assert not answer.joined and nx.is_d_separator(dag, a, b, set(answer.given))
        for a, b in dag.edges:
            answer = result.explain(b, a)
            assert answer.joined and answer.arrow == (None if result.cpdag.has_edge(b, a) else (a, b))
