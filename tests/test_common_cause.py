"""One hidden cause of most columns: warned of, taken out by `hidden=True`, and remembered by later calls."""

from contextlib import suppress
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")

TRUTH, ROWS = dc.random_dag(40, seed=2), 1500
WHOLE = dc.simulate(nx.DiGraph([*TRUTH.edges, *(("batch", v) for v in TRUTH)]), ROWS, model="straight")
DATA, RANDOM = WHOLE.drop(columns="batch"), np.random.default_rng(0)
SITE = RANDOM.integers(4, size=ROWS)
TABLES = {
    "plain": (DATA, {}),
    "skewed": (np.exp(DATA / DATA.std()), {}),
    "gaps": (DATA.mask(RANDOM.random(DATA.shape) < 0.03), {}),
    "groups": ((DATA + RANDOM.normal(size=(4, 40))[SITE]).assign(site=SITE), {"groups": "site"}),
    "outliers": (DATA.mul(np.where(np.arange(ROWS) % 300, 1, 1000), axis=0), {}),
}


@cache
def taken_out(name="plain"):
    data, options = TABLES[name]
    return dc.discover(data, hidden=True, **options)


def f1(result):
    return dc.compare(result.skeleton.subgraph(TRUTH), TRUTH).f1


def warnings_of(result):
    return [warning for warning in result.warnings if warning.kind == "hidden cause"]


@pytest.mark.parametrize("name", TABLES)
def test_it_is_warned_of_and_the_cure_works(name):
    data, options = TABLES[name]
    naive, careful = dc.discover(data, **options), taken_out(name)
    (warning,) = warnings_of(naive)
    assert "hidden=True" in warning.cure and len(warning.columns) > 20 and f1(naive) < 0.7
    assert f1(careful) > 0.9 and not warnings_of(careful) and "taken out" in careful.summary()
    assert warning in dc.check(data, naive).objections
    assert len(dc.check(data, careful).pairs) <= 2 < len(dc.check(data, careful.pag, **options).pairs)


@pytest.mark.parametrize(
    "recorded", [lambda batch: batch, np.exp, lambda batch: batch.mask(batch.index % 10 == 0)]
)
def test_a_measured_cause_is_left_alone(recorded):
    data = WHOLE.assign(batch=recorded(WHOLE.batch))
    result = dc.discover(data, hidden=True)
    assert f1(result) > 0.9 and result.skeleton.degree["batch"] > 20 and "taken out" not in result.summary()
    assert not warnings_of(dc.discover(data))


def test_a_measured_category_is_left_alone():
    data = dc.simulate(TRUTH, ROWS, model="straight") + RANDOM.normal(size=(4, 40))[SITE]
    assert not warnings_of(dc.discover(data.assign(site=np.array([*"abcd"])[SITE]), test="mixed"))


@pytest.mark.parametrize("model", ["paper", "gaussian", "five-point", "measurement-error"])
@pytest.mark.parametrize("network", ["sachs", "water", "hepar2"])
def test_a_connected_graph_is_no_hidden_cause(network, model):
    assert not warnings_of(dc.discover(dc.simulate(dc.network(network), 1000, model=model)))


def test_the_order_of_rows_and_columns_plays_no_part():
    assert dc.discover(DATA.sample(frac=1, random_state=0).iloc[:, ::-1], hidden=True) == taken_out()


