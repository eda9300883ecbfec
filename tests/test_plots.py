"""The pictures: what they show, that nothing in them collides, and that names stay text."""

import base64
import os
import re
import subprocess
import sys
from itertools import combinations
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.path import Path

from dsepcp_nb import InputError, Oracle, discover
from dsepcp_nb.plots.canvas import RED, STROKES, labels_of, pill_widths
from dsepcp_nb.plots.layout import (
    RADIUS,
    acyclic_edges,
    crossings,
    layered_layout,
    outline,
    routes,
    slots_of,
    untangle,
)
from dsepcp_nb.plots.matrix_plots import draw_frequencies, draw_matrix
from dsepcp_nb.plots.plots import (
    draw,
    draw_comparison,
    draw_graph,
    draw_neighbourhood,
    figure_html,
    save_picture,
)
from dsepcp_nb.plots.stage_plots import draw_independence, draw_step, draw_tree
from dsepcp_nb.study.metrics import compare, cpdag_of
from dsepcp_nb.study.simulation import figure_2, network, random_dag, random_dense_dag, simulate

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = ["$x$", "$\\nosuch$", "<b>", 'a"b', "=1+1", "p44/42", "_hidden", "100%"]
STAGE_PLOTS = [draw_tree, draw_independence, draw_step]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def texts(ax):
    return [text.get_text() for text in (*ax.texts, *ax.get_yticklabels()) if ax.axison or text in ax.texts]


def drawn(ax, stroke):
    "The edges drawn with `stroke`, read back from the picture: 'a>b' with a head at b, or else 'a-b'."
    places = {text.get_text(): np.array(text.get_position()) for text in ax.texts}

    def nearest(point):
        return min(places, key=lambda name: np.hypot(*(places[name] - point)))

    heads = [c for c in ax.collections if c.zorder == 4.5]
    bases = [path.vertices[1:3].mean(axis=0) for c in heads for path in c.get_paths()]
    shafts = [c for c in ax.collections if isinstance(c, LineCollection)]
    colour, width = STROKES[stroke][:2]
    ax.figure.draw_without_rendering()
    scale = ax.texts[0].get_fontsize() / 10
    alike = [
        c
        for c in shafts
        if same_color(c.get_color(), colour) and np.isclose(c.get_linewidth()[0], width * scale)
    ]
    lines = [line for c in alike for line in c.get_segments()]
    return {
        f"{nearest(line[0])}>{nearest(line[-1])}"
        if any(np.hypot(*(base - line[-1])) < 1.5 for base in bases)
        else "-".join(sorted([nearest(line[0]), nearest(line[-1])]))
        for line in lines
    }


def uneven(seed):
    "A CPDAG with names of very different lengths."
    dag = random_dense_dag(6 + 2 * seed, density=0.3, seed=seed)
    return nx.relabel_nodes(cpdag_of(dag), lambda v: f"{v}" + "m" * (v * v % 7 * 2))


@pytest.mark.parametrize("space", [(4000, 4000), (300, 900)])
@pytest.mark.parametrize("graph", [network("sachs"), network("hepar2"), *map(uneven, range(6))])
def test_no_label_touches_another_or_lies_on_an_edge(graph, space):
    widths = pill_widths(labels_of(graph))
    layout = layered_layout(graph, widths, space)
    for x, y in combinations(graph, 2):
        dx, dy = abs(layout.centres[x] - layout.centres[y])
        assert dx > (widths[x] + widths[y]) / 2 or dy > 2 * RADIUS
    shapes = {node: Path(outline(layout.centres[node], widths[node])) for node in graph}
    edges = acyclic_edges(graph)
    for edge, line in zip(edges, routes(layout, widths, edges), strict=True):
        assert not [v for v in graph if v not in edge and shapes[v].intersects_path(Path(line), filled=False)]
        for node, end in zip(edge, line[[0, -1]], strict=True):
            dx, dy = abs(end - layout.centres[node])
            assert np.hypot(max(dx - widths[node] / 2 + RADIUS, 0), dy) == pytest.approx(RADIUS, abs=1)


def test_crossings_are_counted_as_by_the_definition():
    slots = slots_of(acyclic_edges(network("mildew")))
    orders = [np.random.default_rng(0).permutation(len(row)) for row in slots.rows]
    links = [np.argwhere(links[orders[k]][:, orders[k + 1]]) for k, links in enumerate(slots.links)]
    assert crossings(slots, orders) == sum(
        (a - b).prod() < 0 for gap in links for a, b in combinations(gap, 2)
    )


def test_a_tree_is_drawn_without_crossings():
    slots = slots_of(acyclic_edges(nx.balanced_tree(3, 3, create_using=nx.DiGraph)))
    assert crossings(slots, untangle(slots)) == 0


