"A result holds how its table was read, and `read_like` and `read_frame` read it that way again."

import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.discover import discover_like
from dsepcp_nb.files.rereading import read_frame, read_like, reading_of
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.graphs.named_graphs import Lagged
from dsepcp_nb.tables.columns import Kind
from dsepcp_nb.tables.outliers import without_outliers
from dsepcp_nb.tables.reading import with_options
from dsepcp_nb.tables.series import as_series, resampled
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")

ROWS, OUTLIERS = 600, [5, 222, 401]
rng = np.random.default_rng(0)
NUMBERS = pd.DataFrame(rng.normal(10, 1, (ROWS, 10)), columns=list("abcdefghij"))
NUMBERS["b"] += NUMBERS.a
NUMBERS.iloc[OUTLIERS] *= 1000
MESSY = NUMBERS.assign(
    a=NUMBERS.a.mask(rng.random(ROWS) < 0.03, -999),
    mood=np.array(["low", "medium", "high"])[np.digitize(NUMBERS.c, [9.5, 10.5])],
    share=rng.choice(["5%", "10%", "20%"], ROWS),
    answers=rng.choice(["1,3", "2", "1,2"], ROWS),
    site="north",
    patient_id=np.arange(ROWS),
    firm=np.arange(ROWS) // 100,
    day=np.arange(ROWS) % 100,
)
KINDS = {"na_values": {"a": -999}, "ordinal": ["mood"], "categorical": ["answers"]}
DESIGNS = [{}, {"missing": "drop"}, {"groups": "firm"}, {"lags": 2, "time": "day", "groups": "firm"}]
DESIGNS += [{**DESIGNS[-1], "missing": "drop"}]


def sorted_rows(values):
    return np.nan_to_num(values)[np.lexsort(np.nan_to_num(values).T)]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_the_table_comes_back_as_it_was(design, tmp_path):
    result = dc.discover(MESSY, **KINDS, **design)
    result.save(tmp_path / "result.json")
    MESSY.to_parquet(tmp_path / "table.parquet")
    reading = reading_of(dc.load(tmp_path / "result.json"))
    assert reading == reading_of(result) and len(reading.outliers) >= 10
    first = without_outliers(as_series(MESSY, with_options(None, **KINDS, **design)))
    assert len(first.values) == result.record.setup.rows
    for data in MESSY, MESSY.sample(frac=1, random_state=0), tmp_path / "table.parquet":
        table, frame = read_like(data, reading), read_frame(data, reading)
        assert table.names == first.names and table.reading == reading
        assert np.array_equal(sorted_rows(table.values), sorted_rows(first.values))
        assert np.array_equal(table.levels, first.levels) and np.array_equal(table.ordered, first.ordered)
        assert np.array_equal(frame.iloc[:, :2], table.values[:, :2], equal_nan=True)


def test_some_of_the_columns_lose_the_same_rows_and_further_ones_cost_none():
    reading = reading_of(dc.discover(NUMBERS))
    for data in NUMBERS[["b", "a"]], NUMBERS.assign(extra=np.nan):
        assert sorted(set(NUMBERS.index) - set(read_frame(data, reading).index)) == OUTLIERS
    awkward = NUMBERS.assign(lists=[[1]] * ROWS)
    assert list(read_frame(awkward, reading, columns=["a"])) == list(NUMBERS)


def test_a_table_in_other_units_gets_limits_of_its_own():
    reading = reading_of(dc.discover(NUMBERS))
    assert len(read_like(NUMBERS * 50, reading).values) == ROWS - len(OUTLIERS)
    assert len(read_like(NUMBERS.drop(OUTLIERS) * 50, reading).values) == ROWS - len(OUTLIERS)


def test_a_named_test_keeps_the_outliers():
    assert len(read_frame(NUMBERS, reading_of(dc.discover(NUMBERS, test="rank")))) == ROWS


def test_an_outlier_is_a_gap_in_time():
    with collecting(quiet=True) as cautions:
        result = dc.discover(NUMBERS, lags=2)
    frame = read_frame(NUMBERS, reading_of(result))
    assert len(frame) == ROWS - 2 - 3 * len(OUTLIERS) and frame.max().max() < 100
    follows = dict(zip(NUMBERS.a, NUMBERS.a.shift(-1), strict=True))
    assert frame[Lagged("a", 1)].map(follows).tolist() == frame[Lagged("a", 0)].tolist()
    assert [caution.kind for caution in cautions] == ["outliers"] and "5, 222, 401" in cautions[0]


def test_index_levels_and_columns_serve_alike():
    panel = MESSY[["c", "d", "firm", "day"]]
    indexed = panel.set_index(["firm", "day"])
    readings = [reading_of(dc.discover(each, groups="firm", time="day", lags=1)) for each in (panel, indexed)]
    assert [reading.index_levels for reading in readings] == [(), ("day", "firm")]
    for reading in readings:
        assert np.array_equal(read_like(panel, reading).values, read_like(indexed, reading).values)
        assert read_frame(indexed, reading)["firm"].nunique() == 6
        with pytest.raises(dc.InputError, match="'firm' as its groups"):
            read_frame(panel.drop(columns="firm"), reading)


