"as_table and Covariance: awkward tables are read rightly or refused by name, within the budget."

import datetime
import decimal
import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow
import pytest

from dsepcp_nb.graphs.errors import InputError, collecting
from dsepcp_nb.tables.covariance import Covariance
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 60
rng = np.random.default_rng(0)
BASE = pd.DataFrame(rng.normal(size=(ROWS, 2)), columns=["x", "y"])
NOISE, CODES = rng.normal(size=ROWS), rng.integers(0, 3, ROWS)
DAYS = pd.date_range("2024-01-01", periods=ROWS)


@pytest.fixture(autouse=True)
def cautions():
    with collecting(quiet=True) as given:
        yield given


@pytest.mark.parametrize(
    ("column", "reason"),
    [
        (7.5, "constant"),
        ("same", "constant"),
        (np.where(CODES, 1.0, np.nan), "constant"),
        (np.nan, "empty"),
        (None, "empty"),
        ("?", "empty"),
        (pd.NaT, "empty"),
        (pd.Categorical([None] * ROWS), "empty"),
        ([1.5, 2.5] + [np.nan] * (ROWS - 2), "nearly empty"),
        (rng.permutation(ROWS) + 100, "identifier"),
        ([f"P{row}" for row in range(ROWS)], "identifier"),
        (DAYS, "date"),
        (DAYS.tz_localize("UTC"), "date"),
        (DAYS.date, "date"),
        (DAYS.to_period("M"), "date"),
        (DAYS.strftime("%d/%m/%Y %H:%M"), "date"),
        (DAYS.strftime("%b %d, %Y"), "date"),
        ([datetime.time(9, row) for row in range(ROWS)], "date"),
        ([f"seen in room {row % 40}" for row in range(ROWS)], "free text"),
    ],
    ids=itertools.count(),
)
def test_untestable_columns_are_left_out_by_name(column, reason, cautions):
    table = as_table(BASE.assign(odd=column)[["x", "odd", "y"]])
    assert table.columns == ("x", "odd", "y") and table.names == ("x", "y")
    assert table.readings["odd"] == f"left out: {reason}"
    assert np.array_equal(table.values, BASE) and not table.has_missing
    (warning,) = cautions
    assert (
        "'odd'" in warning and reason in warning and (warning.kind, warning.columns) == ("left out", ("odd",))
    )


@pytest.mark.parametrize(
    "column",
    [
        CODES,
        CODES * 10.0 - 5,
        CODES.astype(np.uint8),
        CODES.astype(str),
        pd.array(CODES, "Int64"),
        np.array(["a ", " b", "c"])[CODES],
        np.array([b"a", b"b", b"c"])[CODES],
        pd.Categorical.from_codes(CODES, ["low", "mid", "high", "unused"], ordered=True),
        pd.array(np.array(["a", "b", "c"])[CODES], pd.ArrowDtype(pyarrow.string())),
    ],
    ids=itertools.count(),
)
def test_categories_count_from_zero(column):
    table = as_table(BASE.assign(group=column), find_order=False)
    assert table.levels.tolist() == [0, 0, 3] and np.array_equal(table.values[:, 2], CODES)


@pytest.mark.parametrize(
    "column",
    [
        NOISE.astype(object),
        NOISE.astype(str),
        pd.array(NOISE, "Float64"),
        [decimal.Decimal(value) for value in NOISE],
        pd.to_timedelta(NOISE, unit="s"),
    ],
    ids=itertools.count(),
)
def test_measurements_in_any_type(column):
    table = as_table(BASE.assign(z=column))
    assert table.levels.tolist() == [0, 0, 0] and np.allclose(table.values[:, 2], NOISE)


@pytest.mark.parametrize(("scale", "offset"), [(1e-150, 0), (1e150, 0), (1e17, 0), (1, 1e12)])
def test_units_change_no_reading(scale, offset):
    table = as_table(BASE * scale + offset)
    assert table.readings == {"x": "continuous", "y": "continuous"}
    assert np.array_equal(table.values, BASE * scale + offset)


