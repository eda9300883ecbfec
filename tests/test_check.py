"""`check` tests what a graph claims, says what it could not test, and agrees with the search."""

import tracemalloc
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.analysis.claims import claims_of, dag_behind
from dsepcp_nb.api.command_line import main
from dsepcp_nb.study.metrics import pag_of
from dsepcp_nb.study.simulation import random_dense_dag

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")

CONFOUNDED = nx.DiGraph([("p", "a"), ("u", "a"), ("u", "b"), ("q", "b"), ("b", "c")])
ROWS = dc.simulate(CONFOUNDED, 3000, model="gaussian").drop(columns="u")
CHAIN = nx.DiGraph(["xy", "yz"])


def normal(count, rows=2000):
    return np.random.default_rng(0).normal(size=(count, rows))


def failed(verdict):
    return {a + b for a, b in verdict.pairs[["a", "b"]].values}


@pytest.mark.parametrize("through_marks", [False, True])
def test_the_claims_are_true_and_cover_every_pair_that_can_be_separated(through_marks):
    for seed in range(100):
        dag = random_dense_dag(9, density=0.3, seed=seed)
        hidden = sorted(dag, key=dag.out_degree)[-3:]
        seen, covered = [v for v in dag if v not in hidden], set()
        graph = dag_behind(pag_of(dag, hidden)) if through_marks else dag
        for v, given, others in claims_of(graph, {name: v for v, name in enumerate(seen)}, len(seen)):
            for u in np.flatnonzero(others):
                assert nx.is_d_separator(dag, seen[u], seen[v], {seen[w] for w in given}), seed
                covered.add(frozenset((seen[u], seen[v])))
        for a, b in combinations(seen, 2):
            can_part = nx.find_minimal_d_separator(dag, a, b, restricted=set(seen)) is not None
            assert can_part == (frozenset((a, b)) in covered), seed


def test_a_graph_with_hidden_causes_passes_or_fails_where_it_should(tmp_path):
    result, spoiled = dc.discover(ROWS, hidden=True), ROWS.assign(c=ROWS.c + ROWS.p)
    for graph in result, result.pag, CONFOUNDED:
        verdict = dc.check(ROWS, graph)
        assert verdict.passed and verdict.claimed == 6
        assert "cp" in failed(dc.check(spoiled, graph))
    ROWS.to_csv(data := tmp_path / "data.csv", index=False)
    for path in tmp_path / "result.json", tmp_path / "edges.csv":
        result.save(path) if path.suffix == ".json" else result.write(path)
        assert main(["check", str(data), str(path), "--strict"]) == 0


def test_children_of_different_hidden_parents_are_tested():
    u, v, *noise = normal(6)
    data = pd.DataFrame({"a": u + noise[0], "b": u + noise[1], "c": v + noise[2], "d": v + noise[3]})
    graph = nx.DiGraph(["ua", "ub", "vc", "vd"])
    assert dc.check(data, graph).passed
    assert failed(dc.check(data.assign(c=data.c + data.a), graph)) == {"ac", "bc"}


def test_a_graph_whose_hidden_nodes_leave_no_claim_does_not_pass():
    verdict = dc.check(ROWS, nx.DiGraph(("u", name) for name in ROWS))
    assert not verdict.passed and verdict.pairs.empty and "Nothing could be tested" in str(verdict)


def test_a_pair_that_is_never_seen_together_does_not_pass():
    data = dc.simulate(nx.DiGraph(["xy", "yz", "yw"]), 2000, model="gaussian")
    data = data.assign(x=data.x.where(data.index < 1000), z=data.z.where(data.index >= 1000))
    verdict = dc.check(data, nx.DiGraph(["xy", "yz", "yw"]))
    assert not verdict.passed and verdict.claimed == 2 and "too few to test 'x' and 'z'" in str(verdict)
    assert "could not test them: 'x' and 'z'" in str(dc.check(data, dc.discover(data)))


def computed_tables():
    (first, second, noise), age = normal(3), np.random.default_rng(1).integers(18, 91, 2000)
    bands = np.array(["young", "middle", "old"])[np.digitize(age, [40, 65])]
    yield pd.DataFrame({"x": age, "a": age >= 65, "b": bands, "c": age / 20 + noise}), "x"
    yield pd.DataFrame({"x": first, "a": first > 1, "b": np.floor(first * 2), "c": first + noise}), "x"
    x, y = np.exp(first / 4), np.exp(second / 4)
    yield pd.DataFrame({"x": x, "y": y, "a": x / y**2, "b": x / y**2 > 1.5, "c": x + y + noise}), "xy"
    yield pd.DataFrame({"x": x, "y": y, "a": np.abs(x + y), "b": x + y > 2.5, "c": x + y + noise}), "xy"


@pytest.mark.parametrize("data, sources", list(computed_tables()))
def test_a_computed_column_does_not_refute_the_true_graph(data, sources):
    graph = nx.DiGraph((source, name) for source in sources for name in "abc")
    assert dc.check(data, graph).passed
    graph.remove_edge("x", "c")
    assert "cx" in failed(dc.check(data, graph))


def test_a_close_fit_is_not_taken_for_a_computed_column():
    x, shared, *noise = normal(4)
    data = pd.DataFrame({"x": x, "a": x + (shared + noise[0]) / 50, "b": x + (shared + noise[1]) / 50})
    assert failed(dc.check(data, nx.DiGraph(["xa", "xb"]))) == {"ab"}


def test_the_pairs_under_the_floor_are_named_and_do_not_fail():
    data = dc.simulate(dc.random_dag(12, seed=1), 50_000, model="measurement-error")
    verdict = dc.check(data, result := dc.discover(data))
    assert result.record.slight and verdict.passed
    assert f"by the floor: {len(result.record.slight)} pairs" in str(verdict)


