"""A small table is answered without compiling, and gets the compiled answer."""

import os
import subprocess
import sys
from itertools import count

import numpy as np
import pytest

from dsepcp_nb.engine import compiling
from dsepcp_nb.engine.workers import Workers

SCRIPT = """
import sys, warnings
import numpy as np, pandas as pd
import dsepcp_nb as dc
from dsepcp_nb.engine import compiling
from dsepcp_nb.graphs.errors import collecting

warnings.simplefilter("ignore", dc.DataWarning)
compiling.SECONDS_PER_BYTE = float(sys.argv[1])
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


def run(seconds_per_byte, cases, **environment):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, str(seconds_per_byte), str(cases)]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def test_uncompiled_answers_are_the_compiled_ones(tmp_path):
    assert run(1000, 99, NUMBA_CACHE_DIR=str(tmp_path)) == run(0, 99)
    assert not list(tmp_path.rglob("*.nbi"))


def first(matrix):
    return matrix[0, 0]


def last(matrix):
    return matrix[-1, -1]


@pytest.fixture
def compiled_in(tmp_path, monkeypatch):
    "Lists what one run compiles, as if in a new process. A call takes 0.6 of the time that compiling does."
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "SECONDS_PER_BYTE", 1 / len(first.__code__.co_code))
    monkeypatch.setattr(compiling, "thread_time", count(step=0.6).__next__)

    def one_run(functions, columns=30, rows=500, handed=(30, 30)):
        monkeypatch.setattr(compiling, "_by_fingerprint", {})
        kernels, names = {function: compiling.kernel(function) for function in functions}, []
        with compiling.uncompiled_if_small(columns, rows), compiling.on_each_compile(names.append):
            assert all(kernels[function](np.ones(handed)) == 1 for function in functions)
        return names

    return one_run


def test_many_small_runs_compile_one_kernel_each(compiled_in):
    assert [compiled_in([first, last]) for _ in range(5)] == [[], [], ["first"], ["last"], []]


def test_a_long_run_compiles_all_that_it_spends_long_in(compiled_in):
    assert compiled_in([first, last] * 3) == ["first", "last"]


def test_rows_count_only_for_a_kernel_that_reads_them(compiled_in):
    assert compiled_in([first], rows=50_000) == []
    assert compiled_in([first], rows=500, handed=(30, 500)) == []
    assert compiled_in([last], rows=50_000, handed=(30, 50_000)) == ["last"]


def test_a_wide_table_is_compiled_at_once(compiled_in):
    assert compiled_in([first, last], columns=41) == ["first", "last"]


def test_a_damaged_total_counts_as_none(compiled_in, tmp_path):
    assert compiled_in([first]) == compiled_in([first]) == []
    (total,) = tmp_path.rglob("*.seconds")
    total.write_bytes(b"\xff1e9")
    assert compiled_in([first]) == []


def test_helper_threads_do_not_compile_for_a_small_table(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_by_fingerprint", {})
    corner, compiled = compiling.kernel(first), []
    with (
        compiling.uncompiled_if_small(30, 500),
        compiling.on_each_compile(compiled.append),
        Workers(np.ones((30, 30)), backend="threads", n_jobs=2) as workers,
    ):
        answers = [answer for _, answer in workers.map(lambda matrix, _: corner(matrix), [0, 1, 2])]
    assert answers == [1, 1, 1] and not compiled
