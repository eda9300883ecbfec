"""For each test and score: a harmless edit changes nothing, a real one is obeyed, a slow one is named."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from test_edits import edit

import dsepcp_nb as dc
from dsepcp_nb.engine import compiling
from dsepcp_nb.engine.scoring import Shortlisted
from dsepcp_nb.method.ci_tests import FisherZ
from dsepcp_nb.models.catalogue import MODELS, choose_test, score_of
from dsepcp_nb.models.linear import Linear
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")

# The model, a function behind it, a piece of its text, a rewording, and a change that separates every pair.
FISHER = "method.ci_tests.z_test", "math.atanh(r)", "(math.log1p(r) - math.log1p(-r)) / 2", "0 * r"
BLOCKS = "models.block_test.wilks_pvalue", "(with_x - without_x)", "-(without_x - with_x)", "0.0"
TESTS = [
    ("fisher-z", *FISHER),
    ("rank", *FISHER),
    ("mixed", *BLOCKS),
    ("curved", *BLOCKS),
    ("flexible", *BLOCKS),
    ("g-square", "models.categorical.cell_moments", "mean, 0.0,", "1.0 * mean, 0.0,", "1e6 * mean, 0.0,"),
    ("nonlinear", "models.nonlinear.residual_pvalue", "mean @ mean", "np.dot(mean, mean)", "0"),
]
# The same for the scores, with a change that prices every edge out.
SCORES = [
    (
        model,
        f"models.{score}.family_cost",
        "self.edge_cost",
        "(1.0 * self.edge_cost)",
        "(1e9 * self.edge_cost)",
    )
    for model, score in [
        ("fisher-z", "linear.GaussianScore"),
        ("mixed", "linear.MixedScore"),
        ("g-square", "categorical.CountScore"),
    ]
]
# The cost of curves is plain NumPy, and is never compiled.
COST = (
    "models.cost.Family.cost",
    "charge / self.rows",
    "1.0 * charge / self.rows",
    "1e9 * charge / self.rows",
)
COSTS = [("curved", *COST), ("flexible", *COST)]
each_test = pytest.mark.parametrize("model, name, old, harmless, real", TESTS, ids=[row[0] for row in TESTS])
each_score = pytest.mark.parametrize(
    "model, name, old, harmless, real", SCORES + COSTS, ids=[row[0] for row in SCORES + COSTS]
)


@pytest.fixture(autouse=True)
def compile_narrow_tables(monkeypatch):
    "So that tables of a few columns reach the compiled code."
    monkeypatch.setattr(compiling, "FEW_COLUMNS", 15)


@cache
def table(model, n):
    data = dc.simulate(dc.random_dag(n, seed=1), 400, model="straight")
    for column in data.columns[: {"g-square": n, "mixed": n // 3}.get(model, 0)]:
        data[column] = np.where(data[column] > 0, "up", "down")
    return data


def sizes(model):
    "On either side of the size from which kernels are always compiled."
    return [6] if model == "nonlinear" else [6, 18]


def run(model, n, **options):
    return dc.discover(table(model, n), test=model, n_jobs=1, **options)


def slow(result):
    return [str(caution) for caution in result.warnings if caution.kind == "uncompiled"]


@pytest.mark.parametrize(
    "model, name, old, harmless, real", TESTS + SCORES + COSTS, ids=lambda part: part[-12:]
)
def test_a_harmless_edit_changes_nothing(monkeypatch, model, name, old, harmless, real):
    before = [run(model, n) for n in sizes(model)]
    edit(monkeypatch, name, old, harmless)
    for n, result in zip(sizes(model), before, strict=True):
        after = run(model, n)
        assert after.edges.equals(result.edges) and after.summary() == result.summary()
        assert len(after.edges) and not slow(after)


@each_test
def test_an_edit_to_a_test_is_obeyed_and_recovery_still_runs(monkeypatch, model, name, old, harmless, real):
    before = [run(model, n) for n in sizes(model)]  # which also leaves the compiled code warm
    edit(monkeypatch, name, old, real)
    for n, result in zip(sizes(model), before, strict=True):
        after = run(model, n)
        assert len(result.tree.edges) and not len(after.tree.edges)
        assert after.method == result.method and (len(after.edges) > 0) == (model != "nonlinear")
        assert bool(slow(after)) == (name == FISHER[0])


@each_score
def test_an_edit_to_a_score_is_obeyed(monkeypatch, model, name, old, harmless, real):
    assert all(len(run(model, n).edges) for n in sizes(model))
    edit(monkeypatch, name, old, real)
    for after in (run(model, n) for n in sizes(model)):
        assert len(after.tree.edges) and after.edges.empty and not slow(after)


@pytest.mark.parametrize("model, name, old, harmless, real", TESTS[2:6] + SCORES, ids=lambda part: part[-12:])
def test_code_that_cannot_be_compiled_runs_with_a_warning(monkeypatch, model, name, old, harmless, real):
    options = {"max_order": 1, "effort": 0.01, "method": "dsep-cp+" if "family_cost" in name else "dsep-cp"}
    before = run(model, 16, **options)
    edit(monkeypatch, name, old, f"eval('1') * {old}")
    after = run(model, 16, **options)
    assert after == before and any(name.rpartition(".")[2] in caution for caution in slow(after))


def test_a_score_that_treats_parents_unequally_is_searched_in_full(monkeypatch):
    x, first, second = np.random.default_rng(0).normal(size=(3, 500))
    data = pd.DataFrame({"a": x, "b": x + first / 4, "c": x + second})
    search = dc.Search(choose_test(as_table(data)))
    assert 0 in dc.recover(search).graph.adjacent[2]
    ban = "1e9 * sum([u + v == 2 for u in parents]) + self.edge_cost"
    edit(monkeypatch, "models.linear.GaussianScore.family_cost", "self.edge_cost", ban)
    assert dc.recover(search).graph.adjacent[2] == {1}  # though the search was made before the edit
    assert not isinstance(score_of(search, 2), Shortlisted)


@pytest.mark.parametrize(
    "old, new",
    [
        ("if freedom <= 0", "if abs(r) < 0.1:\n        return 1.0\n    if freedom <= 0"),
        ("if freedom <= 0", "if order == 3:\n        return 0.0\n    if freedom <= 0"),
        ("rows - order - 3", "rows - order - 4"),
        ("return 0.0", "return 1.0"),  # which only a copied column reaches
    ],
)
def test_a_slight_edit_to_fisher_z_is_noticed(monkeypatch, old, new):
    data = table("fisher-z", 18).assign(again=lambda data: data[7])
    assert not slow(dc.discover(data, method="pc"))
    edit(monkeypatch, "method.ci_tests.z_test", old, new)
    assert slow(dc.discover(data, method="pc", n_jobs=1))


def test_nearly_collinear_columns_are_not_taken_for_an_edit():
    rng = np.random.default_rng(0)
    for noise in np.logspace(-9, -2, 15):
        values = rng.normal(size=(300, 3)) @ rng.normal(size=(3, 10)) + noise * rng.normal(size=(300, 10))
        assert not slow(dc.discover(values, method="pc", test="fisher-z"))


def test_a_broken_test_raises_its_own_error(monkeypatch):
    edit(monkeypatch, "method.ci_tests.z_test", "    z = math", "        z = math")
    with pytest.raises(UnboundLocalError):
        run("fisher-z", 18)


EDGES = """
import numpy as np, pandas as pd, dsepcp_nb as dc
numbers = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)).cumsum(axis=1), columns=["x", "y"])
signs = (numbers > 0).astype(str)
print([len(dc.discover(table).edges) for table in (numbers, signs, numbers.assign(x=signs.x))])
"""


def test_an_edit_on_disk_changes_the_answer_with_a_warm_cache(tmp_path):
    def edges():
        command, settings = [sys.executable, "-B", "-c", EDGES], {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings, text=True).strip()

    skipped = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(dc.__file__).parent, tmp_path / "dsepcp_nb", ignore=skipped)
    assert edges() == "[1, 1, 1]"
    for file in package / "models/linear.py", package / "models/categorical.py":
        file.write_text(file.read_text().replace("self.edge_cost * len(parents)", "1e9 * len(parents)"))
    assert edges() == "[0, 0, 0]"


@pytest.mark.parametrize("model", MODELS)
def test_a_replaced_pvalue_is_obeyed(model):
    test = choose_test(as_table(table("g-square" if "square" in model else model, 6)), model)
    assert len(dc.discover(test).edges) > 0
    test.pvalue = lambda x, y, given: 1.0
    assert dc.discover(test).edges.empty and not len(dc.pc(dc.Search(test)).edges)


class Truthful:
    "Answers by the position of each variable, so any silent renumbering would show."

    def pvalue(self, x, y, given):
        return dc.Oracle(self.dag).pvalue(x, y, given)


class Subclass(FisherZ):
    def pvalue(self, x, y, given):
        return Truthful.pvalue(self, x, y, given)


class MixedIn(Truthful, FisherZ):
    pass


class Unrelated(Truthful):
    def __init__(self, correlation, rows, names):
        self.names = list(names)


@pytest.mark.parametrize("kind", [Subclass, MixedIn, Unrelated])
@pytest.mark.parametrize("method", ["auto", "pc", "dsep-cp"])
def test_any_object_with_names_and_a_pvalue_is_a_test(kind, method):
    dag = dc.network("asia")
    noise = np.random.default_rng(0).normal(size=(len(dag), 200))
    test = kind(np.corrcoef(noise), 200, dag.nodes)
    test.dag = dag
    assert nx.utils.edges_equal(dc.discover(test, method=method).skeleton.edges, dag.edges)
    assert len(dc.pc(dc.Search(test)).edges) == len(dag.edges)


def test_a_test_without_names_is_refused_and_a_column_called_pvalue_is_data():
    with pytest.raises(dc.InputError, match="names"):
        dc.discover(SimpleNamespace(pvalue=lambda x, y, given: 1.0))
    assert len(dc.discover(table("fisher-z", 6).rename(columns={0: "pvalue", 1: "names"})).edges)


class Logs(Linear):
    name = "log"

    def transformed(self, values):
        return np.log(values)


@pytest.mark.parametrize("amount", [0, -1])
def test_a_new_model_names_the_columns_that_it_cannot_transform(monkeypatch, amount):
    monkeypatch.setitem(MODELS, "log", Logs())
    amounts = np.exp(table("fisher-z", 6)).set_axis([*"abcdef"], axis=1)
    amounts.loc[3, "b"], amounts.loc[4, "c"] = amount, np.nan
    with pytest.raises(dc.InputError, match="infinity or NaN.*: 'b'\\. "):
        dc.discover(amounts, test="log")


def test_a_new_model_works_in_every_later_call(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "log", Logs())
    data = table("fisher-z", 18)
    result, straight = dc.discover(np.exp(data), test="log"), dc.discover(data, test="fisher-z")
    assert result.test == "log" and result.edges.equals(straight.edges)
    result.save(tmp_path / "result.json")
    assert dc.load(tmp_path / "result.json").edges.equals(result.edges)
    counted = dc.bootstrap(np.exp(data), test="log", replicates=3, n_jobs=1)
    assert counted.edges.equals(dc.bootstrap(data, test="fisher-z", replicates=3, n_jobs=1).edges)
