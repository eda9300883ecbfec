"""200 unrelated columns, where every edge is false, and a random DAG of 1,000 variables by 2,000 rows.

FLOP runs without restarts.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems, random_graphs
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    unrelated, long = problems(["independent 200"], seeds=10), random_graphs(1000, rows=2000)
    heats = [Heat(name, unrelated + long) for name in ("dsep-cp", "default")]
    return race([*heats, Heat("FLOP", long, limit=180, one_core=True)], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["edges", "f1", "seconds"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    f1 = results.mean("wide", "f1", contestant="default", graph="random 1000")
    yield Target("1,000 variables by 2,000 rows, F1", f1, least=0.985)
    lead = results.times("wide", "FLOP", "default", graph="random 1000")
    yield Target("1,000 variables by 2,000 rows, times as fast as FLOP", lead, least=20)
    edges = partial(results.mean, "wide", "edges", contestant="default", graph="independent 200")
    yield Target(
        "Edges among 200 independent columns", {f"seed {n}": edges(seed=n) for n in range(10)}, most=5
    )
