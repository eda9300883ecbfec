"""Repeat the paper's experiments, and write experiments.csv and experiments.json.

Chapter 8 has the protocol: `trial` and `summarise`. This file says which methods meet which problems, shares
the trials among workers, and keeps a log so that an interrupted run can resume.
"""

import argparse
import hashlib
import json
import sys
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.resources import files
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple
from unittest.mock import patch

import pandas as pd

from benchmarks.results import QUICK_RESULTS, RESULTS, circumstances, write_table
from dsepcp_nb import InputError, WorkerError, discover
from dsepcp_nb.engine import compiling
from dsepcp_nb.engine.batches import Progress
from dsepcp_nb.engine.workers import BACKENDS, Workers
from dsepcp_nb.files.text import write_atomically
from dsepcp_nb.graphs.errors import check_whole
from dsepcp_nb.study.experiments import Figures, summarise, trial
from dsepcp_nb.study.simulation import NETWORKS, network, random_dag

Variants = dict[str, dict[str, Any]]  # the options of `discover`, under a name
METHODS: Variants = {name: {"method": name} for name in ("pc", "sada", "capa", "cp", "dsep-cp", "dsep-cp+")}
VARIANTS: Variants = {  # of Dsep-CP, which run only on the eight networks at 500 rows
    "y-structure": {"method": "dsep-cp", "refine": "y-structure"},
    "collider": {"method": "dsep-cp", "refine": "collider"},
    "paper": {"method": "dsep-cp", "refine": "y-structure", "separators": "all"},
}
SADA_RUNS = 5  # at twenty it would take longer than all the others together


class Problem(NamedTuple):
    "Rows simulated from one of the `NETWORKS`, or from a 'random' DAG that each seed draws anew."

    graph: str
    nodes: int
    rows: int


Task = tuple[Problem, int]  # a problem and a seed
Trials = dict[str, Figures]  # by method


def paper_problems() -> list[Problem]:
    "Every problem in the paper's figures and tables. It varies the nodes, the rows or the network."
    networks = {name: Problem(name, len(network(name)), 500) for name in NETWORKS}
    by_nodes = [Problem("random", nodes, 500) for nodes in (25, 50, 100, 200, 400)]
    by_rows = [
        problem._replace(rows=rows)
        for problem in (Problem("random", 50, 500), networks["mildew"])
        for rows in (250, 500, 1000, 1500, 2000)
    ]
    return list(dict.fromkeys([*by_nodes, *by_rows, *networks.values()]))


def _trials(problem: Problem, seed: int) -> Trials:
    "One seed of one problem, under every method. Each has one core."
    dag = random_dag(problem.nodes, seed=seed) if problem.graph == "random" else network(problem.graph)
    methods = METHODS | (VARIANTS if problem.graph != "random" and problem.rows == 500 else {})
    common: dict[str, Any] = {"test": "fisher-z", "n_jobs": 1, "progress": False, "seed": seed}
    return {
        name: trial(partial(discover, **(common | options)), dag, problem.rows, seed)
        for name, options in methods.items()
        if name != "sada" or seed < SADA_RUNS
    }


def _warm_up(worker: dict[str, bool]) -> None:
    "A process's first calls load or compile machine code, which would swamp the timings."
    if not worker.get("warm"):
        with patch.object(compiling, "FEW_COLUMNS", 0):  # or so small a network would run uncompiled
            _trials(Problem("water", 32, 500), 0)
        worker["warm"] = True


def _run_task(worker: dict[str, bool], task: Task) -> Trials:
    _warm_up(worker)
    return _trials(*task)


def _fingerprint() -> str:
    "A digest of the package's modules and networks, and of the methods above."
    package, digest = Path(str(files("dsepcp_nb"))), hashlib.sha256(repr(METHODS | VARIANTS).encode())
    for path in sorted([*package.glob("*/*.py"), *package.glob("data/networks/*.json")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _read_log(log: Path, stamp: str) -> dict[Task, Trials]:
    "The finished tasks that the same code made in the same setting. A line that was cut short is ignored."
    done = {}
    for line in log.read_text(errors="replace").splitlines() if log.exists() else []:
        with suppress(ValueError, TypeError):
            made_by, problem, seed, trials = json.loads(line)
            if made_by == stamp:
                done[Problem(*problem), seed] = trials
    return done


def _summary(tasks: list[Task], done: dict[Task, Trials]) -> pd.DataFrame:
    groups = defaultdict(list)
    for problem, seed in tasks:
        for method, figures in done[problem, seed].items():
            groups[problem, method].append(figures)
    return pd.DataFrame(
        {**problem._asdict(), "method": method, **summarise(groups[problem, method])}
        for problem, method in sorted(groups)
    )


def run_experiments(
    problems: Sequence[Problem],
    folder: Path,
    *,
    runs: int = 20,
    backend: str = "processes",
    n_jobs: int | None = None,
    fresh: bool = False,
) -> pd.DataFrame:
    "Run `problems`, write the summary in `folder`, and return it."
    check_whole("runs", runs, 2)
    tasks = [(problem, seed) for seed in range(runs) for problem in problems]  # seed by seed, for an even bar
    log = folder / "experiments.log"
    with Workers(dict[str, bool](), backend=backend, n_jobs=n_jobs) as workers, Progress() as bar:
        about = {"source": _fingerprint(), **circumstances(), "backend": backend, "n_jobs": workers.n_jobs}
        stamp = hashlib.sha256(json.dumps(about | {"date": ""}).encode()).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        done = {} if fresh else _read_log(log, stamp)
        waiting = [task for task in tasks if task not in done]
        bar.start("Experiments", len(waiting))
        _warm_up({})  # compile here, once, and the workers have only to load
        with log.open("w" if fresh else "a") as file:
            for position, trials in workers.map(_run_task, waiting):
                done[waiting[position]] = trials
                line = json.dumps([stamp, *waiting[position], trials], default=float)
                print(f"\n{line}", end="", file=file, flush=True)  # the break ends a line that was cut short
                bar.advance()
    summary = _summary(tasks, done)
    write_table(folder / "experiments.csv", summary)
    write_atomically(folder / "experiments.json", json.dumps({"runs": runs, **about}, indent=1) + "\n")
    log.unlink()
    return summary


def main(arguments: Sequence[str] | None = None) -> int:
    "The command line. It returns the exit status."
    parser = argparse.ArgumentParser("python -m benchmarks.experiments", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--runs", type=int, help="runs of each problem (default: 20, or 2 with --quick)")
    add("--quick", action="store_true", help="only the problems of up to 35 nodes, to show that they run")
    add("--output", type=Path, metavar="FOLDER", help="default: results, or out/quick with --quick")
    add("--backend", choices=BACKENDS, default="processes", help="default: processes; threads spoil timings")
    add("--n-jobs", type=int, help="how many workers (default: one for each core)")
    add("--fresh", action="store_true", help="start again, without resuming")
    given, began = parser.parse_args(arguments), perf_counter()
    folder = given.output or (QUICK_RESULTS if given.quick else RESULTS)
    problems = [problem for problem in paper_problems() if problem.nodes <= 35 or not given.quick]
    runs = given.runs if given.runs is not None else 2 if given.quick else 20
    try:
        run_experiments(
            problems, folder, runs=runs, backend=given.backend, n_jobs=given.n_jobs, fresh=given.fresh
        )
    except (InputError, OSError, WorkerError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Run the command again, without --fresh, to resume.", file=sys.stderr)
        return 130
    print(f"Wrote {folder / 'experiments.csv'} in {perf_counter() - began:.0f} s.", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
