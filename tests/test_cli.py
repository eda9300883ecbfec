"The `dsepcp` command: through `main` where that is enough, and as a process where it is not."

import io
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api import commands
from dsepcp_nb.api.command_line import main
from dsepcp_nb.files.export import write_graph
from dsepcp_nb.files.graph_files import read_graph
from dsepcp_nb.graphs.errors import Message, Option, warn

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
        assert status in (None, ended), err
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


@pytest.mark.parametrize("flag", ["", "--lags 1", "--hidden"])
def test_the_printed_edges_serve_as_the_saved_result_does(dsepcp, flag):
    values = np.random.default_rng(0).normal(size=(800, 4))
    for t in range(1, len(values)) if "lags" in flag else ():
        values[t, :2] += values[t - 1, :2] @ [[0.4, 0.5], [-0.4, 0]]
    values[:, 2] += values[:, 0] + values[:, 1]
    values[:, 3] += values[:, 2]
    pd.DataFrame(values, columns=[*"abcd"]).to_csv("data.csv", index=False)
    Path("truth.txt").write_text("a -> c <- b\nc -> d")
    Path("g.csv").write_text(dsepcp(f"discover data.csv {flag} -o g.json -o g.txt")[0])
    lines = [f"effect data.csv {{}} {ends}" for ends in ("a c", "c d", "a:1 b", "c:0 d")]
    for line in (
        *lines,
        "check data.csv {}",
        "score {} truth.txt",
        "score truth.txt {}",
        "score {} g.json",
        "score g.csv {}",
    ):
        out, err = dsepcp(line.format("g.json"), None)
        for name in "g.csv", "g.txt":
            printed, said = dsepcp(line.format(name), None)
            assert printed == out, line
            assert err in said or (out and line in lines), line  # a result's effect has a further note
    if "lags" in flag:
        assert table(dsepcp("effect data.csv g.csv a:1 b")[0]).estimate[0] == pytest.approx(0.5, abs=0.1)
    assert "shd,0\n" in dsepcp("score g.csv g.json")[0]


def test_lags_are_scored_against_a_reference_that_names_them(dsepcp):
    Path("g.csv").write_text("source,target,lag\na,b,1\nb,b,2")
    Path("truth.txt").write_text("a:2 -> b <- b:2")
    assert "\nf1,0.5\n" in dsepcp("score g.csv truth.txt")[0]


def test_nodes_that_an_edge_list_may_have_lost_are_not_hidden_in_silence(dsepcp):
    Path("g.csv").write_text("source,target,marks\na,b,o-o")
    Path("truth.txt").write_text("dag { a <- u -> b <- c  u [latent] }")
    assert "does not mention 'c'," in dsepcp("score g.csv truth.txt")[1]


@pytest.mark.parametrize("layout", ["", "--sep ,"])
def test_a_saved_result_brings_its_missing_codes(dsepcp, layout):
    x, z, noise = np.random.default_rng(0).normal(size=(3, 600))
    data = pd.DataFrame({"x": x, "z": z, "y": 2 * x + z + noise}).astype(object)
    data.iloc[::9, 0], data.iloc[::7, 2] = -999, "NK"
    data.to_csv("data.csv", index=False)
    assert "do not record --na-values" in dsepcp("discover data.csv --na-values -999,NK")[1]
    assert "do not record" not in dsepcp("discover data.csv --na-values -999,NK -o g.json")[1]
    assert table(dsepcp(f"effect data.csv g.json x y {layout}")[0]).estimate[0] == pytest.approx(2, abs=0.15)
    assert "Passed" in dsepcp(f"check data.csv g.json --strict {layout}")[1]


@pytest.mark.parametrize(
    ("option", "wording"),
    [
        (Option("na_values"), "--na-values"),
        (Option("max_order", None), "--max-order none"),
        (Option("hidden", True), "--hidden"),
        (Option("test", "fisher-z"), "--test fisher-z"),
        (Option("categorical", ["a b", "c"]), "--categorical 'a b,c'"),
        (Option("contrast", (0, 1)), "--contrast 0 1"),
        (Option("lags", None), "lags=None"),
        (Option("replicates", 20), "replicates=20"),
    ],
)
def test_only_options_are_worded_as_flags(dsepcp, monkeypatch, option, wording):
    message = Message("Keep 'x' and alpha=1, and use ", option, ".")

    def run_demo():
        warn(message, kind="example")
        commands._log.info(message)
        raise dc.InputError(message)

    monkeypatch.setattr(commands, "run_demo", run_demo)
    text = f"Keep 'x' and alpha=1, and use {wording}."
    assert dsepcp("demo", 2)[1].splitlines() == [f"dsepcp: warning: {text}", text, f"dsepcp: error: {text}"]


def test_the_package_runs_as_a_module_and_passes_on_the_exit_status():
    run = subprocess.run([*COMMAND, "discover"], capture_output=True, env=ENVIRONMENT, check=False)
    assert run.returncode == 2 and run.stderr.startswith(b"dsepcp: error: ")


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