def test_each_edge_is_drawn_as_its_kind():
    ax = draw_graph(nx.DiGraph(["ab", "bc", "cb", "cd", "da", "de", "ed"]), highlight=["dc", "ed"])
    assert drawn(ax, "edge") == {"a>b", "d>a", "b-c", "c>d", "d-e"}
    assert drawn(ax, "picked") == {"c-d", "d-e"}
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["cause → effect", "direction unknown", "highlighted"]


def test_a_comparison_marks_each_pair_once():
    reference = nx.DiGraph(["ab", "bc", "cd", "de", "ef", "fe", "fg", "gf"])
    found = nx.DiGraph(["ab", "cb", "cd", "dc", "fe", "ga", "bd", "db"])
    ax = draw_comparison(found, reference)
    assert drawn(ax, "edge") == {"a>b", "c-d", "f>e"}
    assert drawn(ax, "reversed") == {"c>b"}
    assert drawn(ax, "false") == {"g>a", "b-d"}
    assert drawn(ax, "missing") == {"d>e", "f-g"}
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["right (3)", "missing (2)", "extra (2)", "reversed (1)"]
    assert compare(found, reference).precision == 4 / 6


def test_red_is_for_mistakes_alone():
    assert {kind for kind, stroke in STROKES.items() if stroke.colour == RED} == {
        "false",
        "missing",
        "reversed",
    }


@pytest.mark.parametrize("together", ["edge false removed tested", "edge missing false reversed"])
def test_strokes_differ_without_their_colour(together):
    for one, other in combinations([STROKES[name] for name in together.split()], 2):
        assert one.dashes != other.dashes or not 0.6 < one.width / other.width < 1 / 0.6


def test_an_edge_bends_round_a_node_that_pos_puts_in_its_way():
    graph = nx.Graph(["ac"])
    graph.add_node("b")
    ax = draw_graph(graph, pos={"a": (0, 0), "b": (1, 0), "c": (2, 0)})
    (line,), pills = ax.collections[0].get_segments(), ax.collections[1].get_paths()
    assert not pills[1].intersects_path(Path(line), filled=False)
    assert ax.get_ylim()[0] < line[:, 1].min() and line[:, 1].max() < ax.get_ylim()[1]


def test_a_matrix_has_causes_as_rows():
    ax = draw_matrix(nx.DiGraph(["ab", "bc", "cb"]))
    names = texts(ax)
    cells = [{names[int(y)] + names[int(x)] for x, y in marks.get_offsets()} for marks in ax.collections]
    assert cells == [{"ab"}, {"bc", "cb"}]


def test_frequencies_are_matched_by_name():
    ax = draw_frequencies(pd.DataFrame([[0.9, 0], [0, 0.1]], index=["a", "b"], columns=["b", "a"]))
    assert ax.images[0].get_array()[0, 1] == 0.9


def test_a_neighbourhood_reaches_as_far_as_asked():
    chain = nx.DiGraph([(0, 1), (2, 1), (2, 3)])
    assert texts(draw_neighbourhood(chain, 0)) == ["0", "1"]
    assert texts(draw_neighbourhood(chain, 0, steps=2)) == ["0", "1", "2"]


def test_draw_turns_to_the_matrix_for_a_large_or_dense_graph():
    assert not draw(network("sachs")).axison
    assert draw(nx.complete_graph(30)).axison
    assert len(draw(random_dag(2500)).collections[0].get_offsets()) == random_dag(2500).size()


@pytest.mark.parametrize("picture", [draw_graph, draw_matrix, lambda graph: draw_comparison(graph, graph)])
@pytest.mark.parametrize("nodes", [[], ["only"], [1, "1", (2, 3), ""]])
def test_graphs_without_edges(picture, nodes):
    ax = picture(nx.empty_graph(nodes))
    ax.figure.draw_without_rendering()
    assert sorted(texts(ax)) == sorted(map(str, nodes))


@pytest.mark.parametrize("pos", [{0: (1, 1), 1: (1, 1)}, {0: (0, 0), 1: (0, 1e-9)}])
def test_positions_with_no_extent(pos):
    ax = draw_graph(nx.DiGraph([(0, 1)]), pos=pos)
    ax.figure.draw_without_rendering()
    assert np.isfinite([text.get_position() for text in ax.texts]).all()


@pytest.fixture(scope="module")
def awkward():
    dag = nx.relabel_nodes(figure_2(), dict(enumerate(AWKWARD, 1)))
    return discover(Oracle(dag), method="dsep-cp", leaf_size=5)


