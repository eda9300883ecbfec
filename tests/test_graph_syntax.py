"Graph and knowledge files in other programs' syntax are read rightly or refused, never as odd names."

import networkx as nx
import pytest

from dsepcp_nb import DataWarning, InputError, Knowledge, read_graph
from dsepcp_nb.files.export import GRAPH_SUFFIXES, write_graph
from dsepcp_nb.graphs.knowledge import in_column_names

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return path

    return save


def graphml(default, *edges):
    nodes = "".join(f'<node id="{node}"/>' for node in "ABC")
    lines = "".join(f'<edge source="{ends[0]}" target="{ends[1]}" {ends[2:]}/>' for ends in edges)
    return f'<graphml><graph edgedefault="{default}">{nodes}{lines}</graph></graphml>'


@pytest.mark.parametrize(
    "text",
    [
        "dag { A -> B -> C }",
        "dag{A->B C<-B}",
        'dag {\nbb="0,0,1,1"\nA [exposure,pos="-1.2,0.5"]\nC [outcome]\nA -> B [pos="0,1"]\nB -> C\n}',
        "# drawn by hand\ndigraph { A -> B -> C }",
        '/* a -> z */ strict digraph "my graph" {\n rankdir=LR; node [w=1] // z -> a\n "A" -> B; B -> C }',
        "digraph G { subgraph cluster_0 { label=<<b>x</b>>; A -> B } {B} -> {C}; A -> C [style=invis] }",
        "digraph { { edge [dir=back]; B -> A } B -> C [weight=-2.5] }",
        "digraph { 0 [label=A]; 1 [label=B]; 2 [label=C]; edge [dir=both, arrowtail=none]; 0 -> 1 -> 2 }",
        "1. A --> B\n2. B --> C dd nl",
        "- A -> B\n- B -> C",
        "1) A -> B\n2) C <- B",
        "Graph Nodes:\nA;(B);[C]\n\nGraph Edges:\n1. A --> B\n2. B --> C",
        'Creator "igraph"\ngraph\n[ directed 1 node [ id 0 name "A" ] node [ id 1 name "B" ] '
        'node [ id 2 name "C" ] edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]',
        graphml("undirected", 'AB directed="true"', 'BC directed="1"'),
    ],
)
def test_a_chain_in_each_syntax(saved, text):
    graph = read_graph(saved(text))
    assert set(graph) == set("ABC") and set(graph.edges) == {("A", "B"), ("B", "C")}


@pytest.mark.parametrize(
    "text",
    [
        "pdag { A -> B -- C }",
        "graph { A -- B [dir=forward]; B -- C }",
        "digraph { A -> B; B -> C [arrowhead=none] }",
        graphml("directed", "AB", 'BC directed="0"'),
        graphml("directed", "AB", 'BC directed="false"'),
        graphml("undirected", 'AB directed="1"', "BC"),
    ],
)
def test_one_undirected_edge_in_each_syntax(saved, text):
    assert set(read_graph(saved(text)).edges) == {("A", "B"), ("B", "C"), ("C", "B")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A -> B [weight=2]", "Line 1 has more than names"),
        ('A -> "B" [color=red]', "Line 1 has more than names"),
        ("A -> {B C}", "Line 1 has more than names"),
        ('g <- dagitty("dag { A -> B }")', "Line 1 has more than names"),
        ("A -->|causes| B", "Line 1 has more than names"),
        ("A -> B + C", "Line 1 has more than names"),
        ("[A][B|A]", "not a pair"),
        ("dag {\nA <-> B }", "Line 2.*'<->'"),
        ("pag { A @-> B }", "'@->'"),
        ("digraph { A -> B [dir=both] }", "'<->'"),
        ("digraph { A -> B [dir=both, arrowtail=odot] }", "'o->'"),
        ("digraph { A -> B", "end of the file"),
        ("digraph { A -> B [dir", "end of the file"),
        ("digraph { A -> B } digraph { C -> D }", "'digraph'"),
        ("digraph { IL-6 -> B }", "Quote"),
        ("digraph { A:n -> B }", "':'"),
        ("graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "GML"),
        (graphml("directed", 'AB directed="maybe"'), "'maybe'"),
        (graphml("directed").replace("</graphml>", "<graph/></graphml>"), "2 graphs"),
    ],
)
def test_other_syntax_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(saved(text))


@pytest.mark.parametrize("suffix", GRAPH_SUFFIXES)
def test_every_format_that_is_written_is_read(tmp_path, suffix):
    names = ["p44/42", "<b>", 'a"b', "温度", "a\\nb", "a->b", "007", "#1", "edge", "//x", "{", "a&b"]
    graph = nx.path_graph(names, nx.DiGraph)
    graph.add_edge(names[1], names[0])
    write_graph(graph, tmp_path / f"graph{suffix}")
    found = read_graph(tmp_path / f"graph{suffix}")
    assert set(found) == set(names) and set(found.edges) == set(graph.edges)


def test_a_name_that_tetrad_would_take_for_a_selection_node_is_not_written(tmp_path):
    with pytest.raises(InputError, match=r"cannot hold '\[Ca\]'"):
        write_graph(nx.DiGraph([("[Ca]", "b")]), tmp_path / "graph.txt")


def test_a_hash_is_part_of_a_name(saved):
    text = "/knowledge comma\naddtemporal\n# by date\n0 age, # of visits, item #\n1 cost // later"
    assert Knowledge.read(saved(text)).tiers == (("age", "# of visits", "item #"), ("cost",))
    assert Knowledge.read(saved('addtemporal\n0 #1 a#b "# of visits"')).tiers == (
        ("#1", "a#b", "# of visits"),
    )
    with pytest.warns(DataWarning, match="Line 2.*'# of visits sex' was skipped"):
        assert Knowledge.read(saved("addtemporal\n0 age # of visits sex")).tiers == (("age",),)


def test_wildcards(saved):
    text = "addtemporal\n1* x*\n2 *_late\nforbiddirect\n*_late *_late\nrequiredgroup\nx1\n*_late"
    known = in_column_names(Knowledge.read(saved(text)), ["x1", "x.2", "ax", "a_late", "b_late"])
    assert known == Knowledge(
        tiers=[["x1", "x.2"], ["a_late", "b_late"]],
        forbidden_within=[0],
        forbidden=[("a_late", "b_late"), ("b_late", "a_late")],
        required=[("x1", "a_late"), ("x1", "b_late")],
    )
    assert in_column_names(Knowledge(tiers=[["a*b"]]), ["a*b", "ab"]).tiers == (("a*b",),)
    with pytest.raises(InputError, match="'x1' is in two tiers"):
        in_column_names(Knowledge(tiers=[["x*"], ["*1"]]), ["x1"])
    with pytest.raises(InputError, match="matches none"):
        in_column_names(Knowledge(tiers=[["y*"]]), ["x1"])