def test_straight_lines_are_said_to_fail_only_where_they_do():
    x, *noise = normal(3)
    data = pd.DataFrame({"x": x, "curved": np.exp(x) + noise[0], "straight": x + noise[1]})
    (note,) = dc.check(data, dc.discover(data, test="fisher-z")).notes
    assert (note.kind, set(note.columns)) == ("misfit", {"x", "curved"})
    assert not dc.check(data, dc.discover(data, test="flexible")).notes
    for model in "paper", "exponential-noise", "t-noise":
        data = dc.simulate(dc.random_dag(15, seed=0), 2000, model=model)
        assert not dc.check(data, dc.discover(data, test="fisher-z")).notes


def test_a_result_that_warned_of_misfit_does_not_pass():
    data = dc.simulate(dc.random_dag(8, seed=0), 1000, model="skewed")
    result = dc.discover(data, orient="non-gaussian")
    verdict = dc.check(data, result)
    assert result.warnings[0].kind == "misfit" and not verdict.passed and verdict.notes[0].columns
    assert result.warnings[0].columns == verdict.notes[0].columns


def test_a_pass_does_not_vouch_for_doubtful_edges():
    x, *noise = normal(4, 20_000)
    data = pd.DataFrame({"x": x + noise[0] / 2, "a": x + noise[1], "b": x + noise[2]})
    verdict = dc.check(data, dc.discover(data))
    assert verdict.passed and "doubtful: 'a' and 'b'" in str(verdict)


def test_repeated_rows_do_not_pass():
    data = dc.simulate(truth := dc.random_dag(10), 300, model="straight")
    verdict = dc.check(pd.concat([data] * 2).sample(frac=1, random_state=0), truth)
    assert [objection.kind for objection in verdict.objections] == ["repeated rows"]


def test_a_column_in_the_table_is_not_said_to_be_lacking():
    data = dc.simulate(CHAIN, 500, model="gaussian")
    data = data.assign(one=1, day=pd.date_range("2020", periods=500), site=normal(9, 500)[8] > 0)
    verdict = dc.check(data, dc.discover(data.drop(columns="site")))
    assert verdict.passed and "'one' (constant)" in str(verdict) and "'day' (date)" in str(verdict)
    assert "hidden" not in str(verdict)
    drawn = nx.DiGraph([*CHAIN.edges, *((cause, v) for v in CHAIN for cause in ("site", "one"))])
    verdict = dc.check(data, drawn, groups="site")
    assert verdict.passed and verdict.claimed == 1 and "'site'" not in str(verdict)
    with pytest.raises(dc.InputError, match=r"'one' \(constant\)\.$"):
        dc.check(data, nx.DiGraph([("one", "x")]))


def test_many_small_groups_take_little_memory_and_keep_their_power():
    subject = np.arange(60_000) // 3
    data = dc.simulate(nx.DiGraph([*CHAIN.edges, "xz"]), 60_000, model="gaussian")
    data = data.add(normal(1, 20_000)[0, subject], axis=0).assign(subject=subject)
    tracemalloc.start()
    verdict = dc.check(data, CHAIN, groups="subject")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6 and failed(verdict) == {"xz"} and verdict.tested[0].allowed < 0.08
    again = dc.check(data.sample(frac=1, random_state=0).iloc[:, ::-1], CHAIN, groups="subject")
    assert again.tested[0].strength == pytest.approx(verdict.tested[0].strength, abs=1e-4)


@pytest.mark.parametrize("progress", [True, False])
def test_a_bar_shows_on_request(progress, capsys):
    dc.check(ROWS, CONFOUNDED, progress=progress)
    assert ("check" in capsys.readouterr().err) == progress


@pytest.mark.parametrize("column", ["BMI", "b_m_i", "bmii"])
def test_a_near_miss_of_a_column_is_not_taken_for_a_hidden_node(column):
    graph = nx.DiGraph([("age", "bmi"), ("bmi", "fee")])
    data = dc.simulate(graph, 500).rename(columns={"bmi": column})
    for call in dc.check, lambda *given: dc.effect(*given, "age", "fee"):
        with pytest.raises(dc.InputError, match=f"Did you mean '{column}'"):
            call(data, graph)


def test_a_hidden_node_may_resemble_a_node_or_differ_in_its_number():
    names = {"u": "sensor10", "a": "sensor_10"}
    data = ROWS.rename(columns=names).assign(sensor11=normal(1, 3000)[0])
    assert dc.check(data, nx.relabel_nodes(CONFOUNDED, names)).passed


def test_too_few_rows_are_inconclusive_unless_they_refute():
    data = dc.simulate(CHAIN, 300, model="gaussian")
    for few in data[:15], data.assign(x=data.x.where(data.index < 20)):
        verdict = dc.check(few, CHAIN)
        assert not verdict.passed and str(verdict).startswith("Inconclusive") and "too few" in str(verdict)
    assert dc.check(data[:100], CHAIN).passed
    verdict = dc.check(data[:30].assign(y=data.x + data.y / 100), nx.DiGraph({"x": [], "y": []}))
    assert str(verdict).startswith("Failed: the data contradict the graph at 1 of the 1 pair")


@pytest.mark.parametrize("name, cure", [("g.csv", "read_graph"), ("r.json", "load")])
def test_the_name_of_a_file_is_refused_with_the_call_that_reads_it(name, cure):
    with pytest.raises(dc.InputError, match=rf"Pass {cure}\('{name}'\)"):
        dc.check(ROWS, name)
