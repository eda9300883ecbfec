"""The benchmark harness: faults in a contestant, memory, stored results and verdicts."""

import os
import subprocess
import sys
import time
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest

from benchmarks import harness
from benchmarks.__main__ import main
from benchmarks.contestants import ALPHA, CONTESTANTS, judge
from benchmarks.harness import Heat, Options, Target, race
from benchmarks.problems import FROM_FILES, Problem, build, random_graphs
from benchmarks.report import headline_table, section, target_table
from benchmarks.results import Results, write_table
from benchmarks.suites import SUITES, ablation, first_runs, floors, grades
from benchmarks.timing import FURTHER, MEASURES, measure
from dsepcp_nb import InputError, simulate
from dsepcp_nb.engine.fisher_twin import squared_bound
from dsepcp_nb.study.metrics import cpdag_of
from dsepcp_nb.study.simulation import fisher_test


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


def test_every_problem_gets_a_row_whatever_happens():
    def erratic(data):
        size = data.shape[1]
        if size == 4:
            raise ValueError("singular matrix")
        if size == 5:
            import no_such_peer  # noqa: F401
        if size == 6:
            time.sleep(3600)
        return lambda: nx.empty_graph(list(data), nx.DiGraph)

    table = measure(erratic, [Problem(f"random {n}") for n in range(3, 8)], limit=2)
    assert [status.split()[0] for status in table.status] == ["ok", "failed:", "not", "over", "skipped"]
    assert table.f1[0] == 0 and table.f1[1:].isna().all()


def test_problems_dealt_to_two_processes_come_back_in_order():
    def empty(data):
        return lambda: nx.empty_graph(list(data), nx.DiGraph)

    table = race([Heat("empty", random_graphs(3, 4), learner=empty, one_core=True)], Options())
    assert table[["variables", "seed"]].values.tolist() == [[n, seed] for n in (3, 4) for seed in range(3)]


@pytest.mark.parametrize(
    "name, module",
    {
        "pc": "dsepcp_nb",
        "andrey": "andrey",
        "bnlearn": "pybnlearn",
        "causal-learn": "causallearn",
        "FLOP": "flopsearch",
    }.items(),
)
def test_no_adapter_slanders_its_program(name, module):
    pytest.importorskip(module)
    dag = nx.DiGraph([("a", "c"), ("b", "c"), ("c", "d"), ("e", "f")])
    found = CONTESTANTS[name](simulate(dag, 2000, model="gaussian", seed=1))()
    assert set(found.edges) == set(cpdag_of(dag).edges)
    assert judge(found, dag).items() >= {"f1": 1, "shd": 0, "edges": 4, "arrows": 0.75}.items()


def test_the_floor_passes_the_tests_that_fisher_z_passes():
    test = fisher_test(build(Problem("sachs"))[0])
    triples = [(x, y, [z]) for x, y in combinations(range(11), 2) for z in range(11) if z not in (x, y)]
    passed = sum(test.pvalue(*triple) > ALPHA for triple in triples)
    assert floors.count_passes(test.correlation, squared_bound(ALPHA, 500 - 4)) == passed > 0


RACES = [name for name, suite in SUITES.items() if hasattr(suite, "race")]


@pytest.mark.parametrize("name", RACES)
def test_a_suites_targets_name_what_it_runs(name, tmp_path, monkeypatch):
    "A slip in a name would read as 'not measured'. The clock is replaced, so that nothing has to run."

    def pretend(learner, problems, **_):
        for problem in {p._replace(seed=0, quick=True) for p in problems if p.model not in FROM_FILES}:
            data, dag = build(problem)
            assert set(data.columns) & {node[0] if isinstance(node, tuple) else node for node in dag}
        return pd.DataFrame(problems).assign(status="ok", **dict.fromkeys(MEASURES + FURTHER, 1.0))

    monkeypatch.setattr(harness, "measure", pretend)
    monkeypatch.setattr(Options, "need", lambda *_: None)
    (tmp_path / "web-server.csv").touch()
    main([name, "--output", str(tmp_path), "--data", str(tmp_path)])
    assert "not measured" not in set(target_table(tmp_path, [name]).met)
    assert len(section(Results(tmp_path), name)[1])


