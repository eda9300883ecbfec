"""A graph's nodes keep their meaning: a lag is not hidden, a latent node is, and a file equals its result."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
NOISE = np.random.default_rng(0).normal(size=(4, 2000))
SERIES = pd.DataFrame({"a": NOISE[0], "b": 0.9 * np.roll(NOISE[0], 1) + NOISE[1]})
CONFOUNDED = pd.DataFrame({"u": NOISE[0], "z": NOISE[0] + NOISE[1]})
CONFOUNDED["x"] = CONFOUNDED.z + NOISE[2]
CONFOUNDED["y"] = 2 * CONFOUNDED.x + CONFOUNDED.u + NOISE[3]
UNMARKED = {
    "g.txt": "Graph Nodes:\na;b;a:1;b:1\n\nGraph Edges:\n1. a:1 --> b\n",
    "g.csv": "source,target,type\na:1,b,directed\nb,a,undirected\n",
    "g.dot": 'digraph { a; "a:1" -> b }',
}


def graph_in(folder, name, text):
    (folder / name).write_text(text)
    return dc.read_graph(folder / name)


@pytest.mark.parametrize("name", UNMARKED)
def test_a_lag_that_the_file_does_not_mark_is_refused_by_name(tmp_path, name):
    graph = graph_in(tmp_path, name, UNMARKED[name])
    with pytest.raises(dc.InputError, match="no column for 'a:1'"):
        dc.effect(SERIES, graph, "a", "b")
    with pytest.raises(dc.InputError, match="no column for 'a:1'"):
        dc.check(SERIES, graph)


def test_each_cure_for_an_unmarked_lag_works(tmp_path):
    shifted, drawn = SERIES.assign(**{"a:1": SERIES.a.shift()}), nx.DiGraph({"a:1": ["b"], "a": []})
    marked = graph_in(tmp_path, "g.csv", "source,target,lag\na,b,1\n")
    for data, graph in (shifted, drawn), (SERIES, marked):
        assert dc.effect(data, graph, "a:1", "b").estimate[0] == pytest.approx(0.9, abs=0.05)
    assert dc.check(SERIES, drawn, lags=1).passed
    assert "'a:1'" in dc.check(SERIES.assign(**{"a:1": 0}), drawn).notes[0]  # a column, though of no use


def test_a_name_with_a_colon_is_hidden_if_it_is_no_lag_of_a_column():
    graph = nx.DiGraph([("ratio:1", "y"), ("x", "y")])
    assert "'ratio:1'" in " ".join(dc.effect(CONFOUNDED, graph, "x", "y").attrs["notes"])


def test_a_latent_node_is_hidden_though_a_column_has_its_name(tmp_path):
    graph = graph_in(tmp_path, "g.dagitty", "dag { u [latent]  u -> z -> x -> y  u -> y }")
    (row,) = dc.effect(CONFOUNDED, graph, "x", "y").itertuples()
    assert row.adjusted_for == ("z",) and row.low < 2 < row.high
    with pytest.raises(dc.InputError, match="'u' as latent"):
        dc.effect(CONFOUNDED, graph, "u", "y")
    with pytest.raises(dc.InputError, match="hidden common cause"):
        dc.effect(CONFOUNDED.drop(columns="z"), graph, "x", "y")
    other = CONFOUNDED.assign(u=CONFOUNDED.x + NOISE[3][::-1])  # something else of the same name
    verdict = dc.check(other, graph)
    assert verdict.pairs.empty and verdict.notes == dc.check(other.drop(columns="u"), graph).notes
    del graph.nodes["u"]["latent"]
    assert len(dc.check(other, graph).pairs)


@pytest.mark.parametrize("suffix", [".csv", ".txt", ".dot", ".graphml"])
def test_a_lagged_result_equals_its_own_file(tmp_path, suffix):
    result = dc.discover(SERIES, lags=3)
    result.write(path := tmp_path / f"g{suffix}")
    graph = dc.read_graph(path)
    assert dc.compare(result, graph) == dc.compare(graph, result) == (1, 1, 1, 1, 1, 1, 0)
    later = graph_in(tmp_path, "later.csv", "source,target,lag\na,b,2\n")
    assert dc.compare(result, later) == dc.compare(later, result) == (0, 0, 0, 0, 0, 0, 2)


def test_the_command_line_names_the_flag_for_hidden_causes(tmp_path, capsys):
    (tmp_path / "dag.csv").write_text("source,target\na,b\n")
    (tmp_path / "pag.txt").write_text("Graph Nodes:\na;b\n\nGraph Edges:\n1. a o-> b\n")
    assert main(["score", str(tmp_path / "dag.csv"), str(tmp_path / "pag.txt")]) == 2
    assert "--hidden" in capsys.readouterr().err
