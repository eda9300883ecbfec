"""A saved result comes back whole, and a bad file is never misread."""

import datetime
import json
import pickle
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.problem import METHODS
from dsepcp_nb.files.rereading import read_like
from dsepcp_nb.results.saving import _KEYS, _SINCE_2, FORMAT, _Key

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
FIXTURES = Path(__file__).parent / "fixtures"
DATA = dc.simulate(dc.network("sachs"), 150, seed=3).assign(site="north")
KNOWLEDGE = dc.Knowledge(
    required=[("Plcg", "Jnk")],
    forbidden=[("PKA", "Raf")],
    tiers=[["site", "PKC", "Plcg"], ["Akt"]],
    forbidden_within=[0],
)


def reloaded(result, folder):
    result.save(folder / "result.json")
    return dc.load(folder / "result.json")


def steps(result):
    return [
        [np.asarray(field).tolist() for field in step[:-1]] + [len(step.children)]
        for step in result.tree.walk()
    ]


def assert_same(loaded, result, most=30):
    assert loaded == result and loaded.summary() == result.summary()
    for name in ("method", "test", "settings", "readings", "notes", "warnings", "conflicts", "tree_names"):
        assert repr(getattr(loaded, name)) == repr(getattr(result, name))
    assert repr(list(loaded.skeleton)) == repr(list(result.skeleton))
    pd.testing.assert_frame_equal(loaded.edges, result.edges, check_exact=True)
    pd.testing.assert_frame_equal(loaded.stats, result.stats, check_exact=True)
    assert loaded.record.setup.reading == result.record.setup.reading
    assert [vars(each) | {"parts": ()} for each in loaded.warnings] == [
        vars(each) | {"parts": ()} for each in result.warnings
    ]
    assert steps(loaded) == steps(result)
    for a, b in combinations(list(result.skeleton)[:most], 2):
        assert loaded.explain(a, b) == result.explain(a, b)


@pytest.mark.parametrize("knowledge", [None, KNOWLEDGE], ids=["alone", "with knowledge"])
@pytest.mark.parametrize("method", [*METHODS[1:], dc.pc])
def test_everything_comes_back(method, knowledge, tmp_path):
    result = dc.discover(
        DATA, method=method, knowledge=knowledge, orient="non-gaussian", alpha=np.float32(0.1)
    )
    assert_same(reloaded(result, tmp_path), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize(
    "data",
    [
        DATA.iloc[:, :-1] > 0,
        DATA.mask(np.random.default_rng(0).random(DATA.shape) < 0.02),
        dc.Covariance(DATA.iloc[:, :-1].cov(), 150),
        dc.Oracle(dc.network("asia")),
    ],
    ids=["categorical", "missing", "covariance", "oracle"],
)
def test_every_kind_of_data(data, tmp_path):
    result = dc.discover(data, max_order=None)
    assert_same(reloaded(result, tmp_path), result)


@pytest.mark.parametrize("n", [127, 128, 129, 501])
def test_larger_problems(n, tmp_path):
    result = dc.discover(dc.simulate(dc.random_dag(n), 300), method="dsep-cp")
    assert_same(loaded := reloaded(result, tmp_path), result)
    answers = [loaded.explain(loaded.tree_names[-1], other) for other in loaded.tree_names[:-1]]
    outright = [answer for answer in answers if answer.given == ()]
    assert outright and all((answer.pvalue is None) == (n > 500) for answer in outright)
    assert ("p above alpha" in str(outright[0])) == (n > 500)


def test_saving_again_changes_nothing(tmp_path):
    reloaded(dc.discover(DATA, knowledge=KNOWLEDGE), tmp_path).save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "result.json").read_bytes()


NAMES = [
    *["p44/42", "<b>", 'a"b', "$x$", "=1+1", "温度", "", "two\nlines", "{0}", "\\u0041", "\udc80"],
    *[7, 2**70, 2.0, -np.inf, True, b"\xff", ("dose", 1, (2.5, None)), ()],
    *[np.int32(11), np.uint64(12), np.float32(0.1), np.float64(13.0), np.str_("text"), np.False_],
    *[
        pd.Timestamp("2020-03-01 12:00:00.000000001"),
        datetime.date(2021, 1, 2),
        datetime.datetime(2022, 1, 2, 3),
    ],
]


