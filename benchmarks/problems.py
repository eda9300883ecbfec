"""Recipes for tables whose graph is known. Each process builds its own, so nothing large has to travel."""

import math
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from dsepcp_nb.study.series import SHARED, random_links, simulate_series
from dsepcp_nb.study.simulation import network, random_dag, random_dense_dag, sachs_data, simulate


class Problem(NamedTuple):
    "A table and the DAG behind it. The same recipe gives every contestant the same rows."

    graph: str  # a network's name, one of the SHAPES and a size, or the stem of a pair of files
    rows: int = 500
    model: str = "paper"  # any model of `simulate`, "mixed", "gaps", "hidden", a time series' or a file's
    seed: int = 0
    folder: str = ""  # where the files are
    quick: bool = False  # a small stand-in, which shows only that a suite runs


def problems(graphs: Iterable[str], rows: int = 500, model: str = "paper", seeds: int = 3) -> list[Problem]:
    "Each of the `graphs` under so many `seeds`."
    return [Problem(graph, rows, model, seed) for graph in graphs for seed in range(seeds)]


def random_graphs(*sizes: int, rows: int = 500, seeds: int = 3) -> list[Problem]:
    "The paper's random DAGs. A seed draws the graph as well as the rows."
    return problems([f"random {size}" for size in sizes], rows, seeds=seeds)


def network_problems(names: Iterable[str], model: str = "paper") -> list[Problem]:
    "The paper's networks at 500 rows. The peers are slow on the two largest, so those get fewer seeds."
    seeds = {"andes": 5, "pigs": 3}
    return [Problem(name, 500, model, seed) for name in names for seed in range(seeds.get(name, 10))]


def _directed(graph: nx.Graph) -> nx.DiGraph:
    "`graph` with each edge pointing from its later node to its earlier one."
    graph = nx.convert_node_labels_to_integers(graph)
    dag = nx.empty_graph(len(graph), nx.DiGraph)
    dag.add_edges_from((max(edge), min(edge)) for edge in graph.edges)
    return dag


def _of_degree(degree: int) -> Callable[[int, int], nx.DiGraph]:
    return lambda n, seed: random_dense_dag(n, density=min(degree / (n - 1), 0.5), seed=seed)


SHAPES: dict[str, Callable[[int, int], nx.DiGraph]] = {
    "random": lambda n, seed: random_dag(n, seed=seed),
    "independent": lambda n, _: nx.empty_graph(n, nx.DiGraph),
    **{f"degree-{degree}": _of_degree(degree) for degree in (3, 8, 16)},
    "hubs": lambda n, seed: _directed(nx.barabasi_albert_graph(n, 4, seed)),
    "grid": lambda n, _: _directed(nx.grid_2d_graph(math.isqrt(n), math.isqrt(n))),
}
FROM_FILES = ("file", "curves", "sachs", "conditions", "server", "known")


def _dag(problem: Problem) -> nx.DiGraph:
    kind, _, size = problem.graph.partition(" ")
    if size:
        n = 2 * math.isqrt(int(size)) if problem.quick else int(size)
        return SHAPES[kind](n, problem.seed)
    dag = network(kind)
    if problem.quick:
        connected = nx.dfs_preorder_nodes(dag.to_undirected(), max(dag, key=dag.degree))
        dag.remove_nodes_from(set(dag) - set(islice(connected, 16)))
    return dag


def _mixed(dag: nx.DiGraph, rows: int, seed: int) -> pd.DataFrame:
    """About half the variables are cut into three levels as they are made, and children see only the level.

    Cutting finished columns would be wrong: a coarsened parent does not separate its children.
    """
    random = np.random.default_rng([seed, 2])
    values: dict[Any, Any] = {}
    columns = []
    for node in nx.topological_sort(dag):
        value = random.standard_normal(rows)
        for parent in dag.pred[node]:
            value += random.choice([-1, 1]) * random.uniform(0.5, 1.5) * values[parent]
        categorical = random.random() < 0.5
        if categorical:
            value = np.searchsorted(np.quantile(value, [1 / 3, 2 / 3]), value).astype(np.float64)
        values[node] = (value - value.mean()) / value.std()
        columns.append(pd.Series(value, name=node, dtype="category" if categorical else None))
    return pd.concat([columns[place] for place in random.permutation(len(columns))], axis=1)


def _with_hidden(dag: nx.DiGraph, rows: int, seed: int) -> tuple[pd.DataFrame, nx.DiGraph]:
    "One hidden root for every five columns, each driving two or three of them."
    random, seen = np.random.default_rng([seed, 4]), list(dag)
    for root in range(len(seen), len(seen) + len(seen) // 5):
        dag.add_edges_from((root, int(v)) for v in random.choice(seen, random.integers(2, 4), replace=False))
    data = simulate(dag, rows, model="straight", seed=seed)
    return data[[name for name in data if name < len(seen)]], dag


def _series(n: int, rows: int, problem: Problem) -> tuple[pd.DataFrame, nx.DiGraph]:
    "One long run, or a panel of runs of 30 steps. The plain long run has three lags, and the others two."
    groups = rows // 30 * (problem.model in ("panel", "shocks", "sizes"))
    shared = problem.model if problem.model in SHARED else None
    links = random_links(n, 3 if problem.model == "series" else 2, seed=problem.seed)
    data = simulate_series(links, 30 if groups else rows, groups=groups, shared=shared, seed=problem.seed)
    return data, nx.DiGraph([((a, lag), (b, 0)) for a, b, lag in links], kind="links")


def _from_files(problem: Problem) -> tuple[pd.DataFrame, nx.DiGraph]:
    from dsepcp_nb import read_graph

    stem = Path(problem.folder, problem.graph)
    if problem.model == "file":
        return pd.read_csv(f"{stem}.discrete.txt", sep=r"\s+"), read_graph(f"{stem}.graph.txt")
    data = sachs_data() if problem.model == "sachs" else pd.read_csv(f"{stem}.csv")
    if problem.model == "known":
        return data, nx.DiGraph(pd.read_csv(f"{stem}.graph.csv").to_numpy().tolist(), kind="skeleton")
    truth = network("sachs") if problem.model in ("sachs", "conditions") else read_graph(f"{stem}.graph.csv")
    data = data.rename(columns={name.lower(): name for name in truth})
    if problem.model == "server":
        return data, nx.DiGraph([((a, 1), (b, 0)) for a, b in truth.edges], kind="pairs")
    truth.add_nodes_from(name for name in data if name != "condition")
    return data, truth


def build(problem: Problem) -> tuple[pd.DataFrame, nx.DiGraph]:
    "The table that `problem` describes, and its true DAG."
    rows = min(problem.rows, 20 * math.isqrt(problem.rows)) if problem.quick else problem.rows
    if problem.model in FROM_FILES:
        data, truth = _from_files(problem)
        return data.iloc[:rows], truth
    dag = _dag(problem)
    if problem.model in ("series", "panel", *SHARED):
        return _series(len(dag), rows, problem)
    if problem.model == "hidden":
        return _with_hidden(dag, rows, problem.seed)
    if problem.model == "mixed":
        return _mixed(dag, rows, problem.seed), dag
    if problem.model == "gaps":
        data = simulate(dag, rows, seed=problem.seed)
        return data.mask(np.random.default_rng([problem.seed, 3]).random(data.shape) < 0.05), dag
    return simulate(dag, rows, model=problem.model, seed=problem.seed), dag
