"""Tables that we did not make: two curved simulations by Lachapelle et al. (2020), and Sachs's cells.

Each is one fixed table. `sachs` pools nine conditions. `conditions` is the same experiment with each cell's
condition, which `groups` takes out and the others drop. The peer is andrey's PC, with RCoT on the curves.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.contestants import CONTESTANTS, Answer, Learner, andrey_pc, ours
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import Problem, problems
from benchmarks.results import Results, means

CURVES = ["curves-10", "curves-20"]


def _pooled(learner: Learner, data: pd.DataFrame) -> Answer:
    return learner(data.drop(columns="condition", errors="ignore"))


def run(options: Options) -> pd.DataFrame:
    options.need(
        "sachs-conditions.csv", *(f"{name}{end}" for name in CURVES for end in (".csv", ".graph.csv"))
    )
    curves = problems(CURVES, 1000, "curves", 1)
    cells = [Problem("sachs", 10_000, "sachs"), Problem("sachs-conditions", 10_000, "conditions")]
    heats = [
        Heat(name, curves + cells, learner=partial(_pooled, CONTESTANTS[name]))
        for name in ("default", "linear")
    ]
    heats += [
        Heat("groups", cells[1:], learner=partial(ours, groups="condition")),
        Heat("andrey", curves, learner=partial(andrey_pc, test="rcot", workers=1)),
        Heat("andrey", cells, learner=partial(_pooled, CONTESTANTS["andrey, serial"])),
    ]
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    columns = ["f1", "arrow_f1", "edges", "seconds", "warned"]
    return means(rows.drop(columns="seed"), columns, by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    mean = partial(results.mean, "outside", contestant="default")
    yield Target("F1 on others' curves", {name: mean("f1", graph=name) for name in CURVES}, least=0.92)
    yield Target("Arrow F1 on them", {name: mean("arrow_f1", graph=name) for name in CURVES}, least=0.87)
