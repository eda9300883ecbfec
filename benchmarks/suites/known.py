"""Twelve real or physically simulated tables whose graph is known.

They are a light tunnel, Sachs's cells, the latencies of microservices, and simulations of genes and of brain
scans. Some of the graphs have cycles, so F1 is on the skeleton, and a variable's edge to itself is not
counted. `linear` is our own run with `test="fisher-z"`.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, side_by_side

NAMES = ["chamber", "dream4-1", "dream4-2", "feedback-4", "feedback-5", "netsim-2", "netsim-3", "petshop"]
NAMES += ["sachs-control", "sachs-pooled", "syntren-1", "syntren-2"]


def run(options: Options) -> pd.DataFrame:
    stems = [f"known/{name}" for name in NAMES]
    options.need(*(stem + end for stem in stems for end in (".csv", ".graph.csv")))
    tables = problems(stems, 10_000, "known", 1)
    return race([Heat(name, tables, limit=300) for name in ("default", "linear")], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat([rows, rows.assign(graph="mean")])
    return side_by_side(rows, ["f1", "edges", "seconds"], by=["graph"]).drop(columns="seeds", level=0)


def targets(results: Results) -> Iterator[Target]:
    f1 = results.mean("known", "f1", contestant="default")
    yield Target("Mean F1 on twelve tables with a known graph", f1, least=0.585)
