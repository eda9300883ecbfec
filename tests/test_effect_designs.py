"""`effect` for chosen people, on dependent rows, over time and under hidden causes."""

import io
import pickle
import tracemalloc

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from causaldata import cps_mixtape, nsw_mixtape
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.treatment.treatment_effects import TreatmentEffect

import dsepcp_nb as dc
from dsepcp_nb.api.command_line import main
from dsepcp_nb.graphs.errors import collecting

pytestmark = pytest.mark.filterwarnings("error::dsepcp_nb.DataWarning", "error::RuntimeWarning")
DAG, ARROW, NUMBERS = nx.DiGraph(["zx", "zy", "xy"]), nx.DiGraph(["xy"]), ["estimate", "low", "high"]
ROWS = 3000
Z, U, FIRST, SECOND = np.random.default_rng(3).normal(size=(4, ROWS))
COIN, TOSS = np.random.default_rng(4).random((2, ROWS))
SITE = np.arange(ROWS) // 50
SHIFT, LUCK = np.random.default_rng(5).normal(size=(2, 60))[:, SITE]
CHANCE = expit(Z - 0.5)
TREATED = CHANCE > COIN
TAKERS = pd.DataFrame({"z": Z, "x": TREATED * 1, "y": TREATED * (1 + Z) + Z + SECOND})
PANEL = pd.DataFrame({"site": SITE, "z": Z, "x": (X := Z + SHIFT + FIRST), "y": X + Z - 3 * SHIFT + SECOND})
SCHOOLS = pd.DataFrame({"school": SITE, "x": SHIFT > 0, "y": LUCK + SECOND})


def one(data, graph=DAG, cause="x", outcome="y", **options):
    (row,) = dc.effect(data, graph, cause, outcome, **options).itertuples()
    return row


def numbers(row):
    return [row.estimate, row.low, row.high]


def holds(row, truth, width=0.5):
    return abs(row.estimate - truth) < 0.75 * (row.high - row.low) < 0.75 * width


def search(data, *tiers, forbidden=(), **options):
    with collecting(quiet=True):
        return dc.discover(data, knowledge=dc.Knowledge(tiers=tiers, forbidden=forbidden), **options)


def kinds(*arguments, **options):
    with collecting(quiet=True) as cautions:
        table = dc.effect(*arguments, **options)
    assert all(caution in repr(pickle.loads(pickle.dumps(table))) for caution in cautions)
    return [caution.kind for caution in cautions]


def test_a_path_that_the_search_missed_is_estimated_and_a_drawn_zero_is_kept():
    data = pd.DataFrame({"z": Z, "x": Z + FIRST, "y": Z + 0.04 * FIRST + SECOND})
    result = search(data, ["z"], ["x"], ["y"])
    table = dc.effect(data, result, "x", "y")
    assert not result.skeleton.has_edge("x", "y") and "did not find" in repr(table)
    assert table.loc[0, NUMBERS].tolist() == pytest.approx(numbers(one(data)))
    forbidden = search(data, ["z"], ["x", "y"], forbidden=[("x", "y")])
    for row in one(data, result.to_dag()), one(data, result, "y", "x"), one(data, forbidden):
        assert numbers(row) == [0, 0, 0] and not row.rows


def test_forbidding_the_direct_arrow_leaves_room_for_a_missed_path():
    m = 0.03 * Z + FIRST
    data = pd.DataFrame({"x": Z, "m": m, "y": 5 * m + SECOND})
    result = search(data, ["x"], ["m"], ["y"], forbidden=[("x", "y")])
    assert not result.skeleton.has_edge("x", "m")
    assert numbers(one(data, result)) == pytest.approx(numbers(one(data, ARROW)))
    assert not one(data, search(data, ["x"], ["m"], ["y"], forbidden=[("x", "y"), ("x", "m")])).rows


def test_a_zero_from_found_arrows_names_them():
    data = pd.DataFrame({"z": Z, "y": U, "x": Z + U + FIRST})
    with pytest.warns(dc.DataWarning, match="zero is not estimated.*'y' -> 'x'"):
        assert not one(data, search(data)).rows
    assert not kinds(data, dc.discover(data, knowledge=dc.Knowledge(required=[("y", "x")])), "x", "y")


