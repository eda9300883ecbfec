"""Whatever the data say, every method obeys every piece of knowledge."""

from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.problem import METHODS
from dsepcp_nb.graphs.skeletons import Skeleton
from dsepcp_nb.study.metrics import cpdag_of
from dsepcp_nb.study.simulation import random_dense_dag

NAMED_METHODS = [method for method in METHODS if method != "auto"]


def random_knowledge(n, random):
    "Knowledge that is consistent with itself, and has nothing to do with the truth."
    order = random.permutation(n).tolist()
    tiers = [[v for v in part.tolist() if random.random() < 0.6] for part in np.array_split(order, 3)]
    closed = [number for number in range(3) if random.random() < 0.25]
    inside = {pair for number in closed for pair in permutations(tiers[number], 2)}
    required = [pair for pair in combinations(order, 2) if random.random() < 0.08 and pair not in inside]
    share = random.choice([0.05, 0.3])
    forbidden = [pair for pair in permutations(order, 2) if random.random() < share and pair not in required]
    return dc.Knowledge(required=required, forbidden=forbidden, tiers=tiers, forbidden_within=closed)


def assert_obeys(result, knowledge):
    arcs = set(result.cpdag.edges)  # an undirected edge is both arcs, so both must be allowed
    for cause, effect in knowledge.required:
        assert (cause, effect) in arcs and (effect, cause) not in arcs
        assert result.explain(cause, effect).stage == "knowledge"
    assert arcs.isdisjoint(knowledge.forbidden)
    for earlier, later in combinations(knowledge.tiers, 2):
        assert not any((x, y) in arcs for x in later for y in earlier)
    for number in knowledge.forbidden_within:
        assert arcs.isdisjoint(permutations(knowledge.tiers[number], 2))
    assert nx.is_directed_acyclic_graph(nx.DiGraph([arc for arc in arcs if arc[::-1] not in arcs]))


def problem(seed):
    n, random = 5 + seed % 10, np.random.default_rng(seed)
    return random_dense_dag(n, density=2.5 / n, seed=seed), random_knowledge(n, random)


@pytest.mark.parametrize("orient", ["cpdag", "non-gaussian"])
@pytest.mark.parametrize("method", NAMED_METHODS)
def test_every_method_obeys(method, orient):
    for seed in range(30):
        dag, knowledge = problem(seed)
        data = dc.simulate(dag, 200, seed=seed)
        assert_obeys(dc.discover(data, method=method, orient=orient, knowledge=knowledge), knowledge)


@pytest.mark.parametrize("refine", ["crossing", "collider", "y-structure", "all"])
def test_every_refinement_obeys(refine):
    for seed in range(30):
        dag, knowledge = problem(seed)
        assert_obeys(dc.discover(dc.Oracle(dag), refine=refine, knowledge=knowledge, n_jobs=1), knowledge)


@pytest.mark.parametrize("categories", [3, 20], ids=["mixed", "categorical"])
def test_every_score_obeys(categories):
    for seed in range(20):
        dag, knowledge = problem(seed)
        data = dc.simulate(dag, 400, seed=seed)
        for name in data.columns[:categories]:
            data[name] = pd.qcut(data[name], 3, labels=False)
        assert_obeys(dc.discover(data, knowledge=knowledge), knowledge)


@pytest.mark.parametrize("share", [0, 1])
def test_a_method_that_ignores_knowledge_is_held_to_it(share):
    def heedless(search):
        pairs = np.column_stack(np.triu_indices(len(search.names), 1))
        return Skeleton(np.arange(len(search.names)), pairs[: share * len(pairs), ::-1])

    for seed in range(10):
        dag, knowledge = problem(seed)
        assert_obeys(dc.discover(dc.simulate(dag, 200), method=heedless, knowledge=knowledge), knowledge)


def true_knowledge(dag, random):
    "Some of what is true of `dag`: arrows, absent arrows, absent edges and tiers, from none of each to all."
    required, one_way, both_ways, tiered = random.choice([0, 0.2, 0.6, 1], 4, p=[0.4, 0.3, 0.15, 0.15])
    absent = [pair for pair in permutations(dag, 2) if not dag.has_edge(*pair)]
    apart = [pair for pair in nx.non_edges(dag.to_undirected()) if random.random() < both_ways]
    parts = np.array_split(list(nx.topological_sort(dag)), random.integers(2, 5))
    tiers = [[v for v in part.tolist() if random.random() < tiered] for part in parts]
    return dc.Knowledge(
        required=[arc for arc in dag.edges if random.random() < required],
        forbidden=[pair for pair in absent if random.random() < one_way] + apart + [(y, x) for x, y in apart],
        tiers=tiers,
        forbidden_within=[number for number, tier in enumerate(tiers) if not dag.subgraph(tier).edges],
    )


