"""A small table is answered without compiling, and gets the compiled answer."""

import os
import subprocess
import sys

from dsepcp_nb.engine import compiling

SCRIPT = """
import sys, warnings
import numpy as np, pandas as pd
import dsepcp_nb as dc
from dsepcp_nb.engine import compiling
from dsepcp_nb.graphs.errors import collecting

warnings.simplefilter("ignore", dc.DataWarning)
compiling.COMPILE_SECONDS = float(sys.argv[1])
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
    with collecting(quiet=True) as cautions:
        result = dc.discover(data, **options)
    assert not [caution for caution in cautions if caution.kind == "uncompiled"], cautions
    print(result.edges.round(1).to_csv(), result.stats.tests.tolist())
"""


def run(compile_seconds, cases, **environment):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, str(compile_seconds), str(cases)]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def test_uncompiled_answers_are_the_compiled_ones(tmp_path):
    assert run(1000, 99, NUMBA_CACHE_DIR=str(tmp_path)) == run(0, 99)
    assert not list(tmp_path.rglob("*.nbi"))


def test_enough_small_problems_get_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    compiling._write_cached("uncompiled-seconds", b"1000")
    run(12, 1)
    assert list(tmp_path.rglob("advance-*.nbi")) and float(compiling._read_cached("uncompiled-seconds")) == 0


def test_a_damaged_total_counts_as_none(tmp_path):
    (tmp_path / "dsepcp_nb").mkdir()
    (tmp_path / "dsepcp_nb" / "uncompiled-seconds").write_bytes(b"\xff1e9")
    assert run(1000, 1, NUMBA_CACHE_DIR=str(tmp_path)) and not list(tmp_path.rglob("*.nbi"))
