"""The tables that the README and the benchmark report show, computed from the stored results."""

import inspect
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from benchmarks.results import RESULTS, Results
from benchmarks.suites import SUITES

_SMALL = "degree-3 40"
_HEADLINES = {  # the suites that measure each line, and which of their rows
    "Skewed columns, 40 variables by 1,000 rows": (["worlds"], {"graph": _SMALL, "model": "skewed"}),
    "One row in 100 an outlier, the same size": (["worlds"], {"graph": _SMALL, "model": "wild-rows"}),
    "Curved relations, the same size": (["worlds"], {"graph": _SMALL, "model": "curved"}),
    "Curves simulated by others, 20 by 1,000": (["outside"], {"graph": "curves-20"}),
    "Real: Sachs's proteins, 11 by 7,466": (["outside"], {"graph": "sachs"}),
    "Alarm, 37 categorical by 10,000": (["discrete"], {"graph": "alarm"}),
    "Straight: Andes, 223 by 500": (["speed", "accuracy"], {"graph": "andes"}),
    "Straight: random, 2,000 by 500": (["scaling"], {"graph": "random 2000"}),
    "Straight: random, 50,000 by 1,000": (["large"], {"graph": "random 50000"}),
}
_COLUMNS = ["default", "linear", "dsep-cp", "andrey", "FLOP"]


def _outcome(runs: pd.DataFrame) -> tuple[float, str]:
    "The mean time of some runs, and the text of their cell."
    if len(unfinished := runs.status[runs.status != "ok"]):
        return float("inf"), unfinished.iloc[0].partition(":")[0]
    seconds = runs.seconds.mean()
    return seconds, f"{runs.f1.mean():.3f} in {float(f'{seconds:.2g}'):g} s"


def _headline(results: Results, suites: list[str], where: dict[str, str]) -> dict[str, str]:
    runs: dict[str, pd.DataFrame] = {}
    for suite in suites:
        for name, rows in results.rows(suite, **where).groupby("contestant"):
            if name.partition(",")[0] in _COLUMNS:
                runs.setdefault(name, rows[rows.model != "gaussian"])
    if not runs:
        return {}
    seeds = set.intersection(*(set(rows.seed) for rows in runs.values()))
    outcomes = [(*_outcome(rows[rows.seed.isin(seeds)]), name) for name, rows in runs.items()]
    mark = " (quick stand-in)" * any(results.about.get(suite, {}).get("quick") for suite in suites)
    # Slowest first, so that the faster of a peer's two settings overwrites the other.
    cells = {name.partition(",")[0]: text + mark for _, text, name in sorted(outcomes, reverse=True)}
    return {"seeds": "one file" if suites[0] in ("discrete", "outside") else str(len(seeds)), **cells}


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
