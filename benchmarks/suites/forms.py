"""Causes that do not simply add up: 25 to 40 variables of mean degree 3, by 1,000 rows.

The worlds have interactions, heteroscedastic noise, and sums that saturate. `linear` is our own run with
`test="fisher-z"`. Each of the five seeds has its own width.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import Problem
from benchmarks.results import Results, side_by_side

LEAST_F1 = {"interactions": 0.95, "heteroscedastic": 0.97, "saturating": 0.9}


def run(options: Options) -> pd.DataFrame:
    widths = list(enumerate([25, 28, 32, 36, 40]))
    tables = [Problem(f"degree-3 {n}", 1000, model, seed) for model in LEAST_F1 for seed, n in widths]
    return race([Heat(name, tables) for name in ("default", "linear")], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(rows, ["f1", "arrow_f1", "seconds"], by=["model"])


def targets(results: Results) -> Iterator[Target]:
    for model, least in LEAST_F1.items():
        f1 = results.mean("forms", "f1", contestant="default", model=model)
        yield Target(f"F1 in the world {model}", f1, least=least)
