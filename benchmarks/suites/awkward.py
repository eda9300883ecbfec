"""Mixed columns, and one cell in twenty missing (`gaps`), at 1,000 rows.

`dsep-cp` is without recovery and `dsep-cp+` is with it. The default chooses between them.
"""

import pandas as pd

from benchmarks.harness import Heat, Options, race
from benchmarks.problems import problems
from benchmarks.results import side_by_side


def run(options: Options) -> pd.DataFrame:
    graphs = ["sachs", "water", "hepar2"]
    tables = problems(graphs, 1000, "mixed") + problems(graphs, 1000, "gaps")
    return race([Heat(name, tables) for name in ("dsep-cp", "dsep-cp+", "default")], options)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return side_by_side(rows, ["f1", "shd", "seconds"], by=["model", "graph"])
