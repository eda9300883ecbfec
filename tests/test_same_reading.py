"""`check`, `effect`, `draw_edge` and `bootstrap` read a table as `discover` did.

In every case x raises y by 2, and y raises w by 1. Each case spoils the table in a way that its options undo.
"""

import io
from functools import cache
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
ROWS = 1200
KNOWN = dc.Knowledge(tiers=[["x"], ["y"], ["w"]])
NOISE = np.random.default_rng(0).normal(size=(12, ROWS))
COINS = np.random.default_rng(1).random((3, ROWS))
SITE, STEP = np.divmod(np.arange(ROWS), 60)
SHIFT = np.random.default_rng(2).normal(size=20)[SITE]


class Case(NamedTuple):
    data: pd.DataFrame
    options: dict[str, Any]
    rows: int = ROWS  # that are complete in x and y, and not left out
    lag: int = 0

    @property
    def cause(self):
        return f"x:{self.lag}" if self.lag else "x"


def chain(lag=0, shift=0.0):
    y = 2 * np.roll(NOISE[0], lag) + NOISE[1]
    return pd.DataFrame({"x": NOISE[0] + 2 * shift, "y": y - 5 * shift, "w": y + NOISE[2] + 3 * shift})


def shuffled(data):
    return data.sample(frac=1, random_state=0)


def with_outliers(data):
    data = data.assign(**{f"other {k}": NOISE[k] for k in range(3, 12)})
    data.iloc[50::100] = 300 * np.abs(data.iloc[50::100]) + 100
    return data


def by_district():
    "Thirty numbered districts confound x and y, in no order."
    district = (30 * COINS[0]).astype(int)
    level = np.random.default_rng(3).normal(size=30)[district]
    x = NOISE[0] + level
    y = 2 * x - 4 * level + NOISE[1]
    return pd.DataFrame({"district": district, "x": x, "y": y, "w": y + NOISE[2]})


GAPS = COINS.T < 0.04
WHOLE_IN_XY, WHOLE = int((~GAPS[:, :2].any(axis=1)).sum()), int((~GAPS.any(axis=1)).sum())
PANEL = chain(1, SHIFT).assign(site=SITE, day=STEP)
DISTRICT_FIRST = dc.Knowledge(tiers=[["district"], *KNOWN.tiers])
CASES = {
    "codes": Case(chain().mask(GAPS, -999), {"na_values": -999}, WHOLE_IN_XY),
    "codes by column": Case(
        chain().mask(GAPS, np.tile([77.0, 88.0, 99.0], (ROWS, 1))),
        {"na_values": {"x": [77], "y": [88], "w": [99]}},
        WHOLE_IN_XY,
    ),
    "codes in words": Case(
        chain().astype(object).mask(GAPS, "refused"), {"na_values": "refused"}, WHOLE_IN_XY
    ),
    "dropped rows": Case(chain().mask(GAPS), {"missing": "drop"}, WHOLE),
    "outliers": Case(with_outliers(chain()), {}, ROWS - 12),
    "kinds": Case(by_district(), {"categorical": ["district"], "knowledge": DISTRICT_FIRST}),
    "groups": Case(shuffled(chain(0, SHIFT).assign(site=SITE)), {"groups": "site"}),
    "groups in the index": Case(chain(0, SHIFT).assign(site=SITE).set_index("site"), {"groups": "site"}),
    "lags": Case(chain(2), {"lags": 2}, ROWS - 2, lag=2),
    "lags and outliers": Case(with_outliers(chain(1)), {"lags": 1}, ROWS - 1 - 2 * 12, lag=1),
    "time with a gap": Case(
        shuffled(chain(1).assign(day=range(ROWS)).drop(range(500, 510))),
        {"lags": 1, "time": "day"},
        ROWS - 10 - 2,
        lag=1,
    ),
    "panel": Case(shuffled(PANEL), {"lags": 1, "time": "day", "groups": "site"}, ROWS - 20, lag=1),
    "panel in the index": Case(
        shuffled(PANEL).set_index(["site", "day"]),
        {"lags": 1, "time": "day", "groups": "site"},
        ROWS - 20,
        lag=1,
    ),
}


@cache
def found(name):
    return dc.discover(CASES[name].data, **{"knowledge": KNOWN} | CASES[name].options)


def written(data, folder):
    data.to_csv(folder / "data.csv", index=data.index.names != [None])
    return folder / "data.csv"


@pytest.fixture(
    params=[(name, form) for name in CASES for form in ("in memory", "from files")], ids=", ".join
)
def given(request, tmp_path):
    "A case, with its table and its result either as they are, or written to files and read back."
    name, form = request.param
    if form == "in memory":
        return CASES[name], CASES[name].data, found(name)
    found(name).save(tmp_path / "result.json")
    return CASES[name], written(CASES[name].data, tmp_path), dc.load(tmp_path / "result.json")


