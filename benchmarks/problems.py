"""Recipes for tables whose graph is known. Each process builds its own, so nothing large has to travel."""

import math
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from dsepcp_nb.study.simulation import network, random_dag, simulate


class Problem(NamedTuple):
    "A table and the DAG behind it. The same recipe gives every contestant the same rows."

    graph: str  # a network's name, "random N", "independent N", or the stem of a pair of files
    rows: int = 500
    model: str = "paper"  # any model of `simulate`, or "mixed", "gaps" or "file"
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


def _dag(problem: Problem) -> nx.DiGraph:
    kind, _, size = problem.graph.partition(" ")
    if size:
        n = 2 * math.isqrt(int(size)) if problem.quick else int(size)
        return random_dag(n, seed=problem.seed) if kind == "random" else nx.empty_graph(n, nx.DiGraph)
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


def build(problem: Problem) -> tuple[pd.DataFrame, nx.DiGraph]:
    "The table that `problem` describes, and its true DAG."
    rows = min(problem.rows, 20 * math.isqrt(problem.rows)) if problem.quick else problem.rows
    if problem.model == "file":
        from dsepcp_nb import read_graph

        stem = Path(problem.folder, problem.graph)
        return pd.read_csv(f"{stem}.discrete.txt", sep=r"\s+", nrows=rows), read_graph(f"{stem}.graph.txt")
    dag = _dag(problem)
    if problem.model == "mixed":
        return _mixed(dag, rows, problem.seed), dag
    if problem.model == "gaps":
        data = simulate(dag, rows, seed=problem.seed)
        return data.mask(np.random.default_rng([problem.seed, 3]).random(data.shape) < 0.05), dag
    return simulate(dag, rows, model=problem.model, seed=problem.seed), dag
