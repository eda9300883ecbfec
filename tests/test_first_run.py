"""A small table is answered without compiling, and gets the compiled answer."""

import os
import subprocess
import sys

SCRIPT = """
import sys, warnings
import numpy as np, pandas as pd
import dsepcp_nb as dc
from dsepcp_nb.engine import compiling as patience

warnings.simplefilter("ignore", dc.DataWarning)
patience.PRICE = float(sys.argv[1])
dag = dc.random_dag(8, seed=3)
numbers = dc.simulate(dag, 400, model="straight")
labels = numbers.apply(pd.qcut, q=3, labels=["oak", "ash", "elm"]).astype(str)
mixed = pd.concat([numbers.iloc[:, :5], labels.iloc[:, 5:]], axis=1)
gaps = mixed.mask(np.random.default_rng(0).random(mixed.shape) < 0.05)
cases = [
    (numbers, {}),
    (labels, {}),
    (mixed, {"test": "mixed"}),
    (gaps, {"test": "mixed"}),
    (mixed, {"test": "curved"}),
    (dc.simulate(dag, 400, model="curved"), {}),
    (numbers, {"score": lambda v, parents: len(parents) - 9 * (v == 0 and 1 in parents)}),
    (numbers, {"hidden": True, "knowledge": dc.Knowledge(required=[(0, 1)], forbidden=[(2, 3)])}),
    (numbers.iloc[:, :4], {"lags": 1}),
]
for data, options in cases[: int(sys.argv[2])]:
    result = dc.discover(data, **options)
    print(result.edges.round(1).to_csv(), result.stats.tests.tolist())
"""


def run(price, cases, **environment):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, str(price), str(cases)]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def test_uncompiled_answers_are_the_compiled_ones(tmp_path):
    assert run(1000, 99, NUMBA_CACHE_DIR=str(tmp_path)) == run(0, 99)
    assert not list(tmp_path.rglob("*.nbi"))


def test_enough_small_problems_get_compiled(tmp_path):
    (tmp_path / "dsepcp_nb").mkdir()
    (account := tmp_path / "dsepcp_nb" / "uncompiled-seconds").write_text("1000")
    run(12, 1, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.rglob("advance-*.nbi")) and float(account.read_text()) == 0
