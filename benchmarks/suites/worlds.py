"""Tables that break one assumption each: 40 variables of mean degree 3, by 1,000 rows.

`linear` is our own run with `test="fisher-z"`. The nonlinear peer is andrey's PC with RCoT, which is slow
and gets three seeds of three worlds. `arrow_f1` is against all the arrows of the true DAG, and `warned` is
the share of runs with any warning. The last row times curves on a wider table.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.contestants import andrey_pc
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import Problem, problems
from benchmarks.results import Results, side_by_side

STRAIGHT = ["straight", "skewed", "wild-cells", "wild-rows", "five-point", "counts"]
NOISES, CURVED = ["t-noise", "exponential-noise"], ["curved", "partly-curved"]
SMALL = "degree-3 40"


def run(options: Options) -> pd.DataFrame:
    def worlds(models: list[str], seeds: int) -> list[Problem]:
        return [problem for model in models for problem in problems([SMALL], 1000, model, seeds)]

    every = worlds(STRAIGHT + NOISES + CURVED, 10)
    wider = problems(["degree-3 500"], 2000, "curved", 2)
    rcot = partial(andrey_pc, test="rcot", workers=1)
    heats = [Heat(name, every + wider) for name in ("default", "linear")]
    heats.append(Heat("andrey", worlds(["straight", "skewed", "curved"], 3), learner=rcot, one_core=True))
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(rows, ["f1", "arrow_f1", "seconds", "warned"], by=["graph", "model"])


def targets(results: Results) -> Iterator[Target]:
    mean = partial(results.mean, "worlds", contestant="default", graph=SMALL)
    f1 = {model: mean("f1", model=model) for model in STRAIGHT + NOISES}
    yield Target("F1 on straight relations, however recorded", f1, least=0.96)
    yield Target("F1 on curves", {model: mean("f1", model=model) for model in CURVED}, least=0.92)
    yield Target("Arrow F1 on curves", mean("arrow_f1", model="curved"), least=0.87)
    clean = {model: mean("warned", model=model) for model in ["straight", *NOISES, *CURVED]}
    yield Target("Share of clean tables that get a warning", clean, most=0.05)
    yield Target("500 curved columns, F1", mean("f1", graph="degree-3 500"), least=0.9)
    cost = partial(results.times, "worlds", "default", "linear")
    yield Target("500 curved columns, time over the linear run's", cost(graph="degree-3 500"), most=30)
