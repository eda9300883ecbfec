"""Does it matter where recovery starts?

It starts from nothing, from PC's graph and from Dsep-CP's, at two efforts. `none` has no recovery.
The time covers everything from the correlation matrix on, so a start has to pay for itself. This table
averages over four graphs; [the notebook on recovery](../recovery/02_recovery.ipynb) takes them one by one.
"""

from functools import partial

import pandas as pd

from benchmarks.contestants import ALPHA, MAX_ORDER, Answer, named_graph
from benchmarks.harness import Heat, Options, race
from benchmarks.problems import problems
from benchmarks.results import means
from dsepcp_nb import Search, dsep_cp, orient, pc, recover
from dsepcp_nb.engine.test_interface import in_canonical_order
from dsepcp_nb.study.simulation import fisher_test


def _recovery_from(data: pd.DataFrame, start: str, effort: float) -> Answer:
    test = in_canonical_order(fisher_test(data))
    with Search(test, alpha=ALPHA, max_order=MAX_ORDER) as search:
        first = (
            None if start == "nothing" else orient(search, pc(search) if start == "pc" else dsep_cp(search))
        )
        graph = first if first and start == "none" else recover(search, first, effort=effort).graph
    both_ways = ((x, y) for x, others in graph.open.items() for y in others)
    return lambda: named_graph(test.names, [*graph.reasons, *both_ways])


def run(options: Options) -> pd.DataFrame:
    tables = problems(["hepar2", "andes", "pigs", "random 2000"])
    variants = [(start, effort) for start in ("nothing", "pc", "dsep-cp") for effort in (0.1, 1.0)]
    heats = [
        Heat(f"{start} {effort:g}", tables, learner=partial(_recovery_from, start=start, effort=effort))
        for start, effort in [("none", 1.0), *variants]
    ]
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["f1", "seconds"], by=["contestant"]).rename_axis("start and effort")


def digest(rows: pd.DataFrame) -> pd.DataFrame:
    "The means for each graph. Without recovery the effort means nothing, so `none` stands under both."
    rows = rows.rename(columns={"graph": "network"})
    rows[["start", "effort"]] = rows.contestant.str.split(expand=True)
    rows = pd.concat([rows[rows.start == "none"].assign(effort="0.1"), rows])
    columns = ["f1", "shd", "seconds"]
    return means(rows, columns, by=["network", "start", "effort"])[columns].reset_index()
