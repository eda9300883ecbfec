"""Time a program that may hang, crash or not be installed.

Each contestant gets a fresh process, so it inherits nothing from a rival and can be stopped even in compiled
code. It warms up on a small problem, which keeps imports and compiling off the clock. Of repeated runs on one
table the fastest counts, since noise only adds time.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any

import cloudpickle
import pandas as pd
import psutil

from benchmarks.contestants import Learner, judge
from benchmarks.problems import FROM_FILES, Problem, build
from dsepcp_nb.engine import compiling

Row = dict[str, Any]
_MB = 1e6
_REPEAT_SECONDS = 1  # a run is repeated only until its repeats have taken this long


def _run(learner: Learner, problem: Problem, repeats: int, send: Callable[[object], None]) -> Row:
    data, dag = build(problem)
    me = psutil.Process()
    before = me.memory_info().rss
    times: list[float] = []
    while len(times) < repeats and sum(times) < _REPEAT_SECONDS:
        answer = None  # the last answer's memory must not count against this run
        send("start")
        start = perf_counter()
        answer = learner(data)
        times.append(perf_counter() - start)
        after = me.memory_info().rss
        send("stop")
    assert answer is not None
    sizes = {"variables": data.shape[1], "data_mb": data.memory_usage().sum() / _MB}
    memory = {"before_mb": before / _MB, "peak_mb": max(before, after) / _MB}
    return {"status": "ok", "seconds": min(times), **sizes, **memory, **judge(answer(), dag)}


def _serve() -> None:
    "The child. It reports on a private copy of standard output, which nothing that a peer prints can reach."
    reports = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def send(message: object) -> None:
        print(json.dumps(message), file=reports, flush=True)

    compiling.FEW_COLUMNS = 0  # small tables too are timed as they run once the code is compiled
    learner, problems, repeats = cloudpickle.load(sys.stdin.buffer)
    for example in {problem.model: problem for problem in reversed(problems)}.values():
        small = example if example.model in FROM_FILES else example._replace(graph="random 100")
        with suppress(BaseException):  # whatever goes wrong here is reported from the real problems
            learner(build(small._replace(quick=True))[0])()
    for problem in problems:
        try:
            send(_run(learner, problem, repeats, send))
        except ModuleNotFoundError as error:
            send({"status": f"not installed: {error.name}"})
        except BaseException as error:  # a panic in a Rust library is not an Exception
            first_line = str(error).strip().partition("\n")[0][:100]
            send({"status": f"failed: {type(error).__name__}: {first_line}"})


def _family(child: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return [child, *child.children(recursive=True)]
    return []


@contextmanager
def _started(job: object) -> Iterator[tuple[psutil.Process, SimpleQueue[Any]]]:
    "A child at work on `job`, and its reports. However the block ends, the child and its workers end too."
    script = f"import sys; sys.path[:] = {sys.path!r}; from benchmarks.timing import _serve; _serve()"
    command = [sys.executable, "-c", script]
    reports: SimpleQueue[Any] = SimpleQueue()
    pickled = cloudpickle.dumps(job)
    with psutil.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:

        def relay() -> None:
            with suppress(ValueError, OSError):  # the pipe was closed, or a line cut short
                for line in child.stdout:
                    reports.put(json.loads(line))
            reports.put({"status": "crashed"})

        try:
            threading.Thread(target=relay, daemon=True).start()
            with suppress(BrokenPipeError), child.stdin:
                child.stdin.write(pickled)
            yield child, reports
        finally:
            for process in _family(child):
                with suppress(psutil.NoSuchProcess):
                    process.terminate()


_UNTIMED_LIMIT = 600  # seconds for what is not timed: starting, compiling, building data and judging


def _watch(child: psutil.Process, reports: SimpleQueue[Any], limit: float) -> Row:
    "Wait for the outcome of one problem, and sample the memory of the child and its workers meanwhile."
    running, deadline, peak = False, perf_counter() + _UNTIMED_LIMIT, 0.0
    family, next_census = [child], 0.0
    while (now := perf_counter()) < deadline:
        with suppress(Empty):
            report = reports.get(timeout=0.01)
            if isinstance(report, dict):
                if report["status"] == "ok":
                    report["peak_mb"] = max(report["peak_mb"], peak)
                    report["extra_mb"] = report["peak_mb"] - report.pop("before_mb")
                return report
            running = report == "start"
            deadline = perf_counter() + (limit if running else _UNTIMED_LIMIT)
            continue
        if running:
            if now > next_census:  # listing processes costs far more than reading their sizes
                family, next_census = _family(child), now + 0.5
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(process.memory_info().rss for process in family) / _MB)
    return {"status": f"over {limit if running else _UNTIMED_LIMIT:g} s"}


MEASURES = ["variables", "data_mb", "seconds", "peak_mb", "extra_mb", "f1", "shd", "edges", "arrows"]
FURTHER = ["arrow_f1", "heads_right", "causes_right", "causes", "warned", "saved_mb"]  # where they apply
FURTHER += ["true", "directed", "right"]


def measure(
    learner: Learner, problems: Sequence[Problem], *, limit: float = 120, repeats: int = 5
) -> pd.DataFrame:
    "Run `learner` on `problems`, smallest first, in a fresh process. Each run may take `limit` seconds."
    rows, alive = [], True
    with _started((learner, list(problems), max(repeats, 1))) as (child, reports):
        for problem in problems:
            outcome = _watch(child, reports, limit) if alive else {"status": "skipped"}
            alive = alive and not outcome["status"].startswith(("over", "crashed"))
            rows.append(problem._asdict() | outcome)
    further = [name for name in FURTHER if any(name in row for row in rows)]
    return pd.DataFrame(rows, columns=["graph", "rows", "model", "seed", "status", *MEASURES, *further])


def time_python(arguments: list[str], cache: Path | None = None) -> tuple[float, str]:
    "The seconds that a fresh Python takes, and its standard error. Compiled code is kept in `cache`."
    environment, start = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {}), perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    )
    return perf_counter() - start, done.stderr


def import_seconds() -> float:
    "The best of three times for importing the libraries that the package depends on."
    return min(time_python(["-c", "import pandas, scipy.stats, networkx, numba"])[0] for _ in range(3))
