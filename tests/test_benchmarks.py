"""The benchmark harness: faults in a contestant, memory, stored results and verdicts."""

import json
import os
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest

from dsepcp_nb.foundations.errors import InputError
from dsepcp_nb.study import benchmarks
from dsepcp_nb.study.benchmark_report import headline_table
from dsepcp_nb.study.contestants import CONTESTANTS, Problem, build
from dsepcp_nb.study.targets import Results, target_table
from dsepcp_nb.study.timing import measure


def test_memory_is_seen_and_a_crash_is_recorded():
    def learner(data):
        print("chatter that is not a report", flush=True)
        if data.shape[1] == 3:
            held = np.ones(25_000_000)  # 200 MB, gone again before the run ends
            time.sleep(1)
            del held
        if data.shape[1] == 4:
            os._exit(3)
        return lambda: nx.empty_graph(list(data), nx.DiGraph)

    table = measure(learner, [Problem(f"random {n}") for n in (3, 4, 5)], repeats=1)
    assert table.status.tolist() == ["ok", "crashed", "skipped"]
    assert 150 < table.extra_mb[0] < 300 and table.peak_mb[0] > table.extra_mb[0]


def test_a_timeout_ends_the_contestants_workers_too(tmp_path):
    note = tmp_path / "worker"

    def learner(data):
        worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        note.write_text(str(worker.pid))
        if data.shape[1] == 3:
            worker.wait()

    assert measure(learner, [Problem("random 3")], limit=0.5).status[0] == "over 0.5 s"
    try:
        worker = psutil.Process(int(note.read_text()))
        psutil.wait_procs([worker], timeout=1)
        assert worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        pass


def test_every_heat_has_a_learner_and_data():
    heats = [heat for plan in benchmarks._PLANS.values() for heat in plan()]
    assert all(heat.learner or heat.contestant in CONTESTANTS for heat in heats)
    for problem in {p._replace(seed=0, quick=True) for heat in heats for p in heat.problems}:
        if problem.model != "file":
            data, dag = build(problem)
            assert set(data.columns) == set(dag) and len(dag) <= 200


def test_the_discrete_files_match_their_graphs(outside):
    data, dag = build(Problem("alarm", 10_000, "file", folder=str(outside)))
    assert data.shape == (10_000, 37) and set(data.columns) == set(dag) and len(dag.edges) == 46


def store(folder, suite, runs, quick=False):
    columns = ["contestant", "graph", "rows", "seed", "seconds", "f1"]
    table = pd.DataFrame(runs, columns=columns).assign(model="paper", edges=0)
    table["status"] = np.where(table.seconds.isna(), "over 9 s", "ok")
    benchmarks._write(folder / "benchmarks" / f"{suite}.csv", table, f"# {json.dumps({'quick': quick})}\n")


WIDE = [
    ("default", "random 1000", 2000, 0, 2.0, 0.99),
    ("default", "random 1000", 2000, 1, 90.0, 0.96),
    ("FLOP", "random 1000", 2000, 0, 50.0, 0.95),
    ("default", "random 2000", 500, 0, np.nan, np.nan),
    ("default", "random 2000", 500, 1, 1.0, 1.0),
]


def test_verdicts_use_shared_seeds_and_no_survivors_mean(tmp_path):
    store(tmp_path, "wide", WIDE)
    table = target_table(tmp_path)
    verdicts = {row.target.split(":")[0]: (row.measured, row.met) for row in table.itertuples()}
    assert verdicts["1,000 variables by 2,000 rows, times faster than FLOP"] == ("25", "met")
    assert verdicts["1,000 variables by 2,000 rows, F1"] == ("0.975", "missed")
    assert verdicts["2,000 variables by 500 rows, F1"] == ("", "not measured")
    assert verdicts["10,000 variables, F1"] == ("", "not measured")


def test_a_quick_run_earns_no_verdict_and_is_marked(tmp_path):
    store(tmp_path, "wide", WIDE, quick=True)
    assert set(target_table(tmp_path).met) == {"quick run", "not measured"}
    assert headline_table(tmp_path).FLOP["Random, 1,000 by 2,000"] == "0.950 in 50 s (quick stand-in)"


def test_the_headline_gives_a_peer_its_faster_setting(tmp_path):
    peers = [("andrey, serial", "pigs", 500, 0, 2.34, 0.9), ("andrey", "pigs", 500, 0, 3.0, 0.9)]
    store(tmp_path, "speed", [*peers, ("default", "pigs", 500, 0, np.nan, np.nan)])
    assert headline_table(tmp_path).loc["Pigs, 441 by 500"].tolist() == ["over 9 s", "", "0.900 in 2.3 s", ""]


def test_ablation_means():
    runs = [("none 1", 0.5), ("none 1", 0.7), ("pc 0.1", 0.9), ("pc 0.1", np.nan), ("pc 1", 1.0)]
    table = pd.DataFrame(runs, columns=["contestant", "f1"]).assign(graph="pigs", shd=1, seconds=2)
    means = benchmarks._ablation_means(table, quick=False)
    assert list(means.columns) == ["network", "start", "effort", "f1", "shd", "seconds", "quick"]
    assert (means.start + " " + means.effort).tolist() == ["none 0.1", "none 1", "pc 0.1", "pc 1"]
    assert means.f1.tolist() == pytest.approx([0.6, 0.6, np.nan, 1], nan_ok=True)


def test_mistakes_are_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        benchmarks.main(["sped", "--output", str(tmp_path)])
    assert "Did you mean 'speed'" in capsys.readouterr().err
    with pytest.raises(InputError, match="No results"):
        Results(tmp_path)
