"""Does the partition earn its place in the default? 4,000 variables by 1,000 rows.

`one core` and `two cores` are the default, held to so many cores. The others have two cores. `pc start`
starts from PC's graph, and so deals the variables out to recovery's parts blindly. `undivided` starts from
Dsep-CP's, and then recovers in one piece. Only the search is timed, with the model given.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.contestants import Answer, warm_up_wide
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import random_graphs
from benchmarks.results import Results, means
from dsepcp_nb import Search, dsep_cp, orient, pc, recover
from dsepcp_nb.engine.compiling import without_gc
from dsepcp_nb.graphs.skeletons import Step
from dsepcp_nb.models.linear import WideFisherZ, alpha_for


def _search(data: pd.DataFrame, cores: int = 2, split: bool = True, shared: bool = True) -> Answer:
    warm_up_wide(data)
    test, alpha = WideFisherZ(data.to_numpy(), len(data), data.columns), alpha_for(data.shape[1])
    with threadpool_limits(cores), without_gc(), Search(test, alpha=alpha, n_jobs=cores) as search:
        tree = dsep_cp(search) if split else Step.of_leaf(pc(search))
        graph = recover(search, orient(search, tree), tree=tree if shared else None).graph
    return lambda: graph.as_digraph(test.names)


def run(options: Options) -> pd.DataFrame:
    tables = random_graphs(4000, rows=1000, seeds=2)
    ways = {"one core": partial(_search, cores=1), "two cores": partial(_search)}
    ways |= {"pc start": partial(_search, split=False), "undivided": partial(_search, shared=False)}
    return race([Heat(name, tables, learner=learner) for name, learner in ways.items()], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["seconds", "peak_mb", "f1"], by=["contestant"])


def targets(results: Results) -> Iterator[Target]:
    gain = results.times("split", "one core", "two cores")
    yield Target("4,000 variables on two cores, times as fast as on one", gain, least=1.6)
    yield Target(
        "The same without the split, time over that with it",
        results.times("split", "pc start", "two cores"),
        least=1,
    )