def test_a_quick_suite_runs_and_is_stored(tmp_path):
    main(["rows", "--quick", "--output", str(tmp_path)])
    results = Results(tmp_path)
    assert results.about["rows"]["quick"] and results.mean("rows", "f1") > 0.9


def test_a_suite_without_its_files_is_skipped(tmp_path, capsys):
    main(["discrete", "--output", str(tmp_path), "--data", str(tmp_path)])
    assert "skipped" in capsys.readouterr().out and not list(tmp_path.rglob("*.csv"))


@pytest.mark.parametrize(
    "target, met",
    [
        (Target("F1", {"a": 0.97, "b": 0.99}, least=0.97), "met"),
        (Target("F1", {"a": 0.96, "b": 0.99}, least=0.97), "missed in 1 of 2"),
        (Target("F1", {"a": np.nan, "b": 0.99}, least=0.97), "not measured"),
        (Target("Edges", 6, most=5), "missed"),
    ],
)
def test_the_worst_case_decides(target, met):
    assert target.verdict()["met"] == met


def test_the_discrete_files_match_their_graphs(outside):
    data, dag = build(Problem("alarm", 10_000, "file", folder=str(outside)))
    assert data.shape == (10_000, 37) and set(data.columns) == set(dag) and len(dag.edges) == 46


def test_a_known_graph_may_have_cycles_and_self_loops(tmp_path):
    (tmp_path / "loop.csv").write_text("a,b,c\n1,2,3\n")
    (tmp_path / "loop.graph.csv").write_text("source,target\na,a\na,b\nb,a\nb,c\n")
    _, truth = build(Problem("loop", model="known", folder=str(tmp_path)))
    counts = {"edges": 3, "true": 2, "directed": 3, "right": 1}
    assert judge(nx.DiGraph(["cb", "ac", "ba"]), truth) == {"f1": 0.8, **counts}


def test_a_family_is_graded_by_the_others_in_a_folder_of_ones_own(tmp_path, monkeypatch):
    (folder := tmp_path / "known").mkdir()
    for seed, name in enumerate(["mine-1", "mine-2", "yours"]):
        data, dag = build(Problem("random 100", 400, seed=seed))
        data.add_prefix("v").to_csv(folder / f"{name}.csv", index=False)
        arcs = pd.DataFrame([(f"v{a}", f"v{b}") for a, b in dag.edges], columns=["source", "target"])
        arcs[: 2 if name == "yours" else None].to_csv(folder / f"{name}.graph.csv", index=False)
    monkeypatch.setattr(grades, "SPARSE", ["asia"])
    main(["grades", "--output", str(tmp_path), "--data", str(tmp_path)])
    table = section(Results(tmp_path), "grades")[1]
    assert list(table.index) == ["mine", "yours", "all real", "simulated"]
    # Nearly every edge of "yours" counts as false, and nearly every edge of "mine" as true.
    assert table["true but doubtful"]["mine"] > 0.9 and table["held"]["yours"] > 0.9


def test_each_table_gets_an_empty_cache_and_its_slowest_run_decides(tmp_path, monkeypatch):
    caches = []

    def pretend(command, cache):
        caches.append(cache)
        return 9.0 if len(caches) == 5 else 2.0, ""

    monkeypatch.setattr(first_runs, "time_python", pretend)
    monkeypatch.setattr(first_runs, "import_seconds", lambda: 1.0)
    monkeypatch.setattr(Options, "need", lambda *_: None)
    main(["first_runs", "--output", str(tmp_path)])
    (verdict,) = target_table(tmp_path, ["first_runs"]).itertuples()
    assert (verdict.measured, verdict.met) == ("9 (worst: petshop, run 2)", "missed in 1 of 9")
    assert len(set(caches)) == 3 and section(Results(tmp_path), "first_runs")[1].shape == (3, 3)