def test_the_callers_options_outrank_the_reading_and_codes_add_up():
    reading = reading_of(dc.discover(MESSY, **KINDS))
    table = read_like(MESSY, with_options(reading, continuous=["patient_id"], na_values={"day": 3}))
    assert table.reading.columns["patient_id"].kind == Kind.CONTINUOUS
    assert np.isnan(table.values[:, [table.names.index("a"), table.names.index("day")]]).any(axis=0).all()
    assert list(read_frame(MESSY[["c", "d"]], reading)) == ["c", "d"]
    with pytest.raises(dc.InputError, match="Did you mean 'day'"):
        read_frame(MESSY, with_options(reading, na_values={"dya": 3}))


def test_an_order_that_only_the_first_table_showed_is_remembered():
    grades = pd.Categorical.from_codes(rng.integers(3, size=ROWS), ["tin", "gold", "iron"], ordered=True)
    data = NUMBERS[["c"]].assign(grade=grades)
    table = read_like(data.astype({"grade": str}), reading_of(dc.discover(data)))
    assert np.array_equal(table.values[:, 1], grades.codes) and table.ordered[1]


def test_a_search_can_be_repeated_under_a_reading_and_on_a_resample():
    result = dc.discover(MESSY, **KINDS, groups="firm")
    again = discover_like(MESSY[::-1], reading_of(result))
    assert again == result and again.readings == result.readings and again.settings == result.settings
    table = read_like(MESSY, reading_of(result))
    rows = np.flatnonzero(table.values[:, table.names.index("mood")] == 1)
    part = discover_like(resampled(table, rows), None, test=result.test)
    assert part.readings["mood"] == "left out: constant" and part.skeleton.has_edge("a", "b")


def test_data_that_are_not_rows_have_no_reading():
    covariance, oracle = dc.Covariance(NUMBERS.cov(), ROWS), dc.Oracle(dc.network("asia"))
    for data, words in (covariance, "continuous"), (oracle, "read by the test"):
        result = dc.discover(data)
        assert result.record.setup.reading is None and set(result.readings.values()) == {words}
        with pytest.raises(dc.InputError, match="A check needs rows"):
            read_like(data, None, user="A check")


def test_a_result_keeps_each_warning_as_a_record():
    with pytest.warns(dc.DataWarning) as caught:
        result = dc.discover(MESSY, categorical=["answers"], test="mixed")
    assert result.warnings == tuple(str(each.message) for each in caught)
    found = {(caution.kind, caution.columns) for caution in result.warnings}
    assert found >= {("left out", ("site",)), ("left out", ("patient_id",)), ("missing code", ("a",))}


def with_attrs(frame, **attrs):
    frame = frame.copy()
    frame.attrs = attrs
    return frame


SURVEY = pd.DataFrame(
    {
        "region": rng.integers(1, 16, ROWS),
        "children": rng.integers(0, 4, ROWS),
        "rating": rng.integers(1, 6, ROWS),
        "town": rng.choice(["Leeds", "York", "Hull"], ROWS),
        "case": np.arange(ROWS),
        "site_id": rng.integers(1, 30, ROWS),
    }
)
DECLARED = dict.fromkeys(SURVEY, "categorical") | {"children": "continuous", "rating": "ordinal"}


def test_the_kinds_that_a_file_declares_are_believed_unless_the_user_says_otherwise():
    data = with_attrs(SURVEY, kinds=DECLARED | {"town": "ordinal", "absent": "ordinal"})
    kinds = [how.kind for how in as_table(data).reading.columns.values()]
    assert kinds == ["categorical", "continuous", "ordered", "categorical", "identifier", "categorical"]
    assert as_table(data, continuous=["region"]).reading.columns["region"].kind == "continuous"
    assert dc.discover(data, groups="town").readings["region"] == "categorical (15 levels)"
    few = with_attrs(SURVEY[["children", "rating"]], kinds=dict.fromkeys(SURVEY, "categorical"))
    assert set(dc.discover(few, test="fisher-z").readings.values()) == {"continuous"}


def test_in_a_typed_frame_na_is_a_label():
    plain = pd.DataFrame({"region": rng.choice(["NA", "EU", "?"], ROWS), "x": NUMBERS.c.astype(str)})
    plain.loc[0, "x"] = "NA"
    typed = with_attrs(plain, typed=True)
    table = as_table(typed)
    assert table.levels.tolist() == [3, 0] and np.isnan(table.values).sum() == 1
    assert as_table(typed, na_values="NA").levels.tolist() == [2, 0]
    assert as_table(plain).names == ("x",)
    assert read_frame(plain, table.reading).region.notna().all() and not plain.attrs


def test_foreign_frames_keep_their_names():
    class Lazy:
        def collect(self):
            return NUMBERS

    class Labelled:
        columns = tuple(NUMBERS)

        def __array__(self, dtype=None, copy=None):
            return NUMBERS.to_numpy()

    dask = pytest.importorskip("dask.dataframe")
    for data in Lazy(), Labelled(), dask.from_pandas(NUMBERS, npartitions=2):
        table = as_table(data)
        assert table.names == tuple(NUMBERS) and np.array_equal(table.values, NUMBERS)
