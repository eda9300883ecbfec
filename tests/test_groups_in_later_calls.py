"""Groups in the calls that follow a search, and results that those calls cannot take."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.graphs.errors import collecting

TRUTH = nx.DiGraph([("a", "x"), ("b", "x"), ("x", "y"), ("a", "y"), ("y", "z")])


def sites(outliers=0):
    "Ten sites, each of which shifts x one way and y the other. The effect of x on y is 2."
    rng, site = np.random.default_rng(0), np.arange(10).repeat(150)
    shift, (a, b, x, y, z, other) = rng.normal(0, 2, 10)[site], rng.normal(size=(6, 1500))
    x += a + b + shift
    y += 2 * x + a - 3 * shift
    data = pd.DataFrame({"a": a, "b": b, "x": x, "y": y, "z": z + y / 2, "other": other})
    data.iloc[rng.choice(1500, outliers, replace=False)] = rng.uniform(100, 400, (outliers, 6))
    return data.assign(site=[f"s{number}" for number in site])


def test_outliers_within_groups_do_not_make_the_rows_dependent():
    with collecting(quiet=True) as cautions:
        dc.discover(sites(outliers=6), groups="site")
        assert dc.check(sites(outliers=6), TRUTH, groups="site").passed
    assert "autocorrelation" not in {caution.kind for caution in cautions}


def test_dependent_rows_within_groups_are_still_found():
    data = sites(outliers=6).assign(z=lambda data: data.z + 3 * np.sin(np.arange(1500) / 5))
    assert dc.check(data, TRUTH, groups="site").objections[0].kind == "autocorrelation"


def test_an_effect_is_adjusted_for_groups(tmp_path, capsys):
    ((estimate, given),) = dc.effect(sites(), TRUTH, "x", "y", groups="site")[
        ["estimate", "adjusted_for"]
    ].values
    assert estimate == pytest.approx(2, abs=0.06) and "site" in given
    sites().to_csv(data := tmp_path / "data.csv", index=False)
    nx.to_pandas_edgelist(TRUTH).to_csv(graph := tmp_path / "graph.csv", index=False)
    assert main(["effect", str(data), str(graph), "x", "y", "--groups", "site"]) == 0
    assert f"\n{estimate:.4f}"[:5] in capsys.readouterr().out


def test_an_effect_orders_the_rows_by_time():
    rain, noise = np.random.default_rng(0).normal(size=(2, 1000))
    data = pd.DataFrame({"rain": rain, "river": 0.9 * np.roll(rain, 1) + noise, "day": range(1000)})
    dag, shuffled = dc.discover(data, lags=1, time="day").to_dag(), data.sample(frac=1, random_state=0)
    assert dc.effect(shuffled, dag, "rain:1", "river", time="day").estimate[0] == pytest.approx(0.9, abs=0.1)


def test_the_dag_of_a_result_asks_for_its_groups(tmp_path):
    dag = dc.discover(sites(), groups="site").to_dag()
    nx.write_graphml(dag, tmp_path / "dag.graphml")
    with pytest.warns(dc.DataWarning, match="groups='site'"):
        dc.effect(sites(), dag, "x", "y")
    with collecting(quiet=True) as cautions:
        assert dc.effect(sites(), dag, "x", "y", groups="site").estimate[0] == pytest.approx(2, abs=0.06)
    assert "groups left out" not in {caution.kind for caution in cautions}


def test_a_result_with_hidden_causes_is_adjusted_for_its_groups():
    result = dc.discover(sites(), groups="site", hidden=True)
    (row,) = dc.effect(sites(), result, "x", "y").itertuples()
    assert row.low < 2 < row.high and row.adjusted_for == ("a", "site")


def test_the_bootstrap_takes_options_and_no_result():
    data = sites().drop(columns="site").sample(300, random_state=0)
    counted = dc.bootstrap(data, test="flexible", floor=0, replicates=2, n_jobs=1)
    assert counted.result.test == "flexible" and counted.result.settings["floor"] == 0
    for arguments in (data, counted.result), (counted.result,):
        with pytest.raises(dc.InputError, match="the table and no result"):
            dc.bootstrap(*arguments)
