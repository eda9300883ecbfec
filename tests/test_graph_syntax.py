"Graph and knowledge files in other programs' syntax are read rightly or refused, never as odd names."

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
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
        "dag { A -> B, B -> C }",
        'digraph { "" + "A" -> B -> C [style="bold"]; A -> C [style="dashed,invis"] }',
        "source,target,direction\nA,B,-\nC,B,<-",
        '<graphml><key id="k" for="node" attr.name="name"/><key id="s" attr.name="selected"><default>true'
        '</default></key><graph edgedefault="directed"><node id="0"><data key="k">A</data></node>'
        '<node id="1"><data key="k">B</data></node><node id="2"><data key="k">C</data></node>'
        '<edge source="0" target="1"/><edge source="1" target="2"/></graph></graphml>',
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
        "A,B\nB,C\nC,B",
        "from,to,directed\nA,B,TRUE\nB,C,FALSE",
        graphml("directed", "AB", "BC", "CB"),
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
        ("A <-> B", "Line 1.*'<->'"),
        ("pag { A --@ B }", "'--@'"),
        ("mag { A -- B }", "selection bias"),
        ("dag { A, B -> C }", "list of nodes"),
        ("dag { A -> B, C }", "list of nodes"),
        ("pdag { A -> B A -- B }", "Keep one"),
        ("pag { A @-> B B @-> A }", "feedback"),
        ("source,target,lag\nA,B,-1", "lag '-1'"),
        ("source,target,lag\nA,B,0.5", "lag '0.5'"),
        ("source,target,lag\nA,B", "lag ''"),
        ("source,target,lag\nA,A,0", "itself"),
        ("source,target,type,lag\nA,B,undirected,1", "later end"),
        ("source,target,marks,lag\nA,B,o->,1", "has a lag"),
        ('digraph unrolled { A -> "B:1" }', "later end"),
        ("Graph Nodes:\nA;B;C\nGraph Edges:\n1. A --> B 2. B --> C", "Line 4"),
        (graphml("directed", "AD"), "'D'"),
        (graphml("directed").replace("</graph>", "<hyperedge/></graph>"), "hyperedge"),
        ("digraph {" + "{" * 5000, "nested"),
        ("digraph { A -> B [dir=both] }", "'<->'"),
        ("digraph { A -> B", "end of the file"),
        ("digraph { A -> B [dir", "end of the file"),
        ("digraph { A -> B } digraph { C -> D }", "'digraph'"),
        ("digraph { IL-6 -> B }", "Quote"),
        ("digraph { A:n -> B }", "port"),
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


@pytest.mark.parametrize(
    ("statements", "edges"),
    [
        ("a, b -> c; c -> d, e", "ac bc cd ce"),
        ("a -> b, c -> d", "ab ac bd cd"),
        ("a, b [shape=box]; a -> c", "ac"),
        ("{a b} -> {c; d}", "ac ad bc bd"),
        ("a -> {b -> c} -> d", "ab ac bc bd cd"),
        ("a -> SubGraph s {b, c}", "ab ac"),
        ("a -> subgraph {b {c}}", "ab ac"),
        ("subgraph s {a b} subgraph s {c} -> d", "ad bd cd"),
        ("subgraph s {edge [dir=back]} subgraph s {a -> b} c -> d", "ba cd"),
        ("subgraph s {a} {subgraph s {b} -> c}", "bc"),
        ("a -> {b -> c} [dir=back]", "ba ca bc"),
    ],
)
def test_dot_operands_stand_for_all_their_nodes(saved, statements, edges):
    assert set(read_graph(saved(f"digraph {{ {statements} }}")).edges) == set(map(tuple, edges.split()))


