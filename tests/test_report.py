"""The report: what it holds, the call that it gives, and how it behaves in a real browser."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.results import report
from dsepcp_nb.study.series import simulate_series

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
FIXTURES = Path(__file__).parent / "fixtures"
ASIA = dc.simulate(dc.network("asia"), 1000, model="gaussian")
NAMES = ["</script><img src=x onerror=alert(1)>", "$a$ or $b", "<!--<script>", "a\n`${b}`", "W" * 90]
LINKS = [("rain", "rain", 1), ("rain", "river", 2), ("river", "dam", 1), ("dam", "river", 1)]
RUNS = {
    "awkward names": lambda: dc.discover(ASIA.set_axis([*NAMES, np.int64(1), "", ("温度", 2.5)], axis=1)),
    "hidden": lambda: dc.discover(ASIA, hidden=True),
    "lags": lambda: dc.discover(simulate_series([*LINKS, ("sun", "heat", 0)], 1000), lags=2),
    "groups": lambda: dc.discover(
        dc.simulate(nx.DiGraph(["ab", "bc"]), 1500, model="experiments"), groups="condition", test="fisher-z"
    ),
    "categories": lambda: dc.discover((ASIA > 0).replace({True: "yes", False: "no"})),
    "knowledge": lambda: dc.discover(ASIA, knowledge=dc.Knowledge(required=[("asia", "xray")])),
    "covariance": lambda: dc.discover(dc.Covariance(ASIA.cov(), 1000)),
    "oracle": lambda: dc.discover(dc.Oracle(dc.network("asia"))),
    "no edges": lambda: dc.discover(pd.DataFrame({"site": ["north"] * 20})),
    **{path.stem: lambda path=path: dc.load(path) for path in sorted(FIXTURES.glob("format_[12]*.json"))},
}


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None and not os.environ.get("REQUIRE_BROWSER"):
        pytest.skip("needs Chromium or Chrome on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def opened(browser, tmp_path):
    "Opens a result's page, or some HTML. Any error, dialogue or request for another file fails the test."
    path, faults, pages = tmp_path / "report.html", [], []

    def open_page(shown, **settings):
        path.write_text(shown, encoding="utf-8") if isinstance(shown, str) else shown.write(path)
        pages.append(page := browser.new_page(**settings))
        for event in "pageerror", "dialog", "console":
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture(scope="module")
def cells():
    "A result with edges of each grade, and a warning with a cure."
    return dc.discover(dc.sachs_data()[:3000], test="rank")


def evidence_for(result, row):
    return result.explain(row.source, row.target, *([row.lag] if hasattr(row, "lag") else [])).text


def texts(page, selector):
    return [text.strip() for text in page.locator(selector).all_text_contents()]


@pytest.mark.parametrize("kind", RUNS)
def test_every_kind_of_result_shows_what_explain_says(opened, kind):
    page = opened(result := RUNS[kind]())
    expected = [evidence_for(result, row) for row in result.edges.itertuples()]
    page.locator("tr.openable").evaluate_all("rows => rows.forEach(row => row.click())")
    assert texts(page, "tr.evidence") == expected[:20] and bool(expected) == (kind != "no edges")
    drawn = page.locator(".edge").evaluate_all(
        "lines => lines.map(line => (line.onclick(), document.querySelector('aside').textContent))"
    )
    loops = [str(row.source) == str(row.target) for row in result.edges.itertuples()]
    assert [not any(text in panel for panel in drawn) for text in expected] == loops
    assert page.locator(".node").count() == len(result.readings) and page.locator("img").count() == 0
    assert set(result.readings.values()) <= set(texts(page, "[aria-label=Columns] td"))
    assert page.locator("[aria-label=Changes] tbody tr").count() == len(result.changes)
    assert bool(len(result.changes)) == (kind == "groups") and "dc.discover(" in page.inner_text("pre")


def test_the_control_hides_the_less_trusted_edges(opened, cells):
    page, grades = opened(cells), cells.edges.trust
    assert grades.nunique() == 3
    for label, kept in ("Firm edges", ["firm"]), ("Firm and fair", ["firm", "fair"]), ("All edges", grades):
        page.get_by_label(label).check()
        assert page.locator(".edge").count() == grades.isin(kept).sum()
        assert page.locator("tr.openable").count() == min(grades.isin(kept).sum(), 20)


def test_the_table_sorts_both_ways(opened, cells):
    page = opened(cells)
    page.get_by_role("button", name="Show more").click()
    for order in "ascending", "descending":
        page.get_by_role("button", name="Strength").click()
        shown = [float(text.replace("−", "-")) for text in texts(page, "tr.openable td:nth-child(6)")]
        assert shown == pytest.approx(sorted(cells.edges.strength, reverse=order != "ascending"), abs=0.006)
        assert texts(page, f"[aria-sort={order}]") == ["Strength"]


def test_a_click_or_the_keys_reach_the_evidence(opened):
    result = dc.discover(ASIA[["smoke", "lung", "bronc"]])
    page, said = opened(result), {evidence_for(result, row) for row in result.edges.itertuples()}
    page.get_by_label("Zoom in").focus()
    seen = set()
    for key in "Tab", "ArrowDown":
        page.keyboard.press(key)
        page.keyboard.press("Enter")
        assert "is joined to" in page.locator(":focus[aria-pressed=true]").get_attribute("aria-label")
        seen.add(" ".join(texts(page, "aside p")))
    assert seen == said
    page.keyboard.press("Escape")
    assert "Click an edge" in page.inner_text("aside")
    page.locator(".edge").first.click(force=True)  # an upright line has no width, and so counts as unseen
    assert " ".join(texts(page, "aside p")) in said


def test_a_large_graph_opens_on_a_search(opened):
    result = dc.discover(dc.simulate(dc.random_dag(300), 300), method="pc")
    page = opened(result)
    assert page.get_by_text("Search 300 variables").is_visible() and page.locator(".node").count() < 30
    page.get_by_role("searchbox").fill("17")
    page.keyboard.press("Enter")
    assert sorted(map(int, texts(page, ".node text"))) == sorted([17, *result.skeleton[17]])
    page.locator(".node").last.click()
    assert "17" in texts(page, ".node text")[1:]
    page.get_by_role("searchbox").fill("none such")
    assert page.get_by_text("No variable has that").is_visible()


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("width", [340, 1300])
def test_the_page_fits_the_screen_and_follows_its_colours(opened, scheme, width):
    result = dc.discover(ASIA.set_axis([*NAMES, *"abc"], axis=1).assign(again=ASIA.iloc[:, -1]))
    page = opened(result, color_scheme=scheme, viewport={"width": width, "height": 800})
    page.locator("tr.openable").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    graph, panel = (page.locator(part).bounding_box() for part in ("figure", "aside"))
    assert (panel["x"] > graph["x"]) == (width > 1000)
    red = "(part, property) => +getComputedStyle(part)[property].match(/\\d+/)[0]"
    ink, paper = page.locator(".node text").first.evaluate(red, "fill"), page.locator("html")
    assert (ink - paper.evaluate(red, "backgroundColor")) * (1 if scheme == "dark" else -1) > 180
    assert all(warning.cure in page.inner_text(".warnings") for warning in result.warnings)


def test_the_outputs_of_a_notebook_keep_to_themselves(opened, cells):
    listener = "<script>heard = 0; addEventListener('keydown', () => heard++)</script>"
    notebook = (
        f"<meta charset=utf-8><style>svg {{ display: none }}</style>{listener}{cells._repr_html_() * 2}"
    )
    page = opened(notebook)
    first, second = page.locator(".report").all()
    first.get_by_label("Firm edges").check()
    assert second.get_by_label("All edges").is_checked() and second.locator(".graph").is_visible()
    assert first.locator(".edge").count() < second.locator(".edge").count() == len(cells.edges)
    first.get_by_role("searchbox").press_sequentially("dd")
    assert page.evaluate("heard") == 0
    assert not first.get_by_text(cells.warnings[0].problem).is_visible()  # discover has just given it

    plain = opened(notebook, java_script_enabled=False)
    assert plain.locator("img").first.is_visible() and plain.locator(".report").count() == 0
    assert cells.summary().splitlines()[0] in plain.locator(".tex2jax_ignore").first.inner_text()


@pytest.fixture
def lab(tmp_path):
    "The address of a JupyterLab of our own, which serves `tmp_path`."
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    flags = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --IdentityProvider.token=test"
    offline = "--LabApp.news_url= --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        *f"{flags} {offline} --LabApp.extension_manager=readonly".split(),
    ]
    environment = os.environ | folders | {"PYTHONPATH": str(Path(__file__).parents[1])}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            while not (found := [p for p in tmp_path.glob("RUNTIME/jpserver-*.json") if p.stat().st_size]):
                assert server.poll() is None
                time.sleep(0.1)
            yield json.loads(found[0].read_text())["url"]
        finally:
            server.terminate()


def test_jupyterlab_shows_a_picture_until_the_cell_is_run(browser, lab, tmp_path):
    result = dc.discover(ASIA.assign(**{"$a": 1, "b$": 2}))
    result.save(tmp_path / "result.json")
    stored = new_output("display_data", {"text/html": result._repr_html_()})
    cell = new_code_cell("import dsepcp_nb as dc\ndc.load('result.json')", outputs=[stored])
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    nbformat.write(new_notebook(cells=[cell], metadata=kernel), tmp_path / "untrusted.ipynb")
    with browser.new_page() as page:
        page.set_default_timeout(180_000)
        page.goto(f"{lab}lab/tree/untrusted.ipynb?token=test")
        page.get_by_text("| Idle").wait_for()
        output = page.locator(".jp-OutputArea")
        assert "('$a', 'b$')" in output.inner_text() and output.locator("img").count() == 1
        page.locator(".jp-Cell .cm-content").press("Control+Enter")
        output.get_by_role("searchbox").press_sequentially("dd")  # which would delete the cell
        assert output.get_by_role("searchbox").input_value() == "dd" and not output.locator("img").count()
        output.locator(".edge").first.press("Enter")
        assert "The edge is firm" in output.locator("aside").inner_text()


def test_an_effect_folds_away_the_warning_that_it_has_given():
    graph = dc.network("asia")
    graph.graph["groups"] = "site"
    with pytest.warns(dc.DataWarning, match="within the groups"):
        shown, _, folded = dc.effect(ASIA, graph, "smoke", "lung")._repr_html_().partition("<details>")
    assert "within the groups" in folded and "within the groups" not in shown


def test_a_cell_stays_small(cells, monkeypatch):
    assert len(cells._repr_html_()) < 120_000
    monkeypatch.setattr(report, "MOST_IN_A_CELL", 10)
    assert "<script" not in (html := cells._repr_html_()) and "report.html" in html


def independent(x, y, z):
    return float(abs(np.corrcoef(x, y)[0, 1]) < 0.3)


DATED = ASIA.rename(columns={"asia": pd.Timestamp("2020-03"), "tub": np.int64(3), "xray": "it's"})


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (np.exp(2 * ASIA), {}),
        (ASIA, {"method": "pc", "alpha": np.float64(0.3), "max_order": None, "test": independent}),
        (ASIA.round(), {"ordinal": iter(["lung"]), "na_values": {"tub": [0, np.inf]}, "missing": "drop"}),
        (DATED, {"knowledge": dc.Knowledge(tiers=[DATED.columns[3:], DATED.columns[:3]]), "hidden": True}),
        (simulate_series(LINKS, 200, groups=3), {"lags": 2, "time": "step", "groups": "group", "seed": 4}),
    ],
)
def test_the_call_repeats_the_run_even_from_a_file(tmp_path, data, options):
    (result := dc.discover(data, **options)).save(tmp_path / "result.json")
    call = report.contents(dc.load(tmp_path / "result.json"))["call"]
    exec(call, scope := {"data": data, "independent": independent})
    assert scope["result"].edges.equals(result.edges) and scope["result"].summary() == result.summary()


def test_the_command_repeats_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ASIA.to_csv("it's mine.csv", sep="|", decimal=",", index=False)
    assert main(["discover", "it's mine.csv", "--sep", "|", "--alpha", "0.2", "-o", "report.html"]) == 0
    printed, page = capsys.readouterr().out, Path("report.html").read_text(encoding="utf-8")
    values = json.JSONDecoder().raw_decode(page.partition('"application/json">')[2])[0]
    program, *arguments = shlex.split(values["call"])
    assert program == "dsepcp" and "report.html" not in arguments and main([*arguments, "-oagain.html"]) == 0
    assert capsys.readouterr().out == printed and Path("again.html").read_text(encoding="utf-8") == page

    exec(report.contents(result := dc.discover(Path("it's mine.csv")))["call"], scope := {})
    assert scope["result"] == result


@pytest.mark.parametrize("suffix", [".csv", ".html", ".png", ".xlsx", ".parquet"])
def test_saving_under_another_kind_of_name_warns_with_a_cure_that_works(tmp_path, suffix):
    result, path = dc.discover(ASIA), tmp_path / f"x{suffix}"
    with pytest.warns(dc.DataWarning, match="holds JSON") as caught:
        result.save(path)
    assert dc.load(path) == result
    exec(caught[0].message.args[0].cure.partition(" call ")[2].removesuffix("."), {"result": result})
    assert path.read_bytes()[:1] != b"{"


def test_either_of_two_groups_can_be_drawn(tmp_path):
    a, b = np.random.default_rng(0).normal(size=(2, 1000))
    arm = np.repeat(["control", "drug"], 500)
    data = pd.DataFrame({"a": a, "b": np.where(arm == "drug", -a, 2 * a) + b, "arm": arm})
    dc.discover(data, groups="arm").save(tmp_path / "result.json")
    result = dc.load(tmp_path / "result.json")
    assert result.changes.group.nunique() == 1
    for group in "control", "drug":
        assert f"changed in {group}" in [
            t.get_text() for t in result.draw(changed_in=group).get_legend().texts
        ]
    with pytest.raises(dc.InputError, match="Name one of 'control', 'drug'"):
        result.draw(changed_in="placebo")


def test_check_knows_a_column_that_it_cannot_test_from_one_that_is_absent():
    graph = nx.DiGraph([("site", "lung"), ("lung", "either"), ("ghost", "either")])
    notes = dc.check(ASIA.assign(site="north"), graph).notes
    assert "in the table: 'site' (constant)" in notes[0] and "hidden: 'ghost', and" in notes[1]
