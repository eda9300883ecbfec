"Frames are read as their files are; missing codes; Stata, SPSS and Feather."

import io
import sys

import numpy as np
import pandas as pd
import pyarrow
import pytest

import dsepcp_nb as dc
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 200
rng = np.random.default_rng(0)
CLEAN = pd.DataFrame({"a": rng.normal(50, 9, ROWS).round(1), "b": rng.integers(200, 9000, ROWS)})
CLEAN["c"] = (CLEAN.a / 10 + rng.normal(size=ROWS)).round(2)
SHOPS = CLEAN.assign(shop=[f"s{row}" for row in range(ROWS)])[["shop", "a", "b", "c"]]
RATING, SOME = rng.integers(1, 6, ROWS), rng.random(ROWS) < 0.05


def read(content, **options):
    return dc.read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def with_warnings(data):
    with collecting(quiet=True) as cautions:
        return as_table(data), cautions


TEXT = SHOPS.to_csv(index=False)
MESSY = {
    "percent": (CLEAN.assign(a=CLEAN.a.map("{}%".format)).to_csv(index=False), None),
    "thousands": (CLEAN.assign(b=CLEAN.b.map("${:,.2f}".format)).to_csv(index=False), None),
    "commas": (CLEAN.to_csv(index=False, decimal=","), None),
    "blank rows": (TEXT + ",,,\n,,,\n", None),
    "total": (TEXT + "Total,1,2,3\nMean,4,5,6\n", "'Total', 'Mean'"),
    "note": (CLEAN.to_csv(index=False) + "Source: the till,,\n", "Source"),
    "bare total": (pd.concat([CLEAN, CLEAN.sum().to_frame().T]).to_csv(index=False), "row 201"),
    "total on top": (pd.concat([CLEAN.sum().to_frame().T, CLEAN]).to_csv(index=False), "row 1 "),
    "joined": (SHOPS[:50].to_csv(index=False) + SHOPS[50:].to_csv(index=False), None),
}


@pytest.mark.parametrize("name", MESSY)
def test_a_frame_is_read_as_its_file_is(name):
    text, said = MESSY[name]
    frame = pd.read_csv(io.StringIO(text))
    before = frame.copy()
    with collecting(quiet=True) as of_file:
        from_file = as_table(read(text))
    from_frame, of_frame = with_warnings(frame)
    assert np.allclose(from_frame.values, CLEAN) and np.allclose(from_file.values, CLEAN)
    assert set(of_frame) == set(of_file)
    totals = [caution for caution in of_frame if caution.kind == "totals"]
    assert len(totals) == bool(said) and (not said or said in totals[0])
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


def test_a_total_in_the_index():
    frame = CLEAN.astype(float)
    frame.loc["Mean"] = frame.mean()
    table, cautions = with_warnings(frame)
    assert np.array_equal(table.values, CLEAN) and "'Mean'" in cautions[0]


def test_a_doubtful_mark_in_a_frame_points_to_read_table():
    table, cautions = with_warnings(CLEAN.assign(b=CLEAN.b.map("{:,}".format)))
    assert np.array_equal(table.values, CLEAN) and "read_table" in cautions[0]
    with pytest.raises(dc.InputError, match="both decimal points.*read_table"):
        as_table(pd.DataFrame({"a": ["1.5", "2.25"] * 5, "b": ["1,5", "2,25"] * 5}))


def test_cells_that_the_user_kept_as_text_stay_text():
    text = "dose;answers\n" + "1.5;1,3\n2.5;2,3\n0.5;1,2\n" * 10
    assert as_table(read(text, decimal=".")).levels.tolist() == [0, 3]
    frame = pd.read_csv(io.StringIO(text), sep=";", dtype=str)
    assert as_table(frame, categorical=["answers"]).levels.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("column", "na_values"),
    [
        (np.where(SOME, -999, CLEAN.a), -999),
        (np.where(SOME, -999, CLEAN.a), ["-999", "other"]),
        (np.where(SOME, -99.9, CLEAN.a).astype(np.float32), [-99.9]),
        (pd.array(np.where(SOME, 99, RATING), "Int32"), {"z": [99]}),
        (np.where(SOME, " refused ", CLEAN.a.map("{}%".format)), "refused"),
        (np.where(SOME, "-999.0", CLEAN.a.astype(str)), np.array([-999])),
        (pd.Categorical(np.where(SOME, "unknown", np.array(["u", "v"])[RATING % 2])), {"z": "unknown"}),
    ],
)
def test_na_values_in_frames_and_files(column, na_values):
    frame = CLEAN.assign(z=column)
    before = frame.copy()
    files = [read(saved, na_values=na_values) for saved in (frame.to_csv(index=False), frame.to_parquet())]
    for table in as_table(frame, na_values=na_values), *map(as_table, files):
        assert np.array_equal(np.isnan(table.values[:, 3]), SOME)
    pd.testing.assert_frame_equal(frame, before)


def test_na_values_by_column_leave_the_others_alone():
    found = read("age;pain\n99;99\n30;2,5\n", na_values={"pain": 99})
    assert found.age.tolist() == [99, 30] and found.pain.isna().tolist() == [True, False]
    for bad, message in ({"pian": 99}, "Did you mean 'pain'"), ([[99]], "numbers and words"):
        with pytest.raises(dc.InputError, match=message):
            as_table(pd.concat([found] * 3), na_values=bad)