@pytest.mark.parametrize(
    "text",
    [
        "dag { A -> B -> A }",
        "pdag { A -> B A <- B }",
        "digraph { A -> B; B -> A }",
        "A -> B\nB -> A",
        "source,target,type\nA,B,directed\nB,A,directed",
        "source,target,type,lag\nA,B,directed,0\nB,A,directed,0",
        "Graph Nodes:\nA;B\n\nGraph Edges:\n1. A --> B\n2. B --> A",
        "variable A {} variable B {} probability (A | B) {} probability (B | A) {}",
        graphml("directed", "AB", "BA", 'BC directed="false"'),
        'graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 type "directed" ] '
        'edge [ source 1 target 0 type "directed" ] ]',
    ],
)
def test_opposite_arrows_are_not_an_undirected_edge_where_the_format_has_one(saved, text):
    with pytest.raises(InputError, match="feedback"):
        read_graph(saved(text))


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("pag { B <-@ A B @-@ C }", ["o->", "o-o"]),
        ("mag { A -> B <-> C }", ["-->", "<->"]),
        ("mag { A -> B -> C }", ["-->", "-->"]),
        ("A o-> B <-> C", ["o->", "<->"]),
        ("digraph { A -> B [dir=both, arrowtail=odot]; B -> C }", ["o->", "-->"]),
        ("from,to,edge_type\nA,B,o-o\nC,B,<-o", ["o-o", "o->"]),
        ("Graph Nodes:\nA;B;C\nGraph Edges:\n1. A <-> B\n2. B --> C dd nl", ["<->", "-->"]),
        ("Graph Nodes:\nA;B;C\nGraph Edges:\n1. A --> B pd pl\n2. B --> C", ["-->", "-->"]),
    ],
)
def test_marks_for_hidden_causes_are_kept(saved, text, marks):
    graph = read_graph(saved(text))
    assert sorted(graph.edges(data="marks")) == [("A", "B", marks[0]), ("B", "C", marks[1])]
    data = pd.DataFrame(np.random.default_rng(0).random((50, 3)), columns=[*"ABC"])
    if marks[0] == "<->":
        assert dc.effect(data, graph, "A", "B").high.tolist() == [0]
    else:
        with pytest.raises(InputError, match=f"'A' {marks[0]} 'B' stands in the way"):
            dc.effect(data, graph, "A", "B")


@pytest.mark.parametrize("text", ["dag { w -> x -> y  %s }", "pdag { w -> x -> y; %s }"])
def test_a_bidirected_edge_in_a_dag_is_a_hidden_cause(saved, text):
    hidden, *noise = np.random.default_rng(1).normal(size=(4, 4000))
    data = pd.DataFrame({"w": hidden + noise[0], "x": hidden + noise[0] + noise[1]})
    data["y"] = 2 * data.x + 3 * hidden + noise[2]
    graph = read_graph(saved(text % "y <-> w"))
    assert dict(graph.nodes(data="latent")) == {"w": None, "x": None, "y": None, "w <-> y": True}
    (row,) = dc.effect(data, graph, "x", "y").itertuples()
    assert row.adjusted_for == ("w",) and row.estimate == pytest.approx(2, abs=0.15)
    confounded = read_graph(saved(text % "x <-> y"))
    assert dc.effect(data, confounded, "x", "y").method[0] == "instrument w"
    with pytest.raises(InputError, match="hidden common cause"):
        dc.effect(data.drop(columns="w"), confounded, "x", "y")


@pytest.mark.parametrize(
    "text",
    [
        "dag { A -> B -> C; B [latent]; C [outcome,selected] }",
        "dag { A -> B -> C; B [unobserved]; C [s] }",
        "Graph Nodes:\nA;(B);[C]\n\nGraph Edges:\n1. A --> B\n2. B --> C",
    ],
)
def test_latent_and_selected_nodes_keep_their_flags(saved, text):
    graph = read_graph(saved(text))
    assert dict(graph.nodes(data=True)) == {"A": {}, "B": {"latent": True}, "C": {"selected": True}}
    data = pd.DataFrame(np.random.default_rng(0).random((50, 3)), columns=[*"ABC"])
    for use in (
        lambda: dc.effect(data, graph, "A", "B"),
        lambda: dc.check(data, graph),
        lambda: dc.compare(graph, graph),
    ):
        with pytest.raises(InputError, match="'C' as selected"):
            use()


@pytest.mark.parametrize(
    "text",
    [
        "From;To;Lag\nA;B;2\nB;B;1.0",
        "digraph { A -> B [lag=2]; B -> B [lag=1] }",
        'dag unrolled { "A:2" -> B; "B:1" -> B; "B:2" -> "B:1" }',
    ],
)
def test_lags_in_each_syntax(saved, text):
    graph = read_graph(saved(text))
    assert set(graph.edges) == {(("A", 2), ("B", 0)), (("B", 1), ("B", 0))} and len(graph) == 6
