"""Runs of `discover` that go on too long or go wrong. tests/test_workers.py tries the layer below."""

import os
import signal
import sys
import warnings

import numpy as np
import psutil
import pytest
from test_workers import Script, eventually

import dsepcp_nb as dc

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these tests use POSIX signals")


def one_hidden_factor(columns=200, rows=5000):
    random = np.random.default_rng(0)
    return random.normal(size=(rows, 1)) + random.normal(size=(rows, columns))


@pytest.mark.parametrize("method", ["auto", "pc"])
def test_a_dense_problem_warns_before_the_time_is_spent(method):
    # Order 9 would take years, so only an early warning can end this call.
    with (
        warnings.catch_warnings(action="error", category=dc.DataWarning),
        pytest.raises(dc.DataWarning, match="dense.*max_order=1 would bound"),
    ):
        dc.discover(one_hidden_factor(), method=method, max_order=9)


def test_the_warning_points_at_the_caller_and_stays_with_the_result(capsys):
    with pytest.warns(dc.DataWarning, match="dense") as caught:
        result = dc.discover(one_hidden_factor(100), method="pc", progress=True)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.warnings == (str(caught[0].message),)
    assert "pc, order" in capsys.readouterr().err


def test_a_short_run_is_silent(capfd):
    dc.discover(dc.simulate(dc.network("hepar2"), 500))
    assert capfd.readouterr() == ("", "")


ENDLESS = """
    import ast, signal, sys, threading, warnings
    from pathlib import Path
    import numpy as np
    import dsepcp_nb as dc

    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs start with it ignored.
    warnings.simplefilter("ignore", dc.DataWarning)
    options = ast.literal_eval(sys.argv[1])
    small = dc.simulate(dc.network("hepar2"), 500)
    before = dc.discover(small)  # so that what follows is not compilation

    def one_deep_order(search):
        "A single pair of this batch would keep the compiled search busy for years."
        from dsepcp_nb.method.pc import sweep

        return sweep(search, search.skeleton(), 12)

    if "effort" in options:
        data = small
    else:
        random = np.random.default_rng(0)
        data = 0.3 * random.normal(size=(20_000, 1)) + random.normal(size=(20_000, 150))
        options |= {"method": one_deep_order, "max_order": None, "alpha": 0.999999}
    Path("started").touch()
    try:
        dc.discover(data, **options)
    except KeyboardInterrupt:
        print("interrupted", [t.name for t in threading.enumerate() if t.name.startswith("dsepcp")])
    print(dc.discover(small) == before)
"""


def cpu_seconds(processes):
    return sum(process.cpu_times().user for process in processes)


@pytest.mark.parametrize(
    "options", [{"n_jobs": 1}, {"n_jobs": 2}, {"n_jobs": 2, "backend": "processes"}, {"effort": 1e9}], ids=str
)
def test_ctrl_c_stops_compiled_code_and_leaves_no_worker(tmp_path, options):
    with Script(tmp_path, ENDLESS, repr(options)) as script:
        eventually(lambda: (tmp_path / "started").exists() or script.process.poll() is not None)
        parent = psutil.Process(script.process.pid)
        if "backend" in options:  # a worker spends its first second or so on imports
            eventually(lambda: any(cpu_seconds([worker]) > 2 for worker in script.family()))
        else:
            start = cpu_seconds([parent])
            eventually(lambda: cpu_seconds([parent]) > start + 0.7)
        family = script.family()
        os.killpg(script.process.pid, signal.SIGINT)
        assert script.finish(family) == ("interrupted []\nTrue\n", "")


DATA = dc.simulate(dc.network("asia"), 500, model="gaussian")


def test_a_killed_worker_is_an_error_and_the_next_run_is_sound():
    parent = os.getpid()

    def sound(x, y, z):
        return float(z.shape[1] == 2 and x[0] > y[0])

    def deadly(x, y, z):
        if os.getpid() != parent and z.shape[1] == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return sound(x, y, z)

    with pytest.raises(dc.WorkerError, match="worker process died"):
        dc.discover(DATA, test=deadly, n_jobs=2)
    alone, shared = (dc.discover(DATA, test=sound, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert shared == alone and shared.stats.tests.equals(alone.stats.tests)


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        dc.discover(DATA, test=lambda x, y, z: 1 // 0, n_jobs=2, backend="processes")