def test_what_knowledge_puts_after_the_cause_is_not_held_fixed():
    data = pd.DataFrame({"x": Z, "m": U, "y": Z + U + SECOND})
    assert one(data, search(data)).adjusted_for == ("m",)
    assert one(data, search(data, ["x"], ["m"], ["y"])).adjusted_for == ()


def test_a_doubtful_edge_is_named_if_the_answer_rests_on_it():
    data = pd.DataFrame({"z": Z, "x": Z + FIRST, "y": Z + FIRST + U, "w": Z + FIRST + U + SECOND})
    record = search(data, *map(list, "zxyw")).record
    pair = tuple(sorted(map(record.names.index, "yw")))
    for grade in "edge", "arrow":
        trust = {**record.trust, pair: record.trust[pair]._replace(**{grade: "doubtful"})}
        result = dc.Result(record._replace(trust=trust))
        assert not kinds(data, result, "x", "y")
        with pytest.warns(dc.DataWarning, match=f"doubtful: the {grade} between 'y' and 'w'"):
            one(data, result, "x", "w")
    assert not kinds(data, dc.Result(record._replace(trust={})), "x", "w")


def test_the_doubly_robust_estimate_is_that_of_statsmodels():
    propensity = smf.logit("x ~ z", TAKERS).fit(disp=0)
    theirs = TreatmentEffect(smf.ols("y ~ z", TAKERS), TAKERS.x.to_numpy(), results_select=propensity).aipw()
    ours = one(TAKERS)
    assert ours.method == "doubly robust" and numbers(ours) == pytest.approx(
        [theirs.effect[0], *theirs.conf_int()[0]], abs=0.003
    )


def test_the_weights_mend_a_wrong_model_of_the_outcome(monkeypatch):
    monkeypatch.setattr("dsepcp_nb.effects.regression._candidates", lambda *_: ())
    data = TAKERS.assign(y=TREATED + 2 * np.maximum(Z, 0) ** 2 + SECOND / 4)
    by_lines = smf.ols("y ~ x * z", data).fit().predict(data[TREATED].assign(x=0))
    assert (data.y[TREATED] - by_lines).mean() > 1.5 and abs(one(data, among="treated").estimate - 1) < 0.3


def test_each_population_has_its_own_effect():
    truths = {"all": 1, "treated": 1 + Z[TREATED].mean()}
    truths["overlap"] = np.average(1 + Z, weights=CHANCE * (1 - CHANCE))
    for among, truth in truths.items():
        assert holds(row := one(TAKERS, among=among), truth, 0.25)
        assert row.among == among.replace("treated", "rows with x=1")
    assert holds(one(TAKERS, among="treated", contrast=(1, 0)), -1 - Z[~TREATED].mean())
    assert numbers(one(TAKERS, among=TREATED)) == numbers(one(TAKERS, among="treated"))
    assert holds(one(TAKERS, among=TREATED & (Z > 0)), 1 + Z[TREATED & (Z > 0)].mean())


@pytest.mark.parametrize("labels", [("untreated", "treated"), ("placebo", "drug"), ("control", "drug")])
def test_the_alphabet_does_not_say_who_was_treated(labels):
    data, expected = TAKERS.assign(x=np.take(labels, TAKERS.x)), numbers(one(TAKERS, among="treated"))
    with pytest.raises(dc.InputError, match="is the treatment.*contrast"):
        one(data, among="treated")
    row = one(data, among="treated", contrast=labels)
    assert numbers(row) == pytest.approx(expected) and row.among == f"rows with x={labels[1]!r}"
    assert one(data).change == "x from {} to {}".format(*sorted(labels))
    assert numbers(one(TAKERS.assign(x=np.where(TREATED, "Yes", "No")), among="treated")) == expected


def test_rows_must_not_be_chosen_by_what_the_cause_affects():
    data, chain = TAKERS.assign(m=TREATED + U > 0.5), nx.DiGraph([*DAG.edges, "xm", "my"])
    with pytest.raises(dc.InputError, match="chosen by 'm'"):
        one(data, chain, among="m")
    for mask in data.m, data.y > 0, data.y.to_numpy() < 1:
        assert kinds(data, chain, "x", "y", among=mask) == ["selection"]
    assert "came before the cause" in repr(dc.effect(data, chain, "x", "y", among=data.z > 0))


