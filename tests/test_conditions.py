"""Groups that change the equations of some variables."""

import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.graphs.errors import collecting

CHAIN = nx.DiGraph(["ab", "bc", "cd"])
TARGETS = {(f"set {v}", v) for v in "abcd"}
WAYS = {
    "cut off": lambda x, noise: 2 + noise,
    "clamped": lambda x, noise: 2 + 0 * noise,
    "shifted": lambda x, noise: x + 1.5 + noise,
    "noisier": lambda x, noise: x + 3 * noise,
}


def chain(way="cut off", rows=400, link=lambda x: x):
    rng, condition = np.random.default_rng(0), np.repeat(["control", *(f"set {v}" for v in "abcd")], rows)
    columns, last = {}, np.zeros(len(condition))
    for v in "abcd":
        noise = rng.normal(size=len(last))
        last = columns[v] = np.where(
            condition == f"set {v}", WAYS[way](link(last), noise), link(last) + noise
        )
    return pd.DataFrame(columns).assign(condition=condition)


def named(result):
    return {*map(tuple, result.changes[["group", "variable"]].values)}


@pytest.fixture(scope="module")
def result():
    return dc.discover(chain(), groups="condition")


@pytest.mark.parametrize("way", WAYS)
def test_each_kind_of_experiment_directs_a_chain(way):
    found = dc.discover(chain(way), groups="condition")
    assert set(found.cpdag.edges) == set(CHAIN.edges) and named(found) == TARGETS
    assert "experiment" in set(found.edges.reason) and found.changes.gain.is_monotonic_decreasing


@pytest.mark.parametrize(
    "data, options",
    [
        (chain(link=lambda x: 2 * np.tanh(x)), {}),
        (
            chain().mask(
                lambda d: (np.random.default_rng(1).random(d.shape) < 0.05) & (d.columns < "condition")
            ),
            {},
        ),
        (chain(), {"test": "flexible"}),
        (chain(), {"knowledge": dc.Knowledge(required=[("a", "b")])}),
        (chain(rows=5000), {}),
    ],
    ids=["curves", "gaps", "named test", "knowledge", "long"],
)
def test_other_kinds_of_table(data, options):
    found = dc.discover(data, groups="condition", **options)
    assert set(found.cpdag.edges) == set(CHAIN.edges)
    assert {*map(tuple, found.changes[["group", "variable"]].values[:4])} == TARGETS


def test_skewed_values_give_the_targets_and_no_wrong_arrow():
    found = dc.discover(
        chain().apply(lambda v: v if v.name == "condition" else np.exp(v)), groups="condition"
    )
    assert set(CHAIN.edges) <= set(found.cpdag.edges) <= {*CHAIN.edges, ("b", "a")}  # ranks blur one arrow
    assert named(found) == TARGETS


def test_a_category_can_be_the_target():
    rng, site = np.random.default_rng(0), np.repeat(range(4), 500)
    age = rng.normal(size=2000)
    treated = np.where(site == 2, 0, 2 * age) + rng.logistic(size=2000) > 0
    data = pd.DataFrame(
        {"age": age, "treated": treated, "health": treated + rng.normal(size=2000), "site": site}
    )
    known = dc.Knowledge(tiers=[["age"], ["treated", "health"]])
    assert named(dc.discover(data, groups="site", knowledge=known)) == {(2, "treated")}


def test_no_order_matters(result):
    shuffled = dc.discover(chain().sample(frac=1, random_state=0).iloc[:, ::-1], groups="condition")
    assert shuffled.edges.equals(result.edges) and shuffled.changes.equals(result.changes)


@pytest.mark.parametrize("sites", [2, 3, 8])
def test_shifts_in_every_variable_direct_nothing(sites):
    data, site = dc.simulate(CHAIN, 2400, model="straight"), np.arange(2400) % sites
    found = dc.discover(
        (data + np.random.default_rng(0).normal(size=(sites, 4))[site]).assign(site=site), groups="site"
    )
    assert found == dc.discover(data) and len(found.changes)


@pytest.mark.parametrize("sites", [3, 5, 12])
def test_the_offsets_of_one_instrument_direct_nothing(sites):
    data, site = dc.simulate(CHAIN, 2400, model="straight"), np.arange(2400) % sites
    assert dc.discover(data.assign(b=data.b + site, site=site), groups="site") == dc.discover(data)


def test_experiments_still_count_beside_a_drifting_instrument():
    data = chain("shifted")
    drifting = np.random.default_rng(1).normal(size=2000) + pd.factorize(data.condition)[0]
    assert set(dc.discover(data.assign(e=drifting), groups="condition").cpdag.edges) == set(CHAIN.edges)


