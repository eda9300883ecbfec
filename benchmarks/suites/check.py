"""How often `check` fails the true graph, and one that lacks a strong edge: 20 variables by 1,000 rows.

An edge is strong if the curves of its tail explain a tenth of what the other parents leave of its head.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import dsepcp_nb as dc
from benchmarks.harness import Options, Target
from benchmarks.problems import Problem, build
from benchmarks.results import Results, means
from dsepcp_nb.tables.transforms import cosine_bases

MODELS = ("paper", "straight", "exponential-noise", "skewed", "five-point", "curved")


def _unexplained(data: pd.DataFrame, child: Any, parents: set[Any]) -> float:
    if not parents:
        return 1.0
    own, terms = (cosine_bases(data[names].to_numpy()) for names in ([child], list(parents)))
    return float(np.var(own[:, 0] - terms @ np.linalg.lstsq(terms, own[:, 0])[0]))


def _trial(problem: Problem) -> dict[str, Any]:
    data, dag = build(problem)
    strong = [
        (u, v)
        for u, v in dag.edges
        if _unexplained(data, v, set(dag.pred[v])) < 0.9 * _unexplained(data, v, set(dag.pred[v]) - {u})
    ]
    lacking = nx.restricted_view(dag, [], [strong[np.random.default_rng(problem.seed).integers(len(strong))]])
    fails = {"true graph fails": dag, "lacking graph fails": lacking.copy()}
    verdicts = {name: int(not dc.check(data, graph).passed) for name, graph in fails.items()}
    return {"model": problem.model, "seed": problem.seed, **verdicts}


def run(options: Options) -> pd.DataFrame:
    seeds = range(1 if options.quick else 40)
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
        return pd.DataFrame(_trial(Problem("degree-3 20", 1000, m, seed)) for m in MODELS for seed in seeds)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["true graph fails", "lacking graph fails"], by=["model"])


def targets(results: Results) -> Iterator[Target]:
    def shares(column: str) -> dict[str, float]:
        return {model: results.mean("check", column, model=model) for model in MODELS}

    yield Target("check, share of true graphs failed", shares("true graph fails"), most=0.1)
    yield Target("check, share failed that lack a strong edge", shares("lacking graph fails"), least=0.95)
