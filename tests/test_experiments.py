"""The experiments run chapter 8's protocol, resume after an interruption, and their command runs cleanly."""

import json
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

from benchmarks import experiments
from benchmarks.experiments import METHODS, VARIANTS, Problem, paper_problems, run_experiments
from benchmarks.findings import Findings
from benchmarks.results import RESULTS
from dsepcp_nb import discover, network
from dsepcp_nb.study.experiments import summarise, trial

ASIA = [Problem("asia", 8, 500)]


def untimed(summary):
    return summary.drop(columns=summary.filter(like="seconds").columns)


def test_a_stored_figure_is_the_mean_of_the_chapters_trials(tmp_path):
    run_experiments(ASIA, tmp_path, runs=3, n_jobs=1)
    stored = pd.read_csv(tmp_path / "experiments.csv", index_col="method")
    assert set(stored.index) == {*METHODS, *VARIANTS}
    trials = [trial(partial(discover, method="cp"), network("asia"), 500, seed) for seed in range(3)]
    for figure in ("f1", "tests", "examined"):
        assert stored[figure]["cp"] == pytest.approx(sum(one[figure] for one in trials) / 3, rel=1e-5)


def test_the_margin_is_a_95_per_cent_interval():
    assert summarise([{"f1": 0.8}, {"f1": 1.0}]) == pytest.approx({"runs": 2, "f1": 0.9, "f1_ci": 0.196})


def test_the_stored_results_cover_the_paper():
    stored = Findings().table.query("method in @METHODS")
    wanted = {(*problem, method) for problem in paper_problems() for method in METHODS}
    assert set(stored[["graph", "nodes", "rows", "method"]].itertuples(index=False, name=None)) == wanted


@pytest.mark.parametrize("share, verdict", [(0.27, "held"), (0.28, "in part"), (1, "no")])
def test_a_claim_is_judged_by_the_papers_smallest_saving(share, verdict):
    findings = Findings()
    findings.table["refine_tests"] = [share if method == "dsep-cp" else 1 for method in findings.table.method]
    verdicts = findings.claims(["cp"]).verdict.to_dict()
    assert verdicts["Fewer refining tests than CP", "200 and 400 nodes"] == verdict


@pytest.fixture
def seeds_run(monkeypatch, tmp_path):
    "Interrupt a run at its third seed, then list the seeds that later runs start."
    seeds, trials = [], experiments._trials

    def watched(problem, seed):
        seeds.append(seed)
        if seeds == [0, 1, 2] and not interrupted:
            raise KeyboardInterrupt
        return trials(problem, seed)

    monkeypatch.setattr(experiments, "_trials", watched)
    monkeypatch.setattr(experiments, "_warm_up", lambda worker: None)
    interrupted = False
    with pytest.raises(KeyboardInterrupt):
        run_experiments(ASIA, tmp_path, runs=3, n_jobs=1)
    interrupted = True
    assert [path.name for path in tmp_path.iterdir()] == ["experiments.log"]
    seeds.clear()
    return seeds


def test_a_run_resumes_past_a_torn_line(seeds_run, tmp_path):
    log = tmp_path / "experiments.log"
    log.write_text(log.read_text()[:-20])
    resumed = run_experiments(ASIA, tmp_path, runs=3, n_jobs=1)
    assert seeds_run == [1, 2] and not log.exists()
    whole = run_experiments(ASIA, tmp_path, runs=3, n_jobs=1)
    pd.testing.assert_frame_equal(untimed(resumed), untimed(whole))


def test_fresh_starts_again(seeds_run, tmp_path):
    run_experiments(ASIA, tmp_path, runs=3, n_jobs=1, fresh=True)
    assert seeds_run == [0, 1, 2]


def test_a_change_of_source_starts_again(seeds_run, tmp_path, monkeypatch):
    (tmp_path / "edited" / "method").mkdir(parents=True)
    (tmp_path / "edited" / "method" / "pc.py").write_text("")
    monkeypatch.setattr(experiments, "files", lambda package: tmp_path / "edited")
    run_experiments(ASIA, tmp_path, runs=3, n_jobs=1)
    assert seeds_run == [0, 1, 2]


def test_workers_give_the_same_scores_and_counts(tmp_path):
    alone, shared = (run_experiments(ASIA, tmp_path, runs=2, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(untimed(alone), untimed(shared))
    assert json.loads((tmp_path / "experiments.json").read_text())["n_jobs"] == 2


def test_the_command_refuses_one_run_and_writes_nothing(tmp_path):
    command = [sys.executable, "-m", experiments.__name__, "--runs", "1", "--output", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, cwd=RESULTS.parent)
    assert (run.returncode, run.stderr) == (2, "error: runs must be a whole number from 2 up, not 1.\n")
    assert not list(tmp_path.iterdir())
