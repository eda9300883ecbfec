"""A saved edit is the code that runs, and code that is out of date never runs in silence."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests
from jupyter_client import BlockingKernelClient
from requests.adapters import HTTPAdapter, Retry
from test_notebooks import run_notebook

ROOT = Path(__file__).parents[1]
MERGE, COPY = "nbs/04_merge.ipynb", "nbs/04_merge-Copy1.ipynb"
BROKEN = "def merge(*solved", "def merge((*solved"


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    "A copy of the project, whose files all have new times, as after a clone."
    root = tmp_path.resolve() / "my checkout"
    skipped = shutil.ignore_patterns("__pycache__", ".*")
    for name in "dsepcp_nb", "tools", "nbs", "benchmarks", "results":
        shutil.copytree(ROOT / name, root / name, ignore=skipped, copy_function=shutil.copy)
    for name in "pyproject.toml", "mkdocs.yml":
        shutil.copy(ROOT / name, root)
    monkeypatch.chdir(root)
    monkeypatch.setenv("PYTHONPATH", str(root))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    return root


def edited(path, old, new):
    notebook = json.loads(Path(path).read_bytes())
    assert any(old in "".join(cell["source"]) for cell in notebook["cells"]), f"{path} has no {old!r}"
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"]).replace(old, new)
    return notebook


def edit(path, old, new):
    Path(path).write_text(json.dumps(edited(path, old, new)), encoding="utf-8")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def complaint():
    run = python("-c", "import dsepcp_nb")
    assert run.returncode == 0
    return run.stderr


def package():
    return {path: path.read_bytes() for path in Path("dsepcp_nb").rglob("*.py")}


def test_an_import_warns_only_of_code_that_differs(checkout):
    assert complaint() == ""
    edit(MERGE, "assert ", "assert  ")  # in cells that are not exported
    assert complaint() == ""
    edit(MERGE, "return merged", "return solved")
    assert MERGE in complaint() and "make export" in complaint()
    assert python("tools/export.py", "--changed").stdout == "Wrote dsepcp_nb/method/merge.py\n"
    assert complaint() == ""
    shutil.copy2(ROOT / MERGE, MERGE)  # an older file is put back
    assert MERGE in complaint()
    shutil.rmtree("nbs")  # as in a wheel
    assert complaint() == ""


def test_a_failed_export_says_why_and_writes_nothing(checkout):
    before = package()
    edit("nbs/02_pc.ipynb", "order += 1", "order += 2")
    shutil.copy(MERGE, COPY)
    for run in python("tools/export.py"), python("-W", "error", "-c", "import dsepcp_nb"):
        assert run.returncode and f"{COPY} and {MERGE} both write" in run.stderr
    Path(COPY).rename("nbs/_backup.ipynb")
    edit(MERGE, *BROKEN)
    run = python("tools/export.py")
    assert run.returncode and f"{MERGE} has a syntax error" in run.stderr and BROKEN[1] in run.stderr
    assert package() == before


def test_a_module_goes_with_its_notebook(checkout):
    edit(MERGE, "default_exp method.merge", "default_exp ideas.joining")
    assert python("tools/export.py", "--changed").returncode == 0
    assert Path("dsepcp_nb/ideas/joining.py").exists() and Path("dsepcp_nb/ideas/__init__.py").exists()
    assert not Path("dsepcp_nb/method/merge.py").exists() and complaint() == ""


def test_the_site_leaves_out_the_readers_own_files(checkout):
    for notebook in Path("nbs").rglob("*.ipynb"):  # a book of short pages is quicker to build
        text = "[Your data](guides/01_your_data.ipynb)" if notebook.stem == "index" else "# A page"
        notebook.write_text(json.dumps({"cells": [{"cell_type": "markdown", "source": text}]}))
    for name in "patients.ipynb", "guides/patients.ipynb", "patients.csv", "patients.md":
        shutil.copy("nbs/index.ipynb", f"nbs/{name}")
    run = python("-m", "mkdocs", "build")
    assert run.returncode == 0, run.stderr
    assert not list(Path("site").rglob("patients*"))
    pages = json.loads(Path("site/search/search_index.json").read_bytes())["docs"]
    boosts = {page["location"]: page.get("boost", 1) for page in pages}
    source = boosts["engine/01_compiling.html"]
    assert boosts["guides/01_your_data.html"] > source < boosts["reference/python.html"]


class Lab:
    "The server that `make lab` starts, with one open notebook."

    def __init__(self, url, token, runtime):
        self.url, self.web = url, requests.Session()
        self.web.trust_env, self.web.headers["Authorization"] = False, f"token {token}"
        self.web.mount(
            url, HTTPAdapter(max_retries=Retry(connect=10, backoff_factor=0.1))
        )  # until it listens
        kernel = self.web.post(f"{url}api/kernels").json()["id"]
        self.kernel = BlockingKernelClient(connection_file=str(runtime / f"kernel-{kernel}.json"))
        self.kernel.load_connection_file()
        self.kernel.start_channels()
        self.kernel.wait_for_ready(120)

    def save(self, path, old, new):
        model = {"type": "notebook", "content": edited(path, old, new)}
        self.web.put(f"{self.url}api/contents/{path}", json=model).raise_for_status()

    def run(self, code):
        "What the cell prints. It must not raise."
        messages = []
        reply = self.kernel.execute_interactive(code, output_hook=messages.append, timeout=600)["content"]
        printed = "".join(message["content"].get("text", "") for message in messages)
        assert reply["status"] == "ok", "\n".join([printed, *reply["traceback"]])
        return printed


@contextmanager
def serving(home):
    names = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    env = os.environ | dict.fromkeys(names, str(home)) | {"JUPYTER_TOKEN": (token := uuid.uuid4().hex)}
    options = "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"
    with subprocess.Popen([sys.executable, "tools/lab.py", *options], env=env) as server:
        try:
            while not list(home.glob("jpserver-*-open.html")):  # written after the file with the address
                assert server.poll() is None
                time.sleep(0.1)
            yield json.loads(next(home.glob("jpserver-*.json")).read_bytes())["url"], token
        finally:
            server.terminate()


@pytest.fixture
def lab(checkout, tmp_path):
    with serving(tmp_path / "home") as (url, token):
        lab = Lab(url, token, tmp_path / "home")
        yield lab
        lab.kernel.stop_channels()


SCRATCH = """
from functools import partial
import dsepcp_nb as dc
from dsepcp_nb import discover
from dsepcp_nb.engine.compiling import FEW_COLUMNS as FEW
from dsepcp_nb.engine.workers import Workers
from dsepcp_nb.method.ci_tests import z_test
from dsepcp_nb.models.linear import Linear

