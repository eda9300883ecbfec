"Exports load in other libraries, and their files load here."

import gzip
import os
import stat
from importlib.util import find_spec
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dsepcp_nb.files.export import adjacency, to_dag, write_graph
from dsepcp_nb.files.graph_files import read_graph
from dsepcp_nb.files.text import write_atomically
from dsepcp_nb.graphs.errors import DataWarning, InputError
from dsepcp_nb.study.metrics import cpdag_of
from dsepcp_nb.study.simulation import network, random_dag

WORDS = ["p44/42", "<b>", 'a"b', "$x$", "=1+1", "'=1+1", "-x", "@x", "温度", "a\\nb", "a:b", "NA"]
WORDS += ["007", "#1", "node", "a->b", "source", "'tis"]
PHRASES = ["&amp;", "x y", " padded ", "a,b", "a;b", "a\tb", "two\nlines", "(hidden)", '"quoted"']


def chain(names):
    "Arrows along the names, the first of them undirected."
    graph = nx.path_graph(names, nx.DiGraph)
    graph.add_edge(names[1], names[0])
    return graph


def colliders(graph):
    arrows = {node: [p for p in graph.pred[node] if not graph.has_edge(node, p)] for node in graph}
    return {
        (frozenset((a, b)), node)
        for node in graph
        for a, b in combinations(arrows[node], 2)
        if not graph.has_edge(a, b) and not graph.has_edge(b, a)
    }


def extensions(graph):
    undirected = [(a, b) for a, b in graph.edges if a < b and graph.has_edge(b, a)]
    for dropped in product(*[((a, b), (b, a)) for a, b in undirected]):
        dag = graph.copy()
        dag.remove_edges_from(dropped)
        if nx.is_directed_acyclic_graph(dag) and colliders(dag) == colliders(graph):
            yield set(dag.edges)


def test_to_dag_agrees_with_trying_every_orientation():
    refused = 0
    for seed in range(300):
        graph = nx.gnp_random_graph(5, 0.4, seed=seed, directed=True)
        if possible := list(extensions(graph)):
            assert set(to_dag(graph).edges) in possible
        else:
            refused += 1
            with pytest.raises(InputError, match="No DAG fits"):
                to_dag(graph)
    assert 50 < refused < 250


def test_to_dag_on_a_large_graph_ignores_the_order_of_the_nodes():
    cpdag = cpdag_of(random_dag(3_000))
    dag = to_dag(cpdag)
    assert set(cpdag_of(dag).edges) == set(cpdag.edges)
    assert set(to_dag(nx.DiGraph(list(cpdag.edges)[::-1])).edges) == set(dag.edges)


@pytest.mark.parametrize(
    ("suffix", "names"), [(".csv", WORDS + PHRASES), (".graphml", WORDS + PHRASES), (".txt", WORDS)]
)
def test_names_come_back(tmp_path, suffix, names):
    write_graph(chain(names), tmp_path / f"graph{suffix}")
    assert set(read_graph(tmp_path / f"graph{suffix}").edges) == set(chain(names).edges)


@pytest.mark.parametrize(
    ("suffix", "name"), [(".txt", "a b"), (".txt", "a;b"), (".dot", "a\\"), (".graphml", "a\x07")]
)
def test_a_name_that_the_format_cannot_hold_is_refused(tmp_path, suffix, name):
    with pytest.raises(InputError, match="cannot hold"):
        write_graph(chain([name, "b"]), tmp_path / f"graph{suffix}")
    assert not list(tmp_path.iterdir())


def test_no_csv_cell_is_a_formula(tmp_path):
    write_graph(chain(WORDS + ["+1", "\t=1", " =1"]), tmp_path / "graph.csv")
    cells = pd.read_csv(tmp_path / "graph.csv", dtype=str, keep_default_na=False).to_numpy().ravel()
    assert "'=1+1" in cells and not any(cell.lstrip()[0] in "=+-@" for cell in cells)


def test_networkx_loads_graphml(tmp_path):
    graph = chain(WORDS + PHRASES)
    graph.add_node("alone")
    write_graph(graph, tmp_path / "graph.graphml")
    loaded = nx.read_graphml(tmp_path / "graph.graphml")
    assert list(loaded) == list(graph) and set(loaded.edges) == set(graph.edges)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pydot_loads_dot(tmp_path):
    pydot = pytest.importorskip("pydot")
    names = WORDS + PHRASES
    write_graph(chain(names), tmp_path / "graph.dot")
    (loaded,) = pydot.graph_from_dot_file(tmp_path / "graph.dot", encoding="utf-8")

    def unquoted(text):  # pydot keeps identifiers as they are spelled
        return text[1:-1].replace('\\"', '"')

    assert [unquoted(node.get_name()) for node in loaded.get_nodes()] == names
    edges = [(unquoted(e.get_source()), unquoted(e.get_destination())) for e in loaded.get_edges()]
    assert edges == list(zip(names, names[1:], strict=False))
    assert [edge.get("dir") for edge in loaded.get_edges()[:2]] == ["none", None]


def test_causal_learn_loads_tetrad_text_as_our_matrix(tmp_path):
    reader = pytest.importorskip("causallearn.utils.TXT2GeneralGraph")
    graph = cpdag_of(network("asia"))
    write_graph(graph, tmp_path / "ours.txt")
    loaded = reader.txt2generalgraph(tmp_path / "ours.txt")
    assert loaded.get_node_names() == list(graph)
    assert np.array_equal(loaded.graph, adjacency(graph, "causal-learn"))
    (tmp_path / "theirs.txt").write_text(str(loaded))
    assert set(read_graph(tmp_path / "theirs.txt").edges) == set(graph.edges)


