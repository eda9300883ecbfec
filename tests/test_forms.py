"""The forms of edges and the floor's omissions are explained, drawn and saved; repeated rows are named."""

import json
from importlib.resources import files
from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.graphs.errors import Option, collecting
from dsepcp_nb.models.cost import Form
from dsepcp_nb.tables.outliers import repeated_rows
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
NOISE = np.random.default_rng(0).normal(size=(8, 2000))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def garden():
    "The crop is a product of two related causes, and the heat acts through a square."
    sun, heat, rain = NOISE[:3]
    water = 0.6 * sun + 0.8 * NOISE[3]
    columns = {"sun": sun, "water": water, "crop": sun + water + sun * water + NOISE[4], "heat": heat}
    columns |= {"pests": heat**2 + NOISE[5], "rain": rain, "river": 2 * rain + np.exp(rain / 2) * NOISE[6]}
    data = pd.DataFrame(columns)
    return data, dc.discover(data, test="flexible")


@pytest.fixture(scope="module")
def long():
    "An error of measurement in b leaves a little dependence between its child c and each of its parents."
    a, z, *noise = np.random.default_rng(0).normal(size=(5, 200_000))
    b = a + z + noise[0]
    data = pd.DataFrame({"a": a, "z": z, "b": b + 0.3 * noise[1], "c": b + noise[2]})
    return data, dc.discover(data, test="fisher-z")


def with_forms(result, **forms):
    "`result` as if recovery had fitted these forms, which name their parents."
    number = result.record.names.index
    numbered = {number(child): form(number) for child, form in forms.items()}
    return dc.Result(result.record._replace(forms=numbered))


@pytest.mark.parametrize(
    ("a", "b", "said"),
    [
        ("crop", "sun", "effect of 'sun' on 'crop' depends on 'water'"),
        ("heat", "pests", "'heat' acts on 'pests' through a curve"),
        ("rain", "river", "size of the noise in 'river' changes with 'rain'"),
        ("sun", "water", "fitted as straight"),
    ],
)
def test_each_form_is_explained(garden, a, b, said):
    assert said in garden[1].explain(a, b).text


def before_grade(answer):
    return answer.text.partition(f" The edge is {answer.trust}: ")[0]


def test_an_undirected_edge_is_read_at_both_ends(garden):
    assert garden[1].explain("sun", "water").arrow is None
    assert "no curve settles it" in garden[1].explain("sun", "water").text
    for child, parent in ("sun", "water"), ("water", "sun"):
        result = with_forms(garden[1], **{child: lambda number, u=parent: Form(True, (number(u),))})
        said = f"{child!r} is fitted on its ranks. {parent!r} acts on {child!r} through a curve."
        assert before_grade(result.explain("sun", "water")).endswith(said)
        assert "other way round" in dc.draw_edge(garden[0], result, child, parent).get_title()
        assert "other way round" not in dc.draw_edge(garden[0], result, parent, child).get_title()


def test_a_model_without_forms_claims_none(garden):
    data = garden[0][["sun", "water"]]
    assert before_grade(dc.discover(data, test="rank").explain(*data)).endswith("straight lines on ranks.")
    for table, options in (data > 0, {}), (data, {"test": "curved", "method": "pc"}):
        assert before_grade(dc.discover(table, **options).explain(*data)).endswith("either may be the cause.")


def test_a_slight_pair_is_explained_and_the_cure_keeps_it(long):
    data, result = long
    answer, r = result.explain("a", "c"), data.corr()
    precision = np.linalg.inv(r)
    partial = precision[0, 3] / np.sqrt(precision[0, 0] * precision[3, 3])
    assert (answer.joined, answer.stage) == (False, "recover") and "other paths" in answer.text
    assert f"is {abs(r.a.c):.2g} " in answer.text and f"only {abs(partial):.2g}:" in answer.text
    assert Option("floor", 0) in answer.text.parts
    assert dc.discover(data, test="fisher-z", floor=0).explain("a", "c").joined


def test_an_interaction_is_drawn_with_its_true_slopes(garden):
    data, result = garden
    ax = dc.draw_edge(data, result, "sun", "crop")
    assert "interaction with 'water'" in ax.get_title() and len(ax.lines) == 4
    for curve, (_, rows) in zip(ax.lines[1:], data.groupby(pd.qcut(data.water, 3)), strict=True):
        truth = np.polyfit(rows.sun, rows.sun * (1 + rows.water), 1)
        assert np.polyfit(*curve.get_xydata().T, 1) == pytest.approx(truth, abs=0.25)


