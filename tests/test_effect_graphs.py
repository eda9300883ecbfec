"""The estimands that a graph allows, against exact arithmetic on every DAG that it stands for."""

from collections import Counter
from contextlib import suppress
from itertools import chain, combinations, permutations, product
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import dsepcp_nb as dc
from dsepcp_nb.effects.identification import identify
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.graphs.named_graphs import Lagged, edges_by_kind
from dsepcp_nb.study.metrics import cpdag_of, pag_of
from dsepcp_nb.study.simulation import random_dense_dag

pytestmark = pytest.mark.filterwarnings("ignore:No DAG fits", "ignore:The zero is not estimated")
N = 6


class Answer(NamedTuple):
    given: tuple | None
    assumes: str


def estimands(*arguments):
    return [Answer(route and route.given, assumes) for route, assumes, _ in identify(*arguments)[0]]


def covariance_of(dag, seed=0):
    weights = nx.to_numpy_array(dag, range(N)) * np.random.default_rng(seed).uniform(0.5, 1.5, (N, N))
    total = np.linalg.inv(np.eye(N) - weights)
    return total.T @ total


def slope(covariance, x, y, given):
    if given is None or y in given:
        return 0.0
    columns = [x, *given]
    return round(np.linalg.solve(covariance[np.ix_(columns, columns)], covariance[columns, y])[0], 7) + 0.0


def true_effect(dag, covariance, x, y):
    return slope(covariance, x, y, list(dag.pred[x]))


def colliders(graph):
    arrows = nx.DiGraph(edges_by_kind(graph)[0])
    joined = graph.to_undirected()
    return {
        (a, m, b) for m in arrows for a, b in combinations(sorted(arrows.pred[m]), 2) if b not in joined[a]
    }


def every_dag(graph, may_collide=lambda a, b: False):
    arrows, undirected = edges_by_kind(graph)
    known = colliders(graph)
    for chosen in product(*((edge, edge[::-1]) for edge in undirected)):
        dag = nx.DiGraph([*arrows, *chosen])
        dag.add_nodes_from(graph)
        if nx.is_directed_acyclic_graph(dag) and all(may_collide(a, b) for a, _, b in colliders(dag) - known):
            yield dag


def holds(assumes, dag):
    cases = [
        [arrow.split(" -> ") for arrow in case.split(" and ") if arrow] for case in assumes.split(", or ")
    ]
    return any(all(dag.has_edge(int(a), int(b)) for a, b in case) for case in cases)


def check_each_dag_has_its_estimand(graph, dags):
    models = [(dag, covariance_of(dag)) for dag in dags]
    assert models
    for x, y in permutations(range(N), 2):
        each = estimands(graph, x, y, range(N))
        for dag, covariance in models:
            (estimand,) = (estimand for estimand in each if holds(estimand.assumes, dag))
            assert slope(covariance, x, y, estimand.given) == pytest.approx(
                true_effect(dag, covariance, x, y)
            )


@pytest.mark.parametrize("seed", range(30))
def test_there_is_one_estimand_for_each_distinct_effect(seed):
    truth = random_dense_dag(N, density=0.3 + seed % 3 / 6, seed=seed)
    graph, covariance = cpdag_of(truth), covariance_of(truth, seed)
    graph.remove_edges_from((b, a) for a, b in list(truth.edges)[: seed % 4])  # known, and not followed up
    dags = [dag for dag in every_dag(graph) if colliders(dag) == colliders(truth)]
    for x, y in permutations(range(N), 2):
        ours = [slope(covariance, x, y, estimand.given) for estimand in estimands(graph, x, y, range(N))]
        assert sorted(ours) == pytest.approx(sorted({true_effect(dag, covariance, x, y) for dag in dags}))
    check_each_dag_has_its_estimand(graph, dags[:20])


@pytest.mark.parametrize("seed", range(15))
def test_pairs_that_knowledge_kept_apart_may_collide(seed):
    truth = random_dense_dag(N, density=0.45, seed=seed)
    apart = list(nx.non_edges(truth.to_undirected()))[::2]
    forbidden = [*apart, *((b, a) for a, b in apart)]
    result = dc.discover(dc.Oracle(truth), max_order=None, knowledge=dc.Knowledge(forbidden=forbidden))
    check_each_dag_has_its_estimand(
        result, [truth, *every_dag(result.cpdag, lambda a, b: (a, b) in forbidden)][:20]
    )


@pytest.mark.parametrize("seed", range(15))
def test_with_a_hidden_variable_every_estimand_is_valid(seed):
    truth = random_dense_dag(N, density=0.5, seed=seed)
    graph, covariance, measured = cpdag_of(truth), covariance_of(truth, seed), range(1, N)
    dags = list(every_dag(graph))
    for x, y in permutations(measured, 2):
        effects = {true_effect(dag, covariance, x, y) for dag in dags}
        others = set(measured) - {x, y}
        within_reach = {0.0} | {slope(covariance, x, y, z) for k in range(4) for z in combinations(others, k)}
        if effects <= within_reach:
            each = estimands(graph, x, y, measured)
            assert {slope(covariance, x, y, estimand.given) for estimand in each} == effects
            assert not any(0 in (estimand.given or ()) for estimand in each)
        else:
            with pytest.raises(dc.InputError, match="hidden common cause"):
                estimands(graph, x, y, measured)


