"""Time series and groups, alone and with the other options."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.graphs.named_graphs import BLUE, PINK
from dsepcp_nb.plots.canvas import offscreen_axes
from dsepcp_nb.study.series import random_links, simulate_series
from dsepcp_nb.tables.reading import Reading
from dsepcp_nb.tables.series import as_series

pytestmark = pytest.mark.filterwarnings("error::dsepcp_nb.DataWarning")
LINKS = {("a", "a", 1), ("a", "b", 2), ("b", "c", 1), ("c", "b", 1), ("c", "d", 0), ("d", "d", 1)}
SERIES = simulate_series(sorted(LINKS), 1500)
PANEL = simulate_series(sorted(LINKS), 60, groups=30)
DESIGN = {"lags": 2, "time": "step", "groups": "group"}


def links_of(result):
    return set(result.edges[["source", "target", "lag"]].itertuples(index=False, name=None))


def test_no_lag_crosses_a_gap_or_a_group():
    steps = np.delete(np.arange(40), [10, 11, 25])
    frame = pd.concat(pd.DataFrame({"t": steps, "g": g, "x": 1000 * g + steps + 0.5}) for g in range(3))
    table = as_series(frame.sample(frac=1, random_state=0), Reading(lags=2, time="t", groups="g"))
    assert len(table.values) == 3 * (37 - 3 * 2) and (np.diff(table.values) == -1).all()


@pytest.mark.parametrize("frequency", ["D", "5min", "MS", "ME", "W"])
@pytest.mark.parametrize("as_text", [False, True])
def test_times_put_the_rows_in_order(frequency, as_text):
    dates = pd.date_range("1900-01-01", periods=1500, freq=frequency)
    dated = SERIES.assign(when=dates.astype(str) if as_text else dates).sample(frac=0.9, random_state=0)
    assert links_of(dc.discover(dated, lags=2, time="when")) == LINKS


@pytest.mark.parametrize("change", ["none", "gaps", "skew", "index"])
def test_a_panel(change):
    panel, names = PANEL.sample(frac=1, random_state=0), list("abcd")
    if change == "gaps":
        panel[names] = panel[names].mask(np.random.default_rng(0).random((len(panel), 4)) < 0.03)
    elif change == "skew":
        panel = SERIES.assign(group=np.arange(1500) // 500, step=np.arange(1500))
        panel[names] = np.exp(1.5 * panel[names])
    elif change == "index":
        panel = panel.set_index(["group", "step"])
    result = dc.discover(panel, **DESIGN)
    assert links_of(result) == LINKS and set(result.cpdag) == set(names) and dc.check(panel, result).passed


def test_a_curved_link():
    x, noise = np.random.default_rng(0).normal(size=(2, 1500))
    result = dc.discover(pd.DataFrame({"x": x, "y": np.roll(x, 1) ** 2 + noise}), lags=2)
    assert result.test in ("curved", "flexible") and links_of(result) == {("x", "y", 1)}


@pytest.mark.parametrize("labels", [False, True])
def test_groups_alone_remove_shifts(labels):
    random = np.random.default_rng(0)
    site = random.integers(40, size=2000)
    data = pd.DataFrame(
        random.normal(size=(2000, 3)) + random.normal(size=(40, 1))[site], columns=list("xyz")
    )
    data["y"] += 0.5 * data["x"]
    if labels:
        data["z"] = pd.cut(data["z"], [-99, -1, 1, 99], labels=["oak", "ash", "elm"]).astype(str)
    result = dc.discover(data.assign(site=site), groups="site", knowledge=dc.Knowledge(required=[("x", "y")]))
    assert [*result.skeleton.edges] == [("x", "y")] and len(dc.discover(data, test="mixed").edges) == 3
    answer = dc.effect(data.assign(site=site), result, "x", "y")
    assert answer.low[0] < 0.5 < answer.high[0] and "site" in answer.adjusted_for[0]


def test_knowledge_holds_at_every_lag():
    def found(**known):
        return links_of(dc.discover(SERIES, lags=2, test="fisher-z", knowledge=dc.Knowledge(**known)))

    with pytest.warns(dc.DataWarning, match="not independent"):
        assert not {link for link in found(forbidden=[("a", "b")]) if link[:2] == ("a", "b")}
        assert not {link for link in found(tiers=[["b"], ["a"]]) if link[:2] == ("a", "b")}
    assert found(required=[("a", "b")]) == LINKS
    assert found(required=[("a", "d")]) == LINKS | {("a", "d", 0)}
    assert found(required=[("a:2", "d")]) == LINKS | {("a", "d", 2)}


def test_check_fails_a_missing_link():
    dag = nx.DiGraph((f"{a}:{lag}" if lag else a, b) for a, b, lag in LINKS)
    assert dc.check(SERIES, dag, lags=2).passed
    dag.remove_edge("b:1", "c")
    assert {*map(str, dc.check(SERIES, dag, lags=2).pairs.loc[0, ["a", "b"]])} == {"b:1", "c"}


@pytest.mark.parametrize("data, design, unit", [(SERIES, {"lags": 2}, "blocks"), (PANEL, DESIGN, "groups")])
def test_the_bootstrap_draws_rows_together(data, design, unit):
    counted = dc.bootstrap(data, replicates=10, **design)
    stable = counted.edges.query("frequency > 0.7 and found")[["source", "target", "lag"]]
    assert set(stable.itertuples(index=False, name=None)) == LINKS and f"half of the {unit}" in repr(counted)


def test_lags_are_saved_and_exported(tmp_path):
    result = dc.discover(PANEL, **DESIGN)
    result.save(tmp_path / "result.json")
    again = dc.load(tmp_path / "result.json")
    assert again == result and again.edges.equals(result.edges) and again.summary() == result.summary()
    assert again.explain("a", "b") == result.explain("a", "b") and not again.explain("a", "b", lag=1).joined
    result.write(tmp_path / "graph.txt")
    assert "a:2 --> b" in (tmp_path / "graph.txt").read_text() and nx.is_directed_acyclic_graph(
        result.to_dag()
    )


def test_the_command(tmp_path, capsys):
    PANEL.to_csv(path := str(tmp_path / "panel.csv"), index=False)
    flags = ["--lags", "2", "--time", "step", "--groups", "group"]
    assert (
        main(["discover", path, *flags, "-o", str(tmp_path / "r.json"), "-o", str(tmp_path / "r.svg")]) == 0
    )
    assert capsys.readouterr().out.splitlines()[0].endswith(",strength,lag,trust,arrow_trust")
    assert main(["check", path, str(tmp_path / "r.json"), "--strict"]) == 0
    assert main(["discover", path, *flags[:4]]) == 2 and "pass --groups group" in capsys.readouterr().err


@pytest.mark.parametrize(
    "data, options, message",
    [
        (SERIES.assign(t=np.random.default_rng(0).exponential(size=1500).cumsum()), {"time": "t"}, "uneven"),
        (SERIES.assign(t=np.arange(1500) // 2), {"time": "t"}, "repeated"),
        (SERIES.assign(t="soon"), {"time": "t"}, "does not hold times"),
        (SERIES.assign(t=pd.Series(np.arange(1500.0)).shift()), {"time": "t"}, "missing"),
        (SERIES, {"time": "date"}, "Unknown time column"),
        (SERIES[:15], {}, "too few steps"),
        (PANEL, {"groups": "group", "time": "step", "test": "nonlinear"}, "shifts between groups"),
        (PANEL, {"groups": ["group", "step"]}, "one column"),
        (dc.Covariance(SERIES.cov(), 1500), {}, "rows of a table"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.discover(data, lags=2, **options)


@pytest.mark.parametrize(
    "data, options, message",
    [
        (SERIES.assign(d=SERIES["d"] + np.arange(1500) / 300), {"lags": 2}, "trend or wander.*'d'"),
        (SERIES.assign(d=SERIES["d"].cumsum()), {"lags": 2}, "trend or wander.*'d'"),
        (PANEL.query("step < 8"), DESIGN, "groups are short"),
        (SERIES, {}, "lags=2"),
    ],
)
def test_warnings(data, options, message):
    with pytest.warns(dc.DataWarning) as caught:
        dc.discover(data, **options)
    assert pd.Series([str(each.message) for each in caught]).str.contains(message).any()


def test_an_effect_through_time_is_refused():
    with pytest.raises(dc.InputError, match="lag"):
        dc.effect(SERIES, dc.discover(SERIES, lags=2), "c", "d")


@pytest.mark.parametrize("timed", [False, True])
def test_an_empty_row_keeps_its_place_in_time(timed):
    noise = np.random.default_rng(0).normal(size=(2, 900))
    frame = pd.DataFrame({"a": noise[0], "b": np.roll(noise[0], 2) + noise[1] / 2})
    frame.iloc[5::6] = np.nan
    options = {"time": "day"} if timed else {}
    edges = dc.discover(frame.assign(day=range(900)) if timed else frame, lags=2, **options).edges
    assert edges[["source", "target", "lag"]].to_numpy().tolist() == [["a", "b", 2]]


DAYS = pd.date_range("2020-01-01", periods=1500)
DATED = {
    "index": SERIES.set_axis(DAYS),
    "named index": SERIES.set_axis(DAYS.rename("day")),
    "periods": SERIES.set_axis(DAYS.to_period()),
    "column": SERIES.assign(day=DAYS),
    "text": SERIES.assign(day=DAYS.strftime("%d/%m/%Y")),
    "working days": SERIES.assign(day=pd.bdate_range("2020-01-01", periods=1500)),
}


@pytest.mark.parametrize("form", DATED)
def test_dates_order_the_rows_unasked(form, tmp_path):
    newest_first = DATED[form][::-1]
    dc.discover(newest_first, lags=2).save(tmp_path / "result.json")
    result, plain = dc.load(tmp_path / "result.json"), dc.discover(SERIES, lags=2)
    assert links_of(result) == LINKS and result.record.setup.rows == 1498
    assert dc.check(newest_first, result).passed
    expected = dc.effect(SERIES, plain, "a:2", "b").estimate[0]
    assert dc.effect(newest_first, result, "a:2", "b").estimate[0] == pytest.approx(expected)
    with pytest.warns(dc.DataWarning, match="order of any dates"):
        assert dc.effect(newest_first, result.to_dag(), "a:2", "b").estimate[0] == pytest.approx(expected)


def test_dates_that_cannot_be_steps_are_not_refused_unasked():
    waits = np.random.default_rng(0).exponential(size=1500).cumsum()
    with pytest.warns(dc.DataWarning, match="put in order, and taken as evenly spaced"):
        uneven = SERIES.set_axis(DAYS[0] + pd.to_timedelta(waits, "h"))
        assert links_of(dc.discover(uneven[::-1], lags=2)) == LINKS
    with pytest.warns(dc.DataWarning, match="were not used"):
        assert links_of(dc.discover(SERIES.set_axis(DAYS[:750].repeat(2)), lags=2)) == LINKS


@pytest.mark.parametrize(
    "data, options, cure",
    [
        (PANEL, {"lags": 2}, "Pass time='step' and groups='group'"),
        (PANEL.assign(step=DAYS[PANEL["step"]]), {"lags": 2}, "repeated in 1,740 rows.*pass groups='group'"),
        (PANEL.set_index("group"), {"time": "step"}, "pass groups='group'"),
        (PANEL[::-1], {"lags": 2, "groups": "group"}, "runs backwards. Pass time='step'"),
    ],
)
def test_a_panel_that_was_not_declared_is_named(data, options, cure):
    with pytest.warns(dc.DataWarning) as caught:
        dc.discover(data, test="fisher-z", **options)
    assert pd.Series([str(each.message) for each in caught]).str.contains(cure).any()


def test_too_many_lags_are_refused_before_widening(monkeypatch):
    monkeypatch.setattr("dsepcp_nb.api.problem.memory_limit", lambda: 10**8)
    monkeypatch.setattr("dsepcp_nb.tables.series._widened", None)
    with pytest.raises(dc.InputError, match="memory. Lower lags"):
        dc.discover(SERIES, lags=1000)


def knowing(data=SERIES, **known):
    return dc.discover(data, lags=2, test="fisher-z", knowledge=dc.Knowledge(**known))


def test_knowledge_of_one_step():
    with pytest.warns(dc.DataWarning, match="Knowledge forbids that link.*'b:0'"):
        knowing(tiers=[["c"], ["b"]])
    assert links_of(knowing(forbidden=[("a:0", "b"), ("c:0", "b:0")])) == LINKS
    assert links_of(knowing(tiers=[["c:0"], ["b:0", "d:0"], ["a:0"]])) == LINKS
    assert links_of(knowing(required=[("a:0", "b")])) == LINKS | {("a", "b", 0)}
    assert links_of(knowing(required=[("a", "d")], forbidden=[("a:0", "d")])) == LINKS | {("a", "d", 1)}
    assert ("c", "d", 0) not in links_of(knowing(forbidden=[("*:0", "d")]))


def test_own_past_and_feedback():
    assert not {link for link in links_of(knowing(forbidden=[("a", "a")])) if link[:2] == ("a", "a")}
    assert links_of(knowing(required=[("b", "c"), ("c", "b"), ("a", "a")])) == LINKS
    assert links_of(knowing(required=[("a", "d"), ("d", "a")])) == LINKS | {("a", "d", 1), ("d", "a", 1)}


@pytest.mark.parametrize(
    "known, message",
    [
        ({"forbidden": [("a:0", "a")]}, "itself within a step"),
        ({"forbidden": [("a:3", "b")]}, "further back than the search"),
        ({"tiers": [["a:1"], ["b"]]}, "Only the cause"),
        ({"required": [("a:0", "b"), ("b:0", "a")]}, "cycle"),
        ({"required": [("a", "b")], "forbidden": [("a:*", "b")]}, "also forbidden"),
    ],
)
def test_knowledge_that_lags_cannot_meet(known, message):
    with pytest.raises(dc.InputError, match=message):
        knowing(**known)


def test_knowledge_is_reported_as_given_and_time_is_a_reason(tmp_path):
    knowing(forbidden=[("d", "a")], tiers=[["a:0"], ["c:0"], ["d:0"]]).save(tmp_path / "result.json")
    result = dc.load(tmp_path / "result.json")
    assert "0 required and 1 forbidden arrows, 3 tiers" in result.summary()
    lagged = result.edges.query("lag > 0")
    assert set(lagged.reason) == {"time"} and lagged.arrow_trust.equals(lagged.trust.rename("arrow_trust"))
    assert "firm" in set(lagged.arrow_trust) and result.explain("a", "b").reason == "time"


def legend_of(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


def test_feedback_is_two_arrows_with_their_own_signs():
    noise = np.random.default_rng(0).normal(size=(1000, 2))
    for now in range(1, 1000):
        noise[now] += np.array([[0, -0.5], [0.5, 0]]) @ noise[now - 1]
    ax = dc.discover(pd.DataFrame(noise, columns=["prey", "hunter"]), lags=1).draw(ax=offscreen_axes())
    lines = [each for each in ax.collections if isinstance(each, LineCollection)]
    assert {to_hex(each.get_color()[0]).upper() for each in lines} == {BLUE, PINK}
    (there,), (back,) = (each.get_segments() for each in lines)
    assert np.linalg.norm(there[:, None] - back, axis=2).min() > 4 and "firm" in legend_of(ax)


@pytest.mark.parametrize("seed", range(3))
def test_no_lag_is_written_over_another(seed):
    result = dc.discover(simulate_series(random_links(12, 3, seed=seed), 600), lags=3, test="fisher-z")
    ax = result.draw(ax=offscreen_axes())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 24 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_lagged_bootstrap_draws_only_the_present_as_effects():
    ax = dc.bootstrap(SERIES, lags=2, replicates=4, n_jobs=1).draw(ax=offscreen_axes())
    rows, columns = ([text.get_text() for text in axis.get_ticklabels()] for axis in (ax.yaxis, ax.xaxis))
    assert columns == list("abcd") and rows[:4] == ["a", "a:1", "a:2", "b"]
    assert ax.images[0].get_array()[rows.index("a:2"), columns.index("b")] == 1