def test_the_band_follows_the_size_of_the_noise(garden):
    ax = dc.draw_edge(*garden, "rain", "river")
    (band,) = (each for each in ax.collections if each.get_label() == "80% of rows")
    corners = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    width = corners.max() - corners.min()
    assert width.to_numpy() == pytest.approx(2 * 1.28 * np.exp(width.index / 2), rel=0.3)
    assert "80% of rows" not in dc.draw_edge(*garden, "heat", "pests").get_legend_handles_labels()[1]


def test_far_rows_are_counted_and_spoil_nothing():
    data = pd.DataFrame({"x": NOISE[0], "z": NOISE[1], "y": 2 * NOISE[0] + NOISE[1] + NOISE[2]})
    data.loc[:2, "y"], data.loc[3:4, "x"] = 1e6, -1e4
    ax = dc.draw_edge(data, nx.DiGraph(["xy", "zy"]), "x", "y")
    assert ax.get_legend().get_title().get_text() == "5 far rows outside the axes"
    x, y = ax.lines[0].get_data()
    assert np.abs([ax.get_xlim(), ax.get_ylim()]).max() < 12 and np.std(y - 2 * x) < 1.1


def test_a_rare_level_with_a_large_effect_is_no_outlier():
    data = pd.DataFrame({"x": np.where(np.arange(2000) < 20, "rare", "usual"), "y": NOISE[0]})
    data.loc[:19, "y"] += 100
    assert dc.draw_edge(data, nx.DiGraph(["xy"]), "x", "y").lines[1].get_ydata().max() > 99


@pytest.mark.parametrize(("case", "field"), [("garden", "forms"), ("long", "slight")])
def test_both_are_saved_and_may_be_absent(case, field, request, tmp_path):
    data, result = request.getfixturevalue(case)
    result.save(path := tmp_path / "result.json")
    loaded = dc.load(path)
    assert getattr(loaded.record, field) == getattr(result.record, field) != {}
    assert all(loaded.explain(*pair) == result.explain(*pair) for pair in combinations(data, 2))
    saved = json.loads(path.read_bytes())
    del saved[field]
    path.write_text(json.dumps(saved))
    assert dc.load(path) == result and not getattr(dc.load(path).record, field)


@pytest.mark.parametrize(
    ("case", "field", "key", "wrongs"),
    [
        ("garden", "forms", "variable", [-1, 99, "x", None]),
        ("garden", "forms", "on_ranks", [1, "x", None]),
        ("garden", "forms", "curved", [0, [-1], [99], [[0]], list(range(7))]),
        ("garden", "forms", "interacting", [[0], [[]], [[0, 0]], [[0, 99]], [list(range(7))]]),
        ("garden", "forms", "noise_follows", [None, ["x"], list(range(7))]),
        ("long", "slight", "pair", [[0, 0], [0, 99], [1], None]),
        ("long", "slight", "correlations", [[0.1], [0.5, 0.1], [-0.1, 0.5], [0.1, 2], [np.nan, 1], "xy"]),
    ],
)
def test_damage_to_either_is_refused(case, field, key, wrongs, request, tmp_path):
    request.getfixturevalue(case)[1].save(path := tmp_path / "result.json")
    saved = json.loads(path.read_bytes())
    for saved[field][0][key] in wrongs:
        path.write_text(json.dumps(saved))
        with pytest.raises(dc.InputError, match="damaged"):
            dc.load(path)


@pytest.mark.parametrize(
    "options", [{"hidden": True}, {"lags": 1}, {"orient": "non-gaussian"}], ids=lambda options: [*options][0]
)
def test_forms_with_other_kinds_of_graph(garden, options, tmp_path):
    data = garden[0][["sun", "water", "crop"]]
    (result := dc.discover(data, test="flexible", **options)).save(tmp_path / "result.json")
    assert "an interaction" in dc.load(tmp_path / "result.json").explain("sun", "crop").text
    if "hidden" not in options:
        assert "interaction" in dc.draw_edge(data, result, "sun", "crop").get_title()


