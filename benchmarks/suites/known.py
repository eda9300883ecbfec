"""Twelve real or physically simulated tables whose graph is known.

| Family | Tables | Source | The graph |
|---|---|---|---|
| `chamber` | 1 | A light tunnel of Gamella, Peters and Bühlmann (2025), from lkania/Causal-Regularization | Built |
| `sachs` | `-pooled`, `-control` | Sachs et al. (2005), from felixleopoldo/benchpress and `cdt` | The 20 arcs in cmu-phil/example-causal-datasets |
| `petshop` | 1 | Latencies of microservices, from amazon-science/petshop-root-cause-analysis | The calls, reversed |
| `syntren` | `-1`, `-2` | A gene simulator, from kurowasan/GraN-DAG | Exact |
| `dream4` | `-1`, `-2` | The DREAM4 gene challenge, from Luisiglm/KBoost and `cdt` | Exact, with cycles |
| `netsim` | `-2`, `-3` | Smith et al.'s simulated brain scans, from M-Nauta/TCDF | Exact, turned to match Smith's ring |
| `feedback` | `-4`, `-5` | Sanchez-Romero et al.'s simulated brain scans, from cmu-phil/example-causal-datasets; ten subjects, each centred | Exact, with cycles |

The sources are repositories on GitHub, and a package on PyPI. To repeat this, or to try tables of your own,
put `NAME.csv` and `NAME.graph.csv` (a `source` and a `target` for each edge) in `FOLDER/known/`, and run
`python -m benchmarks known grades --data FOLDER --output out`. Every such pair is used, up to 10,000 rows.
A table's family is its name up to the first hyphen.

F1 is on the skeleton. `true` is the share of the edges found that are true, and `right` the share of the
arrows that are true edges pointing the right way. `linear` is our own run with `test="fisher-z"`. `tree`
joins the columns by their strongest rank correlations, and is the simplest thing that could work.
"""  # noqa: E501

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import Problem, problems
from benchmarks.results import Results, side_by_side

NAMES = ["chamber", "dream4-1", "dream4-2", "feedback-4", "feedback-5", "netsim-2", "netsim-3", "petshop"]
NAMES += ["sachs-control", "sachs-pooled", "syntren-1", "syntren-2"]
CONTESTANTS = ["default", "linear", "FLOP, 20 restarts", "andrey, serial", "tree"]


def known_tables(options: Options) -> list[Problem]:
    "The tables that the folder holds. If it has none, the suite is skipped for want of the usual ones."
    found = sorted(path.name.removesuffix(".graph.csv") for path in options.data.glob("known/*.graph.csv"))
    stems = [f"known/{name}" for name in found or NAMES]
    options.need(*(stem + end for stem in stems for end in (".csv", ".graph.csv")))
    return problems(stems, 10_000, "known", 1)


def family_of(stem: str) -> str:
    return stem.removeprefix("known/").partition("-")[0]


def run(options: Options) -> pd.DataFrame:
    return race([Heat(name, known_tables(options), limit=300) for name in CONTESTANTS], options)


def overall(rows: pd.DataFrame) -> pd.DataFrame:
    "For each contestant: mean F1, the pooled shares of true edges and right arrows, and the total time."
    columns = ["f1", "edges", "true", "directed", "right", "seconds"]
    sums = rows.groupby("contestant", sort=False)[columns].agg(lambda values: values.sum(skipna=False))
    shares = {"true": sums["true"] / sums["edges"], "right": sums["right"] / sums["directed"]}
    return pd.DataFrame({"f1": sums["f1"] / rows["graph"].nunique(), **shares, "seconds": sums["seconds"]})


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(
        [side_by_side(rows, ["f1"], by=["graph"])["f1"], overall(rows).T.add_prefix("all: ", axis=0)]
    )


def targets(results: Results) -> Iterator[Target]:
    f1 = results.mean("known", "f1", contestant="default")
    yield Target("Mean F1 on the tables with a known graph", f1, least=0.585)