def test_names_keep_their_type(tmp_path):
    class Chain(dc.CITest):
        def pvalue(self, x, y, given):
            return float(any(min(x, y) < z < max(x, y) for z in given))

    result = dc.discover(Chain(NAMES), max_order=1, n_jobs=1)
    loaded = reloaded(result, tmp_path)
    assert [(type(name), repr(name)) for name in loaded.readings] == [
        (type(name), repr(name)) for name in NAMES
    ]
    assert loaded == result and len(loaded.edges) == len(NAMES) - 1
    assert all(loaded.explain(a, b).joined for a, b in zip(NAMES, NAMES[1:], strict=False))

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    json.loads((tmp_path / "result.json").read_text(encoding="utf-8"), parse_constant=refuse)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "result.json").write_text("precious")
    result = dc.discover(dc.Oracle(nx.DiGraph([(frozenset("a"), "b")])))
    with pytest.raises(dc.InputError, match="frozenset"):
        result.save(tmp_path / "result.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    with pytest.raises(dc.InputError, match="folder does not exist"):
        dc.discover(DATA).save(tmp_path / "nowhere" / "result.json")


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "result.json"
    dc.discover(DATA[["Plcg", "Jnk", "PKA", "Raf", "site", "PKC", "Akt"]], knowledge=KNOWLEDGE).save(path)
    return path.read_text(encoding="utf-8")


def opened(content, folder):
    (folder / "file.json").write_bytes(content.encode() if isinstance(content, str) else content)
    return dc.load(folder / "file.json")


@pytest.mark.parametrize(
    "content",
    ["a,b\n1,2\n", "[]", "3", '{"format": 1}', pickle.dumps({}), b"\xff\xfe\0", "[" * 10**5],
    ids=range(7),
)
def test_a_foreign_file(content, tmp_path):
    with pytest.raises(dc.InputError, match="'file.json' is not a saved result"):
        opened(content, tmp_path)


def test_a_file_cut_short(text, tmp_path):
    for length in (0, *range(40, len(text) - 2, 97)):
        with pytest.raises(dc.InputError, match="damaged"):
            opened(text[:length], tmp_path)


def test_a_newer_file(text, tmp_path):
    with pytest.raises(dc.InputError, match=f"format {FORMAT + 1}.*Upgrade"):
        opened(json.dumps({"kind": "dsepcp_nb result", "format": FORMAT + 1}), tmp_path)
    assert opened(json.dumps({**json.loads(text), "added later": 1}), tmp_path) == opened(text, tmp_path)


@pytest.mark.parametrize("key", _SINCE_2)
def test_a_key_of_format_2_may_be_absent_only_from_format_1(tmp_path, key):
    saved = json.loads((FIXTURES / "format_2_lags.json").read_bytes())
    del saved[key]
    with pytest.raises(dc.InputError, match=f"'{key}' is missing"):
        opened(json.dumps(saved), tmp_path)
    assert opened(json.dumps({**saved, "format": 1}), tmp_path) == dc.load(FIXTURES / "format_2_lags.json")


def test_a_file_resaved_by_a_windows_editor(text, tmp_path):
    for encoding in ("utf-8-sig", "utf-16"):
        assert opened(text.replace("\n", "\r\n").encode(encoding), tmp_path) == opened(text, tmp_path)


def places(value, path=()):
    "The path to every value, entering only the first and last item of a list."
    if isinstance(value, dict | list) and value:
        for key in value if isinstance(value, dict) else {0, len(value) - 1}:
            yield (*path, key)
            yield from places(value[key], (*path, key))


ALWAYS = [-1, 99, float("nan"), "x"]
IN_TURN = [None, True, 1, 10**30, 0.5, 1e308, "o->", "constant", [], [[]], {}, ...]


def damaged_copies(saved, every=4):
    "`saved` with each value in turn replaced by a wrong one, or deleted. `every=1` tries all everywhere."
    text = json.dumps(saved)
    for number, (*path, last) in enumerate(places(saved)):
        for wrong in ALWAYS + IN_TURN[number % every :: every]:
            holder = damaged = json.loads(text)
            for key in path:
                holder = holder[key]
            if wrong is ...:
                del holder[last]
            else:
                holder[last] = wrong
            yield (*path, last, repr(wrong)), damaged


def use(result, folder):
    assert result.summary() and repr(result) and len(result.edges) == len(result.record.edges)
    assert len(result.untested) == len(result.record.untested) and list(result.stats) == ["tests", "seconds"]
    assert set(result.skeleton) == set(result.readings) and len(result.adjacency("pcalg"))
    assert all(result.explain(a, b).text for a, b in combinations(result.readings, 2))
    assert reloaded(result, folder) == result


@pytest.mark.parametrize("name", ["3_plain", "3_lags", "3_hidden", "2_lags"])
def test_any_one_wrong_value_is_refused_or_harmless(name, tmp_path):
    saved, refused = json.loads((FIXTURES / f"format_{name}.json").read_bytes()), set()
    for number, (change, damaged) in enumerate(damaged_copies(saved)):
        if name == "2_lags" and change[0] not in ("settings", "variables", "notes", "warnings"):
            continue  # the migration reads no other key
        try:
            result = opened(json.dumps(damaged), tmp_path)
        except dc.InputError:
            refused.add(change)
        else:
            if change[0] in ("settings", "variables", "edges", "rows", "untested") or number % 5 == 0:
                use(result, tmp_path)
    paths = [("variables", 0, "name"), ("settings", "alpha")]
    if name != "2_lags":
        paths += [("edges", 0, "source"), ("edge_strengths", 0, "source"), ("tree", 0, "variables", 0)]
        paths += [("separations", 0, "x", 0), ("separations", 0, "p", 0), ("reading", "lags")]
    for path in paths:
        assert {(*path, wrong) for wrong in ("-1", "99", "nan", "'x'")} <= refused


@pytest.mark.parametrize(
    ("name", "edit", "fault"),
    [
        ("lags", lambda saved: saved["settings"].pop("lags"), "contradict the reading"),
        (
            "lags",
            lambda saved: [saved[key].update(lags=10**12) for key in ("settings", "reading")],
            "other columns",
        ),
        ("lags", lambda saved: saved["variables"][0]["name"].update(type="tuple"), "other columns"),
        ("plain", lambda saved: saved["settings"].update(lags=1), "contradict the reading"),
        ("hidden", lambda saved: saved["settings"].pop("hidden"), "contradict the marks"),
        ("hidden", lambda saved: saved["edges"][0].update(marks="<-o"), "in place of one of"),
        ("hidden", lambda saved: saved.update(rows=5), "gaps do not fit"),
    ],
)
def test_values_that_contradict_each_other(name, edit, fault, tmp_path):
    edit(saved := json.loads((FIXTURES / f"format_3_{name}.json").read_bytes()))
    with pytest.raises(dc.InputError, match=f"damaged.*{fault}"):
        opened(json.dumps(saved), tmp_path)


@pytest.mark.parametrize(("name", "fault"), [("plain", "form a cycle"), ("lags", "into the past")])
def test_arrows_that_no_search_could_give(name, fault, tmp_path):
    saved = json.loads((FIXTURES / f"format_3_{name}.json").read_bytes())
    arrow = {"type": "directed", "reason": "collider", "via": [], "strength": None}
    n = sum(variable["tested"] for variable in saved["variables"])
    ring = [{"source": v, "target": (v + 1) % n, **arrow} for v in range(n)]
    with pytest.raises(dc.InputError, match=fault):
        opened(json.dumps(saved | {"edges": ring, "edge_strengths": []}), tmp_path)


def test_a_loosely_spelled_group_column_and_a_result_with_no_tested_column_come_back(tmp_path):
    panel = DATA.assign(**{"the  site": np.arange(150) % 3})
    for result in dc.discover(panel, groups="the site"), dc.discover(DATA[["site"]], hidden=np.True_):
        assert_same(reloaded(result, tmp_path), result)


def test_an_optional_key_may_be_absent(text, tmp_path, monkeypatch):
    monkeypatch.setitem(_KEYS, "untested", _Key(*_KEYS["untested"][:2], optional=True))
    saved = json.loads(text)
    del saved["untested"]
    assert opened(json.dumps(saved), tmp_path).untested.empty


# The files in tests/fixtures stand for those that users have. Never rewrite one; add one for a new format.


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format_*.json")), ids=lambda path: path.stem)
def test_nothing_in_an_old_file_is_lost(path, tmp_path):
    dc.load(path).save(tmp_path / "again.json")
    old, again = (json.loads(file.read_bytes()) for file in (path, tmp_path / "again.json"))
    assert again["format"] == FORMAT and old.pop("written_by")
    if old["format"] < 3:
        assert [warning["problem"] for warning in again["warnings"]] == old.pop("warnings")
    assert dc.load(path).edges["strength"].isna().all() == (old.pop("format") == 1)
    assert {key: again[key] for key in old} == old


def test_an_old_file_with_recovery():
    result = dc.load(FIXTURES / "format_1_recovery.json")
    names = ["PKA", 0.5, "p44/42", 'a"b', "<b>", np.int64(7), ("dose", 2.0), 3, "PKC"]
    assert repr(list(result.cpdag)) == repr([*names, pd.Timestamp("2020-03-01"), "温度", "site"])
    assert (result.method, result.test, result.settings["orient"]) == ("dsep-cp+", "fisher-z", "non-gaussian")
    assert result.edges.type.value_counts().to_dict() == {"directed": 12, "undirected": 4}
    assert result.stats.tests["refine"] == 161 and len(result.tree.walk()) == 15
    assert "150 rows" in result.summary() and "'site'" in result.warnings[0]
    restored, removed = result.explain("PKA", "温度"), result.explain("p44/42", "<b>")
    assert (restored.given, restored.arrow, restored.reason) == (('a"b', "PKC"), ("温度", "PKA"), "collider")
    assert (restored.pvalue, restored.gain) == (0.08003322421882639, 13.720812353975703)
    assert (removed.joined, removed.stage, removed.gain) == (False, "recover", -5.474389268181426)
    assert result.explain("PKA", 7).pvalue == 0.1885792249232042
    assert [result.explain(*pair).stage for pair in [(3, 0.5), (3, "site")]] == ["knowledge", "prepare"]


def test_an_old_file_from_a_custom_method():
    result = dc.load(FIXTURES / "format_1_custom.json")
    assert result.conflicts == [("Plcg", "PIP3", "PKC"), ("P38", "PKA", "PKC"), ("P38", "Mek", "PKC")]
    discarded, dropped = result.explain("Jnk", "Mek"), result.explain("PIP2", "Plcg")
    assert (discarded.joined, discarded.given, discarded.stage) == (False, None, "custom (all_but_one)")
    assert (dropped.joined, dropped.given, dropped.stage) == (False, None, "knowledge")


def test_an_old_file_with_hidden_causes_and_gaps():
    result = dc.load(FIXTURES / "format_2_hidden.json")
    assert result.edges[["source", "marks", "target", "strength"]].to_numpy().tolist() == [
        ["holiday", "o->", "swimmers", 0.713],
        ["ice cream", "<->", "swimmers", 0.374],
        ["price", "o->", "ice cream", 0.695],
        ["swimmers", "-->", "rescues", -0.78],
    ]
    assert result.untested["rows"].tolist() == [12] * 5
    assert "on 2,900 rows" in str(result.explain("price", "holiday"))


def test_an_old_file_with_lags():
    result = dc.load(FIXTURES / "format_2_lags.json")
    links = result.edges[["source", "target", "lag"]].to_numpy().tolist()
    assert len(links) == 10 and links[4:6] == [["x1", "x3", 0], ["x1", "x3", 1]]
    assert result.settings["lags"] == 2 and "Time directs it" in str(result.explain("x0", "x2"))


def test_older_formats_get_the_reading_that_their_words_allow():
    result = dc.load(FIXTURES / "format_1_recovery.json")
    assert result.record.setup.reading.columns["site"].kind == "constant"
    assert [warning.kind for warning in result.warnings] == ["left out"]
    reading = dc.load(FIXTURES / "format_2_lags.json").record.setup.reading
    assert reading.lags == 2 and {how.kind for how in reading.variables.values()} == {"continuous"}


def test_an_older_file_leaves_out_the_same_rows(tmp_path):
    data = dc.simulate(dc.network("sachs"), 400, model="gaussian").assign(site=np.arange(400) % 4)
    data.iloc[[3, 30], :-1] *= 1000
    data.iloc[[5, 50], 0] = np.nan
    (result := dc.discover(data, missing="drop", groups="site")).save(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_bytes())
    del saved["reading"], saved["source"]
    old = opened(json.dumps(saved | {"format": 2, "warnings": list(result.warnings)}), tmp_path)
    assert len(read_like(data, old.record.setup.reading).values) == result.record.setup.rows == 396


def test_a_file_of_format_3_holds_its_reading_and_its_warnings():
    result = dc.load(FIXTURES / "format_3_plain.json")
    reading, warnings = result.record.setup.reading, {each.kind: each for each in result.warnings}
    assert reading.na_values == (("-999",), {"dose": ("refused",)}) and len(reading.outliers) == 9
    assert reading.columns["mood"] == ("ordered", 3, ("low", "medium", "high"), True)
    assert warnings["left out"].columns == ("patient_id",) and warnings["outliers"].cure.startswith("Correct")
    reading = dc.load(FIXTURES / "format_3_lags.json").record.setup.reading
    assert (reading.lags, reading.time, reading.groups, reading.index_levels) == (
        1,
        "step",
        "group",
        ("group",),
    )


def test_a_file_of_format_3_holds_its_changes_its_calendar_and_its_call():
    result = dc.load(FIXTURES / "format_3_changes.json")
    assert result.changes.values.tolist() == [[True, "sales", pytest.approx(242, abs=0.5)]]
    assert result.edges[["reason", "trust", "arrow_trust"]].values.tolist() == [
        ["experiment", "firm", "fair"]
    ]
    setup = dc.load(FIXTURES / "format_3_calendar.json").record.setup
    assert "day of the week" in setup.reading.calendar["a"] and setup.call.endswith("(data, lags=1)")
