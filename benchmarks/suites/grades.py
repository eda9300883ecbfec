"""What the grades of edges and arrows mean, on the tables of `known` and on clean sparse simulations.

This suite also fits the rule. Each family of real tables is graded by weights that were fitted to the other
families, with every table counting equally. `firm`, `fair` and `doubtful` are the shares of such edges that
are true, and `held` is the share of the true edges found that are firm. `firm arrows` is the share of those
on true edges that point the right way. The simulations are graded by the weights in the package.

The last targets compare the package's `WEIGHTS` and `SHARE_TRUE` with what is measured here. If they are
missed, copy the new figures into `nbs/analysis/02_trust.ipynb`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks.harness import Options, Target
from benchmarks.problems import Problem, build, problems
from benchmarks.results import Results
from benchmarks.suites.known import family_of, known_tables
from dsepcp_nb import discover
from dsepcp_nb.analysis.trust import (
    FIRM_ARROWS_RIGHT,
    SHARE_TRUE,
    WEIGHTS,
    arrow_grades,
    grades_of,
    predictors,
)
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.graphs.named_graphs import DOUBTFUL, FIRM, GRADES
from dsepcp_nb.results.record import Record

SIMULATED, NUMBERS = "simulated", ["gain", "left", "triangles"]
SPARSE = ["random 20", "random 50", "degree-3 20", "degree-3 50", "asia", "hepar2"]


def _searched(problem: Problem) -> tuple[Record, pd.DataFrame]:
    data, truth = build(problem)
    with collecting(quiet=True):
        record = discover(data).record
    rows = []
    for x, y in record.edges:
        a, b, trust = record.names[x], record.names[y], record.trust[min(x, y), max(x, y)]
        verdicts = truth.has_edge(a, b) or truth.has_edge(b, a), truth.has_edge(a, b)
        rows.append((trust.gain, trust.left, trust.triangles, trust.edge, trust.arrow, *verdicts))
    family = family_of(problem.graph) if problem.model == "known" else SIMULATED
    edges = pd.DataFrame(rows, columns=[*NUMBERS, "edge", "arrow", "true", "right"])
    return record, edges.assign(family=family, graph=problem.graph)


def fitted(edges: pd.DataFrame) -> tuple[float, ...]:
    "The weights of the logistic regression, with each table counting equally."
    terms, signs = predictors(*edges[NUMBERS].to_numpy(float).T), np.where(edges["true"], 1, -1)
    shares = 1 / edges.groupby("graph")["true"].transform("size").to_numpy()
    best = minimize(
        lambda weights: shares @ np.logaddexp(0, -signs * (terms @ weights)), np.zeros(len(WEIGHTS))
    )
    return tuple(best.x.tolist())


def _regraded(record: Record, edges: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    "`edges` with the grades of the rule that `others` give. With no others, the package's rule stands."
    if others.empty or edges.empty:
        return edges
    pairs = [(min(edge), max(edge)) for edge in record.edges]
    gains, left, triangles = edges[NUMBERS].to_numpy(float).T
    grades = grades_of(gains, left, triangles, fitted(others))
    reasons = {edge: reason for edge, reason in record.edges.items() if reason}
    arrows = arrow_grades(dict(zip(pairs, grades, strict=True)), reasons)
    return edges.assign(edge=grades, arrow=[arrows.get(pair, [""])[0] for pair in pairs])


def run(options: Options) -> pd.DataFrame:
    tables = [p._replace(folder=str(options.data), quick=options.quick) for p in known_tables(options)]
    runs = list(map(_searched, tables))
    real = pd.concat([edges for _, edges in runs])
    parts = [_regraded(record, edges, real[~real.family.isin(edges.family)]) for record, edges in runs]
    for rows, model in [(500, "paper")] if options.quick else [(500, "paper"), (2000, "gaussian")]:
        parts += [
            _searched(problem._replace(quick=options.quick))[1] for problem in problems(SPARSE, rows, model)
        ]
    return pd.concat(parts, ignore_index=True)


def _figures(edges: pd.DataFrame) -> pd.Series:
    figures, true = dict[str, float](), edges[edges["true"].astype(bool)]
    for grade in reversed(GRADES):
        some = edges["true"][edges["edge"] == grade]
        figures |= {f"{grade} edges": len(some), grade: some.mean()}
    arrows = true["right"][true["arrow"] == FIRM]
    figures |= {"held": true["edge"].eq(FIRM).mean(), "true but doubtful": true["edge"].eq(DOUBTFUL).mean()}
    return pd.Series(
        figures | {"firm arrows counted": len(arrows), "firm arrows": arrows.mean()}, dtype=float
    )


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    real = rows[rows["family"] != SIMULATED]
    groups = {
        **dict(list(real.groupby("family"))),
        "all real": real,
        SIMULATED: rows[rows["family"] == SIMULATED],
    }
    return pd.DataFrame({name: _figures(edges) for name, edges in groups.items()}).T


def digest(rows: pd.DataFrame) -> pd.DataFrame:
    return summary(rows).reset_index(names="family")


def targets(results: Results) -> Iterator[Target]:
    if (rows := results.tables.get("grades")) is None:
        yield Target("Share of firm edges that are true", np.nan, least=0.82)
        return
    table, weights = summary(rows), fitted(rows[rows["family"] != SIMULATED])
    real = table.loc["all real"]
    yield Target("Share of firm edges that are true", real[FIRM], least=0.82)
    yield Target("Share of the true edges found that are firm", real["held"], least=0.5)
    yield Target("Share of doubtful edges that are true", real[DOUBTFUL], most=0.4)
    yield Target("Share of firm arrows on true edges that are right", real["firm arrows"], least=0.8)
    yield Target("Simulated true edges that are doubtful", table["true but doubtful"][SIMULATED], most=0.08)
    refitted = ", ".join(f"{weight:.1f}" for weight in weights)
    yield Target(
        f"Gap from the rule's weights to {refitted}", abs(np.subtract(weights, WEIGHTS)).max(), most=0.3
    )
    gaps = {grade: abs(real[grade] - share) for grade, share in SHARE_TRUE.items()}
    gaps["firm arrows"] = abs(real["firm arrows"] - FIRM_ARROWS_RIGHT)
    yield Target("Error in the shares that a summary quotes", gaps, most=0.03)