def drawn(*arguments):
    "The label of the cause's axis, the number of points, their slope and their scatter about it."
    ax = dc.draw_edge(*arguments)
    x, y = ax.lines[0].get_data()
    plt.close(ax.figure)
    slope = np.polyfit(x, y, 1)[0]
    return ax.get_xlabel(), len(x), slope, np.std(y - slope * x)


def test_effect(given):
    case, data, result = given
    (row,) = dc.effect(data, result, case.cause, "y").itertuples()
    assert row.estimate == pytest.approx(2, abs=0.1) and row.high - row.low < 0.17 and row.rows == case.rows


def test_draw_edge(given):
    case, data, result = given
    label, points, slope, scatter = drawn(data, result, "x", "y")
    assert (label, points) == (case.cause, case.rows) and (slope, scatter) == pytest.approx((2, 1), abs=0.1)


def test_check(given):
    _, data, result = given
    verdict = dc.check(data, result)
    assert verdict.passed and verdict.tested and not verdict.notes


@pytest.mark.parametrize("name", CASES)
def test_check_finds_an_edge_that_was_kept_out(name):
    data, options, *_ = CASES[name]
    tiers = options.get("knowledge", KNOWN).tiers
    known = dc.Knowledge(tiers=tiers, forbidden=[("y", "w"), ("x", "w")])
    verdict = dc.check(data, dc.discover(data, **options | {"knowledge": known}))
    assert {*map(str, verdict.pairs.loc[0, ["a", "b"]])} == {"y", "w"}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("from_file", [False, True])
def test_bootstrap(name, from_file, tmp_path):
    data, options, _, lag = CASES[name]
    data = written(data, tmp_path) if from_file else data
    edges = dc.bootstrap(data, replicates=4, n_jobs=1, **{"knowledge": KNOWN} | options).edges
    always = edges[(edges.frequency == 1) & (edges.source != "district")]
    links = set(zip(always.source, always.target, always.get("lag", [0] * len(always)), strict=True))
    assert links == {("x", "y", lag), ("y", "w", 0)} and edges.frequency.sum() < 5


