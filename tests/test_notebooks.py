"""Run every cell of every notebook."""

import subprocess
import sys
from pathlib import Path

import pytest

NBS = Path(__file__).parents[1] / "nbs"
NOTEBOOKS = sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def label(path):
    return "chapter " * (path.parent == NBS and path.name[0].isdigit()) + path.relative_to(NBS).as_posix()


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=label)
def test_notebook_runs(notebook):
    # With workers of its own, nbdev-test can hang at exit once a notebook has started a process pool.
    command = [Path(sys.executable).with_name("nbdev-test"), notebook, "--n-workers", "0"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=NBS.parent, timeout=900)
    assert run.returncode == 0, run.stdout + run.stderr
