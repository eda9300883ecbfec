"""Hidden causes: exact under the oracle, and understood or refused by all that takes a result."""

import pickle
import random
from itertools import chain, combinations, permutations, product

import networkx as nx
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.study.simulation import random_dense_dag

ARCS = [("a", "b"), ("u", "b"), ("u", "c"), ("d", "c"), ("c", "e"), ("f", "g")]
DAG = nx.DiGraph(ARCS)
DATA = dc.simulate(DAG, 3000, model="gaussian").drop(columns="u")
MARKS = {("a", "b"): "o->", ("b", "c"): "<->", ("c", "e"): "-->", ("d", "c"): "o->", ("f", "g"): "o-o"}


def marks_of(result):
    return {(a, b): marks for a, b, marks in result.edges[["source", "target", "marks"]].values}


def ends_of(marks):
    "The mark at the first node of each ordered pair."
    return {(a, b): m[0].replace("<", ">") for (a, b), m in marks.items()} | {
        (b, a): m[2] for (a, b), m in marks.items()
    }


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def separations(dag, seen, pairs):
    return (nx.is_d_separator(dag, x, y, set(z)) for x, y in pairs for z in subsets([*set(seen) - {x, y}]))


def pag_by_enumeration(dag, seen):
    "The marks that all ancestral graphs with the same independences share. It uses none of the rules."
    apart = [pair for pair in combinations(seen, 2) if any(separations(dag, seen, [pair]))]
    edges, wanted = (
        [pair for pair in combinations(seen, 2) if pair not in apart],
        [*separations(dag, seen, apart)],
    )
    found = {end: set() for pair in edges for end in (pair, pair[::-1])}
    for kinds in product([("-", ">"), (">", "-"), (">", ">")], repeat=len(edges)):
        other = nx.empty_graph(seen, nx.DiGraph)
        for (x, y), kind in zip(edges, kinds, strict=True):
            other.add_edges_from(
                {"->": [(x, y)], ">-": [(y, x)], ">>": [((x, y), x), ((x, y), y)]}["".join(kind)]
            )
        confounded = [pair for pair in edges if pair in other]
        if not nx.is_directed_acyclic_graph(other) or any(
            nx.has_path(other, *p) or nx.has_path(other, *p[::-1]) for p in confounded
        ):
            continue
        if all(a == b for a, b in zip(separations(other, seen, apart), wanted, strict=True)):
            for (x, y), kind in zip(edges, kinds, strict=True):
                found[x, y].add(kind[0])
                found[y, x].add(kind[1])
    return {end: marks.pop() if len(marks) == 1 else "o" for end, marks in found.items()}


def test_the_oracle_gives_the_marks_that_enumeration_does():
    kinds = set()
    for seed in range(150):
        dag = random_dense_dag(7, density=0.3, seed=seed)
        hidden = sorted(dag, key=dag.out_degree)[-2:]
        marks = marks_of(dc.discover(dc.Oracle(dag, hidden=hidden), hidden=True, max_order=None, n_jobs=1))
        if len(marks) <= 6:
            assert ends_of(marks) == pag_by_enumeration(dag, [v for v in dag if v not in hidden]), seed
            kinds |= set(marks.values())
    assert len(kinds) == 4


def may_swap(parents, spouses, a, b):
    "Whether a --> b and a <-> b give the same independences (Zhang and Spirtes, 2005)."
    above, new = set(), parents[b] - {a}
    while new:
        above |= new
        new = set().union(*(parents[v] for v in new)) - above
    if a in above or parents[a] - parents[b] or spouses[a] - parents[b] - spouses[b] - {b}:
        return False
    colliders, new = set(), spouses[a] & parents[b]
    while new:  # look for a discriminating path
        colliders |= new
        if any((parents[v] | spouses[v]) - parents[b] - spouses[b] for v in new):
            return False
        new = set().union(*(spouses[v] & parents[b] for v in new)) - colliders - {a}
    return True


def marks_met_on_a_walk(dag, seen):
    "Wander from the true ancestral graph among its equals. After each stretch, yield the marks so far."
    parents, spouses = ({v: set() for v in seen} for _ in range(2))
    above, met = {v: nx.ancestors(dag, v) for v in seen}, {}
    for a, b in permutations(seen, 2):
        if not nx.is_d_separator(dag, a, b, (above[a] | above[b]) & set(seen) - {a, b}):
            met[a, b] = {"-" if a in above[b] else ">"}
            if b not in above[a]:
                (parents if a in above[b] else spouses)[b].add(a)
    chance = random.Random(0)
    for _ in range(300):
        for a, b in chance.choices(list(met), k=5000) if met else ():
            if b not in parents[a] and may_swap(parents, spouses, a, b):
                parents[b] ^= {a}
                spouses[b] ^= {a}
                spouses[a] ^= {b}
                met[a, b] |= {"-", ">"}
        yield {end: min(marks) if len(marks) == 1 else "o" for end, marks in met.items()}


