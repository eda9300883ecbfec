"""One effect in a random graph of 1,000 variables by 1,000 rows, with the graph already found.

Each graph is asked about ten random pairs that a path of arrows joins, and about the pair with the most
mediators. A time is of a single call, after one on a small graph has loaded the libraries.
"""

import warnings
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import dsepcp_nb as dc
from benchmarks.harness import Options, Target
from benchmarks.results import Results


def _questions(dag: nx.DiGraph, seed: int) -> list[tuple[int, int]]:
    reach = nx.to_numpy_array(nx.transitive_closure_dag(dag), range(len(dag)))
    longest = np.unravel_index((reach @ reach).argmax(), reach.shape)
    return [
        (int(x), int(y)) for x, y in (*np.random.default_rng(seed).choice(np.argwhere(reach), 10), longest)
    ]


def _trials(variables: int, seed: int) -> Iterator[dict[str, Any]]:
    dag = dc.random_dag(variables, seed=seed)
    data = dc.simulate(dag, 1000, model="gaussian", seed=seed)
    for given, graph in ("true DAG", dag), ("result", dc.discover(data)):
        for cause, outcome in _questions(dag, seed):
            start = perf_counter()
            table = dc.effect(data, graph, cause, outcome)
            seconds, adjusted = perf_counter() - start, max(map(len, table.adjusted_for))
            yield {
                "given": given,
                "seed": seed,
                "seconds": seconds,
                "answers": len(table),
                "adjusted": adjusted,
            }


def run(options: Options) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
        small = list(_trials(10, 0))
        return pd.DataFrame(
            small if options.quick else [row for seed in range(3) for row in _trials(1000, seed)]
        )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby("given", sort=False)[["seconds", "answers", "adjusted"]].agg(["mean", "max"])


def targets(results: Results) -> Iterator[Target]:
    rows = results.rows("effect")
    yield Target(
        "Seconds for the slowest effect among 1,000 variables",
        rows.seconds.max() if len(rows) else np.nan,
        most=1,
    )
