"The `dsepcp` command: through `main` where that is enough, and as a process where it is not."

import io
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.files.export import write_graph
from dsepcp_nb.files.graph_files import read_graph
from dsepcp_nb.api import commands

COMMAND = [sys.executable, "-m", "dsepcp_nb"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(Path(dc.__file__).parents[1])}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture
def dsepcp(tmp_path, monkeypatch, capsys):
    "Runs a command line in a folder that holds data.csv, and returns its output and its messages."
    monkeypatch.chdir(tmp_path)
    dc.simulate(dc.network("asia"), 500).to_csv("data.csv", index=False)

    def run(line, status=0):
        ended = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert ended == status, err
        return out, err

    return run


def table(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False)


def test_discover_prints_and_writes_what_the_library_finds(dsepcp):
    files = ["g.csv", "g.graphml", "g.txt", "g.dot", "g.json", "g.SVG"]
    out, err = dsepcp("discover data.csv --method pc --alpha 0.01 --max-order none -o " + " -o ".join(files))
    expected = dc.discover("data.csv", method="pc", alpha=0.01, max_order=None)
    assert table(out).values.tolist() == expected.edges.values.tolist()
    assert "alpha=0.01, max_order=None" in err
    assert Path("g.csv").read_text() == out and dc.load("g.json") == expected
    assert all(set(read_graph(name).edges) == set(expected.cpdag.edges) for name in files[:3])
    assert Path("g.dot").read_text().startswith("digraph") and b"<svg" in Path("g.SVG").read_bytes()
    assert "f1,1.0\n" in dsepcp("score g.graphml g.json")[0]


def test_knowledge_layout_and_warnings(dsepcp):
    data = pd.read_csv("data.csv").rename(columns={"asia": "Азия"}).assign(flat=1)
    data.to_csv("local.csv", index=False, sep=";", decimal=",", encoding="cp1251")
    Path("known.txt").write_text("/knowledge\nrequiredirect\nxray Азия\n", encoding="utf-8")
    assert "Set --encoding" in dsepcp("discover local.csv", 2)[1]
    out, err = dsepcp("discover local.csv --method pc --encoding cp1251 --sep ';' --knowledge known.txt")
    assert "xray,Азия,directed" in out
    (warning,) = [line for line in err.splitlines() if "warning" in line.lower()]
    assert warning.startswith("dsepcp: warning: ") and "'flat'" in warning


def test_simulate_then_score(dsepcp):
    dsepcp("simulate --random 12 --rows 300 --seed 3 -o d.csv -o d.parquet --truth t.txt")
    assert dsepcp("simulate --random 12 --rows 300 --seed 3")[0] == Path("d.csv").read_text()
    assert pd.read_parquet("d.parquet").shape == (300, 12)
    _, err = dsepcp("discover d.csv --method dsep-cp --reference t.txt -o found.json")
    scores = table(dsepcp("score found.json t.txt")[0]).set_index("measure")["value"]
    expected = dc.compare(dc.load("found.json"), read_graph("t.txt"))
    assert scores.to_dict() == pytest.approx(expected._asdict(), abs=1e-4)
    assert f"F1 {expected.f1:.2f}" in err


def test_simulate_from_a_file_with_an_undirected_edge_and_a_formula(dsepcp):
    write_graph(nx.DiGraph([("=1+1", "b"), ("b", "=1+1")]), "g.csv")
    assert "parquet" in dsepcp("simulate g.csv", 2)[1]
    assert "given a direction" in dsepcp("simulate g.csv -o d.parquet")[1]
    assert "'=1+1,b,undirected" in dsepcp("discover d.parquet --method pc")[0]


