"""What a suite is made of: heats that measure, and targets that judge what was measured."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.contestants import CONTESTANTS, Learner
from benchmarks.problems import Problem
from benchmarks.timing import measure
from dsepcp_nb.engine.workers import resolve_jobs

OURS = ("pc", "dsep-cp", "default")


class Skipped(Exception):
    "A suite cannot run here. Its stored results are left alone."


class Options(NamedTuple):
    "What the command line tells a suite."

    quick: bool = False
    data: Path = Path("../shared/data/outside")

    def need(self, *names: str) -> None:
        "Skip the suite unless these public files, which are not part of the project, are in `data`."
        for name in names:
            if not (self.data / name).is_file():
                raise Skipped(f"{name} is not in {self.data}. Name its folder with --data.")


class Heat(NamedTuple):
    "One contestant and its problems, smallest first."

    contestant: str
    problems: list[Problem]
    limit: float = 120  # seconds for one run
    repeats: int = 1
    learner: Learner | None = None  # for a contestant that is not one of the CONTESTANTS
    one_core: bool = False  # it can use no more, so its problems are dealt out to two processes


def _run_heat(heat: Heat, options: Options) -> pd.DataFrame:
    kept = (problem for problem in heat.problems if problem.seed == 0 or not options.quick)
    problems = [problem._replace(folder=str(options.data), quick=options.quick) for problem in kept]
    limit, repeats = (heat.limit / 5, 1) if options.quick else (heat.limit, heat.repeats)
    learner = heat.learner or CONTESTANTS[heat.contestant]
    lanes = min(2, resolve_jobs(None), len(problems)) if heat.one_core else 1

    def lane(first: int) -> pd.DataFrame:
        table = measure(learner, problems[first::lanes], limit=limit, repeats=repeats)
        return table.set_axis(range(first, len(problems), lanes))

    with ThreadPoolExecutor() as pool:
        others = pool.map(lane, range(1, lanes))
        table = pd.concat([lane(0), *others]).sort_index()
    table.insert(0, "contestant", heat.contestant)
    return table


def race(heats: Iterable[Heat], options: Options) -> pd.DataFrame:
    "Run the heats in turn: a row for each problem of each, with its status, time, memory and scores."
    return pd.concat([_run_heat(heat, options) for heat in heats], ignore_index=True)


class Target(NamedTuple):
    "A bound on one figure, or on several named cases, of which the worst decides. NaN is not measured."

    text: str
    cases: Mapping[str, float] | float
    least: float | None = None
    most: float | None = None

    def verdict(self) -> dict[str, str]:
        "The target in words, the worst figure, and whether the bound was met."
        cases = pd.Series(self.cases if isinstance(self.cases, Mapping) else {"": self.cases}, dtype=float)
        from_below, known = self.least is not None, cases.dropna()
        bound = f"at least {self.least:g}" if from_below else f"at most {self.most:g}"
        misses = known < self.least if from_below else known > self.most
        measured = ""
        if len(known):
            worst = known.idxmin() if from_below else known.idxmax()
            measured = f"{known[worst]:.4g}" + f" (worst: {worst})" * (len(cases) > 1)
        if misses.any():
            met = "missed" + f" in {misses.sum()} of {len(cases)}" * (len(cases) > 1)
        else:
            met = "met" if len(known) == len(cases) else "not measured"
        return {"target": f"{self.text}: {bound}", "measured": measured, "met": met}
