"""Directions from non-Gaussian noise: the standard error, the invariances and awkward columns."""

import networkx as nx
import numpy as np
import pytest

from dsepcp_nb.engine.search import Search
from dsepcp_nb.engine.test_interface import CITest
from dsepcp_nb.graphs.arrows import PartlyDirected, Reason
from dsepcp_nb.graphs.errors import InputError
from dsepcp_nb.graphs.knowledge import Knowledge
from dsepcp_nb.graphs.skeletons import Skeleton
from dsepcp_nb.recovery import orientation
from dsepcp_nb.recovery.orientation import direct_by_noise, direction_score
from dsepcp_nb.study.simulation import simulate

CLIQUE = nx.DiGraph((x, y) for x in range(4) for y in range(x + 1, 4))


def sample(dag, rows=3000):
    return simulate(dag, rows)[sorted(dag)].to_numpy()


def directed(dag, values, known=(), **options):
    "The skeleton of `dag` with the `known` arrows, after the stage has run on it."
    graph = PartlyDirected(Skeleton(np.arange(len(dag)), np.array(sorted(map(sorted, dag.edges)))))
    for tail, head in known:
        graph.direct(tail, head, Reason("knowledge"))
    direct_by_noise(Search(CITest(range(len(dag))), **options), graph, values)
    return graph


@pytest.mark.parametrize("noise", ["uniform", "laplace", "exponential"])
def test_the_score_varies_like_a_z_score(noise):
    draw = getattr(np.random.default_rng(0), noise)
    scores = [direction_score(draw(size=(2000, 2)) @ [[1, 1], [0, 1]]) for _ in range(200)]
    assert np.mean(scores) > 5 and 0.6 < np.std(scores) < 1.4


@pytest.mark.parametrize("rows", [30, 200, 2000])
def test_gaussian_pairs_are_rarely_directed(rows):
    random = np.random.default_rng(rows)
    scores = [direction_score(random.normal(size=(rows, 2)) @ [[1, 2], [0, 1]]) for _ in range(400)]
    assert np.mean(np.abs(scores) > 1.96) < 0.025


def test_row_order_scale_and_offset_change_nothing():
    values = sample(CLIQUE)
    plain = directed(CLIQUE, values).reasons
    assert set(plain) == set(CLIQUE.edges)
    changed = np.random.default_rng(0).permutation(values) * [1e-150, 1e150, -1, 1] + [0, 0, 0, 1e6]
    again = directed(CLIQUE, changed).reasons
    assert list(again) == list(plain)
    assert [r.strength for r in again.values()] == pytest.approx([r.strength for r in plain.values()])


def test_the_values_are_left_alone():
    values = sample(CLIQUE).copy()
    before = values.copy()
    directed(CLIQUE, values)
    assert (values == before).all()


def test_each_edge_uses_its_own_complete_rows():
    pairs = nx.DiGraph([(0, 1), (3, 2)])
    values = sample(pairs, 4000).copy()
    values[:2000, 0] = values[2000:, 2] = np.nan  # no row is complete
    assert set(directed(pairs, values).reasons) == set(pairs.edges)
    values[2010:, 0] = np.nan
    assert directed(pairs, values).undirected() == [(0, 1)]


@pytest.mark.filterwarnings("error")
def test_degenerate_columns_give_no_evidence():
    x, y, z = sample(nx.DiGraph([(2, 0), (2, 1), (0, 1)])).T
    for columns in ([x, -3 * x], [x, 0 * x], [x, y, x + y], [x, y, x], [x, y, np.nan * z]):
        assert direction_score(np.column_stack(columns)) == 0
    redundant = direction_score(np.column_stack([x, y, z, 2 * z, 0 * z]))
    assert redundant == pytest.approx(direction_score(np.column_stack([x, y, z]))) and redundant > 2


def test_known_arrows_stand_and_no_cycle_forms():
    graph = directed(CLIQUE, sample(CLIQUE), known=[(3, 1), (1, 0)])
    assert graph.reasons[3, 1].kind == graph.reasons[1, 0].kind == "knowledge"
    assert (3, 0) in graph.reasons and nx.is_directed_acyclic_graph(nx.DiGraph(list(graph.reasons)))


def test_meek_rules_follow_even_across_a_forbidden_pair():
    chain = nx.DiGraph([(0, 1), (1, 2)])
    values = sample(chain).copy()
    values[:, 2] = np.nan
    assert [reason.kind for reason in directed(chain, values).reasons.values()] == ["non-gaussian", "meek-1"]
    assert directed(chain, values, knowledge=Knowledge(forbidden=[(0, 2), (2, 0)])).undirected() == []


@pytest.mark.parametrize("shape", [nx.path_graph, nx.star_graph])
def test_the_work_is_linear_in_the_open_edges(shape, monkeypatch):
    calls = []
    monkeypatch.setattr(orientation, "direction_score", lambda c: calls.append(1) or direction_score(c))
    dag = nx.DiGraph(list(shape(500).edges))
    graph = directed(dag, sample(dag, 1000))
    assert len(calls) < 3 * len(dag) and len(set(graph.reasons) & set(dag.edges)) > 0.8 * len(dag)


def test_values_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match="each of 4 variables"):
        directed(CLIQUE, np.zeros((50, 3)))
