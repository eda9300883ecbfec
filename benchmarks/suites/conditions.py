"""Rows from several conditions, named by `groups`: 20 variables in a control and 8 experiments of 500 rows.

`experiments` each set one variable by hand. In `shifts` every variable is shifted in every group and nothing
else differs, and `one group` is the same table without its shifts. `arrows` is the F1 of the arrows against
the true DAG, and `targets` that of `changes`. The last two tables are real; a run of the tunnel is named
for its target.
"""

import warnings
from collections.abc import Collection, Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import dsepcp_nb as dc
from benchmarks.harness import Options, Target
from benchmarks.results import Results, means
from dsepcp_nb.study.simulation import random_dense_dag

REAL = {"chamber-experiments": ("run", "chamber"), "sachs-conditions": ("condition", "sachs-pooled")}


def _f1(found: Collection[Any], true: Collection[Any]) -> float:
    return 2 * len(set(found) & set(true)) / (len(found) + len(true)) if true else np.nan


def _judged(data: pd.DataFrame, groups: str | None, truth: nx.DiGraph, targets: set[Any]) -> dict[str, Any]:
    result = dc.discover(data, groups=groups)
    arrows = {*map(tuple, result.edges.query("type == 'directed'")[["source", "target"]].values)}
    named = {*map(tuple, result.changes[["group", "variable"]].values)}
    return {
        "f1": _f1({*map(frozenset, result.skeleton.edges)}, {*map(frozenset, truth.edges)}),
        "arrows": _f1(arrows, {*truth.edges}),
        "right": sum(truth.has_edge(*arrow) for arrow in arrows),
        "reversed": sum(truth.has_edge(*arrow[::-1]) for arrow in arrows),
        "targets": _f1(named, targets),
        "found": len(named & targets),
        "named": len(named),
    }


def _simulated(seed: int) -> Iterator[dict[str, Any]]:
    truth = random_dense_dag(20, density=3 / 19, seed=seed)
    data = dc.simulate(truth, 4500, model="experiments", seed=seed)
    targets = {(f"set {v}", v) for v in truth if f"set {v}" in set(data.condition)}
    yield {"table": "experiments", "seed": seed} | _judged(data, "condition", truth, targets)
    plain, site = dc.simulate(truth, 4500, model="straight", seed=seed), np.arange(4500) % 9
    shifted = (plain + np.random.default_rng(seed).normal(size=(9, 20))[site]).assign(site=site)
    yield {"table": "shifts", "seed": seed} | _judged(shifted, "site", truth, set())
    yield {"table": "one group", "seed": seed} | _judged(plain, None, truth, set())


def _real(options: Options) -> Iterator[dict[str, Any]]:
    for name, (groups, graph) in REAL.items():
        if (path := options.data / f"{name}.csv").exists():
            data, arcs = pd.read_csv(path), pd.read_csv(options.data / "known" / f"{graph}.graph.csv")
            truth = nx.DiGraph(arcs.iloc[:, :2].values.tolist())
            targets = {(v, v) for v in data[groups] if v in truth}
            yield {"table": name, "seed": 0} | _judged(data, groups, truth, targets)


def run(options: Options) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
        rows = [row for seed in range(1 if options.quick else 10) for row in _simulated(seed)]
        return pd.DataFrame(rows + ([] if options.quick else [*_real(options)]))


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["f1", "arrows", "right", "reversed", "targets", "found", "named"], by=["table"])


def targets(results: Results) -> Iterator[Target]:
    def mean(column: str, table: str) -> float:
        return results.mean("conditions", column, table=table)

    yield Target(
        "F1 on experiments", {each: mean(each, "experiments") for each in ("arrows", "targets")}, least=0.94
    )
    losses = {each: mean(each, "one group") - mean(each, "shifts") for each in ("f1", "arrows")}
    yield Target("F1 lost where groups differ only by shifts", losses, most=0.01)
    yield Target(
        "Targets found on the light tunnel, of 20", {"found": mean("found", "chamber-experiments")}, least=20
    )
    yield Target(
        "Right arrows on the light tunnel", {"right": mean("right", "chamber-experiments")}, least=23
    )
