"""Time series, against tigramite's PCMCI+ with partial correlations, at its usual level of 0.01.

`series` is 50 series with 3 lags over 1,000 steps, and `panel` 15 series with 2 lags in 50 groups of 30
steps. F1 is on the links between different series, with their lags. `server` is a real web server (Aït-Bachir
et al. 2023) with 3 lags, where the operators' graph has no lags, so F1 is on pairs. The server idles on
holidays and its links are curved, so taking out its mean week costs it true links.

The other tables have 15 series that share a season, a trend, each period's shock, or their groups' sizes.
There the comparison is with `calendar=False`.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from benchmarks.contestants import ours, pcmci_plus
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import Problem, problems
from benchmarks.results import Results, means

DESIGNS: dict[str, tuple[list[Problem], dict[str, Any]]] = {
    "series": (problems(["random 50"], 1000, "series"), {"lags": 3}),
    "panel": (problems(["random 15"], 1500, "panel", 4), {"lags": 2, "time": "step", "groups": "group"}),
    "server": ([Problem("web-server", 7500, "server")], {"lags": 3, "time": "timestamp"}),
}
SHARED = {"season": None, "trend": None, "shocks": "group", "sizes": "group"}


def run(options: Options) -> pd.DataFrame:
    heats = []
    for model, (tables, design) in DESIGNS.items():
        if model != "server" or (options.data / "web-server.csv").is_file():
            peer = partial(pcmci_plus, lags=design["lags"])
            heats.append(Heat("lags", tables, learner=partial(ours, **design)))
            heats.append(Heat("PCMCI+", tables, limit=300, learner=peer, one_core=True))
    for model, groups in SHARED.items():
        tables, learner = problems(["random 15"], 1500, model, 5), partial(ours, lags=2, groups=groups)
        heats.append(Heat("lags", tables, learner=learner))
        heats.append(Heat("calendar left in", tables, learner=partial(learner, calendar=False)))
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["f1", "edges", "seconds"], by=["model", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    f1 = partial(results.mean, "series", "f1", contestant="lags")
    yield Target("Link F1 on 50 series", f1(model="series"), least=0.97)
    yield Target("Link F1 on 50 groups of 30 steps", f1(model="panel"), least=0.9)
    yield Target("Link F1 under a shared season", f1(model="season"), least=0.88)
    others = {model: f1(model=model) for model in SHARED if model != "season"}
    yield Target("Link F1 under a trend, period effects or unequal groups", others, least=0.88)
    our, theirs = results.pair("series", "f1", "lags", "PCMCI+", model="server")
    yield Target("Lead over PCMCI+ in F1 on the web server", our - theirs, least=0)
    leads = {model: results.times("series", "PCMCI+", "lags", model=model) for model in DESIGNS}
    yield Target("Time series, times as fast as PCMCI+", leads, least=10)
