"""The default call on 50 variables and up to a million rows.

`extra_mb` against `data_mb` counts the copies made of the data. The targets read "linear in the rows" as four
times the rows in at most five times the time, and "one copy" as allowing a tenth more for other workspace.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import random_graphs
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    tables = random_graphs(50, rows=250_000) + random_graphs(50, rows=1_000_000)
    return race([Heat("default", tables, repeats=2)], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["seconds", "data_mb", "extra_mb", "f1"], by=["rows"])


def targets(results: Results) -> Iterator[Target]:
    def mean(column: str, rows: int = 1_000_000) -> float:
        return results.mean("rows", column, rows=rows)

    yield Target(
        "1,000,000 rows, time over that of 250,000", mean("seconds") / mean("seconds", 250_000), most=5
    )
    yield Target("1,000,000 rows, extra copies of the data", mean("extra_mb") / mean("data_mb"), most=1.1)
