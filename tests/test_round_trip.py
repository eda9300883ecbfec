"Whatever is written reads back with its lags and marks, and a damaged file is an InputError."

import gzip
import io
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.files.export import GRAPH_SUFFIXES, graph_text, write_graph
from dsepcp_nb.graphs.arrows import TYPES, named_pag
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.graphs.named_graphs import Lagged, named_strengths, summary_graph

NAMES = [
    "a",
    "a:1",
    "a:0",
    "a:1:0",
    "a:01",
    ":2",
    "b:",
    "1",
    "n2",
    "007",
    "NA",
    "lag",
    "marks",
    "source",
    "kind:",
]
NAMES += [
    "unrolled",
    "edge",
    "o",
    "o->",
    "-->",
    "a<->b",
    "=1+1",
    "'=1+1",
    'a"b',
    "#1",
    "//x",
    "{",
    "温度",
    "a&b",
    "+",
]
NAMES += [
    "x y",
    " padded ",
    "a,b",
    "a;b",
    "two\nlines",
    "(a)",
    "[a]",
    "node",
    "C:\\",
    "Graph Nodes:",
    "variable x {",
]
FORMS = ["plain", "hidden", "lagged"]


def random_graph(form, names, rng):
    "A graph in the form of a result's cpdag, pag or unrolled."
    pairs = [(a, b) for place, a in enumerate(names) for b in names[place + 1 :] if rng.random() < 0.5]
    if form == "hidden":
        marks = rng.permutation(list(TYPES))[: rng.integers(1, 5)]  # sometimes only -->
        return named_pag(names, {pair: str(rng.choice(marks)) for pair in pairs})
    graph = nx.empty_graph(names, nx.DiGraph)
    graph.add_edges_from([*pairs, *((b, a) for a, b in pairs if rng.random() < 0.3)])
    if form == "lagged":
        graph = nx.DiGraph(nx.relabel_nodes(graph, lambda name: Lagged(name, 0)), kind="unrolled")
        past = [Lagged(name, lag) for lag in (1, 2) for name in names]
        graph.add_nodes_from(past)
        graph.add_edges_from((a, Lagged(b, 0)) for a in past for b in names if rng.random() < 0.3)
    return graph


def assert_same(found, graph, suffix):
    assert found.graph == graph.graph
    assert set(found.edges(data="marks")) == set(graph.edges(data="marks"))
    assert set(map(type, found)) <= set(map(type, graph))
    assert set(found) <= set(graph) if suffix == ".csv" else list(found) == list(graph)


def refusal_is_due(suffix, form):
    return form == "hidden" and suffix not in (".csv", ".txt")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("suffix", GRAPH_SUFFIXES)
def test_a_graph_reads_back_or_is_refused(tmp_path, suffix, form):
    rng, path, read = np.random.default_rng(0), tmp_path / f"graph{suffix}", 0
    for trial in range(120):
        names = rng.choice(NAMES if trial % 3 else NAMES[:6], rng.integers(1, 5), replace=False).tolist()
        graph = random_graph(form, names, rng)
        try:
            write_graph(graph, path)
        except dc.InputError as error:
            assert suffix != ".csv"
            assert ("marks" if refusal_is_due(suffix, form) else "cannot hold") in str(error)
            continue
        with collecting(quiet=True):
            assert_same(dc.read_graph(path), graph, suffix)
        read += 1
    assert read == 0 if refusal_is_due(suffix, form) else read > 60


@cache
def found(form):
    "A table and its result. In the series, two columns drive each other and one drives itself."
    noise = np.random.default_rng(0).normal(size=(800, 4))
    if form == "lagged":
        for t in range(1, len(noise)):
            noise[t, :2] += noise[t - 1, :2] @ [[0.4, 0.5], [-0.4, 0]]
    noise[:, 2] += noise[:, 0] + noise[:, 1]
    noise[:, 3] += noise[:, 2]
    data = pd.DataFrame(noise, columns=["a", "b", "c:1", "=d"])
    return data, dc.discover(data, **{"plain": {}, "hidden": {"hidden": True}, "lagged": {"lags": 1}}[form])


