"""The experiments resume after an interruption, and their command runs cleanly."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from dsepcp_nb.study import experiments
from dsepcp_nb.study.experiments import Problem, run_experiments

ASIA = [Problem("asia", 8, 500)]


def untimed(summary):
    return summary.drop(columns=summary.filter(like="seconds").columns)


@pytest.fixture
def seeds_run(monkeypatch, tmp_path):
    "Interrupt a run at its third trial, then list the seeds that later runs start."
    seeds, run_trial = [], experiments._run_trial

    def watched(warmed, trial):
        seeds.append(trial[1])
        if seeds == [0, 1, 2] and not interrupted:
            raise KeyboardInterrupt
        return run_trial(set(experiments.VARIANTS), trial)

    monkeypatch.setattr(experiments, "_run_trial", watched)
    monkeypatch.setattr(experiments, "_warm_up", lambda warmed: None)
    interrupted = False
    with pytest.raises(KeyboardInterrupt):
        run_experiments(ASIA, runs=3, folder=tmp_path, n_jobs=1)
    interrupted = True
    assert not list((tmp_path / "results").iterdir())
    seeds.clear()
    return seeds


def test_a_run_resumes_past_a_torn_line(seeds_run, tmp_path):
    log = tmp_path / "out" / "experiments.jsonl"
    log.write_text(log.read_text()[:-20])
    resumed = run_experiments(ASIA, runs=3, folder=tmp_path, n_jobs=1)
    assert seeds_run == [1, 2] and not log.exists()
    whole = run_experiments(ASIA, runs=3, folder=tmp_path, n_jobs=1)
    pd.testing.assert_frame_equal(untimed(resumed), untimed(whole))


def test_fresh_starts_again(seeds_run, tmp_path):
    run_experiments(ASIA, runs=3, folder=tmp_path, n_jobs=1, fresh=True)
    assert seeds_run == [0, 1, 2]


def test_a_change_of_source_starts_again(seeds_run, tmp_path, monkeypatch):
    (tmp_path / "edited" / "method").mkdir(parents=True)
    (tmp_path / "edited" / "method" / "pc.py").write_text("")
    monkeypatch.setattr(experiments, "files", lambda package: tmp_path / "edited")
    run_experiments(ASIA, runs=3, folder=tmp_path, n_jobs=1)
    assert seeds_run == [0, 1, 2]


def test_workers_give_the_same_scores_and_counts(tmp_path):
    alone, shared = (run_experiments(ASIA, runs=2, folder=tmp_path, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(untimed(alone), untimed(shared))
    assert json.loads((tmp_path / "results" / "experiments.json").read_text())["n_jobs"] == 2


def test_the_command_refuses_one_run_and_writes_nothing(tmp_path):
    command = [sys.executable, "-m", experiments.__name__, "--runs", "1", "--folder", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (2, "error: runs must be a whole number from 2 up, not 1.\n")
    assert not list(tmp_path.iterdir())