def test_where_it_cannot_be_taken_out_the_warning_stands():
    result = dc.discover(DATA.assign(subject=np.arange(ROWS) // 5), groups="subject", hidden=True)
    (warning,) = warnings_of(result)
    assert "hidden=True" not in warning.cure and result.record.setup.reading.factor is None


def test_a_long_table_with_rare_values_and_knowledge():
    data = dc.simulate(nx.DiGraph([*TRUTH.edges, *(("batch", v) for v in TRUTH)]), 20_000, model="straight")
    kind = np.where(np.arange(20_000) < 3, "rare", np.random.default_rng(1).choice(["a", "b"], 20_000))
    data = data[list(TRUTH)].assign(kind=kind, flag=kind == "rare")
    known = dc.Knowledge(required=[next(iter(TRUTH.edges))])
    assert f1(dc.discover(data, hidden=True, knowledge=known, test="mixed")) > 0.9


def test_a_second_one_is_warned_of():
    causes = [(cause, v) for cause in ("batch", "lab") for v in TRUTH]
    data = dc.simulate(nx.DiGraph([*TRUTH.edges, *causes]), ROWS, model="straight")[list(TRUTH)]
    result = dc.discover(data, hidden=True, test="fisher-z")
    assert result.record.setup.reading.factor and warnings_of(result) and not dc.check(data, result).passed


def test_a_saved_result_remembers_it(tmp_path, capsys):
    taken_out().save(saved := tmp_path / "result.json")
    assert dc.load(saved).record.setup == taken_out().record.setup
    assert dc.check(DATA, dc.load(saved)).tested == dc.check(DATA, taken_out()).tested
    DATA.to_csv(tmp_path / "data.csv", index=False)
    assert main(["check", str(tmp_path / "data.csv"), str(saved)]) == 0
    assert "was taken out, as in the search" in capsys.readouterr().err
    with pytest.raises(dc.InputError, match="Pass the table with all of them"):
        dc.check(DATA.iloc[:, 1:], taken_out())


@pytest.mark.parametrize("name", ["plain", "groups", "outliers"])
def test_effects_are_adjusted_for_it(name):
    (data, _), result, errors = TABLES[name], taken_out(name), []
    for a, b in result.edges.query("marks == '-->'")[["source", "target"]].values[:8]:
        with suppress(dc.InputError):  # some arrows may hide a further cause
            (row,) = dc.effect(data.sample(frac=1, random_state=0), result, a, b).itertuples()
            given = [v for v in row.adjusted_for if v in TRUTH]
            terms = WHOLE[[a, *given, "batch"]].assign(constant=1)
            errors.append(abs(row.estimate - np.linalg.lstsq(terms, WHOLE[b])[0][0]) / (row.high - row.low))
            assert "hidden cause" in str(row.adjusted_for)
    assert len(errors) > 3 and np.mean(errors) < 0.3
    with pytest.raises(dc.InputError, match="needs rows"):
        dc.effect(dc.Covariance(DATA.cov(), ROWS), result, a, b)


def test_the_bootstrap_takes_it_out_of_each_replicate():
    consensus = dc.bootstrap(DATA, hidden=True, replicates=3, n_jobs=1).consensus()
    assert dc.compare(nx.Graph(consensus.edges), TRUTH).f1 > 0.9


@pytest.mark.parametrize("method", ["auto", "dsep-cp"])
@pytest.mark.parametrize(
    "known",
    [
        dc.Knowledge(forbidden=[("a", "b"), ("b", "a")]),
        dc.Knowledge(tiers=[["p", "q"], ["a", "b"]], forbidden_within=[0, 1]),
    ],
)
def test_two_columns_that_do_not_cause_each_other_may_share_a_hidden_cause(known, method, tmp_path):
    u, p, q, e, f = np.random.default_rng(0).normal(size=(5, 3000))
    data = pd.DataFrame({"p": p, "q": q, "a": p + u + e, "b": q + u + f})
    result = dc.discover(data, hidden=True, knowledge=known, method=method)
    marks = {a + b: marks for a, b, marks in result.pag.edges(data="marks")}
    assert marks == {"pa": "o->", "qb": "o->", "ab": "<->"} and dc.check(data, result).passed
    assert result.explain("a", "b").joined and "rules the edge out" not in str(result.explain("a", "b"))
    result.save(tmp_path / "result.json")
    assert dc.load(tmp_path / "result.json").explain("p", "q") == result.explain("p", "q")


def six_batches(seed):
    random = np.random.default_rng(seed)
    data, batch = dc.simulate(TRUTH, ROWS, model="straight", seed=seed), random.integers(6, size=ROWS)
    return data + random.normal(size=(6, 40))[batch], np.array([*"abcdef"])[batch]


@pytest.mark.parametrize("seed", range(2))
def test_batches_with_shifts_of_their_own_are_warned_of_and_groups_cure_them(seed):
    data, batch = six_batches(seed)
    (warning,) = warnings_of(naive := dc.discover(data, test="fisher-z"))
    assert warning.startswith("Several") and "groups" in warning.cure and "hidden=True" not in warning.cure
    assert not dc.check(data, naive).passed and warnings_of(dc.discover(data, test="fisher-z", hidden=True))
    cured = dc.discover(data.assign(batch=batch), groups="batch", test="fisher-z")
    assert f1(cured) > 0.9 > 0.7 > f1(naive) and not warnings_of(cured)


def test_a_category_that_leaves_false_edges_is_named_for_groups():
    data, batch = six_batches(0)
    known = dc.Knowledge(forbidden=[edge for v in TRUTH for edge in (("batch", v), (v, "batch"))])
    (warning,) = warnings_of(dc.discover(data.assign(batch=batch), knowledge=known, test="mixed"))
    assert "groups='batch'" in warning.cure and "hidden=True" not in warning.cure


def test_gaps_neither_make_a_hidden_cause_nor_hide_one():
    for data, count in (dc.simulate(dc.network("water"), ROWS), 0), (DATA, 1):
        gappy = data.mask(np.random.default_rng(0).random(data.shape) < 0.2)
        assert len(warnings_of(dc.discover(gappy, test="fisher-z"))) == count
