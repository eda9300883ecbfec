"""With `orient="non-gaussian"`, the share of true edges that are found and point the right way.

The eight networks have 2,000 rows here. An edge that the default leaves undirected counts against it.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import problems
from benchmarks.results import Results, side_by_side
from dsepcp_nb.study.simulation import NETWORKS


def run(options: Options) -> pd.DataFrame:
    return race([Heat(name, problems(NETWORKS, 2000)) for name in ("default", "non-gaussian")], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(rows, ["arrows", "seconds"], by=["graph"])


def targets(results: Results) -> Iterator[Target]:
    arrows = results.mean("directions", "arrows", contestant="non-gaussian")
    yield Target("Share of true edges found and rightly directed, non-gaussian", arrows, least=0.95)
