"""The paper's random DAGs at 500 rows, from 25 variables to 4,000.

Each peer stops at the size where one run takes it seconds or, for andrey, tens of seconds.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import Problem, random_graphs
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    def up_to(largest: int) -> list[Problem]:
        return random_graphs(*(n for n in (25, 50, 100, 200, 400, 1000, 2000, 4000) if n <= largest))

    heats = [
        Heat("pc", up_to(4000), repeats=3),
        Heat("dsep-cp", up_to(4000), repeats=3),
        Heat("default", up_to(2000), repeats=3),
        Heat("andrey", up_to(2000), repeats=3),
        Heat("andrey, serial", random_graphs(1000)),  # at 2,000 its workers pay for themselves
        Heat("bnlearn", up_to(100), limit=20),
        Heat("causal-learn", up_to(50), limit=20),
        Heat("FLOP", up_to(2000), limit=20, repeats=3),
    ]
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(
        rows[rows.graph.str.endswith("000")], ["seconds", "peak_mb", "f1"], by=["graph", "contestant"]
    )


def targets(results: Results) -> Iterator[Target]:
    leads = {
        f"{method} at {n:,}": results.lead_over_andrey("scaling", method, f"random {n}")
        for method in ("pc", "dsep-cp")
        for n in (1000, 2000)
    }
    yield Target("pc and dsep-cp, times as fast as andrey on 1,000 and 2,000 variables", leads, least=30)
    cost = {
        f"{n:,}": results.times("scaling", "dsep-cp", "pc", graph=f"random {n}") for n in (1000, 2000, 4000)
    }
    yield Target("dsep-cp's time over our PC's, on 1,000 to 4,000 variables", cost, most=1)
    f1 = results.mean("scaling", "f1", contestant="default", graph="random 2000")
    yield Target("2,000 variables by 500 rows, F1", f1, least=0.975)
