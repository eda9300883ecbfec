"""How often the 95% intervals of `effect` hold the true effect.

The findings are in [Do the intervals cover?](../effects/10_coverage.ipynb).
A refusal counts as a miss.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import dsepcp_nb as dc
from benchmarks.harness import Options, Target
from benchmarks.results import Results
from dsepcp_nb.study.metrics import cpdag_of
from dsepcp_nb.study.simulation import random_dense_dag

TRIALS, GRAPH_TRIALS = 1000, 500
DAG = nx.DiGraph(["zx", "zy", "wx", "wy", "xy"])
Equation = Callable[..., np.ndarray]


def _yes(log_odds: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.asarray(ndtr(noise) < expit(log_odds), float)


def _bands(z: np.ndarray) -> np.ndarray:
    "A value for each of four bands of z, in no order."
    return np.array([1.0, -1.0, 0.5, -0.5])[np.digitize(z, [-0.7, 0, 0.7])]


# The equations of x and y, given the confounders z and w and a noise e. All three are standard normal.
WORLDS: dict[str, tuple[Equation, Equation]] = {
    "straight": (lambda z, w, e: z + w + e, lambda x, z, w, e: x + z - w + e),
    "straight, 50 rows": (lambda z, w, e: z + w + e, lambda x, z, w, e: x + z - w + e),
    "unequal noise": (lambda z, w, e: z + w + e, lambda x, z, w, e: x + z - w + e * (0.2 + abs(x))),
    "yes/no cause": (lambda z, w, e: _yes(z + w / 2, e), lambda x, z, w, e: x + z - w + e),
    "yes/no outcome": (lambda z, w, e: z + w + e, lambda x, z, w, e: _yes(x / 2 + z - w, e)),
    "yes/no both": (lambda z, w, e: _yes(z + w / 2, e), lambda x, z, w, e: _yes(x + z - w, e)),
    "categorical confounder": (
        lambda z, w, e: _bands(z) + w + e,
        lambda x, z, w, e: x + 2 * _bands(z) + w + e,
    ),
    "curved confounders": (
        lambda z, w, e: z**2 + np.sin(2 * w) + e,
        lambda x, z, w, e: x + 2 * abs(z) + 2 * np.sin(2 * w) + e,
    ),
    "faintly curved confounder": (lambda z, w, e: z**2 + w + e, lambda x, z, w, e: x + z**2 / 10 + w + e),
    "curved response": (lambda z, w, e: (z + w) / 2 + e, lambda x, z, w, e: np.sin(2 * x) + x**2 + z - w + e),
    "effect varies with a confounder": (
        lambda z, w, e: _yes(z - 1, e),
        lambda x, z, w, e: x * (1 + z) + w + e,
    ),
    "effect varies faintly": (lambda z, w, e: _yes(z - 1, e), lambda x, z, w, e: x * (1 + z / 5) + w + e),
    "gaps in the outcome": (lambda z, w, e: _yes(z, e), lambda x, z, w, e: x * (1 + z) + w + e),
}


def _trial(data: pd.DataFrame, graph: Any, x: Any, y: Any, truth: float, **options: Any) -> dict[str, float]:
    try:
        table = dc.effect(data, graph, x, y, **options)
    except dc.InputError:
        return {"covered": 0, "refused": 1}
    covered = ((table.low <= truth) & (truth <= table.high)).any()
    return {"covered": covered, "refused": 0, "answers": len(table), "width": (table.high - table.low).max()}


def _true_effect(world: str) -> float:
    "By setting x in a very large sample: from 0 to 1, or for the mean slope, a little to either side."
    (cause, outcome), (z, w, first, second) = (
        WORLDS[world],
        np.random.default_rng(0).normal(size=(4, 4 * 10**6)),
    )
    if world == "yes/no outcome":
        x = cause(z, w, first)
        return float((outcome(x + 0.1, z, w, second) - outcome(x - 0.1, z, w, second)).mean() / 0.2)
    return float((outcome(1, z, w, second) - outcome(0, z, w, second)).mean())


def given_dag(world: str, trials: int) -> pd.Series:
    "The mean outcome of so many trials in one of the `WORLDS`."
    (cause, outcome), truth, found = WORLDS[world], _true_effect(world), []
    rows = 50 if world.endswith("50 rows") else 1000
    options = {"contrast": (0, 1)} if world == "curved response" else {}
    for seed in range(trials):
        z, w, first, second, third = np.random.default_rng([seed, *world.encode()]).normal(size=(5, rows))
        x = cause(z, w, first)
        data = pd.DataFrame({"z": z, "w": w, "x": x, "y": outcome(x, z, w, second)})
        if world == "categorical confounder":
            data["z"] = np.array(list("abcd"))[np.digitize(z, [-0.7, 0, 0.7])]
        if world == "gaps in the outcome":
            data["y"] = data.y.mask(_yes(z - 1, third) == 1)
        found.append(_trial(data, DAG, "x", "y", truth, **options))
    return pd.Series(
        {"case": world, "rows": rows, "trials": trials, **pd.DataFrame(found).astype(float).mean()}
    )


def _graph_trials(seed: int, rows: int) -> Iterator[dict[str, Any]]:
    "One true effect in a random linear model of 10 variables, asked of four graphs."
    random, dag = np.random.default_rng([seed, rows]), random_dense_dag(10, density=0.3, seed=rows + seed)
    sizes = random.choice([-1, 1], (10, 10)) * random.uniform(0.25, 1, (10, 10))
    total = np.linalg.inv(np.eye(10) - nx.to_numpy_array(dag, range(10)) * sizes)
    x, y = random.choice([(x, y) for x in range(10) for y in sorted(nx.descendants(dag, x))]).tolist()
    data, other = (pd.DataFrame(random.normal(size=(rows, 10)) @ total) for _ in range(2))
    graphs = {"true DAG": dag, "true CPDAG": cpdag_of(dag)}
    graphs |= {"found in the same rows": dc.discover(data), "found in other rows": dc.discover(other)}
    for case, graph in graphs.items():
        yield {"case": case, "rows": rows, **_trial(data, graph, x, y, total[x, y])}


def found_graph(rows: int, trials: int) -> pd.DataFrame:
    "The mean outcome of so many trials, for each way of getting the graph."
    table = pd.DataFrame(trial for seed in range(trials) for trial in _graph_trials(seed, rows))
    means = table.astype({"covered": float}).groupby(["case", "rows"], sort=False).mean()
    return means.reset_index().assign(trials=trials)


def run(options: Options) -> pd.DataFrame:
    worlds, trials = (list(WORLDS)[:1], (5, 5)) if options.quick else (WORLDS, (TRIALS, GRAPH_TRIALS))
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
        given = pd.DataFrame(given_dag(world, trials[0]) for world in worlds)
        return pd.concat([given, *(found_graph(rows, trials[1]) for rows in (200, 2000))], ignore_index=True)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_index(["case", "rows"])[["trials", "covered", "answers", "refused"]]


def targets(results: Results) -> Iterator[Target]:
    def covered(case: str, **where: int) -> float:
        return results.mean("coverage", "covered", case=case, **where)

    given = {case: covered(case) for case in (*WORLDS, "true DAG")}
    yield Target("Coverage of 95% intervals, DAG given", given, least=0.93)
    yield Target("Coverage of 95% intervals, DAG given", given, most=0.97)
    yield Target("Share of true effects within some row of a CPDAG", covered("true CPDAG"), least=0.93)
