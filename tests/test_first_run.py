"""A small table is answered without compiling, and gets the compiled answer."""

import os
import subprocess
import sys

SCRIPT = """
import sys, warnings
import numpy as np, pandas as pd
import dsepcp_nb as dc
from dsepcp_nb.engine import patience

warnings.simplefilter("ignore", dc.DataWarning)
patience.PRICE = float(sys.argv[1])
dag = dc.random_dag(8, seed=3)
numbers = dc.simulate(dag, 400, model="straight")
labels = numbers.apply(pd.qcut, q=3, labels=["oak", "ash", "elm"]).astype(str)
mixed = pd.concat([numbers.iloc[:, :5], labels.iloc[:, 5:]], axis=1)
gaps = mixed.mask(np.random.default_rng(0).random(mixed.shape) < 0.05)
cases = [(numbers, "auto"), (labels, "auto"), (mixed, "mixed"), (gaps, "mixed"), (mixed, "curved")]
for data, test in [*cases, (dc.simulate(dag, 400, model="curved"), "auto")][: int(sys.argv[2])]:
    result = dc.discover(data, test=test)
    print(result.edges.round(1).to_csv(), result.stats.tests.tolist())
"""


def run(price, cases, **environment):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, str(price), str(cases)]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def test_uncompiled_answers_are_the_compiled_ones(tmp_path):
    assert run(1000, 6, NUMBA_CACHE_DIR=str(tmp_path)) == run(0, 6)
    assert not list(tmp_path.rglob("*.nbi"))


def test_enough_small_problems_get_compiled(tmp_path):
    (tmp_path / "dsepcp_nb").mkdir()
    (account := tmp_path / "dsepcp_nb" / "uncompiled-seconds").write_text("1000")
    run(12, 1, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.rglob("advance-*.nbi")) and float(account.read_text()) == 0