@pytest.mark.parametrize("method, seeds", [("auto", range(200)), ("pc", range(200, 300))])
def test_the_oracle_gives_the_marks_that_equivalent_graphs_share(method, seeds):
    for seed in seeds:
        dag = random_dense_dag(10, density=0.28, seed=seed)
        hidden = random.Random(seed).sample(sorted(dag, key=dag.out_degree)[-5:], 2)
        oracle = dc.Oracle(dag, hidden=hidden)
        ours = ends_of(marks_of(dc.discover(oracle, method=method, hidden=True, max_order=None, n_jobs=1)))
        assert ours in marks_met_on_a_walk(dag, [v for v in dag if v not in hidden]), seed


@pytest.mark.parametrize("options", [{}, {"method": "dsep-cp"}, {"test": "rank"}, {"test": "curved"}])
def test_data_give_the_marks(options):
    result = dc.discover(DATA, hidden=True, **options)
    assert marks_of(result) == MARKS and dc.compare(result, DAG).shd == 0
    assert dc.discover(DATA.iloc[::-1, ::-1], hidden=True, **options) == result


def test_knowledge_sets_marks():
    known = dc.Knowledge(required=[("a", "b")], tiers=[["g"], ["f"]])
    marks = marks_of(dc.discover(DATA, hidden=True, knowledge=known))
    assert (marks["a", "b"], marks["g", "f"], marks["b", "c"]) == ("-->", "o->", "<->")


def test_marks_are_explained_saved_drawn_and_exported(tmp_path):
    result = dc.discover(DATA, hidden=True)
    assert "'a' causes 'b', or something unmeasured causes both" in str(result.explain("b", "a"))
    assert result.explain("b", "a").marks == "<-o" and result.explain("a", "b").arrow is None
    result.save(tmp_path / "result.json")
    for again in dc.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result)):
        assert again == result != dc.discover(DATA) and again.edges.equals(result.edges)
        assert all(again.explain(*pair) == result.explain(*pair) for pair in combinations(DATA, 2))
    result.write(tmp_path / "graph.txt")
    assert all(f"{a} {m} {b}" in (tmp_path / "graph.txt").read_text() for (a, b), m in MARKS.items())
    assert "<img" in result._repr_html_() and dc.draw_matrix(result) and dc.draw_neighbourhood(result, "c")


@pytest.mark.parametrize("name", ["edges.csv", "graph.txt"])
def test_marks_are_read_back(tmp_path, name):
    dc.discover(DATA, hidden=True).write(tmp_path / name)
    assert {(a, b): m for a, b, m in dc.read_graph(tmp_path / name).edges(data="marks")} == MARKS


def test_what_cannot_hold_marks_refuses(tmp_path):
    result = dc.discover(DATA, hidden=True)
    for refused in (
        result.to_dag,
        result.adjacency,
        *(
            lambda end=end: result.write(tmp_path / f"graph.{end}")
            for end in ("graphml", "gml", "dot", "dagitty")
        ),
        lambda: dc.effect(DATA, result, "f", "g"),
        lambda: dc.simulate(result.pag, 10),
        lambda: dc.discover(DATA, hidden=True, lags=1),
        lambda: dc.discover(DATA, hidden=True, orient="non-gaussian"),
        lambda: dc.discover(DATA, hidden=["u"]),
    ):
        with pytest.raises(dc.InputError):
            refused()


def test_the_bootstrap_counts_marks():
    counted = dc.bootstrap(DATA, hidden=True, replicates=8)
    assert {(a, b): m for a, b, m in counted.consensus().edges(data="marks")} == MARKS
    assert counted.edges.query("source == 'b' and target == 'c'")["<->"].item() > 0.7


def test_the_command_prints_marks(tmp_path, capsys):
    DATA.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "truth.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in ARCS))
    arguments = [
        "discover",
        str(tmp_path / "data.csv"),
        "--hidden",
        "--reference",
        str(tmp_path / "truth.csv"),
    ]
    assert main([*arguments, "-o", str(tmp_path / "graph.png")]) == 0
    printed, said = capsys.readouterr()
    assert [line.split(",")[-3] for line in printed.splitlines()] == [
        "marks",
        *MARKS.values(),
    ] and "F1 1.00" in said
    assert main([*arguments, "-o", str(tmp_path / "graph.dot")]) == 2
