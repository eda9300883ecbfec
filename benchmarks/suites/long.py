"""Long tables: 20 variables by 200,000 rows with a slight flaw, and 30 curved variables by a million rows.

The flaws are an error of measurement, rounding and a slight curve. `no floor` is the default with `floor=0`.
Curves need the ranks of every column, so their time is set beside `sort`, which is `np.argsort` of each.
"""

from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.contestants import Answer, ours
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, means

FLAWS = ["measurement-error", "rounded", "slightly-curved"]


def _sort(data: pd.DataFrame) -> Answer:
    for _, column in data.items():
        np.argsort(column.to_numpy())
    return lambda: nx.empty_graph(list(data), nx.DiGraph)


def run(options: Options) -> pd.DataFrame:
    flawed = [each for model in FLAWS for each in problems(["degree-3 20"], 200_000, model)]
    curved = problems(["degree-3 30"], 1_000_000, "curved", 1)
    heats = [Heat("default", flawed + curved), Heat("no floor", flawed, learner=partial(ours, floor=0))]
    return race([*heats, Heat("sort", curved, learner=_sort)], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(f1=rows.f1.where(rows.contestant != "sort"))
    return means(rows, ["f1", "seconds"], by=["model", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    f1 = {model: results.mean("long", "f1", contestant="default", model=model) for model in FLAWS}
    yield Target("F1 on 200,000 rows with a slight flaw", f1, least=0.93)
    cost = results.times("long", "default", "sort", model="curved")
    yield Target("30 curved columns by a million rows, time over sorting them", cost, most=10)