def test_pgmpy_accepts_the_extension_and_agrees_on_bif(tmp_path):
    base, files = pytest.importorskip("pgmpy.base"), pytest.importorskip("pgmpy.readwrite")
    truth = network("asia")
    write_graph(to_dag(cpdag_of(truth)), tmp_path / "dag.csv")
    edges = pd.read_csv(tmp_path / "dag.csv")
    loaded = base.DAG(list(zip(edges["source"], edges["target"], strict=True)))
    assert loaded.is_iequivalent(base.DAG(list(truth.edges)))

    path = bundled_bif("asia")
    model = files.BIFReader(string=gzip.decompress(path.read_bytes()).decode()).get_model()
    (tmp_path / "theirs.bif").write_text(str(files.BIFWriter(model)))
    assert set(read_graph(path).edges) == set(read_graph(tmp_path / "theirs.bif").edges) == set(model.edges)


def bundled_bif(name):
    spec = find_spec("pgmpy")
    path = spec and Path(spec.origin).parent / "utils" / "example_models" / f"{name}.bif.gz"
    if not path or not path.exists():
        pytest.skip("this version of pgmpy does not ship its example networks")
    return path


@pytest.mark.parametrize("name", ["sachs", "water", "hepar2", "win95pts", "andes", "pigs"])
def test_bif_files_of_the_repository(name):
    graph = read_graph(bundled_bif(name))
    assert set(graph) == set(network(name)) and set(graph.edges) == set(network(name).edges)


@pytest.mark.parametrize(("name", "size"), [("alarm", (37, 46)), ("hepar2", (70, 123)), ("water", (32, 66))])
def test_public_tetrad_files(outside, name, size):
    graph = read_graph(outside / f"{name}.graph.txt")
    assert (len(graph), len(graph.edges)) == size and nx.is_directed_acyclic_graph(graph)


@pytest.mark.parametrize(
    "text",
    [
        "a,b c\nb c,d\n",
        "a\tb c\r\n\r\nb c\td",
        'a "b c"\n"b c"   d  \n',
        "# a -> z\nFrom;To;weight\na;b c;0,5\n;;\nb c;d;1\n",
        "sep=;\ncause;effect\na ; b c\nb c ; d\n",
        "Edges of the model,,\nsource,target,type\na,b c,Directed\nd,b c,<-\n",
        "a->b c\nd <-- b c;\n",
        'a → "b c" → d',
        'network x { property "probability ( a | d ) {" ; }\nvariable "a" {}\nvariable "b c" {}\n'
        'variable d {} // variable e {}\nprobability ("a") {} probability ("b c" "a") {}\n'
        'probability (d | "b c") {}',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_graph_in_many_spellings(tmp_path, text, encoding):
    (tmp_path / "graph").write_bytes(text.encode(encoding))
    graph = read_graph(tmp_path / "graph")
    assert set(graph) == {"a", "b c", "d"} and set(graph.edges) == {("a", "b c"), ("b c", "d")}


def test_graphml_with_numbered_nodes_and_no_directions(tmp_path):
    graph = nx.Graph([("n0", "n1")])
    nx.set_node_attributes(graph, {"n0": "é", "n1": "b"}, "name")
    nx.write_graphml(graph, tmp_path / "graph.xml", encoding="iso-8859-1")
    assert set(read_graph(tmp_path / "graph.xml").edges) == {("é", "b"), ("b", "é")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,a", "to itself"),
        (b"target,type\nb,directed", "looks like a header"),
        (b"a,b\nc", "Line 2 is not a pair"),
        (b"a -> b\nc d", "Line 2 has no arrow"),
        (b"a -> b, c", "more than names and arrows"),
        (b"a ->", "only one end"),
        (b",a,b\na,0,1\nb,0,0", "not a pair"),
        (b"source,target\na,b,c", "Line 2 has 3 cells"),
        (b"source,target,type\na,b,bidirected", "'<->'"),
        (b"source,target,type\na,b,inhibits", "'inhibits'"),
        (b"digraph {\n a -> ;\n}", "Line 2"),
        (b"<graphml><graph>", "GraphML"),
        (b"Graph Nodes:\na;b\n", "complete"),
        (b"Graph Nodes:\na;b\nGraph Edges:\n1. a --> c", "'c'"),
        (gzip.compress(b"a,b", mtime=0)[:-6], "damaged"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, content, message):
    (tmp_path / "graph").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_graph(tmp_path / "graph")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_writing_keeps_permissions_and_links(tmp_path):
    ordinary, ours, link = tmp_path / "ordinary", tmp_path / "ours", tmp_path / "link"
    ordinary.write_text("x")
    write_atomically(ours, "x")
    assert ours.stat().st_mode == ordinary.stat().st_mode
    ours.chmod(0o640)
    link.symlink_to(ours)
    write_atomically(link, b"y")
    assert link.is_symlink() and ours.read_text() == "y" and stat.S_IMODE(ours.stat().st_mode) == 0o640


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_loses_nothing(tmp_path, monkeypatch, fault):
    def fail(_):
        raise fault

    (tmp_path / "graph.csv").write_text("before")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        write_atomically(tmp_path / "graph.csv", "after")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]


def test_a_slip_in_a_name_is_pointed_out(tmp_path):
    (tmp_path / "graph").write_text("sep=;\nrain;wet\nhose;Wet")
    with pytest.warns(DataWarning, match="'wet', 'Wet'"):
        assert len(read_graph(tmp_path / "graph")) == 4
