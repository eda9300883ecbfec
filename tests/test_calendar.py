"""Seasons, trends, period effects and groups of different spread, in `discover` and every later call."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.study.series import simulate_series

pytestmark = pytest.mark.filterwarnings("error::dsepcp_nb.DataWarning")
LINKS = {("a", "a", 1), ("b", "b", 1), ("c", "c", 1), ("d", "d", 1), ("a", "b", 1)}
PLAIN = simulate_series(sorted(LINKS), 1200)
SEASONAL = simulate_series(sorted(LINKS), 1200, shared="season")
WEEKEND = SEASONAL["date"].dt.day_of_week >= 5


def links_of(result):
    return set(result.edges[["source", "target", "lag"]].itertuples(index=False, name=None))


def taken_out(result):
    return {term for terms in result.record.setup.reading.calendar.values() for term in terms}


@pytest.mark.parametrize(
    "shared, groups, term",
    [
        ("season", 0, "day of the week"),
        ("trend", 0, "trend"),
        ("shocks", 30, "period effects"),
        ("sizes", 30, "difference in spread between groups"),
    ],
)
def test_what_is_shared_is_taken_out(shared, groups, term):
    data = simulate_series(sorted(LINKS), 60 if groups else 1200, groups=groups, shared=shared)
    data, design = data.sample(frac=1, random_state=0), {"lags": 2, "groups": "group" if groups else None}
    result = dc.discover(data, **design)
    assert links_of(result) == LINKS and term in taken_out(result) and term in result.summary()
    assert dc.check(data, result).passed and result == dc.discover(data[data.columns[::-1]], **design)


@pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
def test_it_can_be_forbidden():
    result = dc.discover(SEASONAL, lags=2, calendar=False)
    assert len(links_of(result) - LINKS) > 5 and not taken_out(result) and "Taken out" not in result.summary()
    with pytest.raises(dc.InputError, match="True or False"):
        dc.discover(SEASONAL, lags=2, calendar="weekly")


def test_nothing_goes_where_nothing_pays():
    result = dc.discover(PLAIN.assign(date=SEASONAL["date"]), lags=2)
    assert not taken_out(result) and result.edges.equals(dc.discover(PLAIN, lags=2).edges)


def test_a_daily_cycle_with_gaps_and_an_outlier():
    hours = pd.date_range("2024-01-01", periods=1200, freq="h")
    data = PLAIN.add(3.0 * hours.hour.isin(range(9, 17)), axis=0).set_axis(hours)
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    data.iloc[500, 2] = 1e4
    result = dc.discover(data, lags=1, test="rank")
    assert links_of(result) == LINKS and taken_out(result) == {"hour of the day"}


def test_period_effects_without_lags():
    random = np.random.default_rng(0)
    year, firm = np.tile(range(20), 50), np.repeat(range(50), 20)
    x, y, z = random.normal(size=(3, 1000)) + 2 * random.normal(size=20)[year]
    data = pd.DataFrame({"x": x, "y": y + 0.5 * x, "z": z, "year": year, "firm": firm})
    known = dc.Knowledge(required=[("x", "y")])
    result = dc.discover(data, time="year", groups="firm", knowledge=known)
    assert [*result.skeleton.edges] == [("x", "y")]
    assert dc.effect(data, result, "x", "y").estimate[0] == pytest.approx(0.5, abs=0.1)
    with pytest.warns(dc.DataWarning, match="Pass the result"):
        dc.effect(data, result.to_dag(), "x", "y", groups="firm")
    with pytest.raises(dc.InputError, match="'year' as its time"):
        dc.check(data.drop(columns="year"), result)


def test_later_calls_take_out_the_same(tmp_path):
    dc.discover(SEASONAL, lags=2).save(tmp_path / "result.json")
    result = dc.load(tmp_path / "result.json")
    truth = dc.effect(PLAIN, dc.discover(PLAIN, lags=2), "a:1", "b").estimate[0]
    assert dc.effect(SEASONAL[::-1], result, "a:1", "b").estimate[0] == pytest.approx(truth, abs=0.03)
    x, y = dc.draw_edge(SEASONAL, result, "a", "b", ax=Figure().add_subplot()).lines[0].get_data()
    assert np.polyfit(x, y, 1)[0] == pytest.approx(truth, abs=0.03)
    stable = dc.bootstrap(SEASONAL, lags=2, replicates=6, n_jobs=1).edges.query("frequency > 0.7")
    assert set(stable[["source", "target", "lag"]].itertuples(index=False, name=None)) == LINKS


def test_the_command(tmp_path, capsys):
    SEASONAL.to_csv(path := str(tmp_path / "days.csv"), index=False)
    assert main(["discover", path, "--lags", "2", "-o", saved := str(tmp_path / "r.json")]) == 0
    assert "--no-calendar keeps them" in capsys.readouterr().err
    assert main(["check", path, saved, "--strict"]) == 0
    assert main(["discover", path, "--lags", "2", "--no-calendar", "-o", saved]) == 0
    assert not taken_out(dc.load(saved))


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("column", [SEASONAL["date"].dt.day_name(), WEEKEND], ids=["weekday", "weekend"])
def test_a_calendar_column_is_a_cause_and_never_an_effect(column, dated):
    data = PLAIN.add(2.0 * WEEKEND, axis=0).assign(day=column)
    data = data.set_axis(SEASONAL["date"]) if dated else data
    result = dc.discover(data, lags=2)
    found = links_of(result)
    assert {link for link in found if link[0] != "day"} == LINKS and "never an effect" in result.summary()
    assert {target for source, target, _ in found if source == "day"} == set("abcd")
    assert dc.check(data, result).passed


def test_a_cause_that_all_groups_share_keeps_its_edge():
    data = simulate_series(sorted(LINKS), 200, groups=8)
    data["rate"] = np.random.default_rng(0).normal(size=200)[data["step"]]
    data["e"] = data["rate"] + np.random.default_rng(1).normal(size=len(data))
    result = dc.discover(data, lags=1, time="step", groups="group")
    assert result.skeleton.has_edge("rate", "e") and not taken_out(result)


def test_a_season_that_multiplies():
    result = dc.discover(np.exp(SEASONAL.set_index("date") / 2), lags=2)
    assert links_of(result) == LINKS and "logarithm" in taken_out(result)


def test_a_season_in_categories_draws_a_warning_whose_cure_works():
    flags = (PLAIN.add(2.0 * WEEKEND, axis=0) > 1).set_axis(SEASONAL["date"])
    with pytest.warns(dc.DataWarning, match="follow the calendar.*Add the weekday"):
        dc.discover(flags, lags=1)
    cured = dc.discover(flags.assign(day=flags.index.day_name()), lags=1)
    assert {link for link in links_of(cured) if link[0] != "day"} == LINKS


def promotions(labels=("yes",)):
    "A promotion that runs mostly at weekends, when everything rises anyway, and adds 2 to a and to c."
    rng = np.random.default_rng(0)
    runs = rng.random(1200) < np.where(WEEKEND, 0.85, 0.15)
    data = simulate_series([("a", "b", 1), ("c", "d", 1)], 1200).add(2.0 * WEEKEND, axis=0)
    data[["a", "c"]] += 2.0 * np.roll(runs, 1)[:, None]
    return data.assign(offer=np.where(runs, rng.choice(labels, 1200), "no"), date=SEASONAL["date"])


def test_a_flag_that_follows_the_calendar(tmp_path):
    dc.discover(data := promotions(), lags=1).save(tmp_path / "result.json")
    result = dc.load(tmp_path / "result.json")
    assert {link for link in links_of(result) if "offer" in link} == {("offer", "a", 1), ("offer", "c", 1)}
    row = dc.effect(data, result, "offer:1", "c").iloc[0]
    assert row.low < 2 < row.high < row.low + 0.6 and "the calendar" in row.adjusted_for


def test_the_effect_of_a_category_that_keeps_the_calendar():
    with pytest.warns(dc.DataWarning, match="follow the calendar"):
        result = dc.discover(data := promotions(["mail", "radio"]), lags=1)
    with collecting(quiet=True):
        row = dc.effect(data, result, "offer:1", "c", contrast=("no", "mail")).iloc[0]
    assert row.low < 2 < row.high < row.low + 0.8


def test_a_weekend_flag_keeps_its_effect_beside_the_weekdays():
    data = PLAIN.add(2.0 * WEEKEND + (SEASONAL["date"].dt.day_of_week - 2).clip(-2, 2) * ~WEEKEND, axis=0)
    result = dc.discover(data := data.assign(weekend=WEEKEND, date=SEASONAL["date"]), lags=1)
    with collecting(quiet=True):
        assert "day of the week" in taken_out(result) and dc.effect(data, result, "weekend:0", "c").low[0] > 0


def test_office_hours():
    times = pd.date_range("2024-01-01", periods=3000, freq="10min")
    busy = np.sin(np.pi * (times.hour + times.minute / 60 - 7) / 12).to_numpy().clip(0) * (
        times.day_of_week < 5
    )
    data = simulate_series(sorted(LINKS), 3000).add(6 * busy, axis=0).set_axis(times)
    assert links_of(dc.discover(data, lags=2)) == LINKS


@pytest.mark.parametrize("lags", [None, 1])
def test_the_calendar_as_numbers_draws_no_warning_and_no_edge(lags):
    dates = SEASONAL["date"][:500]
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)), columns=["a", "b"])
    data = data.add(np.arange(500) / 100, axis=0).assign(date=dates, month=dates.dt.month)
    data["sine"] = np.sin(2 * np.pi * dates.dt.day_of_year / 365).round(3)
    edges = dc.discover(data, time="date", lags=lags).skeleton
    assert not edges.degree("a") and not edges.degree("b")


def test_the_time_does_not_hide_what_an_experiment_changed():
    rng, run = np.random.default_rng(0), np.repeat(["control", "a", "c"], 300)
    data, last = pd.DataFrame({"run": run, "step": np.arange(900) % 300}), 0
    for name in "abcd":
        data[name] = last = 0.8 * last + rng.normal(size=900) * np.where(run == name, 5, 1)
    data["e"] = rng.normal(size=900)
    changes = dc.discover(data, groups="run", time="step").changes
    assert sorted(zip(changes.group, changes.variable, strict=True)) == [("a", "a"), ("c", "c")]


def test_the_dag_of_a_lagged_result_warns_that_its_calendar_is_lost():
    with pytest.warns(dc.DataWarning) as caught:
        dc.effect(SEASONAL, dc.discover(SEASONAL, lags=1).to_dag(), "a:1", "b", time="date")
    assert any("Pass the result" in str(each.message) for each in caught)


@pytest.mark.parametrize("model, groups", [("seasonal", None), ("panel", "group")])
def test_the_worlds_of_simulate(model, groups):
    loop = nx.DiGraph(["ab", "bc", "ca"])
    data = dc.simulate(loop, 1490, model=model)
    result = dc.discover(data, lags=1, groups=groups)
    assert len(data) == 1490 and set(result.cpdag.edges) == set(loop.edges) and taken_out(result)


def firms(seed=0):
    rng, firm = np.random.default_rng(seed), np.arange(40).repeat(25)
    invest, noise = rng.normal(size=(2, 1000))
    size = np.exp(1.5 * rng.normal(size=40))[firm]
    columns = {"invest": invest * size, "output": (0.5 * invest + noise) * size, "size": size}
    return pd.DataFrame(columns).assign(firm=firm, year=np.arange(1000) % 25 + 1995)


def test_an_effect_that_a_few_large_firms_decide_is_warned_of():
    def kinds(data):
        with collecting(quiet=True) as cautions:
            dc.effect(data, nx.DiGraph([("invest", "output")]), "invest", "output", groups="firm")
        return {caution.kind for caution in cautions}

    data = firms()
    cured = data.assign(invest=data.invest / data["size"], output=data.output / data["size"])
    assert "few clusters" in kinds(data) - kinds(cured)


def test_unequal_firms_count_alike_in_an_effect_and_a_picture():
    data, known = firms().drop(columns="size"), dc.Knowledge(required=[("invest", "output")])
    result = dc.discover(data, groups="firm", time="year", knowledge=known)
    with collecting(quiet=True):
        row = dc.effect(data, result, "invest", "output").iloc[0]
    assert row.low < 0.5 < row.high < row.low + 0.2 and "on one scale" in row.method
    x, y = dc.draw_edge(data, result, "invest", "output", ax=Figure().add_subplot()).lines[0].get_data()
    assert len(x) == 1000 and abs(x).max() < 5 * x.std() and np.corrcoef(x, y)[0, 1] > 0.4


def test_lagged_knowledge_is_spoken_of_as_it_was_given():
    data = simulate_series([("a", "b", 1)], 300)
    with pytest.raises(dc.InputError, match="further back than the search looks"):
        dc.discover(data, lags=2, knowledge=dc.Knowledge(required=[("a:5", "b")]))
    result = dc.discover(data, lags=1, knowledge=dc.Knowledge(forbidden=[("a", "a")]))
    assert "tier" not in result.explain("a", "a").text