def test_whole_numbers_that_one_experiment_raises_keep_their_values():
    rng, run = np.random.default_rng(0), np.arange(6000) % 12
    red, blue = (rng.integers(0, 86, 6000) + 170 * (run == target) for target in (1, 2))
    sensors = {name: 2 * red + blue + 5 * rng.normal(size=6000) for name in ("near", "far")}
    found = dc.discover(pd.DataFrame({"red": red, "blue": blue, **sensors, "run": run}), groups="run")
    assert set(found.cpdag.edges) == {(lamp, sensor) for lamp in ("red", "blue") for sensor in sensors}
    assert found.test == "fisher-z" and named(found) == {(1, "red"), (2, "blue")}


@pytest.mark.parametrize("model", ["straight", "t-noise", "counts", "curved"])
def test_groups_that_are_alike_change_nothing(model):
    data = dc.simulate(dc.random_dag(10), 2400, model=model).assign(site=np.arange(2400) % 6)
    found = dc.discover(data, groups="site")
    assert found.changes.empty and "No group was found to change" in found.summary()


def test_before_and_after():
    rng, after = np.random.default_rng(0), np.arange(2000) >= 1000
    price, noise = rng.normal(size=(2, 2000))
    data = pd.DataFrame({"price": price, "sales": np.where(after, -0.4, -1) * price + noise, "after": after})
    assert named(dc.discover(data, groups="after")) == {(True, "sales")}


@pytest.mark.parametrize("seed", range(5))
def test_a_link_that_one_site_lacks_is_laid_to_its_effect(seed):
    (a, *noise), is_cut = np.random.default_rng(seed).normal(size=(4, 1000)), np.arange(1000) >= 600
    c = np.where(is_cut, 0, 0.8) * (b := 0.8 * a + noise[0]) + noise[1]
    data = pd.DataFrame({"a": a, "b": b, "c": c, "d": 0.7 * c + noise[2], "cut": is_cut})
    assert named(dc.discover(data, groups="cut")) == {(True, "c")}


def test_with_lags():
    rng, site = np.random.default_rng(0), np.repeat(range(4), 500)
    rain, noise = rng.normal(size=(2, 2000))
    data = pd.DataFrame({"rain": rain, "river": np.roll(rain, 1) * (site != 1) + noise, "site": site})
    found = dc.discover(data, lags=1, groups="site")
    assert named(found) == {(1, "river")} and found.draw(changed_in=1).get_legend()


def test_where_changes_are_not_looked_for():
    data = chain()
    assert "were not looked for" in dc.discover(data, groups="condition", method="pc").summary()
    for found in (
        dc.discover(data.assign(condition=data.index // 10), groups="condition"),
        dc.discover(data.iloc[:400, :4]),
    ):
        assert found.changes.empty and list(found.changes) == ["group", "variable", "gain"]


def test_changes_are_saved_and_checked(result, tmp_path):
    result.save(path := tmp_path / "result.json")
    assert dc.load(path).record.changes == result.record.changes
    saved = json.loads(path.read_text())
    saved["changes"][0]["variable"] = 99
    path.write_text(json.dumps(saved))
    with pytest.raises(dc.InputError, match="unknown variable"):
        dc.load(path)


def test_explain_and_draw(result):
    assert "'b' has a new mechanism in 'set b'" in result.explain("a", "b").text
    assert "changed in set b" in [
        text.get_text() for text in result.draw(changed_in="set b").get_legend().texts
    ]
    with pytest.raises(dc.InputError, match="No change was found in the group 'control'"):
        result.draw(changed_in="control")


def test_check_leaves_out_the_new_mechanisms():
    found = dc.discover(data := chain(rows=3000), groups="condition")
    assert (verdict := dc.check(data, found)).passed and "'set b'" in verdict.summary()
    assert not dc.check(data.assign(d=data.d + data.a), found).passed


def test_an_effect_that_differs_by_condition_is_warned_of(result):
    data = chain()
    with collecting(quiet=True) as pooled:
        dc.effect(data, result, "a", "c")
    with collecting(quiet=True) as cured:
        answer = dc.effect(data[~data.condition.isin(["set b", "set c"])], result, "a", "c")
    assert "changed equation" in {each.kind for each in pooled} - {each.kind for each in cured}
    assert answer.low[0] < 1 < answer.high[0]


def test_the_command_lists_the_changes(tmp_path):
    chain().to_csv(path := tmp_path / "cells.csv", index=False)
    command = [sys.executable, "-m", "dsepcp_nb", "discover", path, "--groups", "condition"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Changed in the group 'set b': 'b'" in done.stderr and ",experiment," in done.stdout


def test_the_bootstrap_keeps_every_experiment():
    counted = dc.bootstrap(chain(), groups="condition", replicates=6, n_jobs=1)
    assert counted.edges.query("found").frequency.min() == 1 and "groups" not in repr(counted).split("\n")[0]
