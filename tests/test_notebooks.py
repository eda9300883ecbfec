"""Run every cell of every notebook, with only the packages that `make lab` installs."""

import configparser
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
NBS = ROOT / "nbs"
NOTEBOOKS = sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)


def needed_by(requirements):
    "The installed distributions that pip would bring for these requirements."
    wanted, seen = list(map(Requirement, requirements)), set()
    for requirement in wanted:  # the list grows
        for extra in "", *requirement.extras:
            if (requirement.name, extra) not in seen:
                seen.add((requirement.name, extra))
                further = map(Requirement, distribution(requirement.name).requires or ())
                wanted += [r for r in further if not r.marker or r.marker.evaluate({"extra": extra})]
    return [distribution(name) for name in {name for name, _ in seen}]


@pytest.fixture(scope="module")
def lab_python(tmp_path_factory):
    "The Python of an environment like that of `make lab`. Its packages are links to ours, which is quick."
    settings = configparser.ConfigParser()
    settings.read(ROOT / "settings.ini")
    requirements = " ".join(settings["DEFAULT"][key] for key in ("requirements", "lab_requirements"))
    venv.create(folder := tmp_path_factory.mktemp("lab"), symlinks=True)
    links = {"dsepcp_nb": ROOT / "dsepcp_nb"}
    for package in needed_by(requirements.split()):
        links |= {top: package.locate_file(top) for top in {file.parts[0] for file in package.files}}
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for name in links.keys() - {"..", "__pycache__"}:
        (site / name).symlink_to(links[name])
    return folder / "bin" / "python"


def run_notebook(notebook, python=sys.executable):
    # With workers of its own, nbdev-test can hang at exit once a notebook has started a process pool.
    command = [python, Path(sys.executable).with_name("nbdev-test"), notebook, "--n-workers", "0"]
    return subprocess.run(command, capture_output=True, text=True, timeout=900)


def label(path):
    return "chapter " * (path.parent == NBS and path.name[0].isdigit()) + path.relative_to(NBS).as_posix()


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=label)
def test_notebook_runs(notebook, lab_python, monkeypatch):
    monkeypatch.chdir(ROOT)
    run = run_notebook(notebook, lab_python)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_notebooks_cannot_use_what_only_the_tests_install(lab_python):
    run = subprocess.run([lab_python, "-c", "import jupyterlab, pgmpy"], capture_output=True, text=True)
    assert "No module named 'pgmpy'" in run.stderr