def test_demo(dsepcp):
    out, err = dsepcp("demo")
    assert len(table(out)) > 10 and err.count("The paper's method") == 2
    assert err.index("meet the assumptions") < err.index("rows are not independent")
    assert Path("out/sachs.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("discover", "FILE"),
        ("discover absent.csv", "Cannot read 'absent.csv'"),
        ("discover data.csv --alpah 1", "--alpah"),
        ("discover data.csv --alpha 2", "--alpha must"),
        ("discover data.csv --max-order many", "whole number or none"),
        ("discover data.csv --n-jobs 0", "--n-jobs cannot"),
        ("discover data.csv --categorical smoke,lnug", "Did you mean 'lung'?"),
        ("discover data.csv --sheet 2", "Leave out --sheet"),
        ("simulate", "GRAPH"),
        ("simulate asai", "Did you mean 'asia'?"),
        ("simulate asia --random 3", "not allowed"),
        ("simulate --random 0", "number of nodes"),
        ("simulate asia -o x.csv --truth x.csv", "named twice"),
        ("score asia data.csv", "not a pair of names"),
        ("score asia sachs", "other names"),
    ],
)
def test_a_mistake_gets_one_line(dsepcp, line, message):
    out, err = dsepcp(line, 2)
    assert not out and err.count("\n") == 1 and err.startswith("dsepcp: error: ") and message in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o data.csv", "one of the inputs"),
        ("-o alias.csv", "one of the inputs"),
        ("--reference g.csv -o g.csv", "one of the inputs"),
        ("--knowledge g.csv -o g.csv", "one of the inputs"),
        ("-o absent/g.csv", "folder does not exist"),
        ("-o .", "is a folder"),
        ("-o g.xlsx", "extension"),
        ("-o g.txt", "cannot hold 'blood pressure'"),
        ("--reference sachs", "other names"),
    ],
)
def test_outputs_are_checked_before_the_search(dsepcp, monkeypatch, options, message):
    pd.read_csv("data.csv").rename(columns={"asia": "blood pressure"}).to_csv("data.csv", index=False)
    os.link("data.csv", "alias.csv")
    Path("g.csv").write_text("smoke,lung\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(commands, "_discover", lambda *_, **__: pytest.fail("the search began"))
    assert message in dsepcp(f"discover data.csv {options}", 2)[1]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def modules_loaded_by(*arguments, **settings):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    run = subprocess.run(command, capture_output=True, check=True, **{"env": ENVIRONMENT, **settings})
    return run.stdout.decode(), {line.split("|")[-1].strip() for line in run.stderr.decode().splitlines()}


def test_the_version_needs_no_numpy():
    out, modules = modules_loaded_by("--version")
    assert out.split() == ["dsepcp", dc.__version__] and "argparse" in modules and "numpy" not in modules


def test_standard_input_in_an_ascii_locale_with_no_needless_import():
    data = dc.simulate(nx.DiGraph([("温度", "é")]), 100).to_csv(index=False).encode()
    ascii_only = {**ENVIRONMENT, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    arguments = ["discover", "-", "--method", "pc", "--continuous", "温度"]
    out, modules = modules_loaded_by(*arguments, input=data, env=ascii_only)
    assert "é,温度,undirected" in out
    assert "numba" in modules and not modules & {"networkx", "matplotlib", "scipy.stats", "dask"}


@posix
def test_a_closed_pipe_is_quiet():
    command = [*COMMAND, "simulate", "pigs"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=ENVIRONMENT) as run:
        run.stdout.readline()
        run.stdout.close()
        assert (run.stderr.read(), run.wait(60)) == (b"", 141)


@posix
def test_compiling_is_announced_and_ctrl_c_is_quiet(dsepcp, tmp_path):
    dc.simulate(dc.random_dag(100), 500).add_prefix("x").to_csv("data.csv", index=False)
    with subprocess.Popen(
        [*COMMAND, "discover", "data.csv", "-o", "g.csv"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**ENVIRONMENT, "NUMBA_CACHE_DIR": str(tmp_path / "empty")},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as run:
        assert run.stderr.readline().startswith(b"Compiling")
        run.send_signal(signal.SIGINT)
        assert (*run.communicate(timeout=60), run.returncode) == (b"", b"", 130)
    assert not Path("g.csv").exists()