def test_the_options_of_a_call_outrank_those_of_the_result():
    data, result = CASES["kinds"].data, found("kinds")
    assert dc.effect(data, result, "x", "y").model[0] == "linear"
    assert "codes in district" in dc.effect(data, result, "x", "y", continuous=["district"]).model[0]
    data, result = CASES["codes"].data, found("codes")
    recoded = data.assign(x=data.x.replace(-999, -888))
    assert dc.effect(recoded, result, "x", "y", na_values=-888).rows[0] == WHOLE_IN_XY
    assert dc.check(recoded, result, na_values=-888).tested == dc.check(data, result).tested
    data, result = CASES["groups"].data, found("groups")
    assert not dc.check(data.assign(half=data.site // 10).drop(columns="site"), result, groups="half")


def test_a_named_test_keeps_the_outliers_for_every_call():
    data = CASES["outliers"].data
    result = dc.discover(data, test="rank", knowledge=KNOWN)
    outside = dc.draw_edge(data, result, "x", "y").get_legend().get_title().get_text()
    assert dc.effect(data, result, "x", "y").rows[0] == drawn(data, result, "x", "y")[1] + 12 == ROWS
    assert outside == "12 far rows outside the axes"


def test_codes_that_were_declared_to_be_categories_get_no_slope():
    dose = np.digitize(NOISE[0], [-0.5, 0.5])
    data = pd.DataFrame({"x": dose, "y": np.array([0, 2, 1])[dose] + NOISE[1]})
    result = dc.discover(data, categorical=["x"], knowledge=dc.Knowledge(required=[("x", "y")]))
    with pytest.raises(dc.InputError, match="Give a contrast"):
        dc.effect(data, result, "x", "y")
    assert dc.effect(data, result, "x", "y", contrast=(0, 1)).estimate[0] == pytest.approx(2, abs=0.15)


def test_ordered_labels_are_drawn_in_their_order():
    dose = np.digitize(NOISE[0], [-0.5, 0.5])
    data = pd.DataFrame({"x": np.array(["low", "medium", "high"])[dose], "y": dose + NOISE[1]})
    ax = dc.draw_edge(data, dc.discover(data, ordinal=["x"]), "x", "y")
    assert [text.get_text() for text in ax.get_xticklabels()] == ["low", "medium", "high"]
    assert ax.lines[1].get_ydata() == pytest.approx([0, 1, 2], abs=0.15)


CALLS = {
    "check": dc.check,
    "effect": lambda data, graph: dc.effect(data, graph, "x", "y"),
    "draw_edge": lambda data, graph: dc.draw_edge(data, graph, "x", "y"),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_what_a_call_cannot_read_is_refused(call):
    marked = dc.discover(chain(), hidden=True)
    with_marks = [
        (chain(), marked, "hidden"),
        (chain(), marked.pag, "allows for hidden causes|'x' o-o 'y' stands in the way"),
    ]
    for data, graph, message in [
        (chain(), found("groups"), "'site' as its groups"),
        (dc.Covariance(chain().cov(), ROWS), found("groups"), "needs rows"),
        *([] if call is dc.check else with_marks),
        (chain(2), found("lags").cpdag, "no node for"),
    ]:
        with pytest.raises(dc.InputError, match=message):
            call(data, graph)


def test_an_unrolled_graph_takes_the_rows_as_steps_and_says_so():
    data, graph = CASES["lags"].data, found("lags").unrolled
    with pytest.warns(dc.DataWarning, match="consecutive steps") as caught:
        assert dc.effect(data, graph, "x:2", "w").estimate[0] == pytest.approx(2, abs=0.1)
        assert drawn(data, graph, "x", "y") == drawn(data, found("lags"), "x", "y")
        assert dc.check(data, graph).tested == dc.check(data, found("lags")).tested
    assert len(caught) == 3
    assert dc.check(CASES["panel"].data, found("panel").unrolled, time="day", groups="site").passed


@pytest.mark.parametrize("unrolled", [False, True])
def test_a_cause_in_a_time_series_needs_its_lag(unrolled):
    data, graph = CASES["lags"].data, found("lags").unrolled if unrolled else found("lags")
    with pytest.raises(dc.InputError, match="name the cause with its lag: 'x:1'"):
        dc.effect(data, graph, "x", "y")
    assert dc.effect(data, graph, "y:0", "w").estimate[0] == pytest.approx(1, abs=0.1)


def test_an_effect_passes_through_earlier_steps():
    x, m, y = NOISE[:3].copy()
    for t in range(1, ROWS):
        m[t] += 0.5 * m[t - 1] + 0.8 * x[t]
        y[t] += 0.5 * m[t - 1]
    data = pd.DataFrame({"x": x, "m": m, "y": y})
    result = dc.discover(data, lags=1, knowledge=dc.Knowledge(tiers=[["x"], ["m"], ["y"]]))
    assert not nx.has_path(result.unrolled, ("x", 1), ("y", 0))
    (row,) = dc.effect(data, result, "x:1", "y").itertuples()
    assert row.low < 0.4 < row.high < 0.55 and row.adjusted_for == (("m", 2),)

    by_hand = pd.concat([data, *(data.shift(k).add_suffix(f":{k}") for k in (1, 2))], axis=1)
    assert dc.effect(by_hand, result.unrolled, "x:1", "y").estimate[0] == pytest.approx(row.estimate)
    assert dc.check(by_hand, result.unrolled).pairs.empty
    with pytest.raises(dc.InputError, match="lack the earlier values 'm:2'"):
        dc.effect(by_hand.drop(columns="m:2"), result.unrolled, "x:1", "y")


def test_a_lagged_result_without_lagged_edges_has_its_effects():
    result = dc.discover(chain(), lags=1)
    assert not result.edges.lag.any()
    assert dc.effect(chain(), result, "x", "w").estimate.tolist() == pytest.approx([2, 0], abs=0.1)


@pytest.mark.parametrize("suffix", [".csv", ".txt", ".graphml", ".dot"])
def test_a_graph_file_keeps_its_lags_for_every_call(suffix, tmp_path):
    data, result = CASES["lags"].data, found("lags")
    result.write(tmp_path / f"graph{suffix}")
    graph = dc.read_graph(tmp_path / f"graph{suffix}")
    assert dc.effect(data, graph, "x:2", "y").estimate[0] == pytest.approx(2, abs=0.1)
    assert drawn(data, graph, "x", "y") == drawn(data, result, "x", "y") and dc.check(data, graph).passed
    with pytest.raises(dc.InputError, match="with its lag"):
        dc.effect(data, graph, "x", "y")


@pytest.mark.parametrize("name", CASES)
def test_the_commands_read_a_file_as_the_saved_result_did(name, tmp_path, capsys):
    found(name).save(tmp_path / "result.json")
    paths = [str(written(CASES[name].data, tmp_path)), str(tmp_path / "result.json")]
    assert main(["effect", *paths, CASES[name].cause, "y"]) == 0
    (row,) = pd.read_csv(io.StringIO(capsys.readouterr().out)).itertuples()
    assert row.estimate == pytest.approx(2, abs=0.1) and row.rows == CASES[name].rows
    assert main(["check", *paths, "--strict"]) == 0
