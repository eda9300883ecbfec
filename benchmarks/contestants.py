"""A thin adapter for each program, and the one judge of their answers.

A learner takes the table and does all its work. It returns a function that converts its answer to a networkx
graph, in which an undirected edge is a pair of arcs. The clock stops before that conversion.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from dsepcp_nb.graphs.arrows import as_pag, named_pag
from dsepcp_nb.study.metrics import compare

Answer = Callable[[], nx.DiGraph]
Learner = Callable[[pd.DataFrame], Answer]
ALPHA, MAX_ORDER = 0.05, 3  # our defaults, which the peers are given too


def ours(data: pd.DataFrame, **options: Any) -> Answer:
    "This package, through `discover`."
    from dsepcp_nb import discover  # here, so that it adds nothing to a peer's memory

    result = discover(data, **options)

    def answer() -> nx.DiGraph:
        graph = getattr(
            result, "pag" if "hidden" in options else "unrolled" if "lags" in options else "cpdag"
        )
        graph.graph["warned"] = bool(result.warnings)
        return graph

    return answer


def warm_up_wide(data: pd.DataFrame) -> None:
    "The harness warms up on a small table. Given that one, load the code that only very wide tables use."
    if data.shape[1] <= 20:
        ours(pd.DataFrame(np.random.default_rng(0).random((100, 3000))), effort=0.01)


def named_graph(names: Any, arcs: Iterable[Any]) -> nx.DiGraph:
    "The graph on `names` with these `arcs`, whose ends are given by position."
    graph = nx.empty_graph(list(names), nx.DiGraph)
    graph.add_edges_from((names[int(tail)], names[int(head)]) for tail, head in arcs)
    return graph


def andrey_pc(data: pd.DataFrame, test: str = "fisherz", workers: int = -1) -> Answer:
    "PC from andrey-core. Starting its workers can cost more than it saves, so it also runs without them."
    import andrey

    with andrey.config(num_workers=workers):
        found = andrey.pc(data.to_numpy(), alpha=ALPHA, indep_test=test, max_depth=MAX_ORDER)

    def answer() -> nx.DiGraph:
        edges = found.structure.oriented_edges(index=True)
        backward = [(y, x) for x, y, kind in edges if kind != "directed"]
        return named_graph(data.columns, [(x, y) for x, y, _ in edges] + backward)

    return answer


def bnlearn_pc(data: pd.DataFrame, test: str = "zf") -> Answer:
    "PC from bnlearn-port. Its name for Fisher z is 'zf', and for G² 'mi'."
    import pybnlearn

    table = data.set_axis([str(v) for v in range(data.shape[1])], axis=1)
    table = table.astype("category") if test == "mi" else table
    found = pybnlearn.pc_stable(table, test=test, alpha=ALPHA, max_sx=MAX_ORDER)
    return lambda: named_graph(data.columns, found.arcs)


def causal_learn_pc(data: pd.DataFrame) -> Answer:
    "PC from causal-learn, with Fisher z. In its matrix, -1 at (i, j) marks a tail at i."
    from causallearn.search.ConstraintBased.PC import pc

    found = pc(data.to_numpy(), ALPHA, "fisherz", stable=True, max_k=MAX_ORDER, show_progress=False)
    return lambda: named_graph(data.columns, np.argwhere(found.G.graph == -1))


def flop(data: pd.DataFrame, restarts: int = 0) -> Answer:
    "FLOP from flopsearch. Its penalty is set so that an edge costs what it costs in our recovery."
    import flopsearch

    rows, variables = data.shape
    matrix = flopsearch.flop(data.to_numpy(), 1 + 2 * math.log(variables) / math.log(rows), restarts=restarts)
    return lambda: named_graph(data.columns, np.argwhere(matrix))


def spanning_tree(data: pd.DataFrame) -> Answer:
    "The tree of the strongest rank correlations, after Chow and Liu (1968). It has no arrows."
    tree = nx.maximum_spanning_tree(nx.from_numpy_array(data.rank().corr().abs().fillna(0).to_numpy()))
    return lambda: named_graph(data.columns, tree.to_directed().edges)


def andrey_fci(data: pd.DataFrame, method: str = "fci") -> Answer:
    "FCI or GFCI from andrey-core. Its matrix holds the mark at the row's end: 1 tail, 2 head, 3 circle."
    import andrey

    with andrey.config(num_workers=1):
        found = getattr(andrey, method)(data.to_numpy(), alpha=ALPHA, max_depth=MAX_ORDER)

    def answer() -> nx.DiGraph:
        ends, names = found.structure.to_numpy(), data.columns
        marks = {(x, y): f"{' -<o'[ends[x, y]]}-{' ->o'[ends[y, x]]}" for x, y in np.argwhere(ends)}
        kept = {
            (x, y): m
            for (x, y), m in marks.items()
            if m in ("-->", "o->") or (x < y and m[0] + m[2] not in ("<-", "<o"))
        }
        return named_pag(names, {(names[x], names[y]): m for (x, y), m in kept.items()})

    return answer


def pcmci_plus(data: pd.DataFrame, lags: int, alpha: float = 0.01) -> Answer:
    "PCMCI+ from tigramite, with partial correlations. A panel's groups are centred, and given one by one."
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    names = [name for name in data if name not in ("group", "step", "timestamp")]
    runs = [run[names] for _, run in data.groupby("group")] if "group" in data else [data[names]]
    frame = DataFrame(
        dict(enumerate((run - run.mean()).to_numpy() for run in runs)), analysis_mode="multiple"
    )
    found = PCMCI(frame, ParCorr()).run_pcmciplus(tau_max=lags, pc_alpha=alpha)["graph"]
    links = np.argwhere((found != "") & (found != "<--"))
    return lambda: nx.DiGraph([((names[x], int(lag)), (names[y], 0)) for x, y, lag in links])


CONTESTANTS: dict[str, Learner] = {
    "default": ours,
    **{method: partial(ours, method=method) for method in ("dsep-cp+", "dsep-cp", "pc")},
    "linear": partial(ours, test="fisher-z"),
    "non-gaussian": partial(ours, orient="non-gaussian"),
    "andrey": andrey_pc,
    "andrey, serial": partial(andrey_pc, workers=1),
    "bnlearn": bnlearn_pc,
    "causal-learn": causal_learn_pc,
    "FLOP": flop,
    "FLOP, 20 restarts": partial(flop, restarts=20),
    "tree": spanning_tree,
}


def _judge_marks(found: nx.DiGraph, dag: nx.DiGraph) -> dict[str, float]:
    "The skeleton against the MAG, and how many of the arrowheads and the --> are true of the DAG."
    edges = list(found.edges(data="marks"))
    heads = [(a, b) for a, b, m in edges if m[2] == ">"] + [(b, a) for a, b, m in edges if m[0] == "<"]
    causes = [nx.has_path(dag, a, b) for a, b, marks in edges if marks == "-->"]
    return {
        "f1": compare(found, dag, up_to_equivalence=False).f1,
        "edges": len(edges),
        "heads_right": float(np.mean([not nx.has_path(dag, b, a) for a, b in heads] or [True])),
        "causes_right": float(np.mean(causes or [1])),
        "causes": sum(causes),
    }


def _judge_links(found: nx.DiGraph, truth: nx.DiGraph) -> dict[str, float]:
    "F1 on the links between different series: with their lags, or as pairs if the truth has no lags."
    with_lags = truth.graph["kind"] == "links"

    def links(graph: nx.DiGraph) -> set[Any]:
        between = [(a, b, lag) for (a, lag), (b, _) in graph.edges if a != b]
        return {(a, b, lag) if lag and with_lags else frozenset((a, b)) for a, b, lag in between}

    ours, theirs = links(found), links(truth)
    return {"f1": 2 * len(ours & theirs) / (len(ours) + len(theirs)), "edges": len(ours)}


def _judge_skeleton(found: nx.DiGraph, truth: nx.DiGraph) -> dict[str, float]:
    "F1 on the joined pairs, and counts of them and of arrows. The truth may have cycles and self-loops."
    ours, theirs = ({frozenset((a, b)) for a, b in graph.edges if a != b} for graph in (found, truth))
    right = [truth.has_edge(a, b) for a, b in found.edges if not found.has_edge(b, a)]
    counts = {"edges": len(ours), "true": len(ours & theirs), "directed": len(right), "right": sum(right)}
    return {"f1": 2 * counts["true"] / (len(ours) + len(theirs)), **counts}


def judge(found: nx.DiGraph, dag: nx.DiGraph) -> dict[str, float]:
    "The skeleton F1, the SHD between CPDAGs, the edges, and the recall and F1 of the DAG's arrows."
    told = {name: float(found.graph[name]) for name in ("warned", "saved_mb") if name in found.graph}
    if as_pag(found) is not None:
        return _judge_marks(found, dag) | told
    if dag.graph.get("kind") in ("links", "pairs"):
        return _judge_links(found, dag) | told
    if dag.graph.get("kind") == "skeleton":
        return _judge_skeleton(found, dag) | told
    if len(dag) > len(found):  # an ordinary run on a table with hidden causes, which is there for its time
        dag = dag.subgraph(found)
    scores, edges = compare(found, dag), len(set(map(frozenset, found.edges)))
    arrows = compare(found, dag, up_to_equivalence=False)
    found_arrows = {"arrows": arrows.arrow_recall, "arrow_f1": arrows.arrow_f1}
    return {"f1": scores.f1, "shd": scores.shd, "edges": edges, **found_arrows, **told}
