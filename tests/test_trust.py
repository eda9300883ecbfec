"""The grades of edges and arrows: that they exist, what they tell apart, and where they show."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from scipy import stats

import dsepcp_nb as dc
from dsepcp_nb.files.export import edge_table
from dsepcp_nb.graphs.named_graphs import GRADES, named_grades
from dsepcp_nb.plots.canvas import offscreen_axes
from dsepcp_nb.study.series import simulate_series

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
ASIA = dc.simulate(dc.network("asia"), 1000)
SERIES = simulate_series([("rain", "rain", 1), ("rain", "river", 2), ("river", "dam", 0)], 1000)


def room(rows=1000):
    "A lamp, recorded with error, lights two sensors. The edge between the sensors is false."
    lamp, *noise = np.random.default_rng(0).normal(size=(4, rows))
    return pd.DataFrame({"red": lamp + noise[0] / 3, "near": lamp + noise[1] / 2, "far": lamp + noise[2] / 2})


def grades(result, column="trust"):
    return {frozenset(row[:2]): row[2] for row in result.edges[["source", "target", column]].values}


def spearman(x, y, z):
    design = np.column_stack([np.ones(len(x)), z])
    return stats.spearmanr(*(v - design @ np.linalg.lstsq(design, v)[0] for v in (x, y))).pvalue


def least_squares(column, parents):
    design = np.column_stack([np.ones(len(ASIA)), ASIA[parents]])
    return np.log(np.linalg.lstsq(design, ASIA[column])[1][0]) + 0.011 * len(parents)  # in units of its own


RUNS = {
    **{method: (ASIA, {"method": method}) for method in ("auto", "dsep-cp", "pc", "cp", "capa", "sada")},
    **{test: (ASIA, {"test": test}) for test in ("rank", "curved", "flexible", "nonlinear")},
    "own test": (ASIA, {"test": spearman}),
    "own score": (ASIA, {"score": least_squares}),
    "covariance": (dc.Covariance(ASIA.cov(), 1000), {}),
    "categories": (ASIA.apply(pd.qcut, q=3, labels=["x", "b", "m"]).astype(str), {}),
    "gaps": (ASIA.mask(np.random.default_rng(0).random(ASIA.shape) < 0.1), {}),
    "gaps, pc": (ASIA.mask(np.random.default_rng(0).random(ASIA.shape) < 0.1), {"method": "pc"}),
    "groups": (ASIA.add(np.arange(1000) // 5 % 7, axis=0).assign(g=np.arange(1000) // 5), {"groups": "g"}),
    "hidden": (ASIA, {"hidden": True}),
    "non-gaussian": (ASIA, {"orient": "non-gaussian"}),
    "lags": (SERIES, {"lags": 2}),
}


@pytest.mark.parametrize("name", RUNS)
def test_every_run_is_graded_and_keeps_its_grades(name, tmp_path):
    data, options = RUNS[name]
    edges = (result := dc.discover(data, **options)).edges
    assert list(edges)[-2:] == ["trust", "arrow_trust"] and edges["trust"].isin(GRADES).all()
    assert edges["trust"].eq("firm").mean() >= 0.5
    assert edges["arrow_trust"].eq("").equals(edges["type"].eq("undirected"))
    arrows = edges[edges["arrow_trust"] != ""]
    assert (arrows["arrow_trust"].map(GRADES.index) <= arrows["trust"].map(GRADES.index)).all()
    result.save(tmp_path / "result.json")
    assert (again := dc.load(tmp_path / "result.json")).edges.equals(edges)
    assert again.record.trust == result.record.trust
    a, b, grade = edges[["source", "target", "trust"]].iloc[0]
    assert again.explain(a, b).trust == grade and f"The edge is {grade}: " in again.explain(a, b).text


@pytest.mark.parametrize("method", ["auto", "pc"])
@pytest.mark.parametrize("rows", [1000, 200_000])
def test_a_leftover_is_not_firm_however_long_the_table(rows, method):
    result = dc.discover(room(rows), method=method)
    found = {pair: GRADES.index(grade) for pair, grade in grades(result).items()}
    assert found.pop(frozenset({"near", "far"})) < min(found.values())
    assert (
        "is left once 'red' is held fixed, and a little error in 'red'" in result.explain("near", "far").text
    )


def test_edges_that_have_no_correlation_are_firm():
    a, b, c, *noise = np.random.default_rng(0).normal(size=(5, 2000))
    data = pd.DataFrame({"a": a, "b": b, "c": c, "product": a * b + noise[0] / 3, "u": c**2 + noise[1]})
    expected = dict.fromkeys(map(frozenset, [("a", "product"), ("b", "product"), ("c", "u")]), "firm")
    assert grades(dc.discover(data, test="flexible")) == expected
    assert grades(dc.discover(data[["c", "u"]], test="curved", method="pc")) == {frozenset("cu"): "firm"}


@pytest.mark.parametrize("method", ["auto", "pc"])
def test_chance_edges_are_seldom_firm(method):
    edges = dc.discover(np.random.default_rng(0).normal(size=(100, 1500)), method=method).edges
    assert len(edges) > 10 and edges["trust"].eq("firm").mean() < (0.35 if method == "auto" else 0.01)


def test_clean_sparse_data_are_seldom_doubtful():
    tables = (dc.simulate(dc.random_dag(30, seed=seed), 500, seed=seed) for seed in range(5))
    assert pd.concat(dc.discover(data).edges["trust"] for data in tables).eq("doubtful").mean() < 0.08


def test_the_order_of_rows_and_columns_is_nothing_to_the_grades():
    for data in dc.sachs_data()[:800], RUNS["categories"][0].sample(5000, replace=True, random_state=0):
        options = {"test": "rank"} if data.shape[1] == 11 else {"method": "pc"}
        one, other = (
            dc.discover(d, **options) for d in (data, data.sample(frac=1, random_state=1).iloc[:, ::-1])
        )
        assert one.edges.equals(other.edges) and one.record.trust == other.record.trust


def test_what_the_user_requires_is_theirs():
    result = dc.discover(room(), knowledge=dc.Knowledge(required=[("near", "far")]))
    (edge,) = result.edges.query("source == 'near' and target == 'far'").itertuples()
    assert (edge.reason, edge.trust, edge.arrow_trust) == ("knowledge", "firm", "firm")
    assert "on your word" in result.explain("near", "far").text
    tiered = dc.discover(room(), knowledge=dc.Knowledge(tiers=[["red"], ["near"], ["far"]]))
    assert grades(tiered, "arrow_trust")[frozenset({"near", "far"})] == "doubtful"


def test_an_arrow_is_no_firmer_than_the_other_half_of_its_collider():
    draws = np.random.default_rng(0).normal(size=(1000, 3))
    strong, weak, noise = np.linalg.qr(draws - draws.mean(axis=0))[0].T  # exactly uncorrelated
    data = pd.DataFrame({"strong": strong, "weak": weak, "y": strong / 2 + 0.08 * weak + noise})
    result = dc.discover(data, method="pc")
    answer = result.explain("strong", "y")
    assert (answer.reason, answer.trust, answer.arrow_trust) == ("collider", "firm", "doubtful")
    assert "rests on the doubtful edge between 'weak' and 'y'" in answer.text


def test_without_data_there_are_no_grades_and_the_summary_says_why():
    result = dc.discover(dc.Oracle(dc.network("asia")))
    assert set(result.edges["trust"]) == {""} and "no data to grade them by" in result.summary()
    assert result.explain("smoke", "lung").trust is None


def test_a_file_without_grades_opens_and_damaged_grades_do_not(tmp_path):
    dc.discover(ASIA).save(path := tmp_path / "result.json")
    saved = json.loads(path.read_text())
    first, *rest = saved.pop("trust")
    path.write_text(json.dumps(saved))
    assert set(dc.load(path).edges["trust"]) == {""} and "no grades" in dc.load(path).summary()
    for damage in {"edge": "sure"}, {"left": 2}, {"given": 99}, {"limit": [0, 99]}, None:
        kept = [first | {"grades": first["grades"] | damage}] if damage else []
        path.write_text(json.dumps(saved | {"trust": kept + rest}))
        with pytest.raises(dc.InputError):
            dc.load(path)


def test_the_summary_opens_with_the_counts():
    first, second, *_ = dc.discover(room()).summary().splitlines()
    assert first.endswith("Edges: 0 firm, 2 fair and 1 doubtful.") and "of firm edges were true" in second


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("hidden", ".csv"), *((n, s) for n in ("auto", "lags") for s in (".csv", ".graphml", ".gml", ".dot"))],
)
def test_graph_files_carry_the_grades(name, suffix, tmp_path):
    data, options = RUNS[name]
    (result := dc.discover(data, **options)).write(path := tmp_path / f"graph{suffix}")
    expected = named_grades(getattr(result, "unrolled", result))
    assert named_grades(again := dc.read_graph(path)) == expected and len(expected) == len(result.edges)
    assert sorted(edge_table(again)["trust"]) == sorted(result.edges["trust"])


def test_drawings_fade_what_is_doubtful():
    def legend(ax):
        return {text.get_text() for text in ax.get_legend().get_texts()}

    result = dc.discover(room())
    ax = result.draw(ax=offscreen_axes())
    lines = [each for each in ax.collections if isinstance(each, LineCollection)]
    faintest, *others = sorted(each.get_color()[0, 3] for each in lines for _ in each.get_segments())
    assert faintest < min(others) < 1 and legend(ax) & set(GRADES) == {"fair", "doubtful"}
    assert {"fair", "doubtful"} < legend(dc.draw_matrix(result, ax=offscreen_axes()))
    assert not legend(dc.draw_graph(nx.DiGraph(result.cpdag), ax=offscreen_axes())) & set(GRADES)
    lagged = dc.discover(room().assign(near=lambda d: d["near"].shift(1)).dropna(), lags=1)
    assert "firm" in legend(lagged.draw(ax=offscreen_axes(), unrolled=True))


def test_the_bootstrap_always_finds_a_leftover_but_shows_its_grade():
    counted = dc.bootstrap(room(), replicates=5, n_jobs=1)
    assert counted.edges["frequency"].eq(1).all() and grades(counted) == grades(counted.result)
    assert grades(counted)[frozenset({"near", "far"})] == "doubtful"


def clinic():
    age, *noise = np.random.default_rng(0).normal(size=(5, 1000))
    bmi, chol = 0.7 * age + noise[0], 0.7 * age + noise[1]
    ill = 0.6 * (bmi + chol) + noise[2]
    return pd.DataFrame({"age": age, "bmi": bmi, "chol": chol, "ill": ill, "fee": ill + noise[3]})


COMPUTED = {
    "sum": lambda d: d.bmi + d.chol,
    "rounded": lambda d: (d.bmi + d.chol).round(1),
    "ratio": lambda d: (d.bmi + 10) / (d.chol + 10) ** 2,
    "gaps": lambda d: (d.bmi + d.chol).round(1).mask(d.index % 10 == 0),
}


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("name", COMPUTED)
def test_no_edge_at_a_computed_column_is_firm(name, hidden, tmp_path):
    data = clinic().assign(total=COMPUTED[name])
    dc.discover(data, hidden=hidden).save(tmp_path / "result.json")
    (warning,) = (result := dc.load(tmp_path / "result.json")).warnings
    assert warning.kind == "collinear" and set(warning.columns) == {"bmi", "chol", "total"}
    firm = [pair for pair, grade in grades(result).items() if grade == "firm"]
    assert firm == [{"ill", "fee"}] and "firm" not in grades(result, "arrow_trust").values()
    assert warning in dc.check(data, result).notes and "computed" in result.explain("bmi", "total").text


def test_a_required_edge_at_a_computed_column_stays_firm():
    known = dc.Knowledge(required=[("bmi", "total")])
    result = dc.discover(clinic().assign(total=COMPUTED["rounded"]), knowledge=known)
    assert result.warnings and result.explain("bmi", "total").trust == "firm"


def test_precise_sensors_of_one_cause_are_not_computed_columns():
    lamp, *noise = np.random.default_rng(0).normal(size=(3, 1000))
    result = dc.discover(pd.DataFrame({"lamp": lamp, "a": lamp + noise[0] / 50, "b": lamp + noise[1] / 50}))
    assert not result.warnings and len(result.edges) == 2


def test_explain_reconciles_a_large_gain_with_weak_evidence():
    record = dc.discover(room()).record
    weak = {pair: trust._replace(edge="doubtful", gain=-1.0) for pair, trust in record.trust.items()}
    assert "the score gain overstates it" in dc.Result(record._replace(trust=weak)).explain("red", "far").text


def test_the_summary_says_what_firm_arrows_have_meant():
    assert "of firm arrows pointed the right way" in dc.discover(ASIA).summary()