def test_a_mask_follows_its_rows():
    mask, data = TOSS > 0.5, TAKERS.assign(y=TAKERS.y + 3 * TREATED * (TOSS > 0.5))
    expected = pytest.approx(numbers(one(data[mask])))
    assert numbers(one(data, among=mask)) == expected == numbers(one(data, among=list(mask)))
    assert numbers(one(data.sample(frac=1, random_state=0), among=pd.Series(mask))) == expected
    assert numbers(one(data.assign(old=np.where(mask, "Yes", "no")), among="old")) == expected
    with_blanks = pd.concat([data[:5] * np.nan, data])
    assert numbers(one(with_blanks, among=np.append([True] * 5, mask))) == expected


def test_survey_controls_come_near_the_experiment_among_the_treated():
    trial, others = (each.load_pandas().data.drop(columns="data_id") for each in (nsw_mixtape, cps_mixtape))
    tiers = list(trial.columns.drop(["treat", "re78"])), ["treat"], ["re78"]
    found = one(trial, search(trial, *tiers), "treat", "re78")
    assert found.low > 0 and found.estimate == pytest.approx(1794, abs=200)
    survey = pd.concat([trial[trial.treat == 1], others])
    graph = nx.DiGraph([("treat", "re78"), *((v, end) for v in tiers[0] for end in ("treat", "re78"))])
    with pytest.warns(dc.DataWarning, match="Poor overlap.*among='treated'"):
        assert "among='treated'" in repr(dc.effect(survey, graph, "treat", "re78"))
    assert one(survey, graph, "treat", "re78", among="treated").estimate == pytest.approx(1794, abs=500)


@pytest.mark.parametrize("option, formula", [("groups", "y ~ x + z + C(site)"), ("clusters", "y ~ x + z")])
def test_a_clustered_interval_is_the_jackknife_of_statsmodels(option, formula):
    data = PANEL[:1000].assign(y=lambda data: data.y + 3 * SHIFT[:1000] + LUCK[:1000])
    slope = smf.ols(formula, data).fit().params["x"]
    without = [smf.ols(formula, data[data.site != site]).fit().params["x"] for site in range(20)]
    margin = stats.t.ppf(0.975, 19) * np.linalg.norm(np.subtract(without, slope))
    row = one(data.sample(frac=1, random_state=0), **{option: "site"})
    assert numbers(row) == pytest.approx([slope, slope - margin, slope + margin])
    assert row.std_error == pytest.approx(np.linalg.norm(np.subtract(without, slope)))
    assert row.interval == "clustered by site (20 clusters)" and ("site" in row.adjusted_for) == (
        option == "groups"
    )


def test_a_few_groups_are_absorbed_and_not_clustered_by():
    data = PANEL[:150]
    theirs, row = (
        smf.ols("y ~ x + z + C(site)", data).fit(cov_type="HC3", use_t=True),
        one(data, groups="site"),
    )
    assert numbers(row) == pytest.approx([theirs.params["x"], *theirs.conf_int().loc["x"]], abs=0.005)


def test_many_groups_take_little_memory():
    subject, (shift, first, second) = (
        np.arange(50_000) // 10,
        np.random.default_rng(0).normal(size=(3, 50_000)),
    )
    x = shift[subject] / 3 + first > 0
    data = pd.DataFrame({"subject": subject, "x": x, "y": x + shift[subject] + second})
    tracemalloc.start()
    row = one(data, ARROW, groups="subject")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert holds(row, 1, 0.06) and peak < 2e8


def test_a_policy_that_starts_in_some_sites_is_found_among_the_treated():
    year, adopts = np.arange(ROWS) % 10, SHIFT > 0
    x = adopts & (year >= 5)
    data = pd.DataFrame({"site": SITE, "z": year, "x": x, "y": 2 * x + np.sin(year) + 3 * SHIFT + SECOND})
    theirs = smf.ols("y ~ x + C(z) + C(site)", data).fit().params["x[T.True]"]
    with pytest.warns(dc.DataWarning, match="difference in differences"):
        row = one(data, groups="site", categorical=["z"], among="treated")
    assert (
        holds(row, 2) and row.estimate == pytest.approx(theirs) and row.method == "difference in differences"
    )