def store(folder, suite, runs, quick=False):
    columns = ["contestant", "graph", "rows", "seed", "seconds", "f1"]
    table = pd.DataFrame(runs, columns=columns).assign(model="paper", edges=0)
    table["status"] = np.where(table.seconds.isna(), "over 9 s", "ok")
    write_table(folder / "benchmarks" / f"{suite}.csv", table, {"quick": quick})


WIDE = [
    ("default", "random 1000", 2000, 0, 2.0, 0.99),
    ("default", "random 1000", 2000, 1, 90.0, 0.96),
    ("FLOP", "random 1000", 2000, 0, 50.0, 0.95),
]


def test_verdicts_use_shared_seeds_and_no_survivors_mean(tmp_path):
    store(tmp_path, "wide", WIDE)
    half_done = [("default", "random 2000", 500, 0, np.nan, np.nan), ("default", "random 2000", 500, 1, 1, 1)]
    store(tmp_path, "scaling", half_done)
    table = target_table(tmp_path)
    verdicts = {row.target.split(":")[0]: (row.measured, row.met) for row in table.itertuples()}
    assert verdicts["1,000 variables by 2,000 rows, times as fast as FLOP"] == ("25", "met")
    assert verdicts["1,000 variables by 2,000 rows, F1"] == ("0.975", "missed")
    assert verdicts["2,000 variables by 500 rows, F1"] == ("", "not measured")
    assert verdicts["10,000 variables, F1"] == ("", "not measured")


LINE, SCALING = (
    "Straight: random, 2,000 by 500",
    [(name, "random 2000", 500, *rest) for name, _, _, *rest in WIDE],
)


def test_a_quick_run_earns_no_verdict_and_is_marked(tmp_path):
    store(tmp_path, "scaling", SCALING, quick=True)
    assert set(target_table(tmp_path).met) == {"quick run", "not measured"}
    assert headline_table(tmp_path).FLOP[LINE] == "0.950 in 50 s (quick stand-in)"


def test_the_headline_gives_a_peer_its_faster_setting(tmp_path):
    peers = [("andrey, serial", "andes", 500, 0, 2.34, 0.9), ("andrey", "andes", 500, 0, 3.0, 0.9)]
    store(tmp_path, "speed", [*peers, ("default", "andes", 500, 0, np.nan, np.nan)])
    line = headline_table(tmp_path).loc["Straight: Andes, 223 by 500"]
    assert line.tolist() == ["1", "over 9 s", "", "", "0.900 in 2.3 s", ""]


def test_the_headline_is_a_mean_and_says_of_how_many(tmp_path):
    store(tmp_path, "scaling", [*SCALING, ("FLOP", "random 2000", 500, 1, 30.0, 0.93)])
    assert headline_table(tmp_path).loc[LINE].tolist() == ["2", "0.975 in 46 s", "", "", "", "0.940 in 40 s"]


def test_ablation_means():
    runs = [("none 1", 0.5), ("none 1", 0.7), ("pc 0.1", 0.9), ("pc 0.1", np.nan), ("pc 1", 1.0)]
    table = pd.DataFrame(runs, columns=["contestant", "f1"]).assign(graph="pigs", shd=1, seconds=2)
    means = ablation.digest(table)
    assert list(means.columns) == ["network", "start", "effort", "f1", "shd", "seconds"]
    assert (means.start + " " + means.effort).tolist() == ["none 0.1", "none 1", "pc 0.1", "pc 1"]
    assert means.f1.tolist() == pytest.approx([0.6, 0.6, np.nan, 1], nan_ok=True)


def test_mistakes_are_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["sped", "--output", str(tmp_path)])
    assert "Did you mean 'speed'" in capsys.readouterr().err
    with pytest.raises(InputError, match="No results"):
        Results(tmp_path)
