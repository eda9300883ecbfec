"""An edge's strength is what a regression gives, and pictures and files carry it."""

import matplotlib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import same_color, to_hex

import dsepcp_nb as dc
from dsepcp_nb.analysis.strengths import columns_of_matrix, edge_strengths
from dsepcp_nb.files.export import graph_text
from dsepcp_nb.graphs.named_graphs import BLUE, PINK
from dsepcp_nb.plots.canvas import INK

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
NAMES = ["p44/42", "<b>", 'a"b', "$x$", "=1+1", "温度", "a\\nb", "007", "a->b", "&amp;", "x y", " padded "]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def data():
    return dc.simulate(dc.network("asia"), 1500, model="gaussian", seed=1)


@pytest.fixture(scope="module")
def shop():
    "Sales rise with adverts, fall with price and rain, peak at a middling heat and differ by town."
    random = np.random.default_rng(0)
    adverts, price, heat, noise = random.standard_normal((4, 2000))
    rain, town = random.choice(["yes", "no"], 2000), random.choice(["Hull", "Ely", "Rye"], 2000)
    sales = adverts - price - (rain == "yes") - heat**2 / 2 + (town == "Ely") + noise
    return pd.DataFrame(
        {"adverts": adverts, "price": price, "heat": heat, "rain": rain, "town": town, "sales": sales}
    )


def by_pair(result):
    return {frozenset(edge[:2]): edge.strength for edge in result.edges.itertuples(index=False)}


def by_regression(frame, graph, x, y):
    def others(cause, effect):
        joined = {*graph.pred[cause], *graph[cause]}
        return {u for u in graph.pred[effect] if u != cause and (u not in graph[effect] or u in joined)}

    given = others(x, y) | (others(y, x) if graph.has_edge(y, x) else set())
    rows = frame[[x, y, *given]].dropna()
    ends = pd.get_dummies(rows[[x, y]], drop_first=True, dtype=float).to_numpy(float)
    design = pd.get_dummies(rows[[*given]].assign(one=1), dtype=float).to_numpy(float)
    return np.corrcoef((ends - design @ np.linalg.lstsq(design, ends)[0]).T)[0, 1]


@pytest.mark.parametrize("kind", ["numbers", "gaps", "yes/no", "mixed", "wide"])
def test_strengths_equal_a_regression(data, shop, kind):
    frame, test = {
        "numbers": (data, "fisher-z"),
        "gaps": (data.mask(np.random.default_rng(0).random(data.shape) < 0.05), "fisher-z"),
        "yes/no": (data > 0, "g-square"),
        "mixed": (shop.drop(columns="heat"), "mixed"),
        "wide": (dc.simulate(dc.random_dag(501), 200), "fisher-z"),
    }[kind]
    result = dc.discover(frame, test=test, method="pc")
    assert result.edges.columns[-3] == "strength" and len(result.edges) >= 4
    for edge in result.edges.head(30).itertuples():
        if "town" in (edge.source, edge.target):
            assert np.isnan(edge.strength)
        else:
            expected = by_regression(frame, result.cpdag, edge.source, edge.target)
            assert edge.strength == pytest.approx(expected, abs=6e-4)


def test_order_units_and_a_covariance_change_nothing(data):
    expected = by_pair(dc.discover(data, test="fisher-z"))
    rescaled = data.iloc[::-1, ::-1] * np.logspace(-6, 6, 8) + 1000
    assert by_pair(dc.discover(rescaled, test="fisher-z")) == expected
    assert by_pair(dc.discover(dc.Covariance(data.cov(), len(data)))) == expected
    turned = by_pair(dc.discover(data.assign(either=-data["either"]), test="fisher-z"))
    assert turned == {pair: -value if "either" in pair else value for pair, value in expected.items()}


@pytest.mark.parametrize("gaps", [0, 0.03])
def test_the_rank_test_gives_strengths_of_ranks(data, gaps):
    frame = data.mask(np.random.default_rng(0).random(data.shape) < gaps)
    skewed, plain = (by_pair(dc.discover(table, test="rank")) for table in (np.exp(3 * frame), frame))
    assert skewed == plain and not np.isnan([*plain.values()]).any()


def test_a_u_and_a_town_have_no_sign(shop):
    known = dc.Knowledge(required=[(name, "sales") for name in shop.columns[:-1]])
    strengths = by_pair(dc.discover(shop, test=lambda x, y, z: 1.0, knowledge=known, n_jobs=1))
    signs = [np.sign(strengths[frozenset((name, "sales"))]) for name in shop.columns[:-1]]
    np.testing.assert_array_equal(signs, [1, -1, np.nan, -1, np.nan])


def test_no_data_no_strength():
    assert dc.discover(dc.Oracle(dc.network("asia"))).edges["strength"].isna().all()


def test_a_cause_that_another_parent_repeats_has_no_strength(data):
    frame = data[["smoke", "lung"]].assign(copy=2 * data["smoke"])
    known = dc.Knowledge(required=[("smoke", "lung"), ("copy", "lung")])
    assert np.isnan(by_pair(dc.discover(frame, knowledge=known))[frozenset(("copy", "lung"))])