def adoption(starts, seed=0):
    "A panel in which the effect grows with the time since adoption."
    (site, year), random = np.divmod(np.arange(1080), 12), np.random.default_rng(seed)
    gain = (year + 1 - np.take(starts, site % 3)).clip(0) / 2
    y = gain + random.normal(size=90)[site] + np.sin(year) + random.normal(size=1080)
    return pd.DataFrame({"site": site, "z": year, "x": gain > 0, "y": y, "gain": gain})


@pytest.mark.parametrize("starts", [(2, 5, 99), (5, 5, 99), (2, 5, 9), (0, 5, 99)])
@pytest.mark.parametrize("share", [1, 0.7])
def test_staggered_adoption_is_imputed_from_the_untreated_rows(starts, share):
    data = adoption(starts).sample(frac=share, random_state=0)
    before = data[~data.x]
    after = data[data.x & data.z.isin(before.z) & data.site.isin(before.site)]
    theirs = (after.y - smf.ols("y ~ C(z) + C(site)", before).fit().predict(after)).mean()
    options = {"groups": "site", "categorical": ["z"]}
    with pytest.warns(dc.DataWarning, match="difference in differences. It takes the rows with x=True"):
        row, unasked = one(data, among="treated", **options), one(data, **options)
        backwards = one(data, among=data.x, contrast=(True, False), **options)
    assert row.estimate == pytest.approx(theirs) and holds(row, after.gain.mean(), 1)
    assert row.rows == len(before) + len(after) and unasked.among == "rows with x=True"
    assert backwards.low == pytest.approx(-row.high)


def test_one_treated_cluster_is_named_as_the_obstacle():
    for start in 9, 3:
        data = adoption((start, 99, 99)).query("site % 3 > 0 or site == 0")
        with pytest.raises(dc.InputError, match="single cluster"):
            one(data, groups="site", categorical=["z"])


def test_a_panel_says_that_time_is_not_adjusted_for_and_the_cure_works():
    year = np.arange(ROWS) % 50
    data = pd.DataFrame({"site": SITE, "z": year, "x": U[year] + FIRST, "y": U[year] + SHIFT + SECOND})
    assert "common shocks" in kinds(data, ARROW, "x", "y", groups="site", time="z")
    assert holds(one(data, groups="site", time="z", categorical=["z"]), 0, 0.1)


@pytest.mark.parametrize("many", [200, 0], ids=["periods as columns", "periods absorbed"])
def test_period_effects_that_the_search_found_are_adjusted_for(many, monkeypatch):
    monkeypatch.setattr("dsepcp_nb.effects.question.MANY_PERIODS", many)
    data = adoption((2, 5, 99)).query("site < 90" if many else "site < 9")
    result = search(data.drop(columns="gain"), ["x"], ["y"], groups="site", time="z")
    assert "common shocks" not in kinds(data, result, "x", "y")
    with pytest.warns(dc.DataWarning):
        row, drawn = one(data, result), one(data, groups="site", categorical=["z"])
    assert row.method == "difference in differences" and row.estimate == pytest.approx(drawn.estimate)


def test_the_groups_may_be_drawn_as_a_common_cause():
    drawn = nx.DiGraph([*DAG.edges, ("site", "x"), ("site", "y")])
    for options in {}, {"categorical": ["site"]}:
        row = one(PANEL, drawn, groups="site", **options)
        assert row.adjusted_for == ("z", "site") and numbers(row) == numbers(one(PANEL, groups="site"))
    with pytest.raises(dc.InputError, match="constant within each subject or site, drop its node"):
        one(PANEL, nx.relabel_nodes(drawn, {"site": "soil"}), groups="site")


def test_dependent_rows_are_warned_of_and_the_cure_works():
    shuffled = SCHOOLS.sample(frac=1, random_state=0)
    with pytest.warns(dc.DataWarning, match="clusters='school'"):
        narrow = one(shuffled, ARROW)
    cured = one(shuffled.set_index("school"), ARROW, clusters="school")
    assert cured.high - cured.low > 4 * (narrow.high - narrow.low) and cured.estimate == narrow.estimate
    assert kinds(SCHOOLS.drop(columns="school").sort_values("x", kind="stable"), ARROW, "x", "y")
    assert {*kinds(SCHOOLS.assign(x=SITE < 2), ARROW, "x", "y", clusters="school")} == {"few clusters"}
    for column in "xyz":
        assert not kinds(TAKERS.assign(school=SITE).sort_values(column), DAG, "x", "y")