def simulated(columns, rows, model="straight"):
    return dc.simulate(dc.random_dag(columns), rows, model=model).add_prefix("x")


def joined(table):
    "Each row from one to four times, in any order."
    times = np.random.default_rng(0).integers(1, 5, len(table))
    return table.loc[table.index.repeat(times)].sample(frac=1, random_state=0).reset_index(drop=True)


def kinds(data, **options):
    return [warning.kind for warning in dc.discover(data, method="pc", **options).warnings]


PEOPLE = simulated(8, 300)
JOINS = {
    "plain": (PEOPLE, {}),
    "gaps": (PEOPLE.mask(np.random.default_rng(0).random(PEOPLE.shape) < 0.1), {}),
    "groups": (PEOPLE.assign(site=np.arange(300) % 3), {"groups": "site"}),
    "one decimal": (PEOPLE.round(1), {}),
    "two columns": (PEOPLE.iloc[:, :2], {}),
    "mixed": (PEOPLE.assign(x0=PEOPLE.x0 > 0, x1=np.where(PEOPLE.x1 > 0, "oak", "elm")), {}),
}


@pytest.mark.parametrize(("table", "options"), JOINS.values(), ids=JOINS)
def test_a_join_is_named_and_the_cure_works(table, options):
    assert "repeated rows" in kinds(joined(table), **options)
    assert "repeated rows" not in kinds(joined(table).drop_duplicates(), **options)


def test_the_cure_names_the_columns_that_hide_the_copies():
    data = joined(PEOPLE).assign(visit=lambda rows: [f"visit {n}" for n in rows.index])
    (warning,) = (each for each in dc.discover(data, method="pc").warnings if each.kind == "repeated rows")
    assert (
        warning.problem.startswith(f"{len(data) - 300} of {len(data)} rows")
        and "drop 'visit'" in warning.cure
    )
    assert not kinds(data.drop(columns="visit").drop_duplicates())


def test_a_time_series_and_rows_of_different_groups_are_exempt():
    assert "repeated rows" not in kinds(joined(PEOPLE), lags=1)
    assert "repeated rows" not in kinds(pd.concat([PEOPLE.assign(site=n) for n in range(3)]), groups="site")


HONEST = {
    "ratings": simulated(6, 5000, "five-point"),
    "many ratings that agree": pd.DataFrame(np.random.default_rng(0).normal(3 + NOISE[0], 0.2, (30, 2000)).T)
    .round()
    .clip(1, 5),
    "categories": simulated(12, 5000).gt(0).replace({True: "yes", False: "no"}),
    "rare events": simulated(40, 5000) > 2,
    "zeros in each column": (simulated(4, 5000) - 1).clip(0),
    "zeros in whole rows": simulated(6, 2000).mul(NOISE[0] > 0, axis=0).abs(),
    "two rounded": simulated(2, 20_000).round(2),
    "three rounded": simulated(3, 20_000, "paper").round(1),
    "one column": simulated(1, 2000).round(3),
}


@pytest.mark.parametrize("data", HONEST.values(), ids=HONEST)
def test_rows_that_repeat_honestly_draw_no_warning(data):
    assert data.duplicated().mean() > 0.05 and repeated_rows(as_table(data)) is None


@pytest.mark.parametrize("test", ["curved", "flexible"])
def test_a_heaped_column_keeps_its_causes(test):
    data = dc.read_table(files("dsepcp_nb") / "data" / "nhefs.csv")[["sex", "race", "cigarettes"]]
    known = dc.Knowledge(tiers=[["sex", "race"], ["cigarettes"]])
    with collecting(quiet=True):
        result = dc.discover(data, test=test, knowledge=known)
    assert set(result.cpdag.pred["cigarettes"]) == {"sex", "race"}


def test_two_effects_that_are_mostly_zero_are_seldom_joined():
    joined = 0
    for seed in range(12):
        cause, *noise = np.random.default_rng(seed).normal(size=(3, 2000))
        effects = {name: (0.7 * (cause + own) - 0.84).clip(0) for name, own in zip("xy", noise, strict=True)}
        joined += dc.discover(pd.DataFrame({"cause": cause, **effects})).skeleton.has_edge("x", "y")
    assert joined <= 2