def outcome_of(call, *arguments, **options):
    try:
        with collecting(quiet=True) as cautions:
            return repr(call(*arguments, **options)), cautions
    except dc.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("suffix", "form"), [(s, form) for s in GRAPH_SUFFIXES for form in FORMS if not refusal_is_due(s, form)]
)
def test_a_result_read_back_is_treated_like_its_graph(tmp_path, suffix, form):
    data, result = found(form)
    graph = getattr(result, {"plain": "cpdag", "hidden": "pag", "lagged": "unrolled"}[form])
    result.write(path := tmp_path / f"graph{suffix}")
    assert_same(again := dc.read_graph(path), graph, suffix)
    assert dc.compare(again, graph, up_to_equivalence=False).shd == 0
    for call, rest in (
        (dc.effect, ("a", "b")),
        (dc.effect, ("c:1", "=d")),
        (dc.effect, ("a:1", "b")),
        (dc.check, ()),
    ):
        assert outcome_of(call, data, again, *rest) == outcome_of(call, data, graph, *rest)
    if form == "lagged":
        summary = summary_graph(again)
        assert summary.nodes["a"]["lags"] == summary["a"]["b"]["lags"] == summary["b"]["a"]["lags"] == (1,)
        assert nx.utils.graphs_equal(summary, result.cpdag)
        assert named_strengths(again) == ({} if suffix in (".txt", ".dagitty") else named_strengths(graph))


def test_what_networkx_writes_of_a_result_reads_back(tmp_path):
    for graph in (
        found("plain")[1].cpdag,
        found("hidden")[1].pag,
        found("lagged")[1].unrolled.subgraph([Lagged("a", 1), Lagged("b", 0)]),
    ):
        nx.write_graphml(graph, path := tmp_path / "graph.graphml")
        assert set(dc.read_graph(path).edges(data="marks")) == set(graph.edges(data="marks"))
    nx.write_gml(found("lagged")[1].cpdag, path)
    with pytest.raises(dc.InputError, match="summary of a time series"):
        dc.read_graph(path)


def damaged(raw, count=100):
    "Copies of `raw` that are cut short, or that have a few bytes changed."
    rng = np.random.default_rng(0)
    for _ in range(count):
        yield raw[: rng.integers(len(raw))]
        changed = bytearray(raw)
        for place in rng.integers(len(raw), size=rng.integers(1, 4)):
            changed[place] = rng.choice([rng.integers(256), rng.choice(list(raw))])
        yield bytes(changed)


def refusals(read, raw, path):
    count = 0
    for content in damaged(raw):
        path.write_bytes(content)
        try:
            with collecting(quiet=True):
                read(path)
        except dc.InputError:
            count += 1
    return count


@pytest.mark.parametrize("suffix", GRAPH_SUFFIXES)
def test_a_damaged_graph_file_never_gives_a_bare_error(tmp_path, suffix):
    for form in FORMS:
        if not refusal_is_due(suffix, form):
            raw = graph_text(found(form)[1], suffix).encode()
            assert refusals(dc.read_graph, raw, tmp_path / "graph") > 20


@pytest.mark.parametrize("suffix", [".graphml", ".gml", ".dot", ".dagitty"])
def test_a_graph_file_that_lacks_its_end_is_refused(tmp_path, suffix):
    raw = graph_text(found("lagged")[1], suffix).encode().rstrip()
    for length in range(20, len(raw), 7):
        (path := tmp_path / "graph").write_bytes(raw[:length])
        with pytest.raises(dc.InputError):
            dc.read_graph(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_damaged_knowledge_and_bif_never_give_a_bare_error(tmp_path, pack):
    known = b'/knowledge\naddtemporal\n1* a "b c"\n2- d*\nforbiddengroup\na\nd e\nrequiredirect\na e\n'
    bif = b"network x {}\nvariable a {}\nvariable b {}\nprobability (a) {}\nprobability (b | a) {}\n"
    assert refusals(dc.Knowledge.read, pack(known), tmp_path / "file") > 50
    assert refusals(dc.read_graph, pack(bif), tmp_path / "file") > 50


def saved_table(form, path):
    frame = found("plain")[0].head(12).round(2).set_axis([*"wxyz"], axis=1).assign(z=[*"pqr"] * 4)
    writers = {
        "csv": lambda: frame.to_csv(path),
        "covariance": lambda: path.write_text("/covariance\n164\na b c\n1\n.3 1\n-.2 .5 1\n"),
        "xlsx": lambda: frame.to_excel(path, engine="openpyxl"),
        "parquet": lambda: frame.to_parquet(path),
        "feather": lambda: frame.to_feather(path, compression="uncompressed"),
        "npy": lambda: np.save(path, frame.iloc[:, :3]),
        "dta": lambda: frame.astype({"z": "category"}).to_stata(path, version=118),
        "sav": lambda: pytest.importorskip("pyreadstat").write_sav(frame, str(path)),
    }
    writers[form]()
    return path.read_bytes()


@pytest.mark.filterwarnings("ignore::UnicodeWarning")  # pandas, on Stata's damaged text
@pytest.mark.parametrize("form", ["csv", "covariance", "xlsx", "parquet", "feather", "npy", "dta", "sav"])
def test_a_damaged_table_never_gives_a_bare_error(tmp_path, form):
    raw = saved_table(form, path := tmp_path / f"table.{form}")
    assert dc.read_table(io.BytesIO(raw)) is not None and refusals(dc.read_table, raw, path) > 50
