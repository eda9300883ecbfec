"""The tables that the README and the benchmark report show, computed from the stored results."""

import inspect
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from benchmarks.results import RESULTS, Results
from benchmarks.suites import SUITES

_HEADLINES = {  # the graph behind each line, and the suites that measure it
    "Andes, 223 variables by 500 rows": ("andes", ["speed", "accuracy"]),
    "Pigs, 441 by 500": ("pigs", ["speed", "accuracy"]),
    "Random, 1,000 by 2,000": ("random 1000", ["wide"]),
    "Random, 2,000 by 500": ("random 2000", ["scaling"]),
    "Random, 10,000 by 1,000": ("random 10000", ["large"]),
    "Alarm, 37 categorical by 10,000": ("alarm", ["discrete"]),
}
_COLUMNS = ["default", "dsep-cp", "andrey", "FLOP"]


def _outcome(runs: pd.DataFrame) -> tuple[float, str]:
    "The mean time of some runs, and the text of their cell."
    if len(unfinished := runs.status[runs.status != "ok"]):
        return float("inf"), unfinished.iloc[0].partition(":")[0]
    seconds = runs.seconds.mean()
    return seconds, f"{runs.f1.mean():.3f} in {float(f'{seconds:.2g}'):g} s"


def _headline(results: Results, graph: str, suites: list[str]) -> dict[str, str]:
    runs: dict[str, pd.DataFrame] = {}
    for suite in suites:
        for name, rows in results.rows(suite, graph=graph).groupby("contestant"):
            if name.partition(",")[0] in _COLUMNS:
                runs.setdefault(name, rows[rows.model != "gaussian"])
    if not runs:
        return {}
    seeds = set.intersection(*(set(rows.seed) for rows in runs.values()))
    outcomes = [(*_outcome(rows[rows.seed.isin(seeds)]), name) for name, rows in runs.items()]
    mark = " (quick stand-in)" * any(results.about.get(suite, {}).get("quick") for suite in suites)
    # Slowest first, so that the faster of a peer's two settings overwrites the other.
    cells = {name.partition(",")[0]: text + mark for _, text, name in sorted(outcomes, reverse=True)}
    return {"seeds": "one file" if "discrete" in suites else str(len(seeds)), **cells}


def headline_table(folder: str | Path = RESULTS) -> pd.DataFrame:
    "Mean skeleton F1 and time, for us and the strongest peers, over the seeds that a whole line shares."
    results = Results(folder)
    lines = [_headline(results, *source) for source in _HEADLINES.values()]
    return pd.DataFrame(lines, index=list(_HEADLINES), columns=["seeds", *_COLUMNS], dtype=object).fillna("")


def target_table(folder: str | Path = RESULTS, suites: Iterable[str] = SUITES) -> pd.DataFrame:
    "Each target, what was measured, and whether that meets it. A quick run earns no verdict."
    results, lines = Results(folder), []
    for name in suites:
        quick = {"met": "quick run"} if results.about.get(name, {}).get("quick") else {}
        for target in SUITES[name].targets(results) if hasattr(SUITES[name], "targets") else ():
            lines.append({"suite": name, **target.verdict(), **quick})
    return pd.DataFrame(lines, columns=["suite", "target", "measured", "met"])


def section(results: Results, name: str) -> tuple[str, pd.DataFrame | None]:
    "A suite's part of the report: its docstring as Markdown, and its summary if it has been run."
    text = f"### `{name}`\n\n{inspect.getdoc(SUITES[name])}"
    if name not in results.tables:
        return f"{text}\n\nThis suite has not been run.", None
    return text, SUITES[name].summary(results.tables[name])
