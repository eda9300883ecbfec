"""One cause of every column, at 2,000 rows: `hidden` from the table, `measured` in it, or `absent`.

F1 is on the edges among the other columns. `warned` is the share of default runs that warn of a hidden cause.
`causes_right` is the share of the `-->` marks of `hidden=True` that are true.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import networkx as nx
import pandas as pd

import dsepcp_nb as dc
from benchmarks.harness import Options, Target
from benchmarks.results import Results, means

CASES, SIZES = ("hidden", "measured", "absent"), (20, 60)


def _trial(case: str, columns: int, seed: int) -> dict[str, Any]:
    truth = dc.random_dag(columns, seed=seed)
    whole = truth.copy()
    whole.add_edges_from(("batch", v) for v in truth if case != "absent")
    data = dc.simulate(whole, 2000, model="straight", seed=seed)
    data = data if case == "measured" else data[list(truth)]
    default, careful = dc.discover(data), dc.discover(data, hidden=True)
    causes = [(a, b) for a, b, marks in careful.edges[["source", "target", "marks"]].values if marks == "-->"]
    return {
        "cause": case,
        "columns": columns,
        "seed": seed,
        "warned": int(any(getattr(each, "kind", "") == "hidden cause" for each in default.warnings)),
        "f1 default": dc.compare(default.skeleton.subgraph(truth), truth).f1,
        "f1 hidden": dc.compare(careful.skeleton.subgraph(truth), truth).f1,
        "causes_right": pd.Series([nx.has_path(whole, *arrow) for arrow in causes], dtype=float).mean(),
    }


def run(options: Options) -> pd.DataFrame:
    sizes, seeds = (SIZES[:1], range(1)) if options.quick else (SIZES, range(10))
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
        return pd.DataFrame(_trial(case, n, seed) for case in CASES for n in sizes for seed in seeds)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["warned", "f1 default", "f1 hidden", "causes_right"], by=["cause", "columns"])


def targets(results: Results) -> Iterator[Target]:
    def mean(column: str, cause: str) -> float:
        return results.mean("common_cause", column, cause=cause, columns=60)

    title, alone = "One cause of 60 columns", ("measured", "absent")
    yield Target(f"{title}, share warned of", {"hidden": mean("warned", "hidden")}, least=0.9)
    yield Target(f"{title}, share warned of wrongly", {c: mean("warned", c) for c in alone}, most=0)
    yield Target(f"{title}, F1 with hidden=True", {c: mean("f1 hidden", c) for c in CASES}, least=0.9)