@pytest.mark.parametrize(
    "picture",
    [
        draw,
        draw_matrix,
        *STAGE_PLOTS,
        lambda result, ax: draw_comparison(result, result, ax=ax, title="$\\nosuch$"),
        lambda result, ax: draw_neighbourhood(result, "$x$", steps=9, ax=ax),
        lambda result, ax: draw_frequencies(nx.to_pandas_adjacency(result.cpdag), ax=ax),
    ],
)
def test_every_picture_uses_the_given_axes_and_keeps_names_as_text(picture, awkward, tmp_path):
    figure = Figure(figsize=(6, 5))
    ax = figure.add_subplot()
    assert picture(awkward, ax=ax) is ax
    assert ax.get_legend() or len(figure.axes) == 2  # or else a colour bar
    assert plt.get_fignums() == [] and tuple(figure.get_size_inches()) == (6, 5)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "picture.svg")
    written = " ".join(
        text.text or "" for text in ElementTree.parse(tmp_path / "picture.svg").iterfind(".//{*}text")
    )
    assert all(name in written for name in AWKWARD)


def test_chinese_falls_back_on_a_font_that_has_it():
    if "Noto Sans CJK JP" not in {font.name for font in fontManager.ttflist}:
        pytest.skip("no Noto CJK font is installed")
    # Matplotlib warns of a missing glyph, and here a warning is an error.
    pictures = [figure_html(nx.Graph([(name, "x")])) for name in ("温度", "湿度")]
    assert pictures[0] != pictures[1]


@pytest.mark.parametrize("suffix, magic", [(".png", b"\x89PNG"), (".SVG", b"<?xml"), (".pdf", b"%PDF")])
def test_a_file_depends_on_the_graph_alone(suffix, magic, tmp_path):
    graph = cpdag_of(network("asia"))
    save_picture(graph, tmp_path / f"one{suffix}")
    save_picture(nx.DiGraph(list(graph.edges)[::-1]), tmp_path / f"other{suffix}")
    content = (tmp_path / f"one{suffix}").read_bytes()
    assert content.startswith(magic) and content == (tmp_path / f"other{suffix}").read_bytes()
    assert plt.get_fignums() == []


def test_html_needs_no_pyplot_and_no_particular_hash_seed():
    script = (
        "import sys; from dsepcp_nb.plots.plots import figure_html\n"
        "from dsepcp_nb.study.simulation import network\n"
        "assert 'matplotlib' not in sys.modules\n"
        "print(figure_html(network('sachs').to_undirected()))\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "MPLBACKEND": "tkagg"}
    html = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, check=True
    ).stdout
    assert html.decode().strip() == figure_html(network("sachs").to_undirected())
    assert base64.b64decode(re.search(rb'base64,([^"]+)"', html)[1]).startswith(b"\x89PNG")


@pytest.mark.parametrize("picture", STAGE_PLOTS)
def test_stage_plots_need_a_split(picture):
    with pytest.raises(InputError, match="no partition tree"):
        picture(SimpleNamespace(tree=None, tree_names=[]))
    with pytest.raises(InputError, match="no split to draw"):
        picture(discover(Oracle(figure_2()), method="dsep-cp", leaf_size=8))


def test_a_step_further_down_shows_its_own_variables():
    result = discover(simulate(network("mildew"), 300), method="dsep-cp")
    step = next(step for step in result.tree.walk() if step.children and len(step.variables) <= 12)
    own = {result.tree_names[v] for v in step.variables}
    for picture in (draw_independence, draw_step):
        assert set(texts(picture(step, result.tree_names))) & set(result.tree_names) == own


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: draw(pd.DataFrame()), "not DataFrame"),
        (lambda: draw_graph(figure_2(), ax=plt.subplots(2)[1]), "one matplotlib Axes"),
        (lambda: draw_graph(figure_2(), highlight=[(1, 8)]), r"\(1, 8\) is not one"),
        (lambda: draw_graph(figure_2(), highlight=(1, 2)), "as pairs"),
        (lambda: draw_graph(figure_2(), pos=[(0, 0)] * 8), "must be a dict"),
        (lambda: draw_graph(figure_2(), pos=dict.fromkeys(range(9), (0, np.nan))), "finite"),
        (lambda: draw_graph(nx.path_graph(2001)), "Use draw_matrix"),
        (lambda: draw_neighbourhood(figure_2(), 1, steps=0), "from 1 up"),
        (
            lambda: draw_comparison(figure_2(), nx.relabel_nodes(figure_2(), str)),
            "only the reference has '1'",
        ),
        (lambda: draw_frequencies(np.eye(2)), "square DataFrame"),
        (lambda: draw_frequencies(pd.DataFrame([["often"]])), "must hold numbers"),
        (lambda: draw_step(figure_2()), "not DiGraph"),
        (lambda: save_picture(figure_2(), "graph.gif"), "'.png', '.svg', '.pdf'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