@pytest.mark.parametrize("method", ["dsep-cp", "pc"])
def test_true_knowledge_makes_the_oracle_neither_wrong_nor_less_informative(method):
    for seed in range(150):
        dag = random_dense_dag(5 + seed % 6, density=(0.3, 0.5)[seed % 4 == 0], seed=seed)
        knowledge = true_knowledge(dag, np.random.default_rng(seed))
        told = dc.discover(dc.Oracle(dag), method=method, knowledge=knowledge, max_order=None, n_jobs=1)
        # An undirected edge is both arcs, so fewer arcs say more.
        assert set(dag.edges) <= set(told.cpdag.edges) <= set(cpdag_of(dag).edges), seed


def test_a_forbidden_pair_is_separated_by_more_than_its_strongest_neighbours():
    dag = nx.DiGraph([(cause, end) for cause in range(6) for end in "xy"] + [("x", "m"), ("y", "m")])
    knowledge = dc.Knowledge(forbidden=[("x", "y"), ("y", "x")])
    told = dc.discover(dc.Oracle(dag), knowledge=knowledge, max_order=None, n_jobs=1)
    assert told.explain("x", "m").reason == "collider" and set(told.cpdag.edges) == set(dag.edges)


@pytest.mark.parametrize("method", ["dsep-cp", "dsep-cp+"])
def test_forbidding_every_absent_edge_costs_no_arrows_on_data(method):
    dag, plain, told = dc.network("mildew"), 0, 0
    knowledge = dc.Knowledge(forbidden=nx.complement(dag.to_undirected()).to_directed().edges)
    arrows = {arc for arc in dag.edges if not cpdag_of(dag).has_edge(*arc[::-1])}
    for seed in range(3):
        data = dc.simulate(dag, 2000, seed=seed)
        graphs = (dc.discover(data, method=method, knowledge=known).cpdag for known in (None, knowledge))
        found = [sum(graph.has_edge(x, y) > graph.has_edge(y, x) for x, y in arrows) for graph in graphs]
        plain, told = plain + found[0], told + found[1]
    assert told > 0.95 * plain > 1.5 * len(arrows)  # other sets are tried, so chance moves an arrow or two


CHAIN = dc.simulate(nx.DiGraph([("x", "y"), ("y", "z")]), 2000, model="gaussian")


@pytest.mark.parametrize("method", NAMED_METHODS)
def test_a_forbidden_pair_creates_no_collider(method):
    result = dc.discover(CHAIN, method=method, knowledge=dc.Knowledge(forbidden=[("x", "z"), ("z", "x")]))
    assert set(result.cpdag.edges) == {("x", "y"), ("y", "x"), ("y", "z"), ("z", "y")}
    answer = result.explain("x", "z")
    assert (answer.stage, answer.given) == ("knowledge", None)


@pytest.mark.parametrize("method", NAMED_METHODS)
def test_a_forbidden_arrow_is_not_a_forbidden_edge(method):
    result = dc.discover(CHAIN, method=method, knowledge=dc.Knowledge(forbidden=[("y", "x")]))
    assert set(result.cpdag.edges) == {("x", "y"), ("y", "z")}
    assert [result.explain(*pair).reason for pair in ("xy", "yz")] == ["knowledge", "meek-1"]


def never_called(x, y, z):
    raise AssertionError("a test ran")


@pytest.mark.parametrize(
    "knowledge, message",
    [
        (dc.Knowledge(required=[("x", "zz")]), "Did you mean 'z'"),
        (dc.Knowledge(tiers=[["x"], ["flot"]]), "Did you mean 'flat'"),
        (dc.Knowledge(required=[("flat", "x")]), "leave out 'flat'"),
        ({"required": [("x", "y")]}, "must be a Knowledge"),
        ("no such file.txt", "Cannot read"),
    ],
)
def test_bad_knowledge_is_refused_before_any_test(knowledge, message):
    with pytest.raises(dc.InputError, match=message):
        dc.discover(CHAIN.assign(flat=1.0), test=never_called, knowledge=knowledge)


def test_knowledge_may_name_a_column_that_is_left_out():
    knowledge = dc.Knowledge(tiers=[["flat", "x"], ["y"]], forbidden=[("flat", "z")])
    with pytest.warns(dc.DataWarning, match="flat"):
        result = dc.discover(CHAIN.assign(flat=1.0), knowledge=knowledge)
    assert set(result.cpdag.edges) == {("x", "y"), ("y", "z")}


def test_a_file_names_the_columns_of_an_array(tmp_path):
    (tmp_path / "known.txt").write_text("/knowledge\nrequiredirect\n2 1\n")
    result = dc.discover(CHAIN[["x", "y", "z"]].to_numpy(), knowledge=tmp_path / "known.txt")
    assert set(result.cpdag.edges) == {(2, 1), (1, 0)}
    assert result.explain(1, 2).stage == "knowledge"
