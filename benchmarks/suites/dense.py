"""Dense and awkward shapes at 1,000 rows, on one thread, against FLOP with 10 restarts.

`degree-8 50` is 50 variables with a mean degree of 8. In `hubs`, each new node points at four earlier ones,
chosen by preferential attachment. `grid 100` is ten by ten, under the paper's generator.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.contestants import Learner, flop, ours
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, means

FLOP, DENSE = "FLOP, 10 restarts", ["degree-8 50", "degree-16 50", "hubs 100"]


def run(options: Options) -> pd.DataFrame:
    tables = problems(DENSE, 1000, "straight", 4) + problems(["grid 100"], 1000, "paper", 4)
    learners: dict[str, Learner] = {"default": partial(ours, n_jobs=1), FLOP: partial(flop, restarts=10)}
    return race([Heat(name, tables, learner=learner) for name, learner in learners.items()], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["f1", "shd", "seconds", "peak_mb"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    leads = {graph: results.times("dense", FLOP, "default", graph=graph) for graph in DENSE}
    yield Target("Dense graphs, times as fast as FLOP with 10 restarts", leads, least=2)
    pairs = {
        graph: results.pair("dense", "f1", FLOP, "default", graph=graph) for graph in (*DENSE, "grid 100")
    }
    yield Target(
        "Dense graphs and the grid, F1 behind it", {g: a - b for g, (a, b) in pairs.items()}, most=0.01
    )
