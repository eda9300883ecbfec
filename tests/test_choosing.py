"""The one cost, the choice of a model by it, and the floor for long tables."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc

DAG = dc.random_dag(12, seed=0)
pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")


def pairs_of(result):
    return {"".join(sorted(edge)) for edge in result.skeleton.edges}


@pytest.fixture
def product():
    "c is the product of a and b, so it has no correlation with either."
    a, b, d, noise, more = np.random.default_rng(0).normal(size=(5, 1500))
    return pd.DataFrame({"a": a, "b": b, "c": a * b + noise / 2, "d": d, "e": d + more})


@pytest.mark.parametrize("world", ["interactions", "heteroscedastic", "saturating"])
def test_causes_need_not_add_up_and_no_order_matters(world):
    data = dc.simulate(DAG, 1000, model=world)
    result, shuffled = dc.discover(data), dc.discover(data.sample(frac=1, random_state=0).iloc[:, ::-1])
    assert dc.compare(result, DAG).f1 > 0.9
    assert (shuffled, shuffled.notes[0]) == (result, result.notes[0])


def test_a_pure_product_is_found(product):
    result = dc.discover(product)
    assert (result.test, pairs_of(result)) == ("flexible", {"ac", "bc", "de"})
    assert "varying size: its graph costs" in result.summary()


def test_a_product_is_found_through_gaps_and_beside_a_category(product):
    random = np.random.default_rng(1)
    data = product.assign(k=pd.cut(product.e + random.normal(size=1500), 3, labels=list("xyz")))
    assert pairs_of(dc.discover(data.mask(random.random(data.shape) < 0.05))) == {"ac", "bc", "de", "ek"}


def test_knowledge_binds_the_flexible_model(product):
    knowledge = dc.Knowledge(forbidden=[("d", "e"), ("e", "d")], required=[("a", "d")])
    result = dc.discover(product, knowledge=knowledge)
    assert pairs_of(result) >= {"ac", "bc", "ad"} and "de" not in pairs_of(result)


def test_a_product_of_past_values_is_found(product):
    data = product.assign(c=product.c.shift(1)).dropna()[["a", "b", "c"]]
    edges = dc.discover(data, lags=1).edges
    assert edges[["source", "target", "lag"]].to_numpy().tolist() == [["a", "c", 1], ["b", "c", 1]]


def test_skewed_columns_in_groups_get_no_false_edges():
    random, groups = np.random.default_rng(0), np.arange(2000) // 100
    data = dc.simulate(DAG, 2000, model="gaussian")
    data = np.exp(data / data.std() + random.normal(size=(20, 12))[groups]).assign(site=groups)
    assert dc.compare(dc.discover(data, groups="site"), DAG).f1 > 0.9


def test_a_straight_line_gets_no_arrow_from_curves():
    random = np.random.default_rng(0)
    lamp, dose, *noise = random.uniform(-1, 1, (4, 2000))
    data = pd.DataFrame(
        {"lamp": lamp, "light": lamp + noise[0] / 25, "dose": dose, "harm": 4 * dose**2 + noise[1]}
    )
    edges = dc.discover(data).edges.set_index("source")
    assert edges.reason.to_dict() == {"lamp": "", "dose": "curve"}


@pytest.mark.parametrize("seed", [1, 2])
def test_the_heaviest_tails_of_a_wide_straight_table_start_no_other_search(seed):
    result = dc.discover(dc.simulate(dc.random_dag(200, seed=seed), 1000, model="t-noise", seed=seed))
    assert result.test == "fisher-z" and "choose" not in result.stats.index


def test_a_method_without_recovery_runs_one_search(product):
    for method in "pc", "dsep-cp":
        assert "choose" not in dc.discover(product, method=method).stats.index


@pytest.mark.parametrize("world", ["measurement-error", "rounded", "slightly-curved"])
def test_more_rows_do_no_harm(world):
    assert dc.compare(dc.discover(dc.simulate(DAG, 200_000, model=world)), DAG).f1 > 0.93


def test_the_floor_drops_a_leftover_and_keeps_a_lone_weak_edge():
    a, d, *noise = np.random.default_rng(0).normal(size=(6, 200_000))
    b = a + noise[0]
    data = pd.DataFrame(
        {"a": a, "b": b + 0.25 * noise[1], "c": b + noise[2], "d": d, "e": 0.03 * d + noise[3]}
    )
    result = dc.discover(data)
    assert pairs_of(result) == {"ab", "bc", "de"} and "slight" in result.summary()
    assert pairs_of(dc.discover(data, floor=0)) == {"ab", "bc", "ac", "de"}
    assert "ac" in pairs_of(dc.discover(data, knowledge=dc.Knowledge(required=[("a", "c")])))


@pytest.mark.parametrize("seed", range(6))
def test_the_floor_opens_a_lone_triangle(seed):
    data = dc.simulate(nx.DiGraph(["ab", "bc"]), 200_000, model="measurement-error", seed=seed)
    assert pairs_of(dc.discover(data)) == {"ab", "bc"}


def test_the_floor_leaves_one_of_two_nearly_identical_parents():
    a, d, *noise = np.random.default_rng(0).normal(size=(4, 200_000))
    b = a + noise[0] / 20
    found = pairs_of(dc.discover(pd.DataFrame({"a": a, "b": b, "c": (a + b) / 2 + d + noise[1], "d": d})))
    assert found & {"ac", "bc"} and found >= {"ab", "cd"}


def test_repeated_rows_do_not_pass_for_curves():
    data = dc.simulate(dc.random_dag(20, seed=1), 300, model="straight")
    assert dc.discover(pd.concat([data] * 4).sample(frac=1, random_state=0)).test == "fisher-z"


@pytest.mark.parametrize("floor", [-0.1, 1, "off", True, float("nan")])
def test_a_floor_that_is_no_correlation_is_refused(floor):
    with pytest.raises(dc.InputError, match="floor=0"):
        dc.discover(dc.simulate(nx.DiGraph([("a", "b")]), 100), floor=floor)
