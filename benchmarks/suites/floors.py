"""How far are we from what the machine can do?

Two pieces of work bound any method that uses Fisher z. The floor for a test is a loop that tries every triple
at order 1 and records only a count; ours is a whole sweep of PC on one core, divided by its tests. That
flatters the floor, since a real search stops at the first separator and spreads its bookkeeping over few
tests. The floor for the correlation matrix of 10,000 variables by 1,000 rows is one matrix product.
"""

from collections.abc import Callable
from timeit import repeat

import numpy as np
import pandas as pd

from benchmarks.contestants import ALPHA
from benchmarks.harness import Options
from benchmarks.problems import Problem, build
from benchmarks.results import means
from dsepcp_nb import Search
from dsepcp_nb.engine.compiling import kernel
from dsepcp_nb.engine.fisher_twin import squared_bound
from dsepcp_nb.engine.regression import correlation_matrix
from dsepcp_nb.graphs.skeletons import Floats
from dsepcp_nb.method.ci_tests import FisherZ
from dsepcp_nb.method.pc import sweep
from dsepcp_nb.study.simulation import fisher_test


@kernel
def count_passes(correlation: Floats, bound: float) -> int:
    "How many triples have a squared partial correlation below `bound`."
    passes = 0
    for x in range(len(correlation)):
        for y in range(x):
            of_x, of_y, xy = correlation[x], correlation[y], correlation[x, y]
            for z in range(len(of_x)):
                cross = xy - of_x[z] * of_y[z]
                passes += cross * cross < bound * (1 - of_x[z] * of_x[z]) * (1 - of_y[z] * of_y[z])
    return passes


def _best_time(work: Callable[[], object], repeats: int) -> float:
    return min(repeat(work, number=1, repeat=repeats))


def _seconds_per_test(test: FisherZ) -> float:
    with Search(test, alpha=ALPHA, n_jobs=1, progress=False) as search:
        skeleton = search.skeleton()
        with search.phase("sweep"):
            sweep(search, skeleton, 1)
    return search.ledger.seconds["sweep"] / search.ledger.tests["sweep"]


def _figures(seed: int, quick: bool) -> dict[str, float]:
    test = fisher_test(build(Problem("random 2000", seed=seed, quick=quick))[0])
    corner = test.correlation[:300, :300].copy()  # small enough for the processor's cache
    n, bound = len(corner), squared_bound(ALPHA, test.rows - 4)
    values = build(Problem("random 10000", 1000, seed=seed, quick=quick))[0].to_numpy()
    return {
        "test, floor (ns)": 1e9 * _best_time(lambda: count_passes(corner, bound), 20) / (n * n * (n - 1) / 2),
        "test, ours (ns)": 1e9 * min(_seconds_per_test(test) for _ in range(3)),
        "matrix, floor (s)": _best_time(lambda: np.matmul(values.T, values), 1),
        "matrix, ours (s)": _best_time(lambda: correlation_matrix(values), 1),
    }


def run(options: Options) -> pd.DataFrame:
    rows = [(seed, *figure) for seed in range(3) for figure in _figures(seed, options.quick).items()]
    return pd.DataFrame(rows, columns=["seed", "quantity", "value"])


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["value"], by=["quantity"])