@pytest.mark.parametrize("seed", range(10))
def test_a_set_too_large_for_the_rows_gives_way_to_a_smaller_one_with_the_same_answer(seed):
    truth = random_dense_dag(N, density=0.5, seed=seed)
    graph, covariance = cpdag_of(truth), covariance_of(truth, seed)
    for x, y in permutations(range(N), 2):
        best, small = (estimands(graph, x, y, range(N), most) for most in (N, 0))
        assert [slope(covariance, x, y, p.given) for p in small] == [
            slope(covariance, x, y, p.given) for p in best
        ]
    many_parents = nx.DiGraph([(0, 1), (2, 0), (2, 1), (3, 1), (4, 1)])
    assert estimands(many_parents, 0, 1, range(N), 2)[0].given == (2,)


def test_where_no_dag_fits_every_direction_is_allowed_with_a_caution():
    graph = nx.cycle_graph(4).to_directed()
    graph.add_edges_from([(2, 4), (5, 4)])
    check_each_dag_has_its_estimand(graph, list(every_dag(graph, lambda a, b: True)))
    with collecting(quiet=True) as cautions:
        identify(graph, 5, 4, range(N))
        assert not cautions
        identify(graph, 0, 4, range(N))
    assert "No DAG fits the edges around 0, 1, 2, 3" in cautions[0] and cautions[0].columns == (0, 1, 2, 3)


def test_edges_that_do_not_matter_are_not_tried_and_too_many_that_do_are_refused():
    star = nx.star_graph(200).to_directed()
    assert identify(star, 0, 1, star)[1] == ["0 -- 1"]
    with pytest.raises(dc.InputError, match="over 300 cases"):
        estimands(nx.complete_graph(12, nx.DiGraph), 0, 1, range(12))


@pytest.mark.parametrize("seed", range(10))
def test_an_unrolled_graph_gives_the_effects_of_the_whole_series(seed):
    random, n, steps = np.random.default_rng(seed), 3, 9
    links = [(a, b, k) for a, b, k in product(range(n), range(n), range(3)) if k or a < b]
    weights = {link: random.uniform(0.2, 0.5) for link in links if random.random() < 0.35}
    nodes = [Lagged(name, lag) for lag in range(steps) for name in range(n)]
    direct = np.zeros((len(nodes), len(nodes)))
    for (a, b, k), weight in weights.items():
        for lag in range(steps - k):
            direct[nodes.index((a, lag + k)), nodes.index((b, lag))] = weight
    total = np.linalg.inv(np.eye(len(nodes)) - direct)
    unrolled = nx.empty_graph(nodes[: 3 * n], nx.DiGraph)
    unrolled.add_edges_from((Lagged(a, k), Lagged(b, 0)) for a, b, k in weights)
    for (x, y), most in product(permutations(range(3 * n), 2), (99, 0)):
        ((given, _),) = estimands(unrolled, nodes[x], nodes[y], nodes, most)
        given = None if given is None else [nodes.index(v) for v in given]
        assert slope(total.T @ total, x, y, given) == pytest.approx(total[x, y], abs=1e-6)


def linear_model(seed, n=8):
    "A DAG, its total effects and its covariance."
    dag, random = random_dense_dag(n, density=0.25 + seed % 3 / 10, seed=seed), np.random.default_rng(seed)
    total = np.linalg.inv(np.eye(n) - nx.to_numpy_array(dag, range(n)) * random.uniform(0.5, 1.5, (n, n)))
    return dag, total, total.T @ total


def value_of(route, covariance, x, y):
    if route is None:
        return 0.0
    given, instruments, door = route
    if instruments:
        others = [*instruments[1:], *given]
        on_x = slope(covariance, instruments[0], x, others)
        return slope(covariance, instruments[0], y, others) / on_x if on_x else None
    if door:
        steps = ((m, [x, *given, *set(door) - {m}]) for m in door)
        return sum(slope(covariance, x, m, given) * slope(covariance, m, y, rest) for m, rest in steps)
    return slope(covariance, x, y, given)


def test_instruments_and_front_doors_give_the_true_effect():
    used = Counter()
    for seed in range(150):
        dag, total, covariance = linear_model(seed)
        hidden = sorted(dag, key=dag.out_degree)[-1 - seed % 2 :]
        for x, y in permutations(measured := set(dag) - set(hidden), 2):
            with suppress(dc.InputError):
                (((route, _, _),), _) = identify(dag, x, y, measured)
                assert set(hidden).isdisjoint(chain(*route or ()))
                if (value := value_of(route, covariance, x, y)) is not None:
                    assert value == pytest.approx(total[x, y], abs=1e-4)
                    used.update(name for name in ("instruments", "mediators") if getattr(route, name, ()))
    assert used["instruments"] > 20 and used["mediators"] > 5


@pytest.mark.parametrize("up_to_equivalence", [True, False], ids=["PAG", "MAG"])
def test_whatever_marks_allow_is_the_true_effect(up_to_equivalence):
    said = Counter()
    for seed in range(80):
        dag, total, covariance = linear_model(seed)
        pag = pag_of(dag, [0, 1][: seed % 3], up_to_equivalence=up_to_equivalence)
        for x, y in permutations(pag, 2):
            try:
                (((route, _, _),), _) = identify(pag, x, y, pag)
            except dc.InputError as error:
                assert "stands in the way" in str(error)
                said["refused"] += 1
            else:
                assert value_of(route, covariance, x, y) == pytest.approx(total[x, y], abs=1e-6)
                said["zero" if route is None else "adjusted" if route.given else "plain"] += 1
    assert len(said) == 4 and min(said.values()) > 10
