"""The stored results: a CSV file for each suite, after a line of JSON with the circumstances of its run."""

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from dsepcp_nb import InputError
from dsepcp_nb.engine.workers import resolve_jobs
from dsepcp_nb.files.text import write_atomically

RESULTS = Path(__file__).parents[1] / "results"
QUICK_RESULTS = RESULTS.with_name("out") / "quick"  # so that a quick run cannot replace real results
_LIBRARIES = "dsepcp_nb numpy numba scipy pandas networkx"
_LIBRARIES += " andrey-core bnlearn-port causal-learn flopsearch tigramite"


def circumstances() -> dict[str, Any]:
    "Today's date, the hardware, and the versions of Python and the libraries."
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip(" \t:")
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    memory = psutil.virtual_memory().total / 1e9
    hardware = f"{processor}, {resolve_jobs(None)} cores, {memory:.0f} GB, {platform.system()}"
    return {"date": date.today().isoformat(), "hardware": hardware, "versions": versions}


def write_table(path: Path, table: pd.DataFrame, about: dict[str, Any] | None = None) -> None:
    "Store `table` as CSV, under a line that holds `about`."
    heading = "" if about is None else f"# {json.dumps(about)}\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, heading + table.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


class Results:
    "The stored results under `folder`: each suite's rows in `tables`, and its run in `about`."

    def __init__(self, folder: str | Path = RESULTS) -> None:
        self.tables: dict[str, pd.DataFrame] = {}
        self.about: dict[str, dict[str, Any]] = {}
        for path in sorted(Path(folder).glob("benchmarks/*.csv")):
            with path.open(encoding="utf-8") as file:
                self.about[path.stem] = json.loads(file.readline().removeprefix("#"))
                self.tables[path.stem] = pd.read_csv(file)
        if not self.tables:
            raise InputError(f"No results are under {folder}. Run: python -m benchmarks")

    def rows(self, suite: str, /, **where: object) -> pd.DataFrame:
        "The rows of `suite` whose columns have these values."
        table = self.tables.get(suite, pd.DataFrame(columns=list({"contestant", "seed", *where})))
        for name, value in where.items():
            table = table[table[name] == value]
        return table

    def mean(self, suite: str, column: str, /, **where: object) -> float:
        "The mean over seeds. NaN if any run is unfinished: a mean of the survivors would flatter."
        return _mean(self.rows(suite, **where), column)

    def pair(self, suite: str, column: str, first: str, second: str, **where: object) -> tuple[float, float]:
        "The means of `column` for two contestants, on the seeds that both were given."
        one, other = (self.rows(suite, contestant=name, **where) for name in (first, second))
        return _mean(one[one.seed.isin(other.seed)], column), _mean(other[other.seed.isin(one.seed)], column)

    def times(self, suite: str, first: str, second: str, **where: object) -> float:
        "The time of the `first` contestant as a multiple of the `second`'s."
        return float(np.divide(*self.pair(suite, "seconds", first, second, **where)))

    def lead_over_andrey(self, suite: str, method: str, graph: str) -> float:
        "How many times as fast as andrey `method` is. Andrey gets the faster of its two settings."
        leads = [self.times(suite, peer, method, graph=graph) for peer in ("andrey", "andrey, serial")]
        return float(np.fmin.reduce(leads))


def _mean(table: pd.DataFrame, column: str) -> float:
    return float(table[column].mean(skipna=False)) if len(table) else np.nan


def means(rows: pd.DataFrame, columns: Sequence[str], by: Sequence[str]) -> pd.DataFrame:
    "For each group of `rows`, its count of seeds and the means of `columns`, or why a run did not finish."
    groups = rows.groupby(list(by), sort=False, dropna=False)
    table = groups[list(columns)].agg(lambda values: values.mean(skipna=False))
    if "seed" in rows:
        table.insert(0, "seeds", groups.seed.nunique())
    if "status" in rows and (rows.status != "ok").any():
        table["note"] = groups.status.agg(lambda status: next(iter(status[status != "ok"]), "")[:60])
    return table.iloc[pd.factorize(table.index.get_level_values(0))[0].argsort(kind="stable")]


def side_by_side(rows: pd.DataFrame, columns: Sequence[str], by: Sequence[str]) -> pd.DataFrame:
    "`means`, with a column for each contestant."
    table = means(rows, columns, [*by, "contestant"])[["seeds", *columns]]
    order = table.index.droplevel("contestant").unique()
    return table.unstack("contestant").reindex(order)
