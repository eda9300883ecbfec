"""The eight networks at 500 rows, under the paper's generator and the signed-weight Gaussian one.

SHD counts the pairs that differ from the true CPDAG, so lower is better. A target compares two contestants on
the seeds that both ran. FLOP takes no seed of its own, so its answers change a little from run to run.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import network_problems
from benchmarks.results import Results, side_by_side
from dsepcp_nb.study.simulation import NETWORKS

FLOP, MODELS = "FLOP, 20 restarts", ("paper", "gaussian")


def run(options: Options) -> pd.DataFrame:
    tables = [problem for model in MODELS for problem in network_problems(NETWORKS, model)]
    return race(
        [Heat("default", tables), Heat("dsep-cp", tables), Heat(FLOP, tables, one_core=True)], options
    )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(rows, ["f1", "shd"], by=["model", "graph"])


def targets(results: Results) -> Iterator[Target]:
    for model in MODELS:
        f1 = {g: results.mean("accuracy", "f1", contestant="default", graph=g, model=model) for g in NETWORKS}
        yield Target(f"F1 on each network, {model} generator", f1, least=0.97)
        pairs = {g: results.pair("accuracy", "f1", FLOP, "default", graph=g, model=model) for g in NETWORKS}
        behind = {graph: theirs - our for graph, (theirs, our) in pairs.items()}
        yield Target(f"F1 behind FLOP with 20 restarts, {model} generator", behind, most=0.01)
        shares = {g: results.times("accuracy", "default", FLOP, graph=g, model=model) for g in NETWORKS[-2:]}
        yield Target(f"Share of that FLOP run's time on Andes and Pigs, {model} generator", shares, most=0.1)
