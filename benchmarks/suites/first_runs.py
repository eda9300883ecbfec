"""The first three runs of `dsepcp discover` on each of three tables of 20 to 29 columns that we did not make.

Each table starts from an empty cache of compiled code, which its three runs share. The seconds are from
Python's start to its exit, and `imports` is as in the suite `command`.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import Options, Target
from benchmarks.results import Results
from benchmarks.timing import import_seconds, time_python

TABLES, RUNS = ["chamber", "petshop", "syntren-1"], [1, 2, 3]


def run(options: Options) -> pd.DataFrame:
    options.need(*(f"known/{name}.csv" for name in TABLES))
    rows, imports = [], import_seconds()
    for name in TABLES[-1:] if options.quick else TABLES:
        command = ["-m", "dsepcp_nb", "discover", str(options.data / "known" / f"{name}.csv")]
        with TemporaryDirectory() as folder:
            cache = None if options.quick else Path(folder)
            rows += [(name, number, time_python(command, cache)[0], imports) for number in RUNS]
    return pd.DataFrame(rows, columns=["table", "run", "seconds", "imports"])


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index=["table", "imports"], columns="run", values="seconds")


def targets(results: Results) -> Iterator[Target]:
    imports = results.mean("first_runs", "imports")
    costs = {
        f"{name}, run {number}": results.mean("first_runs", "seconds", table=name, run=number) / imports
        for name in TABLES
        for number in RUNS
    }
    yield Target("Each of the first three runs on a real table, time over the imports'", costs, most=8)