def test_a_series_gets_about_the_interval_of_newey_and_west_in_any_order():
    x, noise = lfilter([1], [1, -0.8], [FIRST, SECOND])
    data = pd.DataFrame({"day": pd.date_range("2000-01-01", periods=ROWS), "x": x, "y": x + noise})
    assert kinds(data, ARROW, "x", "y") == ["autocorrelation"]
    theirs = smf.ols("y ~ x", data).fit(cov_type="HAC", cov_kwds={"maxlags": 50})
    row = one(data, ARROW, time="day")
    assert row.high - row.estimate == pytest.approx(1.96 * theirs.bse["x"], rel=0.3)
    assert numbers(one(data.sample(frac=1, random_state=0), ARROW, time="day")) == pytest.approx(numbers(row))


MIDDLE = 0.8 * np.roll(FIRST, 1) + U
SERIES = pd.DataFrame(
    {"x": FIRST, "m": MIDDLE, "y": lfilter([1], [1, -0.5], 0.8 * np.roll(MIDDLE, 1) + SECOND)}
)


@pytest.mark.parametrize("suffix", ["json", "csv", "txt", "graphml", "gml", "dot", "dagitty"])
def test_the_response_over_time_from_a_result_or_its_files(suffix, tmp_path):
    result, path = dc.discover(SERIES, lags=1), tmp_path / f"graph.{suffix}"
    result.save(path) if suffix == "json" else result.write(path)
    graph = dc.load(path) if suffix == "json" else dc.read_graph(path)
    table = dc.effect(SERIES.assign(day=range(ROWS)), graph, "x", "y", horizon=5, time="day")
    assert table.columns[0] == "horizon"
    assert table.horizon.tolist() == [*range(6)] and set(table.change) == {"x up by 1"}
    assert table.estimate.tolist() == pytest.approx([0, 0, 0.64, 0.32, 0.16, 0.08], abs=0.07)
    assert (table.rows[1] > 0) == (suffix == "json")
    assert one(SERIES.assign(day=range(ROWS)), graph, "x:4", time="day").estimate == table.estimate[4]


def test_lags_that_are_spelled_as_text_are_followed_through_earlier_steps():
    drawn = nx.DiGraph([("x:1", "m"), ("m:1", "y"), ("y:1", "y")])
    wide = pd.concat([SERIES, *(SERIES.shift(k).add_suffix(f":{k}") for k in (1, 2))], axis=1).dropna()
    assert holds(one(wide, drawn, "x:2"), 0.64)
    assert dc.effect(wide, drawn, "x", "y", horizon=2).estimate[2] == one(wide, drawn, "x:2").estimate
    with pytest.raises(dc.InputError, match="earlier values 'x:3'"):
        dc.effect(wide, drawn, "x", "y", horizon=3)


def test_a_series_responds_to_itself_and_the_response_is_drawn():
    data = SERIES.rename(columns={"y": "$y^$"})
    table = dc.effect(data, dc.discover(data, lags=1), "$y^$", "$y^$", horizon=3)
    assert table.estimate.tolist() == pytest.approx([0.5, 0.25, 0.125], abs=0.06)
    assert "not fitted come too early to have the earlier values." in repr(table)
    with pytest.raises(dc.InputError, match="savefig"):
        table.draw("response.png")
    ax = table.draw()
    ax.figure.canvas.draw()
    assert ax.lines[-1].get_xydata().tolist() == table[["horizon", "estimate"]].to_numpy().tolist()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == table.high.max()
    plt.close(ax.figure)


def test_an_undirected_edge_gives_one_response_for_each_direction():
    past = [(("x", 1), ("x", 0)), (("y", 1), ("x", 0)), (("x", 1), ("y", 0)), (("y", 1), ("y", 0))]
    data = pd.DataFrame(np.zeros((ROWS, 2)), columns=["x", "y"])
    values = np.column_stack([FIRST, FIRST + SECOND])
    for t in range(1, ROWS):
        values[t] += values[t - 1] @ [[0.5, 0.4], [-0.3, 0.4]]
    data[:] = values
    result = dc.discover(data, lags=1)
    assert set(past) < set(result.unrolled.edges)
    with collecting(quiet=True):
        table = dc.effect(data, result, "x", "y", horizon=12)
    assert table.groupby("assumes").size().to_dict() == {"x -> y": 13, "y -> x": 13}
    assert table.query("assumes == 'x -> y'").estimate[:2].tolist() == pytest.approx([1, 0.8], abs=0.1)


