"""Hidden causes: one hidden root for every five columns, each driving two or three, at 2,000 rows.

F1 is on the skeleton of the true MAG. `heads_right` is the share of arrowheads that are true, and
`causes_right` the share of `-->`. `causes` counts the true `-->`. `default` is our ordinary run.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.contestants import andrey_fci, ours
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, means

PEERS, SIZES = ("FCI", "GFCI"), ("degree-3 40", "degree-3 100")


def run(options: Options) -> pd.DataFrame:
    tables = problems(SIZES, 2000, "hidden", 5)
    more = tables + problems(["degree-3 1000"], 2000, "hidden", 2)
    heats = [Heat("hidden", more, learner=partial(ours, hidden=True)), Heat("default", more)]
    heats += [
        Heat(name, tables, learner=partial(andrey_fci, method=name.lower()), one_core=True) for name in PEERS
    ]
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(f1=rows.f1.where(rows.contestant != "default"))
    return means(rows, ["f1", "heads_right", "causes_right", "causes", "seconds"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    measures = {"f1": "skeleton F1", "heads_right": "arrowheads right", "causes_right": "--> right"}
    for column, text in measures.items():
        pairs = {
            f"{peer}, {g}": results.pair("hidden", column, "hidden", peer, graph=g)
            for peer in PEERS
            for g in SIZES
        }
        leads = {case: our - theirs for case, (our, theirs) in pairs.items()}
        yield Target(f"Hidden causes, lead over FCI and GFCI in {text}", leads, least=0)
    right = {g: results.mean("hidden", "causes_right", contestant="hidden", graph=g) for g in SIZES}
    yield Target("Hidden causes, share of --> that are right", right, least=0.92)
    pairs = {
        f"{peer}, {g}": results.pair("hidden", "causes", "hidden", peer, graph=g)
        for peer in PEERS
        for g in SIZES
    }
    yield Target(
        "Hidden causes, true --> as a share of the peer's",
        {c: a / b for c, (a, b) in pairs.items()},
        least=0.9,
    )
    cost = {g: results.times("hidden", "hidden", "default", graph=g) for g in (*SIZES, "degree-3 1000")}
    yield Target("Hidden causes, time over the ordinary run's", cost, most=3)