def test_pictures_show_sign_and_size(data):
    result = dc.discover(data)
    strengths = result.edges["strength"]
    ax = result.draw()
    ax.figure.draw_without_rendering()
    shafts = [c for c in ax.collections if isinstance(c, LineCollection)]
    lines = sorted((c.get_linewidth()[0], to_hex(c.get_color()[0])) for c in shafts for _ in c.get_segments())
    assert sum(same_color(colour, PINK) for _, colour in lines) == (strengths < 0).sum() > 0
    assert sum(same_color(colour, BLUE) for _, colour in lines) == (strengths > 0).sum() > 0
    assert np.corrcoef([width for width, _ in lines], sorted(abs(strengths)))[0, 1] > 0.99
    assert "strength -0.8" in [text.get_text() for text in ax.get_legend().get_texts()]
    for graph, colours in (result, {BLUE, PINK}), (result.cpdag, {INK}):
        squares = dc.draw_matrix(graph).collections[0]
        assert {to_hex(colour).upper() for colour in squares.get_facecolor()} == colours


@pytest.mark.parametrize("suffix, parse", [(".gml", nx.parse_gml), (".graphml", nx.parse_graphml)])
def test_networkx_reads_names_types_and_strengths(suffix, parse):
    frame = dc.simulate(dc.random_dag(len(NAMES)), 500, model="gaussian").set_axis(NAMES, axis=1)
    result = dc.discover(frame.assign(lone=np.random.default_rng(0).random(500)), alpha=0.001)
    graph = parse(graph_text(result, suffix))
    assert list(graph) == list(result.cpdag) and set(graph.edges) == set(result.cpdag.edges)
    for edge in result.edges.itertuples():
        grades = {key: grade for key in ("trust", "arrow_trust") if (grade := getattr(edge, key))}
        assert (
            graph.edges[edge.source, edge.target] == {"type": edge.type, "strength": edge.strength} | grades
        )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pydot_and_pgmpy_read_ours(data):
    result = dc.discover(data)
    (dot,) = pytest.importorskip("pydot").graph_from_dot_data(graph_text(result, ".dot"))
    assert sorted(float(edge.get("strength")) for edge in dot.get_edges()) == sorted(result.edges["strength"])
    known = dc.Knowledge(required=list(result.to_dag().edges))
    directed = dc.discover(data, knowledge=known)
    read = pytest.importorskip("pgmpy.base").DAG.from_dagitty(graph_text(directed, ".dagitty"))
    assert set(read.edges) == set(directed.cpdag.edges)


def test_dagitty_text():
    graph = nx.DiGraph([("blood pressure", 'a"b'), ('a"b', "c"), ("c", 'a"b')])
    lines = ['"blood pressure"', r'"a\"b"', '"c"', r'"blood pressure" -> "a\"b"', r'"a\"b" -- "c"']
    assert graph_text(graph, ".dagitty").splitlines() == ["pdag {", *lines, "}"]


@pytest.mark.parametrize(
    "suffix, name", [(".gml", "[]"), *((".dagitty", n) for n in ("node", "", "a\nb", "C:\\"))]
)
def test_a_name_that_would_be_misread_is_refused(suffix, name):
    with pytest.raises(dc.InputError, match="cannot hold"):
        graph_text(nx.DiGraph([(name, "b")]), suffix)


STAR = nx.DiGraph((name, "sales") for name in ("adverts", "price", "heat", "rain", "town"))


def test_the_shape_of_an_edge_is_its_own_curve(shop, tmp_path):
    gappy = shop.mask(np.random.default_rng(0).random(shop.shape) < 0.03)
    gappy.to_csv(tmp_path / "shop.csv", index=False)
    for table in gappy, tmp_path / "shop.csv":
        points, means = dc.draw_edge(table, STAR, "heat", "sales").lines
        x, y = points.get_data()
        assert len(x) == len(gappy.dropna()) and np.std(y + x**2 / 2) == pytest.approx(1, abs=0.05)
        assert means.get_ydata().argmax() in range(4, 8)


def test_the_shape_of_an_edge_with_categories(shop):
    ax = dc.draw_edge(shop.replace("Ely", "$\\nosuch$"), STAR, "town", "sales", title="$\\nosuch$")
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_xticklabels()] == ["$\\nosuch$", "Hull", "Rye"]
    assert np.diff(ax.lines[1].get_ydata()) == pytest.approx([-1, 0], abs=0.15)
    ax = dc.draw_edge(shop.replace("Ely", "$\\nosuch$"), nx.Graph([("town", "sales")]), "sales", "town")
    ax.figure.draw_without_rendering()
    assert sum(line.get_ydata() for line in ax.lines) == pytest.approx(1) and len(ax.lines) == 3


def test_a_shape_that_cannot_be_drawn_is_refused(shop):
    for table, cause, message in [
        (shop, "hat", "Did you mean 'heat'"),
        (shop.drop(columns="price"), "heat", "'price'"),
        (shop.assign(price=1), "heat", "constant"),
        (shop.head(12), "heat", "too few"),
        (dc.Covariance(shop[["heat", "sales"]].cov(), 2000), "heat", "covariance matrix"),
    ]:
        with pytest.raises(dc.InputError, match=message):
            dc.draw_edge(table, STAR, cause, "sales")


def test_a_possible_parent_is_held_fixed_and_a_disputed_sign_is_not_given():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 1000))
    total = 2 * a + b
    source = columns_of_matrix(np.corrcoef([a, total, total - a + noise / 10]), 1000)
    assert edge_strengths({(0, 1): True, (0, 2): True, (1, 2): True}, source)[0, 2] < -0.9
    assert np.isnan(edge_strengths({(0, 1): True, (0, 2): True, (1, 2): False}, source)[0, 2])
    source = columns_of_matrix(np.corrcoef([a, total, total - 2 * a + noise / 10]), 1000)
    assert edge_strengths({(0, 1): True, (0, 2): False, (1, 2): False}, source)[0, 2] < -0.9