INSTRUMENT = nx.DiGraph(["ux", "uy", "ix", "xy", "zi", "zy"])


def with_instrument(strength):
    x = strength * (Z + FIRST) + U + stats.norm.ppf(COIN)
    return pd.DataFrame({"z": Z, "i": Z + FIRST, "x": x, "y": 2 * x + 3 * U + Z + SECOND})


def test_an_instrument_gives_two_stage_least_squares():
    data = with_instrument(1)
    theirs = IV2SLS(data.y, sm.add_constant(data[["x", "z"]]), sm.add_constant(data[["i", "z"]])).fit()
    row = one(data, INSTRUMENT)
    assert (row.method, row.adjusted_for) == ("instrument i", ("z",)) and np.isnan(row.robustness)
    assert row.estimate == pytest.approx(theirs.params["x"]) and holds(row, 2)
    assert [row.low, row.high] == pytest.approx(theirs.conf_int().loc["x"].tolist(), abs=0.01)
    assert one(data, INSTRUMENT, contrast=(1, -1)).low == pytest.approx(-2 * row.high)
    strength = smf.ols("x ~ i + z", data).fit(cov_type="HC3").tvalues["i"] ** 2
    assert row.model.endswith(f"first-stage F {strength:.1f}")
    proxy = nx.DiGraph(["ux", "uy", "vi", "vx", "xy", "zv", "zy"])
    assert numbers(one(data, proxy)) == numbers(row)
    assert kinds(with_instrument(0.01), INSTRUMENT, "x", "y") == ["weak instrument"]


@pytest.mark.parametrize("yes_no", [False, True])
def test_a_front_door_chains_two_effects(yes_no):
    x = (U + FIRST > 0) * 1 if yes_no else U + FIRST
    m = (expit(2 * x - 1) > COIN) * 1 if yes_no else x / 2 + Z
    data = pd.DataFrame({"x": x, "m": m, "y": 2 * m + 3 * U + SECOND})
    row = one(data, nx.DiGraph(["ux", "uy", "xm", "my"]))
    theirs = smf.ols("m ~ x", data).fit().params["x"] * smf.ols("y ~ m + x", data).fit().params["m"]
    assert row.method == "front door through m" and row.estimate == pytest.approx(theirs)
    assert holds(row, 2 * (expit(1) - expit(-1)) if yes_no else 1)


def test_marks_allow_some_effects_and_name_the_edge_that_stops_others():
    x = Z + U + FIRST
    data = pd.DataFrame({"a": Z, "b": U, "x": x, "y": x / 2 + SECOND})
    result = dc.discover(data, hidden=True)
    with pytest.warns(dc.DataWarning, match="no edge between 'a' and 'y', or between 'b' and 'y'"):
        assert holds(one(data, result), 0.5)
    with pytest.warns(dc.DataWarning, match="zero is not estimated.*'x' --> 'y'"):
        assert numbers(one(data, result, "y", "x")) == [0, 0, 0]
    with pytest.warns(dc.DataWarning, match="no edge between 'a' and 'b'"):
        assert holds(row := one(data, result, "a", "b"), 0) and row.rows == ROWS
    with pytest.raises(dc.InputError, match="'a' o-> 'x' stands in the way"):
        one(data, result, "a", "y")


def test_robustness_is_the_value_of_cinelli_and_hazlett():
    data = PANEL.assign(y=X / 10 + Z + SECOND).drop(columns="site")
    theirs = smf.ols("y ~ x + z", data).fit()
    f = theirs.tvalues["x"] ** 2 / theirs.df_resid
    for source in data, dc.Covariance(data.cov(), ROWS):
        assert one(source).robustness == pytest.approx((np.sqrt(f**2 + 4 * f) - f) / 2)


def test_a_slope_is_not_called_a_change():
    data = pd.DataFrame({"x": Z / 50, "y": expit(Z) > COIN})
    assert one(data, ARROW).estimate > 1 and one(data, ARROW).change == "slope per unit of x"
    assert one(data.assign(y=Z + SECOND), ARROW).change == "x up by 1"


