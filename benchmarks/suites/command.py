"""The first answer: the seconds that `dsepcp discover` takes on 1,000 rows, from Python's start to its exit.

Each first run has an empty cache of compiled code. A dozen columns need no compiling; in the mixed table
three of them are cut into categories. Fifty columns do, and the run should say so. The floor is importing
pandas, scipy.stats, networkx and numba. The later run, and the floor, are the best of three.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import Options, Target
from benchmarks.problems import Problem, build
from benchmarks.results import Results, means
from benchmarks.timing import import_seconds, time_python


def _figures(seed: int, folder: Path, quick: bool) -> dict[str, float]:
    dozen, fifty = (build(Problem(f"random {n}", 1000, seed=seed))[0].add_prefix("x") for n in (12, 50))
    cut = {name: pd.qcut(dozen[name], 3, labels=["oak", "ash", "elm"]) for name in dozen.columns[:3]}
    tables = {"numeric": dozen, "mixed": dozen.assign(**cut)} | ({"fifty": fifty} if seed == 0 else {})
    figures = {"imports": import_seconds()}
    for name, table in tables.items():
        table.to_csv(path := folder / f"{name}.csv", index=False)
        command, cache = (
            ["-m", "dsepcp_nb", "discover", str(path)],
            None if quick else folder / f"{name}-{seed}",
        )
        figures[f"first run, {name}"], said = time_python(command, cache)
    if seed == 0:
        figures["says it is compiling (1 for yes)"] = float("compiling" in said.lower())
        figures["later run, fifty"] = min(time_python(command, cache)[0] for _ in range(3))
    return figures


def run(options: Options) -> pd.DataFrame:
    with TemporaryDirectory() as folder:
        seeds = range(1 if options.quick else 3)
        rows = [
            (seed, *figure)
            for seed in seeds
            for figure in _figures(seed, Path(folder), options.quick).items()
        ]
    return pd.DataFrame(rows, columns=["seed", "quantity", "value"])


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["value"], by=["quantity"])


def targets(results: Results) -> Iterator[Target]:
    def mean(quantity: str) -> float:
        return results.mean("command", "value", quantity=quantity)

    first = {kind: mean(f"first run, {kind}") / mean("imports") for kind in ("numeric", "mixed")}
    yield Target("A first run on a dozen columns, time over the imports'", first, most=5)
    yield Target(
        "It says that it is compiling (1 for yes)", mean("says it is compiling (1 for yes)"), least=1
    )
    yield Target("A later run, time over the imports'", mean("later run, fifty") / mean("imports"), most=2)
