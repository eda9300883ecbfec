"""The back ends, with real processes, signals and clusters. Scripts need no `__main__` guard."""

import importlib
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from dsepcp_nb.engine import workers as processes
from dsepcp_nb.engine.workers import (
    BACKENDS,
    WorkerError,
    Workers,
    check_backend,
    processes_are_warm,
    resolve_jobs,
)
from dsepcp_nb.graphs.errors import InputError, collecting, warn

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these tests use POSIX signals")
TIMEOUT = 60  # Only a hang takes this long; a task that must be stopped would run ten times longer.


def eventually(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def results(workers, function, items):
    return [outcome for _, outcome in sorted(workers.map(function, items), key=lambda pair: pair[0])]


def one_result(function, shared=None):
    with Workers(shared, n_jobs=2) as workers:
        return results(workers, lambda shared, _: function(shared), [0])[0]


def check_the_promises(backend):
    class Counted:
        "Counts how often it has been unpickled in this process."

        def __setstate__(self, state):
            vars(self).update(state)
            os.environ[self.name] = os.environ.get(self.name, "") + "x"

    class Refusal(Exception):
        def __init__(self, item, why):
            super().__init__(f"{item} is {why}")

    def look(shared, item):
        blas = {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}
        return shared.data[item], os.environ.get(shared.name, ""), resolve_jobs(None), blas

    def refuse(shared, item):
        raise Refusal(item, "too odd")

    shared = Counted()
    shared.data, shared.name = np.arange(6) ** 2, f"COPIES_{time.time_ns()}"
    with threadpool_limits(2), Workers(shared, backend=backend, n_jobs=2) as workers:
        before = threadpool_info()
        for _ in range(3):
            values, copies, jobs, blas = zip(*results(workers, look, range(6)), strict=True)
            assert values == (0, 1, 4, 9, 16, 25)
            assert set(copies) == {"" if backend == "threads" else "x"}
            assert set(jobs) == {1} and set().union(*blas) <= {1}
        assert threadpool_info() == before
        assert results(workers, look, []) == []
        with collecting(quiet=True) as cautions:
            results(workers, lambda *_: warn("Odd.", "Look again.", kind="odd", columns=["x"]), range(3))
        assert [(caution, caution.kind, caution.columns) for caution in cautions] == [
            ("Odd. Look again.", "odd", ("x",))
        ]
        with pytest.raises(Refusal, match="^3 is too odd$"):
            results(workers, refuse, [3])


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_backend_keeps_the_promises(backend):
    check_the_promises(backend)


def test_an_existing_cluster_is_used_and_left_as_found():
    from distributed import Client, LocalCluster

    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with LocalCluster(n_workers=1, threads_per_worker=3, **options) as cluster, Client(cluster) as client:
        plugins = client.run(lambda dask_worker: set(dask_worker.plugins))
        check_the_promises("dask")
        with Workers(None, backend="dask") as workers:
            assert workers.n_jobs == 3
            assert results(workers, lambda *_: os.getpid(), [0]) == list(client.run(os.getpid).values())
        assert client.run(lambda dask_worker: set(dask_worker.plugins)) == plugins


def test_dask_is_named_when_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'):
        check_backend("dask")


def test_one_job_runs_in_the_caller_unless_on_threads():
    for backend, inline in [("processes", True), ("threads", False)]:
        with Workers(threading.Lock(), backend=backend, n_jobs=1) as workers:
            [thread] = results(workers, lambda *_: threading.current_thread(), [0])
        assert (thread is threading.current_thread()) == inline


@pytest.mark.parametrize("backend", ["processes", "dask"])
def test_what_cannot_be_pickled_is_refused_at_the_first_map(backend, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    workers = Workers(threading.Lock(), backend=backend, n_jobs=2)
    with pytest.raises(InputError, match="backend='threads'"):
        results(workers, max, [0])
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the worker's memory map")
def test_arrays_are_mapped_and_released():
    def look(arrays):
        import numba

        types = [str(numba.typeof(array)) for array in arrays]
        total, arrays[1][0, 0] = arrays[1].sum(), 5
        mapped = sum(part.rss for part in psutil.Process().memory_maps() if "dsepcp-" in part.path)
        return types, total, mapped, os.getpid()

    arrays = [np.ones(3, np.int8), np.ones((1000, 1000)), np.ones((9, 9), order="F"), np.empty(0)]
    types, total, mapped, pid = one_result(look, arrays)
    assert total == 1e6 and mapped >= arrays[1].nbytes and arrays[1][0, 0] == 1
    assert types == look(arrays)[0]
    assert not any("dsepcp-" in part.path for part in psutil.Process(pid).memory_maps())


def test_warm_workers_never_run_old_code_and_leave_when_idle(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "edited.py").write_text("def answer(_): return 'old'")
    edited = importlib.import_module("edited")
    assert one_result(edited.answer) == "old"
    (tmp_path / "edited.py").write_text("def answer(_): return 'newer'")
    assert one_result(importlib.reload(edited).answer) == "newer"
    assert processes_are_warm()
    monkeypatch.setattr(processes, "IDLE_SECONDS", 1.0)
    monkeypatch.syspath_prepend(tmp_path / "other")  # which calls for a new worker
    worker = psutil.Process(one_result(lambda _: os.getpid()))
    eventually(lambda: is_gone(worker))
    eventually(lambda: not processes_are_warm())


@pytest.mark.parametrize("backend", ["processes", "dask"])
def test_a_killed_worker_is_an_error(backend):
    with Workers(None, backend=backend, n_jobs=2) as workers, pytest.raises(WorkerError, match="died"):
        results(workers, lambda _, fatal: signal.raise_signal(9) if fatal else time.sleep(600), [False, True])
    assert one_result(len, "abc") == 3


@pytest.mark.parametrize("backend", ["processes", "dask"])
def test_the_task_of_a_killed_worker_is_retried(backend, tmp_path):
    def square(mark, item):
        if item == 3 and not mark.exists():
            mark.touch()
            signal.raise_signal(9)
        return item**2

    with Workers(tmp_path / "killed", backend=backend, n_jobs=2) as workers:
        assert dict(workers.map(square, range(6))) == {item: item**2 for item in range(6)}
    assert (tmp_path / "killed").exists()


def test_a_worker_killed_while_waiting_is_replaced():
    worker = psutil.Process(one_result(lambda _: os.getpid()))
    worker.kill()
    eventually(lambda: is_gone(worker))
    assert one_result(lambda _: os.getpid()) != worker.pid


def test_a_long_reply_cannot_be_cut_short():
    "loky would wait for ever on half a message, so none may be long enough to be sent in parts."

    def die_halfway_through_long_messages(_):
        from multiprocessing.connection import Connection

        def send(self, message, whole=Connection._send):
            if len(message) > 16384:
                whole(self, message[:100])
                os._exit(1)
            whole(self, message)

        Connection._send = send
        return np.arange(10**5)

    assert one_result(die_halfway_through_long_messages).sum() == 4_999_950_000


def test_a_worker_that_grows_is_not_restarted():
    with Workers(None, n_jobs=2) as workers:

        def grow(_, megabytes):
            sys.ballast = np.ones(megabytes * 2**17)
            time.sleep(1.1 * bool(megabytes))  # loky looks once a second
            return os.getpid()

        assert len({results(workers, grow, [megabytes])[0] for megabytes in (0, 400, 0)}) == 1


@pytest.mark.parametrize("how", ["dropped", "kept"])
def test_abandoned_work_is_stopped_and_joined(how):
    flag, began, ended = threading.Event(), [], []

    def wait(flag, item):
        began.append(item)
        ended.append(item == 0 or flag.wait(TIMEOUT))

    with Workers(flag, backend="threads", n_jobs=2, on_interrupt=flag.set) as workers:
        answers = workers.map(wait, range(100))
        next(answers)
        if how == "dropped":
            del answers
            assert flag.is_set()
    assert len(began) <= 3 and ended == [True] * len(began)
    if how == "kept":
        with pytest.raises(WorkerError, match="stopped"):
            next(answers)


def test_taking_the_last_result_is_not_abandoning():
    flag = threading.Event()
    with Workers(1, backend="threads", on_interrupt=flag.set) as workers:
        assert next(workers.map(max, [2])) == (0, 2)
    assert not flag.is_set()


def test_stopping_reaches_work_inside_work():
    flag, began = threading.Event(), threading.Event()

    def outer(_, fails):
        if fails:
            began.wait(TIMEOUT)
            raise KeyError("outer")
        with Workers(flag, backend="threads", on_interrupt=flag.set) as inner:
            results(inner, lambda flag, _: began.set() or flag.wait(TIMEOUT), [0])

    with Workers(None, backend="threads", n_jobs=2) as workers, pytest.raises(KeyError):
        results(workers, outer, [False, True])
    assert flag.is_set()


class Script:
    "A script in a process group of its own, with its own temporary folder."

    def __init__(self, folder, source, *arguments):
        self.folder, self.temporary = folder, folder / "temporary"
        self.temporary.mkdir()
        (folder / "script.py").write_text(textwrap.dedent(source))
        path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
        self.process = subprocess.Popen(
            [sys.executable, "script.py", *arguments],
            cwd=folder,
            env={**os.environ, "TMPDIR": str(self.temporary), "PYTHONPATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def wait_until_busy(self):
        eventually(lambda: len(list(self.folder.glob("busy-*"))) == 2 or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.communicate()

    def finish(self, family=()):
        "Wait for the end, check that nothing is left, and return both outputs."
        outputs = self.process.communicate(timeout=TIMEOUT)
        eventually(lambda: all(map(is_gone, family)))
        assert not list(self.temporary.iterdir())
        return outputs


ENDLESS = """
    import signal, sys
    from pathlib import Path
    import numpy as np
    from dsepcp_nb.engine.workers import Workers

    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs start with it ignored.
    backend, flag = sys.argv[1], np.zeros(1)

    def spin(flag):
        while not flag[0]:
            np.random.random()

    if backend == "threads":
        from dsepcp_nb.engine.compiling import kernel

        spin = kernel(spin)
        spin(np.ones(1))

    def task(flag, item):
        Path(f"busy-{item}").touch()
        spin(flag)

    try:
        with Workers(flag, backend=backend, n_jobs=2, on_interrupt=lambda: flag.fill(1)) as workers:
            print(list(workers.map(task, range(50))))
    except KeyboardInterrupt:
        print("interrupted")
"""


@pytest.mark.parametrize(
    "backend, send",
    [("threads", "kill"), ("processes", "kill"), ("processes", "killpg"), ("dask", "killpg")],
)
def test_ctrl_c_is_quiet_and_leaves_nothing(tmp_path, backend, send):
    with Script(tmp_path, ENDLESS, backend) as script:
        script.wait_until_busy()
        family = script.family()
        sockets = [s for p in [psutil.Process(script.process.pid), *family] for s in p.net_connections()]
        assert {s.laddr.ip for s in sockets} == ({"127.0.0.1"} if backend == "dask" else set())
        getattr(os, send)(script.process.pid, signal.SIGINT)
        assert script.finish(family) == ("interrupted\n", "")


def test_ctrl_c_while_workers_start_is_quiet(tmp_path):
    with Script(tmp_path, ENDLESS, "processes") as script:
        eventually(lambda: len(script.family()) >= 4)  # Two resource trackers and two workers.
        family = script.family()
        time.sleep(0.1)
        os.killpg(script.process.pid, signal.SIGINT)
        assert script.finish(family) == ("interrupted\n", "")


def test_workers_and_files_go_with_a_killed_parent(tmp_path):
    with Script(tmp_path, ENDLESS, "processes") as script:
        script.wait_until_busy()
        family = script.family()
        assert list(script.temporary.iterdir())
        script.process.kill()
        assert "Traceback" not in script.finish(family)[1]


def test_any_start_method_works_and_exit_is_clean(tmp_path):
    source = """
        import multiprocessing, sys
        from dsepcp_nb.engine.workers import Workers

        class Doubler:
            def double(self, item):
                return 2 * item

        for method in sys.argv[1:]:
            multiprocessing.set_start_method(method, force=True)
            sys.path.append(method)  # A new import path calls for a new worker.
            with Workers(Doubler(), n_jobs=2) as workers:
                print(dict(workers.map(Doubler.double, [21])))
        never_closed = Workers(Doubler(), n_jobs=2)
        print(dict(never_closed.map(Doubler.double, [21])))
    """
    methods = multiprocessing.get_all_start_methods()
    with Script(tmp_path, source, *methods) as script:
        assert script.finish() == ("{0: 42}\n" * (len(methods) + 1), "")


def test_a_child_of_multiprocessing_can_use_workers_and_end(tmp_path):
    source = """
        import multiprocessing
        from dsepcp_nb.engine.workers import Workers

        def work():
            with Workers(2, n_jobs=2) as workers:
                print(dict(workers.map(pow, [5])), flush=True)

        if __name__ == "__main__":
            for method, daemon in [("spawn", False), ("spawn", True), ("fork", False)]:
                work()  # so that the parent has warm workers
                child = multiprocessing.get_context(method).Process(target=work, daemon=daemon)
                child.start()
                child.join()
    """
    with Script(tmp_path, source) as script:
        assert script.finish() == ("{0: 32}\n" * 6, "")
