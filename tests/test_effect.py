"""`effect` on tables as people have them."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import dsepcp_nb as dc

pytestmark = pytest.mark.filterwarnings("error::dsepcp_nb.DataWarning", "error::RuntimeWarning")
DAG = nx.DiGraph(["zx", "zy", "xy"])
NUMBERS = ["estimate", "low", "high"]
ROWS = 3000
Z, FIRST, SECOND = np.random.default_rng(1).normal(size=(3, ROWS))
COIN, TOSS = np.random.default_rng(2).random((2, ROWS))
STRAIGHT = pd.DataFrame({"z": Z, "x": Z + FIRST, "y": 2 * (Z + FIRST) + 3 * Z + SECOND})
TREATED = expit(Z) > COIN
TRIAL = pd.DataFrame({"z": Z, "x": TREATED, "y": expit(TREATED - Z) > TOSS})


def one(data, graph=DAG, cause="x", outcome="y", **options):
    table = dc.effect(data, graph, cause, outcome, **options)
    assert len(table) == 1
    return table.iloc[0]


def numbers(row):
    return pytest.approx(row[NUMBERS].tolist(), rel=1e-5)


def near(row, truth):
    return abs(row.estimate - truth) < 0.75 * (row.high - row.low) < 0.35 * abs(truth)


def test_a_straight_table_gets_least_squares_with_robust_errors():
    theirs, ours = smf.ols("y ~ x + z", STRAIGHT).fit(cov_type="HC3", use_t=True), one(STRAIGHT)
    assert [theirs.params["x"], *theirs.conf_int().loc["x"]] == numbers(ours)
    assert list(ours.index[:4]) == [*NUMBERS, "adjusted_for"] and ours.adjusted_for == ("z",)


def test_a_yes_no_outcome_gets_the_mean_slope_of_a_logistic_regression():
    data = STRAIGHT.assign(y=(expit(STRAIGHT.x - Z) > COIN).astype(int))
    theirs = smf.logit("y ~ x + z", data).fit(disp=0).get_margeff()
    assert one(data).estimate == pytest.approx(theirs.margeff[0], rel=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_answer_is_in_the_units_of_the_columns(scale):
    moved = STRAIGHT.assign(x=(STRAIGHT.x + 1e4) * 10, y=(STRAIGHT.y + 1e4) * scale, z=Z * scale)
    assert (one(moved)[NUMBERS] * 10 / scale).tolist() == numbers(one(STRAIGHT))


@pytest.mark.parametrize("no, yes", [(0, 1), (1, 2), (False, True), ("no", "Yes"), ("0", "1"), (0.5, 1.5)])
def test_yes_and_no_may_be_spelled_any_way(no, yes):
    spelled = TRIAL.assign(**{name: TRIAL[name].map({False: no, True: yes}) for name in "xy"})
    row = one(spelled)
    assert near(row, (expit(1 - Z) - expit(-Z)).mean()) and row[NUMBERS].tolist() == numbers(one(TRIAL))
    assert (row.change, row.measure) == (f"x from {no} to {yes}", f"chance that y is {yes}")
    assert one(spelled, contrast=(yes, no)).estimate == pytest.approx(-row.estimate)
    assert one(spelled, level=no).estimate == pytest.approx(-row.estimate)


def test_pandas_own_order_of_categories_is_kept():
    arm = pd.Categorical(np.where(TREATED, "drug", "placebo"), ["placebo", "drug"])
    assert one(TRIAL.assign(x=arm)).change == "x from placebo to drug"


def test_many_labels_need_a_contrast_or_a_level():
    arm = np.digitize(Z + 2 * FIRST, [-1, 1])
    data = pd.DataFrame(
        {"z": Z, "x": np.array(["b", "c", "a"])[arm], "y": np.array([0, 5, 2])[arm] + Z + SECOND}
    )
    assert near(one(data, contrast=("b", "a")), 2) and near(one(data, contrast=["c", "a"]), -3)
    with pytest.raises(dc.InputError, match="'a', 'b', 'c'. Give a contrast"):
        one(data)
    with pytest.raises(dc.InputError, match="Set level"):
        one(data, cause="z", outcome="x")
    assert one(data, cause="z", outcome="x", level="a").low > 0
    with pytest.warns(dc.DataWarning) as caught:
        one(data.assign(x=arm))
    assert "taken as a quantity" in str(caught[0].message) and "curved" in str(caught[1].message)
    assert near(one(data.assign(x=arm), contrast=(0, 1)), 5)
    assert near(one(data.assign(x=arm, y=arm + Z + SECOND), continuous=["x"]), 1)


def test_a_confounder_may_be_curved_skewed_a_product_or_many_codes():
    district = (COIN * 30).astype(int)
    both = nx.DiGraph([*DAG.edges, "wx", "wy"])
    for z, shared, options in [
        (Z, np.cos(2 * Z) * 2, {}),
        (np.exp(2 * Z), Z, {}),
        (Z, 4 * Z * TOSS, {}),
        (district, 2 * np.sin(district**2), {"categorical": ["z"]}),
    ]:
        data = pd.DataFrame({"z": z, "w": TOSS, "x": shared + FIRST, "y": 3 * shared + FIRST + SECOND})
        assert near(one(data, both, **options), 1)
    known = dc.Knowledge(required=list(DAG.edges))
    assert near(one(data, dc.discover(data[["z", "x", "y"]], knowledge=known, **options)), 1)


def test_a_curved_response_warns_until_it_has_a_contrast():
    data = STRAIGHT.assign(y=STRAIGHT.x**2 + Z + SECOND)
    with pytest.warns(dc.DataWarning, match="curved"):
        one(data)
    assert near(one(data, contrast=(0, 1.5)), 2.25) and near(one(data, contrast=(-1.5, 0)), -2.25)


def test_gaps_count_only_in_the_columns_that_are_needed():
    gappy = STRAIGHT.assign(z=STRAIGHT.z.mask(COIN < 0.2), unused=np.nan)
    assert one(gappy)[NUMBERS].tolist() == numbers(one(gappy[["x", "y", "z"]].dropna()))
    assert one(gappy).rows == (COIN >= 0.2).sum()
    dropouts = TRIAL.assign(y=pd.Series(TREATED * (2 + 2 * Z) + SECOND).mask(expit(2 * Z - 2) > TOSS))
    assert near(one(dropouts), 2 + 2 * Z.mean())
    labelled = TRIAL.assign(x=pd.Series(np.where(TREATED, "yes", "no")).mask(FIRST > 1))
    assert one(labelled)[NUMBERS].tolist() == numbers(one(TRIAL[FIRST <= 1]))


def test_a_subgroup_may_hold_a_confounder_constant():
    assert near(one(STRAIGHT.assign(z="women", x=FIRST, y=FIRST + SECOND)), 1)


def test_other_forms_of_data_and_graph_agree(tmp_path):
    expected, known = numbers(one(STRAIGHT)), dc.Knowledge(required=list(DAG.edges))
    STRAIGHT.to_csv(tmp_path / "data.csv", index=False)
    dc.discover(STRAIGHT, knowledge=known).save(tmp_path / "result.json")
    assert one(tmp_path / "data.csv", dc.load(tmp_path / "result.json"))[NUMBERS].tolist() == expected
    from_file = one(STRAIGHT.to_numpy(), nx.DiGraph(["01", "02", "12"]), 1, "2")
    assert from_file[NUMBERS].tolist() == expected and from_file.adjusted_for == (0,)
    matrix, plain = dc.Covariance(STRAIGHT.cov(), ROWS), smf.ols("y ~ x + z", STRAIGHT).fit()
    assert [plain.params["x"], *plain.conf_int().loc["x"]] == numbers(one(matrix))
    assert (-2 * one(matrix)[["estimate", "high", "low"]]).tolist() == numbers(one(matrix, contrast=(3, 1)))
    assert "standard deviations" in one(dc.Covariance(STRAIGHT.corr(), ROWS)).change


def test_several_answers_name_the_edges_that_would_settle_them():
    table = dc.effect(STRAIGHT, dc.discover(STRAIGHT), "x", "y")
    assert list(table.assumes) == ["x -> y and x -> z", "x -> y and z -> x", "y -> x"]
    assert table.loc[1, NUMBERS].tolist() == numbers(one(STRAIGHT)) and not table.loc[2, NUMBERS].any()
    for shown in repr(table), repr(pickle.loads(pickle.dumps(table))), table._repr_html_():
        assert "direct x -- y, x -- z" in shown and "too narrow" in shown and "adjusted_for" in shown


def test_names_stay_text_in_html():
    data = STRAIGHT.rename(columns={"z": "<b>"})
    assert "<b>" not in dc.effect(data, dc.discover(data), "x", "y")._repr_html_()


def test_a_conflict_nearby_is_reported():
    hidden = nx.DiGraph(["ax", "ux", "uy", "by"])
    data = dc.simulate(hidden, 2000, model="gaussian").drop(columns="u")
    result = dc.discover(data, method="pc")
    assert result.conflicts
    with pytest.warns(dc.DataWarning, match="tests disagreed"):
        dc.effect(data, result, "x", "y")


def test_a_column_that_the_search_left_out_is_not_said_to_have_no_effect():
    data = STRAIGHT.assign(visit_id=np.arange(ROWS))
    with pytest.warns(dc.DataWarning):
        result = dc.discover(data)
    with pytest.raises(dc.InputError, match="says nothing of 'visit_id'"):
        one(data, result, "visit_id", continuous=["visit_id"])


def test_poor_overlap_and_a_rare_outcome_warn():
    band = np.array(["young", "middle", "old"])[np.digitize(Z, [-0.5, 0.5])]
    with pytest.warns(dc.DataWarning, match=r"Poor overlap, in 3\d%"):
        one(TRIAL.assign(z=band, x=TREATED & (band != "old")))
    with pytest.warns(dc.DataWarning, match="hardly varies"):
        one(TRIAL.assign(y=TRIAL.y & TREATED))


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"graph": nx.DiGraph(["xy", "yz", "zx"])}, "cycle"),
        ({"graph": nx.DiGraph([("x", "y", {"type": "o->"})])}, "hidden common cause"),
        ({"graph": nx.MultiDiGraph([("x", "y"), ("x", "y", {"type": "bidirected"})])}, "hidden common cause"),
        ({"graph": nx.DiGraph([("x", "y", {"lag": 1})])}, "lag"),
        ({"graph": nx.Graph(DAG)}, "skeleton"),
        ({"graph": nx.DiGraph(["zy"])}, "Unknown node of the graph 'x'"),
        ({"graph": STRAIGHT, "data": DAG}, "table comes first"),
        ({"data": STRAIGHT.drop(columns="z")}, "hidden common cause. The data lack 'z'"),
        ({"data": STRAIGHT.assign(z=np.nan)}, "needs the column 'z'"),
        ({"data": STRAIGHT.assign(x=2 * Z)}, "No overlap"),
        ({"data": STRAIGHT.assign(x=Z > 0)}, "No overlap"),
        ({"data": STRAIGHT.assign(x=Z > 0, z=np.where(Z > 0, "a", "b"))}, "No overlap"),
        ({"data": STRAIGHT.assign(x=1.0)}, "'x' is constant"),
        ({"data": STRAIGHT.head(8)}, "Too few rows without gaps: 8"),
        ({"data": STRAIGHT.assign(x=STRAIGHT.x.mask(Z > 0), z=STRAIGHT.z.mask(Z < 0))}, "without gaps: 0"),
        ({"data": STRAIGHT.assign(x=np.arange(ROWS) < 2)}, "values of 'x': 2"),
        ({"data": STRAIGHT.assign(y=np.arange(ROWS) < 2)}, "rarer answer"),
        ({"data": STRAIGHT.set_axis(["x", "x", "y"], axis=1)}, "More than one column"),
        ({"cause": "y"}, "both 'y'"),
        ({"cause": ["x", "z"]}, "one column"),
        ({"outcome": "yy"}, "Did you mean 'y'"),
        ({"contrast": (0, 100)}, "runs from"),
        ({"contrast": (1, 1)}, "two different numbers"),
        ({"contrast": "ab"}, "two values"),
        ({"level": 0.3}, "quantity"),
        ({"categorical": "z"}, "list of column names"),
        ({"data": dc.Covariance(STRAIGHT.cov(), ROWS), "level": 1}, "no categories"),
    ],
)
def test_what_cannot_be_answered_says_why(changes, message):
    with pytest.raises(dc.InputError, match=message):
        one(**{"data": STRAIGHT, **changes})