def test_large_integers_keep_their_differences():
    small = np.random.default_rng(1).integers(0, 500, (ROWS, 2))
    assert np.array_equal(as_table(small + 2**62).values, small - small.min(axis=0))


def test_lookalike_labels_are_kept_apart_with_a_warning(cautions):
    table = as_table(BASE.assign(town=np.array(["Leeds", "leeds", "York"])[CODES]))
    assert table.levels[2] == 3 and "'town'" in cautions[0] and "'leeds'" in cautions[0]


def test_ranks_are_not_identifiers():
    assert as_table(BASE.rank()).names == ("x", "y")


@pytest.mark.parametrize(
    "data",
    [
        BASE.to_numpy(),
        BASE.to_numpy().astype(">f8"),
        BASE.to_numpy().tolist(),
        BASE.to_dict("list"),
        BASE.to_dict("records"),
        BASE.to_records(index=False),
        pyarrow.table(BASE),
        BASE.set_axis([0] * ROWS),
        BASE.set_axis(pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), axis=1),
    ],
    ids=itertools.count(),
)
def test_containers(data):
    assert np.array_equal(as_table(data).values, BASE)


def test_masked_cells_are_missing():
    hidden = np.eye(ROWS, 2, dtype=bool)
    table = as_table(np.ma.array(np.where(hidden, np.inf, BASE), mask=hidden))
    assert table.has_missing and np.array_equal(np.isnan(table.values), hidden)


def test_dropping_rows():
    gaps = BASE.assign(x=BASE.x.mask(CODES == 2), group=CODES, flag=CODES == 2, unused=np.nan)
    kept, dropped = as_table(gaps), as_table(gaps, missing="drop")
    assert kept.has_missing and kept.levels.tolist() == [0, 0, 3, 2] and len(kept.values) == ROWS
    assert not dropped.has_missing and dropped.levels.tolist() == [0, 0, 2]
    assert np.array_equal(dropped.values, gaps[["x", "y", "group"]].dropna())
    assert dropped.readings["flag"] == "left out: constant"
    assert all("'x'" in table.notes[-1] and "at random" in table.notes[-1] for table in (kept, dropped))


def test_the_options_overrule_the_rules():
    data = BASE.assign(
        a=CODES, b=CODES[::-1], month=np.arange(ROWS) % 12, word=np.array(["u", "v", "w"])[CODES]
    )
    assert as_table(data).levels.tolist() == [0, 0, 3, 3, 0, 3]
    assert as_table(data, continuous=["a"]).levels.tolist() == [0, 0, 0, 3, 0, 3]
    assert as_table(data, codes_are_categories=False).levels.tolist() == [0, 0, 0, 0, 0, 3]
    chosen = as_table(data, categorical=["a", "month"])
    assert chosen.levels.tolist() == [0, 0, 3, 0, 12, 3]
    assert "not listed as categorical" in chosen.notes[0] and "'b'" in chosen.notes[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (BASE.assign(z=[*NOISE[1:], "oops"]), {}, "'z' should hold numbers but has 'oops'.*row 60"),
        (BASE.assign(z=[*CODES[1:], "two"]), {}, "'z' should hold numbers but has 'two'"),
        (BASE.assign(z=[*NOISE[1:], -np.inf]), {}, "infinite values in 'z'"),
        (BASE.assign(z=[*NOISE[1:].astype(str), "inf"]), {}, "infinite values in 'z'"),
        (BASE.assign(z=NOISE * 1j), {}, "'z' holds complex"),
        (BASE.assign(z=[[1, 2]] * ROWS), {}, "'z' holds lists"),
        (BASE.set_axis(["x", "x"], axis=1), {}, "named 'x'"),
        (BASE[:3], {}, "at least 4 rows"),
        (BASE[[]], {}, "0 columns"),
        (NOISE, {}, "2-D"),
        (None, {}, "2-D"),
        ([[1, 2], [3]], {}, "same number of cells"),
        (BASE, {"missing": "dorp"}, "'drop'"),
        (BASE, {"categorical": "x"}, "list of column names"),
        (BASE, {"categorical": ["xx"]}, "Did you mean 'x'"),
        (BASE, {"categorical": ["x"], "continuous": ["x"]}, "both"),
        (BASE.assign(z=["a", "b"] * 30), {"continuous": ["z"]}, "'z' should hold numbers"),
        (BASE.mask(np.arange(ROWS)[:, None] % 2 == [0, 1]), {"missing": "drop"}, "Only 0 of 60 rows"),
    ],
    ids=itertools.count(),
)
def test_bad_tables_are_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        as_table(data, **options)