class Mine(Linear): pass

def edges(test="fisher-z", **options):
    table = data.assign(label=list("abc") * 100) if test == "mixed" else data
    return len(discover(table, method="dsep-cp", test=test, **options).edges)

def in_a_worker():
    def task(*_):
        from dsepcp_nb.study.baselines import __doc__  # which this kernel never imports
        return __doc__
    with Workers(None, n_jobs=2) as workers:
        return dict(workers.map(task, [0]))[0]

data = dc.simulate(dc.random_dag(45, seed=0), 300)  # wide enough to be compiled
result, knowledge, held = discover(data, test="fisher-z"), dc.Knowledge(), partial(z_test, 0.5, 100, 0)
assert edges() and edges(test="mixed") and held() < 0.01 and "EDITED" not in in_a_worker()
"""


def test_a_saved_edit_runs_in_an_open_notebook(lab):
    lab.run(SCRATCH)
    lab.save("nbs/study/04_baselines.ipynb", "\n> ", "\n> EDITED ")
    assert "EDITED" in Path("dsepcp_nb/study/baselines.py").read_text(encoding="utf-8")
    lab.run("assert 'EDITED' in in_a_worker()")

    lab.save("nbs/01_ci_tests.ipynb", "math.atanh(r)", "0 * r")  # which has a fast twin
    printed = lab.run("assert edges() == edges(backend='processes', n_jobs=2) == 0 and held() == 1")
    assert "Reloaded dsepcp_nb.method.ci_tests" in printed and "compiled twin" in printed
    lab.save("nbs/01_ci_tests.ipynb", "0 * r", "math.atanh(r)")
    lab.save("nbs/models/02_block_test.ipynb", "(with_x - without_x)", "0.0")  # which is compiled
    assert "plain Python" not in lab.run("assert edges(test='mixed') == 0")

    # Nearly every module imports the errors, the compiler among them.
    lab.save("nbs/graphs/01_errors.ipynb", "class DataWarning(", "EDITED = 1\nclass DataWarning(")
    lab.save("nbs/engine/01_compiling.ipynb", "FEW_PRODUCTS = 40,", "FEW_PRODUCTS = 41,")
    lab.run("""
assert FEW == 41 and held() < 0.01 and issubclass(Mine, Linear) and isinstance(result, dc.Result)
assert discover(data, test="fisher-z", knowledge=knowledge).edges.equals(result.edges)
result.save("old.json")
assert dc.load("old.json") == result and result.explain(0, 1) and dc.check(data, result) is not None
""")

    lab.save(MERGE, *BROKEN)
    assert all("syntax error" in lab.run("assert edges()") for _ in range(2))
    lab.save(MERGE, BROKEN[1], "misspelt\n" + BROKEN[0])
    assert all("NameError" in lab.run("assert edges()") for _ in range(2))
    lab.save(MERGE, "misspelt\n", "")
    shutil.copy(MERGE, COPY)
    assert "both write" in lab.run("pass")
    Path(COPY).unlink()
    assert "OLD code" not in lab.run("assert edges()")


def test_the_guides_edit_fails_the_chapters_that_it_names(checkout):
    cells = json.loads(Path("nbs/guides/06_changing_the_algorithm.ipynb").read_bytes())["cells"]
    guide = "\n".join("".join(cell["source"]) for cell in cells)
    edit("nbs/03_partition.ipynb", *re.search(r"```diff\n-(.*)\n\+(.*)", guide).groups())
    assert python("tools/export.py", "--changed").stdout == "Wrote dsepcp_nb/method/partition.py\n"
    named = re.findall(r"^- \[.*?\]\(\.\./(\w+\.ipynb)", guide.partition("### Test it")[2], re.MULTILINE)
    runs = {path.name: run_notebook(path) for path in sorted(Path("nbs").glob("0[3-9]_*.ipynb"))}
    failures = {name: run.stdout + run.stderr for name, run in runs.items() if run.returncode}
    assert list(failures) == named, failures
    assert all("AssertionError" in text for text in failures.values()), failures
