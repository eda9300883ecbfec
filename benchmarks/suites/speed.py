"""Three of the paper's networks at 500 rows, against other implementations of PC.

Memory is in MB: the peak of the whole process, and the part of it that the run added. Where the versions of
PC agree on F1, they did the same job.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import OURS, Heat, Options, Target, race
from benchmarks.problems import network_problems
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    tables = network_problems(["hepar2", "andes", "pigs"])
    heats = [Heat(name, tables, repeats=3) for name in (*OURS, "andrey", "andrey, serial")]
    return race(heats, options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["seconds", "peak_mb", "extra_mb", "f1"], by=["graph", "contestant"])


def targets(results: Results) -> Iterator[Target]:
    for graph, least in (("andes", 20), ("pigs", 30)):
        leads = {method: results.lead_over_andrey("speed", method, graph) for method in ("pc", "dsep-cp")}
        yield Target(f"pc and dsep-cp, times as fast as andrey on {graph.capitalize()}", leads, least=least)
