"""The choice of a model, the check, and what is said when evidence is lacking."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.study.simulation import random_dense_dag

DAG = random_dense_dag(20, density=0.15, seed=0)
CHOICES = {"paper": "fisher-z", "t-noise": "fisher-z", "exponential-noise": "fisher-z", "curved": "curved"}
CHOICES |= dict.fromkeys(["skewed", "wild-cells", "five-point", "counts"], "rank")
quietly = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")


@pytest.mark.parametrize("world", CHOICES)
def test_the_cheapest_model_is_chosen_in_any_order(world):
    data = dc.simulate(DAG, 1000, model=world)
    result = dc.discover(data)
    assert (result.test, result.warnings) == (CHOICES[world], ()) and dc.compare(result, DAG).f1 > 0.93
    assert result.notes[0].startswith("The model is") and dc.check(data, DAG).passed
    shuffled = dc.discover(data.sample(frac=1, random_state=0).iloc[:, ::-1])
    assert shuffled == result and shuffled.test == result.test


@quietly
def test_rows_that_depend_on_each_other_get_the_same_graph_in_any_order():
    data = dc.simulate(DAG, 1000, model="pooled")
    result, shuffled = dc.discover(data), dc.discover(data.sample(frac=1, random_state=0))
    assert "not independent" in result.warnings[0] and (shuffled, shuffled.test) == (result, result.test)


def test_a_named_test_is_kept():
    assert dc.discover(dc.simulate(DAG, 1000, model="curved"), test="fisher-z").test == "fisher-z"


def test_independent_skewed_columns_get_no_edges():
    assert len(dc.discover(np.random.default_rng(0).lognormal(sigma=1.5, size=(1000, 50))).edges) <= 1


@quietly
def test_pooled_real_data_get_a_warning_and_fail_the_check():
    with pytest.warns(dc.DataWarning, match="not independent"):
        result = dc.discover(dc.sachs_data())
    assert not dc.check(dc.sachs_data(), result).passed


@quietly
@pytest.mark.parametrize("test", ["auto", "mixed"])
def test_graded_children_are_not_joined(test):
    random = np.random.default_rng(0)
    z, labels = random.normal(size=5000), np.array(["oak", "ash", "elm"])
    grades = {name: labels[np.digitize(z + random.normal(size=5000), [-0.6, 0.6])] for name in "abcd"}
    result = dc.discover(pd.DataFrame({"z": z, **grades}), test=test)
    assert result.skeleton.degree["z"] == 4 and len(result.edges) <= 5


def test_rare_flags_are_not_joined_by_one_shared_row():
    random = np.random.default_rng(0)
    flags = pd.DataFrame(random.random((5000, 30)) < 0.002).assign(z=random.normal(size=5000))
    assert len(dc.discover(flags).edges) <= 1


@quietly
@pytest.mark.parametrize(
    "options", [{}, {"method": "pc"}, {"test": "curved"}, {"test": "nonlinear"}, {"hidden": True}]
)
def test_a_nearly_empty_column_is_untested(options, tmp_path):
    data = dc.simulate(nx.DiGraph([("a", "c"), ("b", "c")]), 600, model="gaussian")
    result = dc.discover(data.assign(lab=pd.Series(np.random.default_rng(0).normal(size=12))), **options)
    result.save(tmp_path / "result.json")
    for each in result, dc.load(tmp_path / "result.json"):
        assert each.skeleton.degree["lab"] == 0 and each.untested["rows"].tolist() == [12] * 3
        assert "only 12 rows" in str(each.explain("a", "lab")) and "could not be tested" in each.summary()


def test_explain_gives_the_rows_of_the_test(tmp_path):
    data = dc.simulate(nx.DiGraph([("a", "b"), ("b", "c")]), 600, model="gaussian")
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.15)
    dc.discover(data).save(tmp_path / "result.json")
    assert f"on {len(data.dropna())} rows" in str(dc.load(tmp_path / "result.json").explain("a", "c"))


@quietly
@pytest.mark.parametrize("n, shares", [(30, [0.8] + [0] * 29), (30, 0.4), (400, 0.05)])
def test_recovery_runs_with_any_gaps(n, shares):
    dag = dc.random_dag(n)
    data = dc.simulate(dag, 500)
    result = dc.discover(data.mask(np.random.default_rng(0).random(data.shape) < shares))
    assert result.method == "dsep-cp+" and dc.compare(result, dag).f1 > 0.9


def test_recovery_runs_on_categories_with_no_complete_rows(outside):
    data = pd.read_csv(outside / "alarm.discrete.txt", sep=r"\s+")
    result = dc.discover(data.mask(np.random.default_rng(0).random(data.shape) < 0.15))
    assert (
        result.method == "dsep-cp+"
        and dc.compare(result, dc.read_graph(outside / "alarm.graph.txt")).f1 > 0.95
    )


def test_a_score_of_your_own_is_obeyed():
    data = dc.simulate(dc.network("asia"), 300)
    result = dc.discover(data, score=lambda v, parents: len(parents) - 9 * (v == "tub" and "xray" in parents))
    assert [set(edge) for edge in result.skeleton.edges] == [{"tub", "xray"}]


def test_the_commands_check_and_estimate(tmp_path, capsys):
    x, noise = np.random.default_rng(0).normal(size=(2, 500))
    pd.DataFrame({"x": x, "y": 2 * x + noise, "z": noise[::-1]}).to_csv(
        data := str(tmp_path / "d.csv"), index=False
    )
    for name, edge in ("right", "x,y"), ("wrong", "x,z\nz,y"):
        (tmp_path / f"{name}.csv").write_text(f"source,target\n{edge}\n")
    assert main(["check", data, str(tmp_path / "wrong.csv"), "-o", str(tmp_path / "check.png")]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("x,y,z,")
    assert main(["check", data, str(tmp_path / "wrong.csv"), "--strict"]) == 1
    capsys.readouterr()
    assert main(["effect", data, str(tmp_path / "right.csv"), "x", "y", "--contrast", "-1", "1"]) == 0
    assert float(capsys.readouterr().out.splitlines()[1].split(",")[0]) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("arguments", [["--random", "100000000"], ["asia", "--rows", "1000000000"]])
def test_a_huge_simulation_is_refused_at_once(arguments, capsys):
    assert main(["simulate", *arguments]) == 2 and "limited to" in capsys.readouterr().err