def awkward_array(rows, order="C"):
    rng = np.random.default_rng(2)
    array = np.array(rng.normal(size=(rows, 50)), order=order)
    array[:, 0], array[:, 1], array[::10, 2] = 7, rng.choice([10, 20, 50], rows), np.nan
    return array


WRAPPERS = {
    "array": lambda array: array,
    "frame": lambda array: pd.DataFrame(array, copy=False),
    "column by column": lambda array: pd.concat([pd.Series(column.copy()) for column in array.T], axis=1),
    "first two columns swapped": lambda array: pd.DataFrame(array, copy=False)[[1, 0, *range(2, 50)]],
    "reversed": lambda array: pd.DataFrame(array, copy=False).iloc[:, ::-1],
    "mixed": lambda array: pd.DataFrame(array).astype({1: int, 3: np.float32}),
    "with text": lambda array: pd.DataFrame(array).astype({1: str}),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("missing", ["test-wise", "drop"])
def test_the_callers_data_are_never_changed(wrapper, order, missing):
    array = awkward_array(ROWS, order)
    data = WRAPPERS[wrapper](array)
    before = pd.DataFrame(data, copy=True)
    table = as_table(data, missing=missing)
    pd.testing.assert_frame_equal(pd.DataFrame(data), before)
    assert array.flags.writeable and not table.values.flags.writeable
    expected = (before.dropna() if missing == "drop" else before)[list(table.names)].astype(float)
    expected[1] = expected[1].map({10: 0, 20: 1, 50: 2})
    assert np.array_equal(table.values, expected, equal_nan=True)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_at_most_one_copy(wrapper):
    array = awkward_array(200_000 if wrapper == "mixed" else 20_000)  # mixed types go through a fixed buffer
    data = WRAPPERS[wrapper](array)
    tracemalloc.start()
    as_table(data, missing="drop")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * array.nbytes


@pytest.mark.parametrize(
    ("matrix", "rows", "message"),
    [
        ([[1, 0.5], [0.4, 1]], 50, "not symmetric at 'a', 'b'"),
        ([[1, 2], [2, 1]], 50, "beyond 1"),
        ([[1, 0], [0, -1]], 50, "negative variance at 'b'"),
        ([[1, 0], [0, np.nan]], 50, "missing or infinite entries at 'b'"),
        ([[1, 0, 0], [0, 1, 0]], 50, "square"),
        (np.eye(3), 50, "3 variables but 2 names"),
        (np.eye(2), 3, "sample size"),
        (np.eye(2), 50.5, "sample size"),
        (np.eye(2), "50", "sample size"),
    ],
)
def test_bad_covariances_are_refused(matrix, rows, message):
    with pytest.raises(InputError, match=message):
        Covariance(matrix, rows, names=["a", "b"])


def test_a_covariance_in_extreme_units():
    matrix = (BASE * [1e-150, 1e150]).cov()
    assert np.allclose(Covariance(matrix, ROWS).matrix, matrix, rtol=1e-14, atol=0)
