"""Does a second process help when tests are dear, and does the default `n_jobs` hurt on a small problem?

The first question uses the nonlinear test on Mildew, and the second Fisher z on Sachs. The second target
allows 5% for the noise between two processes.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.contestants import ours
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    dear, small = problems(["mildew"], 1000), problems(["sachs"])
    nonlinear = partial(ours, method="dsep-cp", test="nonlinear", backend="processes")
    heats = [
        Heat("one process", dear, learner=partial(nonlinear, n_jobs=1)),
        Heat("two processes", dear, learner=partial(nonlinear, n_jobs=2)),
        Heat("n_jobs=1", small, repeats=50, learner=partial(ours, n_jobs=1)),
        Heat("default", small, repeats=50),
    ]
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["seconds", "peak_mb", "f1"], by=["graph", "rows", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    gain = results.times("workers", "one process", "two processes", rows=1000)
    yield Target("Two processes on the nonlinear test, times as fast as one", gain, least=1.6)
    cost = results.times("workers", "default", "n_jobs=1")
    yield Target("Default n_jobs on a small problem, time over that of n_jobs=1", cost, most=1.05)