@pytest.mark.parametrize(
    ("values", "code"),
    [(CLEAN.a, -999), (CLEAN.a, 9999), (CLEAN.a, -1), (CLEAN.b, 99999), (CLEAN.c, 99.9)]
    + [(RATING, code) for code in (99, 9, -9, -1, 88)]
    + [(RATING % 2, 99), (CLEAN.a.astype(np.float32), -999.9)],
)
def test_a_plain_code_is_named(values, code):
    (warning,) = with_warnings(CLEAN.assign(z=np.where(SOME, code, values)))[1]
    assert f"na_values=[{code}]" in warning and "'z'" in warning and "'a'" not in warning


@pytest.mark.parametrize(
    "values",
    [
        np.minimum(rng.integers(60, 120, ROWS), 99),
        np.clip(rng.normal(size=ROWS), -1, 9),
        RATING - 2,
        RATING % 2 * 2 - 1,
        RATING % 2 * 99,
        np.array([0, 1, 3, 9, 0, 1])[RATING],
        np.array([0, 9.99, 19.99, 29.99, 49.99, 99.99])[RATING],
        np.array([0, 77, 88, 99, 66, 55])[RATING],
    ],
)
def test_honest_values_raise_no_alarm(values):
    assert with_warnings(CLEAN.assign(z=values))[1] == []


def test_public_tables_raise_no_alarm(outside):
    for name in "auto-mpg.txt", "credit-approval.txt", "residential-building.txt", "web-server.csv":
        assert not any("na_values" in said for said in with_warnings(dc.read_table(outside / name))[1])


def test_feather_and_arrow_streams():
    frame = CLEAN.assign(level=pd.Categorical.from_codes(RATING - 1, list("vwzyx"), ordered=True))
    frame.to_feather(file := io.BytesIO())
    table = pyarrow.Table.from_pandas(frame)
    with pyarrow.ipc.new_stream(stream := io.BytesIO(), table.schema) as writer:
        writer.write(table)
    for saved in file, stream:
        pd.testing.assert_frame_equal(read(saved.getvalue()), frame)


WORDS = dict(enumerate(["awful", "weak", "so-so", "nice", "great"], start=1))
REGIONS = dict(enumerate(["north", "east", "south", "west", "centre"], start=1))
SURVEY = pd.DataFrame({"mood": RATING, "region": rng.integers(1, 6, ROWS), "ends": RATING[::-1]}, dtype=float)
SURVEY["pay"] = (
    SURVEY.mood + np.array([0, 2, -2, 3, -3, 1])[SURVEY.region.astype(int)] + rng.normal(size=ROWS)
)
SURVEY["joy"] = SURVEY.mood + rng.normal(size=ROWS)
LABELS = {"mood": WORDS, "region": REGIONS, "ends": {1: "not at all", 5: "very"}}


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(version):
    SURVEY.to_stata(file := io.BytesIO(), write_index=False, value_labels=LABELS, version=version)
    frame = read(file.getvalue())
    assert frame.mood.tolist() == SURVEY.mood.map(WORDS).tolist() and frame.ends.equals(SURVEY.ends)
    table = as_table(frame)
    assert table.readings["mood"] == "ordered (5 levels)" and np.array_equal(table.values[:, 0], RATING - 1)
    assert table.readings["region"] == "categorical (5 levels)"
    for mark in 5, "great":
        assert read(file.getvalue(), na_values={"mood": mark}).mood.isna().tolist() == list(RATING == 5)
    (warning,) = with_warnings(pd.read_stata(io.BytesIO(file.getvalue())).drop(columns="ends"))[1]
    assert "do not follow the order: 'region'." in warning


def test_statas_own_missing_values(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"x": [1.5, "a", 2.5, "b"], "y": [1.0, 2, 3, 4]})
    pyreadstat.write_dta(frame, str(tmp_path / "t.dta"), missing_user_values={"x": ["a", "b"]})
    assert dc.read_table(tmp_path / "t.dta").x.isna().tolist() == [False, True, False, True]


@pytest.mark.parametrize("compress", [False, True])
def test_spss(tmp_path, monkeypatch, compress):
    pytest.importorskip("pyreadstat").write_sav(
        SURVEY.assign(mood=SURVEY.mood.mask(SOME, 99)),
        str(path := tmp_path / "survey.sav"),
        compress=compress,
        variable_value_labels={**LABELS, "mood": {**WORDS, 99: "refused"}},
        missing_ranges={"mood": [{"lo": 90, "hi": 99}]},
        variable_measure={"mood": "ordinal", "region": "nominal", "ends": "ordinal", "pay": "scale"},
    )
    frame = dc.read_table(path)
    assert list(frame.mood.cat.categories) == list(WORDS.values()) and frame.mood.isna().tolist() == list(
        SOME
    )
    table = as_table(frame)
    assert table.ordered.tolist() == [True, False, True, False, False] and table.levels[1] == 5
    with pytest.raises(dc.InputError, match="cannot be read as SPSS"):
        read(path.read_bytes()[:300])
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(dc.InputError, match=r"dsepcp_nb\[spss\]"):
        dc.read_table(path)


@pytest.mark.parametrize(
    ("start", "form"),
    [(b"<stata_dta>", "Stata"), (b"ARROW1", "Feather"), (b"RDX3\n", "R data"), (b"\x89HDF", "HDF5")],
)
def test_a_damaged_or_foreign_file_is_named(start, form):
    with pytest.raises(dc.InputError, match=form):
        read(start + bytes(range(256)))