def test_a_jump_and_codes_are_fitted_and_too_many_codes_are_warned_of():
    age = (18 + 70 * TOSS).astype(int)
    x = np.where(age >= 65, 0.8, 0.2) > COIN
    row = one(pd.DataFrame({"z": age, "x": x, "y": 5 * (age >= 65) + SECOND}))
    assert holds(row, 0, 0.25) and "jump in z at 65" in row.model
    few, many = (
        pd.DataFrame({"z": z, "x": U[z] + FIRST, "y": 3 * U[z] + SECOND})
        for z in (age, (600 * TOSS).astype(int))
    )
    assert holds(row := one(few), 0, 0.1) and "codes in z" in row.model
    assert kinds(many, DAG, "x", "y") == ["codes"] and holds(one(many, groups="z", graph=ARROW), 0, 0.1)


def test_gaps_are_warned_of_only_if_they_can_bias():
    data, chain = (
        pd.DataFrame({"x": TREATED, "m": TREATED + Z, "y": TREATED + Z + SECOND}),
        nx.DiGraph(["xm", "my"]),
    )
    assert kinds(data.assign(y=data.y.mask(expit(data.m - 1) > TOSS)), chain, "x", "y") == [
        "informative gaps"
    ]
    assert not kinds(data.assign(y=data.y.mask(expit(data.x - 1.0) > TOSS)), chain, "x", "y")
    assert kinds(TAKERS.assign(z=TAKERS.z.mask(TAKERS.y > 2)), DAG, "x", "y") == ["informative gaps"]


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"among": "untreated"}, "must be 'all', 'treated', 'overlap'.*no column 'untreated'.$"),
        ({"groups": "x"}, "cannot be the cause"),
        ({"among": TREATED[:10]}, "each of the table's 3,000 rows"),
        ({"among": Z}, "True or False"),
        ({"among": pd.Series(TREATED)[:10]}, "True or False"),
        ({"among": Z > 9}, "Too few rows"),
        ({"among": "treated", "data": PANEL}, "needs a cause with categories"),
        ({"among": "overlap", "data": dc.Covariance(TAKERS.cov(), ROWS)}, "needs rows"),
        (
            {"among": "treated", "data": with_instrument(1).eval("x = x > 0"), "graph": INSTRUMENT},
            "Leave out among",
        ),
        ({"data": dc.Covariance(with_instrument(1).cov(), ROWS), "graph": INSTRUMENT}, "needs rows"),
        ({"clusters": "schol", "data": TAKERS.assign(school=SITE)}, "Did you mean 'school'"),
        ({"clusters": SITE}, "must name one column"),
        ({"clusters": "k", "data": TAKERS.assign(k=SITE % 3)}, "Too few clusters: 3"),
        ({"clusters": "k", "data": TAKERS.assign(k=np.where(Z > 2, np.nan, SITE))}, "missing in some rows"),
        ({"groups": "school", "data": SCHOOLS, "graph": ARROW}, "never varies within a group.*clusters"),
        ({"horizon": 3}, "needs the graph of a time series"),
        ({"horizon": -1}, "whole number"),
    ],
)
def test_what_cannot_be_answered_says_why(changes, message):
    with pytest.raises(dc.InputError, match=message):
        one(**{"data": TAKERS, **changes})


def test_the_command_takes_the_same_options(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (data := TAKERS.assign(site=SITE, old=Z > 0)).to_csv("data.csv", index=False)
    nx.to_pandas_edgelist(DAG).to_csv("graph.csv", index=False)
    for among in "treated", "old":
        assert main(f"effect data.csv graph.csv x y --among {among} --clusters site".split()) == 0
        (row,) = (table := pd.read_csv(io.StringIO(capsys.readouterr().out))).itertuples()
        assert numbers(row) == pytest.approx(numbers(one(data, among=among, clusters="site")))
    assert [*table][:8] == [*NUMBERS, "adjusted_for", "assumes", "change", "measure", "rows"]
    SERIES.to_csv("series.csv", index=False)
    dc.discover(SERIES, lags=1).save("result.json")
    assert (
        main(["effect", "series.csv", "result.json", "x", "y", "--horizon", "2", "-o", "response.svg"]) == 0
    )
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).horizon.tolist() == [0, 1, 2]
    assert "steps after the change" in (tmp_path / "response.svg").read_text()
