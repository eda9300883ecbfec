"""The default call on 10,000 variables by 1,000 rows, and on a tenth as many variables."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import random_graphs
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    return race([Heat("default", random_graphs(1000, 10_000, rows=1000, seeds=2), limit=240)], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["seconds", "peak_mb", "extra_mb", "f1", "shd"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    def mean(column: str, size: int = 10_000) -> float:
        return results.mean("large", column, contestant="default", graph=f"random {size}")

    yield Target("10,000 variables, F1", mean("f1"), least=0.97)
    yield Target("10,000 variables, peak memory in GB", mean("peak_mb") / 1000, most=4)
    yield Target(
        "10,000 variables, time over that of 1,000", mean("seconds") / mean("seconds", 1000), most=100
    )
    yield Target("10,000 variables, seconds", mean("seconds"), most=60)
