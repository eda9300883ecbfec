"""How often the 95% intervals of `effect` hold the truth on dependent rows, for subgroups, over time, under
hidden causes, and on graphs found among weak edges.

The findings are in [Do the intervals cover?](../effects/10_coverage.ipynb).
A refusal counts as a miss. `warned` is the share of answers with a warning.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.special import expit

import dsepcp_nb as dc
from benchmarks.harness import Options, Target
from benchmarks.results import Results
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.graphs.named_graphs import Lagged
from dsepcp_nb.study.simulation import random_dense_dag

TRIALS = 300
CONFOUNDED = nx.DiGraph(["zx", "zy", "xy"])


class Trial(NamedTuple):
    """A question about `x` and `y`, and the true value of its last answer."""

    columns: dict[str, np.ndarray]
    truth: float
    options: dict[str, Any] = {}  # noqa: RUF012
    graph: Any = CONFOUNDED


def _drifting(random: Generator, memory: float, *shape: int) -> np.ndarray:
    noise = random.normal(size=(*shape[:-1], shape[-1] + 100))
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise))[..., 100:]


def _schools(random: Generator, schools: int, options: dict[str, Any]) -> Trial:
    "Whole schools are treated. Their sizes differ, and so does their wealth, which confounds."
    school = np.repeat(range(schools), random.integers(10, 90, schools))
    z, luck, level = random.normal(size=(3, schools))
    x = (z + 2 * luck > np.median(z + 2 * luck))[school]
    y = x + (z + level)[school] + random.normal(size=len(x))
    return Trial({"school": school, "z": z[school], "x": x, "y": y}, 1, options)


def _panel(random: Generator, firms: int, steps: int, yes_no: bool = False) -> Trial:
    firm = np.repeat(range(firms), steps)
    shift, (z, first, second) = random.normal(size=firms)[firm], _drifting(random, 0.8, 3, firms, steps)
    x = (z / 2 + first).ravel() + shift / 2
    x = x > 0 if yes_no else x
    columns = {"firm": firm, "z": z.ravel(), "x": x, "y": x + (z + second).ravel() + 2 * shift}
    return Trial(columns, 1, {"groups": "firm"})


def _policy(random: Generator, starts: tuple[int, ...]) -> Trial:
    "Each of 60 states starts a policy in one of these years, or never, and its effect then grows."
    state, year = np.divmod(np.arange(720), 12)
    gains = (np.arange(1, 13) - np.array([*starts, 99])[:, None]).clip(0) / 2
    gain = gains[random.permutation(60) % len(gains)].ravel()
    y = gain + random.normal(size=60)[state] + np.sin(year) + _drifting(random, 0.5, 60, 12).ravel()
    options = {"groups": "state", "categorical": ["z"], "among": "treated"}
    return Trial({"state": state, "z": year, "x": gain > 0, "y": y}, gains[gains > 0].mean(), options)


def _series(random: Generator, memory: float, steps: int, options: dict[str, Any]) -> Trial:
    z, first, second = _drifting(random, memory, 3, steps)
    return Trial({"day": np.arange(steps), "z": z, "x": z + first, "y": 2 * z + first + second}, 1, options)


def _response(random: Generator) -> Trial:
    "x drives y through m, and both x and y remember their past."
    x, first, second = _drifting(random, 0.5, 1000), *random.normal(size=(2, 1000))
    m = 0.8 * np.append(0, x[:-1]) + first
    y = lfilter([1], [1, -0.5], 0.8 * np.append(0, m[:-1]) + second)
    graph = nx.DiGraph([(Lagged(a, 1), Lagged(b, 0)) for a, b in ("xx", "xm", "my", "yy")])
    columns = {"day": np.arange(1000), "x": x, "m": m, "y": y}
    return Trial(columns, 0.64 * 3 * 0.5**2, {"horizon": 4, "time": "day"}, graph)


def _takers(random: Generator, among: str) -> Trial:
    "Those who gain most are the likeliest to be treated, and many have no chance of it."
    (z, noise), grid = random.normal(size=(2, 1000)), np.linspace(-6, 6, 1001)
    x, chance = random.random(1000) < expit(1.5 * z - 2), expit(1.5 * grid - 2)
    weights = np.exp(-(grid**2) / 2) * chance * (1 - chance * (among == "overlap"))
    truth = np.average(1 + grid, weights=weights)
    return Trial({"z": z, "x": x, "y": x * (1 + z) + abs(z) + noise}, truth, {"among": among})


def _jump(random: Generator) -> Trial:
    z, noise = random.normal(size=(2, 1000))
    x = random.random(1000) < np.where(z > 0.6, 0.8, 0.2)
    return Trial({"z": z, "x": x, "y": x + 5 * (z > 0.6) + noise}, 1)


def _codes(random: Generator) -> Trial:
    z, (first, second) = random.integers(0, 40, 1000), random.normal(size=(2, 1000))
    level = random.normal(size=40)[z]
    return Trial({"z": z, "x": level + first, "y": 3 * level + first + second}, 1)


def _hidden(random: Generator, front_door: bool) -> Trial:
    u, z, first, second = random.normal(size=(4, 1000))
    if front_door:
        columns = {"x": u + first, "z": u + first + z, "y": 3 * u + first + z + second}
    else:
        columns = {"z": z, "x": (x := z / 2 + u + first), "y": x + 2 * u + second}
    return Trial(columns, 1, graph=nx.DiGraph(["ux", "uy", *(["xz", "zy"] if front_door else ["zx", "xy"])]))


def _weak_edges(random: Generator, order_known: bool) -> Trial:
    "A true effect among 10 variables with weights of 0.1 to 0.7, asked of the graph found in 300 rows."
    dag = random_dense_dag(10, density=0.3, seed=int(random.integers(10**9)))
    sizes = random.choice([-1, 1], (10, 10)) * random.uniform(0.1, 0.7, (10, 10))
    total = np.linalg.inv(np.eye(10) - nx.to_numpy_array(dag, range(10)) * sizes)
    x, y = random.choice([(x, y) for x in range(10) for y in sorted(nx.descendants(dag, x))]).tolist()
    names = [{x: "x", y: "y"}.get(v, f"v{v}") for v in range(10)]
    columns = dict(zip(names, (random.normal(size=(300, 10)) @ total).T, strict=True))
    known = dc.Knowledge(tiers=[[names[v]] for v in nx.topological_sort(dag)]) if order_known else None
    return Trial(columns, total[x, y], graph=dc.discover(pd.DataFrame(columns), knowledge=known, n_jobs=1))


def _promotion(random: Generator) -> Trial:
    "It runs mostly at weekends, when the outcome rises anyway. The search has to find that out."
    days = pd.date_range("2020-01-06", periods=700)
    x = random.random(700) < np.where(weekend := days.day_of_week > 4, 0.85, 0.15)
    columns = {"day": days.to_numpy(), "x": x, "y": x + 2 * weekend + _drifting(random, 0.5, 700)}
    return Trial(columns, 1, graph=_found(columns, time="day"))


def _unequal_firms(random: Generator) -> Trial:
    "Each year's shock moves both columns, and everything is in proportion to the firm's size."
    (firm, year), (first, second) = np.divmod(np.arange(1000), 25), random.normal(size=(2, 1000))
    size, shock = random.lognormal(0, 1.5, 40)[firm], random.normal(size=25)[year]
    x = shock + first
    columns = {"firm": firm, "year": year, "x": size * x, "y": size * (x + shock + second)}
    return Trial(columns, 1, graph=_found(columns, time="year", groups="firm"))


def _found(columns: dict[str, np.ndarray], **design: Any) -> Any:
    known = dc.Knowledge(required=[("x", "y")])
    return dc.discover(pd.DataFrame(columns), knowledge=known, test="mixed", n_jobs=1, **design)


SOUND: dict[str, Callable[[Generator], Trial]] = {
    "40 schools": partial(_schools, schools=40, options={"clusters": "school"}),
    "12 schools": partial(_schools, schools=12, options={"clusters": "school"}),
    "40 firms by 25 steps": partial(_panel, firms=40, steps=25),
    "8 firms by 100 steps": partial(_panel, firms=8, steps=100),
    "100 firms by 8 steps, yes/no cause": partial(_panel, firms=100, steps=8, yes_no=True),
    "policy with one start": partial(_policy, starts=(5,)),
    "policy with staggered starts": partial(_policy, starts=(2, 5)),
    "series of 300, memory 0.8": partial(_series, memory=0.8, steps=300, options={"time": "day"}),
    "series of 1,000, memory 0.9": partial(_series, memory=0.9, steps=1000, options={"time": "day"}),
    "response after 4 steps": _response,
    "promotion at weekends": _promotion,
    "40 unequal firms with period effects": _unequal_firms,
    "among the treated": partial(_takers, among="treated"),
    "among the overlap": partial(_takers, among="overlap"),
    "confounder with a jump": _jump,
    "confounder in codes": _codes,
    "instrument": partial(_hidden, front_door=False),
    "front door": partial(_hidden, front_door=True),
}
UNDECLARED = {
    "40 schools, not declared": partial(_schools, schools=40, options={}),
    "series, not declared": partial(_series, memory=0.8, steps=300, options={}),
}
FOUND = {
    "weak edges, order known": partial(_weak_edges, order_known=True),
    "weak edges, order unknown": partial(_weak_edges, order_known=False),
}


def _outcome(make: Callable[[Generator], Trial], random: Generator) -> dict[str, float]:
    with collecting(quiet=True):
        columns, truth, options, graph = make(random)
    try:
        with collecting(quiet=True) as cautions:
            table = dc.effect(pd.DataFrame(columns), graph, "x", "y", **options)
    except dc.InputError:
        return {"covered": 0, "refused": 1}
    table = table.tail(1) if "horizon" in options else table
    covered, width = ((table.low <= truth) & (truth <= table.high)).any(), (table.high - table.low).max()
    return {"covered": covered, "refused": 0, "warned": bool(cautions), "width": width}


def measure(case: str, trials: int) -> dict[str, Any]:
    "The mean outcome of so many trials."
    make = (SOUND | UNDECLARED | FOUND)[case]
    found = [_outcome(make, np.random.default_rng([seed, *case.encode()])) for seed in range(trials)]
    return {"case": case, "trials": trials, **pd.DataFrame(found).astype(float).mean()}


def run(options: Options) -> pd.DataFrame:
    return pd.DataFrame(measure(case, 1 if options.quick else TRIALS) for case in SOUND | UNDECLARED | FOUND)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_index("case")[["trials", "covered", "warned", "refused", "width"]]


def targets(results: Results) -> Iterator[Target]:
    sound = {case: results.mean("designs", "covered", case=case) for case in SOUND}
    yield Target("Coverage of 95% intervals, design given", sound, least=0.9)
    yield Target("Coverage of 95% intervals, design given", sound, most=0.98)
    found = results.mean("designs", "covered", case="weak edges, order known")
    yield Target("Coverage on graphs found among weak edges, order known", found, least=0.88)
