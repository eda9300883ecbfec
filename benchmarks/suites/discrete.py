"""Categorical data: the Alarm and Hepar2 files from causal-learn's test data, with 10,000 rows each.

Each is one fixed table, so there are no seeds to average. `pc`, `dsep-cp` and the peers use the G² test.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.contestants import andrey_pc, bnlearn_pc, ours
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, means

GRAPHS = ("alarm", "hepar2")


def run(options: Options) -> pd.DataFrame:
    options.need(*(f"{graph}.{kind}.txt" for graph in GRAPHS for kind in ("discrete", "graph")))
    tables = problems(GRAPHS, 10_000, "file", seeds=1)
    learners = {
        "pc": partial(ours, method="pc", test="g-square"),
        "dsep-cp": partial(ours, method="dsep-cp", test="g-square"),
        "default": partial(ours),
        "andrey": partial(andrey_pc, test="gsq"),
        "bnlearn": partial(bnlearn_pc, test="mi"),
    }
    return race(
        (Heat(name, tables, repeats=3, learner=learner) for name, learner in learners.items()), options
    )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows.drop(columns="seed"), ["seconds", "peak_mb", "f1", "shd"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    leads = {graph: results.lead_over_andrey("discrete", "pc", graph) for graph in GRAPHS}
    yield Target("pc with G², times as fast as andrey on Alarm and Hepar2", leads, least=5)
    for graph, least in zip(GRAPHS, (0.96, 0.8), strict=True):
        f1 = results.mean("discrete", "f1", contestant="default", graph=graph)
        yield Target(f"F1 on the {graph.capitalize()} file", f1, least=least)
