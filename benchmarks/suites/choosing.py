"""What choosing a model costs when straight lines are right: 200 to 2,000 variables by 1,000 rows.

`linear` is our own run with `test="fisher-z"`, which has nothing to choose.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, side_by_side

GRAPHS, WORLDS = ["degree-3 200", "degree-3 400", "random 2000"], ["straight", "paper", "t-noise"]


def run(options: Options) -> pd.DataFrame:
    tables = [each for graph in GRAPHS for model in WORLDS for each in problems([graph], 1000, model, 2)]
    return race([Heat(name, tables, repeats=3) for name in ("default", "linear")], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(rows, ["f1", "seconds"], by=["graph", "model"])


def targets(results: Results) -> Iterator[Target]:
    costs = {
        f"{graph}, {model}": results.times("choosing", "default", "linear", graph=graph, model=model)
        for graph in GRAPHS
        for model in WORLDS
    }
    yield Target("Choosing a model on linear data, time over the linear run's", costs, most=2)
