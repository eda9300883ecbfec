"""The default call on very wide tables of 1,000 rows, beside its floor.

The floor, `product`, is one single-precision product of the table with itself, by blocks so that it fits in
memory, and without the half that symmetry gives. `saved_mb` is the size of the saved result.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.contestants import Answer, warm_up_wide
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import random_graphs
from benchmarks.results import Results, means

SIZES = (10_000, 50_000)


def _product(data: pd.DataFrame) -> Answer:
    columns = np.ascontiguousarray(data.to_numpy().T, np.float32)
    for start in range(0, len(columns), 2000):
        columns[start : start + 2000] @ columns[start:].T
    return lambda: nx.empty_graph(list(data), nx.DiGraph)


def _default(data: pd.DataFrame) -> Answer:
    from dsepcp_nb import discover

    warm_up_wide(data)
    result = discover(data)

    def answer() -> nx.DiGraph:
        with TemporaryDirectory() as folder:
            result.save(path := Path(folder, "result.json"))
            return nx.DiGraph(result.cpdag, saved_mb=path.stat().st_size / 1e6)

    return answer


def run(options: Options) -> pd.DataFrame:
    tables = random_graphs(SIZES[0], rows=1000, seeds=2) + random_graphs(SIZES[1], rows=1000, seeds=1)
    return race(
        [Heat("product", tables, learner=_product), Heat("default", tables, limit=600, learner=_default)],
        options,
    )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(f1=rows.f1.where(rows.contestant == "default"))
    return means(rows, ["seconds", "peak_mb", "saved_mb", "f1"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    def mean(column: str, size: int) -> float:
        return results.mean("large", column, contestant="default", graph=f"random {size}")

    for size in SIZES:
        yield Target(f"{size:,} variables, F1", mean("f1", size), least=0.98)
        cost = results.times("large", "default", "product", graph=f"random {size}")
        yield Target(f"{size:,} variables, time over one product's", cost, most=10)
    yield Target("10,000 variables, saved file in MB", mean("saved_mb", SIZES[0]), most=20)
    yield Target("50,000 variables, peak memory in GB", mean("peak_mb", SIZES[1]) / 1000, most=8)
