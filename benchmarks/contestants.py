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

from dsepcp_nb.study.metrics import compare

Answer = Callable[[], nx.DiGraph]
Learner = Callable[[pd.DataFrame], Answer]
ALPHA, MAX_ORDER = 0.05, 3


def ours(data: pd.DataFrame, **options: Any) -> Answer:
    "This package, through `discover`."
    from dsepcp_nb import discover  # here, so that it adds nothing to a peer's memory

    result = discover(data, alpha=ALPHA, max_order=MAX_ORDER, **options)
    return lambda: result.cpdag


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


CONTESTANTS: dict[str, Learner] = {
    "default": ours,
    **{method: partial(ours, method=method) for method in ("dsep-cp+", "dsep-cp", "pc")},
    "non-gaussian": partial(ours, orient="non-gaussian"),
    "andrey": andrey_pc,
    "andrey, serial": partial(andrey_pc, workers=1),
    "bnlearn": bnlearn_pc,
    "causal-learn": causal_learn_pc,
    "FLOP": flop,
    "FLOP, 20 restarts": partial(flop, restarts=20),
}


def judge(found: nx.DiGraph, dag: nx.DiGraph) -> dict[str, float]:
    "The skeleton F1, the SHD between CPDAGs, the number of edges, and the share of true arrows found."
    scores, edges = compare(found, dag), len(set(map(frozenset, found.edges)))
    arrows = compare(found, dag, up_to_equivalence=False).arrow_recall
    return {"f1": scores.f1, "shd": scores.shd, "edges": edges, "arrows": arrows}
