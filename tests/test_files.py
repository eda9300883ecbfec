"read_table: a file as people save it gives the clean table, or a message that names the cause."

import csv
import gzip
import io
import itertools
import pickle
import sys
import unicodedata
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest

from dsepcp_nb.files.table_files import read_table
from dsepcp_nb.graphs.errors import DataWarning, InputError, collecting
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("error")

rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "Größe": rng.normal(0, 2, 30).round(2),
        "income": rng.integers(500, 2_000_000, 30),
        "home town": rng.choice(["Köln", "New York", "None"], 30),
        "cost": rng.normal(3000, 2000, 30).round(2),
    }
)
NUMBERS = CLEAN.drop(columns="home town")
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
HEAD, *LINES = CSV.splitlines(keepends=True)
BODY = "".join(LINES)


def read(content, **options):
    return read_table(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def assert_same(found, expected=CLEAN):
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected, check_dtype=False)


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def rows_of(frame):
    return [list(frame), *frame.astype(object).to_numpy().tolist()]


SAVED = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "decomposed accents": unicodedata.normalize("NFD", CSV),
    "gzip": gzip.compress(CSV.encode()),
    "quoted": CLEAN.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "padded": CSV.replace(",", " , "),
    "bars": CSV.replace(",", "|"),
    "declared separator": "sep=;\n" + CSV.replace(",", ";"),
    "blank rows": "\n\n" + HEAD + "\n" + LINES[0] + "  \n,,,\n" + "".join(LINES[1:]) + ",,,\n,\n\n",
    "title": "Survey of incomes, 2024\n\n" + CSV,
    "padded title": "Survey,,,\n,,,\n" + CSV,
    "year as title": "2024\n" + CSV,
    "title of the table's width": "Incomes, costs, towns, sizes\n\n" + CSV,
    "details": "Exported:,2024-01-05\nRows:,30\n" + CSV,
    "comments": "# made by a script\n" + HEAD + LINES[0] + "# second batch\n" + "".join(LINES[1:]),
    "code fence": "```csv\n" + CSV + "```\n",
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators in the body": HEAD + BODY.replace("\n", ",\n"),
    "trailing separator in the header": HEAD.replace("\n", ",\n") + BODY,
    "margin": "".join("," + line for line in [HEAD, *LINES]),
    "index": CLEAN.to_csv(),
    "index saved twice": "Unnamed: 0" + CLEAN.to_csv(),
    "text index": CLEAN.set_axis([f"case {row}" for row in range(30)]).to_csv(),
    "R row names": CLEAN.to_csv(sep=" ", index_label=False),
    "joined files": HEAD + "".join(LINES[:10]) + HEAD + "".join(LINES[10:]),
    "parquet": CLEAN.to_parquet(),
    "xlsx": workbook(data=rows_of(CLEAN)),
    "xlsx with title": workbook(data=[["Survey"], [], *([None, *row] for row in rows_of(CLEAN))]),
    "xlsx with notes": workbook(notes=[["Read me"], ["Made", "today"]], data=rows_of(CLEAN), spare=[]),
    "xlsx of text": workbook(data=[[str(cell).replace(".", ",") for cell in row] for row in rows_of(CLEAN)]),
    "records": npy(CLEAN.to_records(index=False, column_dtypes={"home town": "U8"})),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_file_gives_the_clean_table(name):
    assert_same(read(SAVED[name]))


@pytest.mark.parametrize("sep", [",", ";", "\t", " "])
@pytest.mark.parametrize("marks", [".", ",", ".,", ",.", ", ", ",\u202f", ".'"])
def test_every_separator_with_every_number_format(sep, marks):
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    spelled = CLEAN.map(lambda cell: cell if isinstance(cell, str) else f"{cell:,}".translate(spelling))
    assert_same(read(spelled.to_csv(sep=sep, index=False)))
    with pytest.warns(DataWarning, match="looks like data"):
        found = read(spelled.to_csv(sep=sep, index=False, header=False))
    assert_same(found, CLEAN.set_axis(range(4), axis=1))


@pytest.mark.parametrize("mark", ["NA", "*", "?", "", " ? ", "n/a"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), ("\t", "."), (";", ",")])
def test_missing_cells(mark, sep, decimal):
    gaps = CLEAN.mask(np.eye(30, 4, dtype=bool) | np.eye(30, 4, -26, dtype=bool)[:, ::-1])
    assert_same(read(gaps.to_csv(sep=sep, decimal=decimal, index=False, na_rep=mark)), gaps)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CSV.encode("cp1252"), {}, "cp1252"),
        (CSV + "\nSource: the census, 2021\n", {}, "Source"),
        (CSV + "Provisional,,,\n", {}, "Provisional"),
        (CSV + "Total,1000,,2000\n", {}, "Total"),
        (workbook(data=[*rows_of(CLEAN), ["Total", 1000, None, 2000]]), {}, "Total"),
        (HEAD + "cm,EUR,,EUR\n" + BODY, {"header": 1}, "Line 2"),
    ],
    ids=["code page", "note", "padded note", "total", "xlsx total", "units"],
)
def test_likely_readings_warn(text, options, message):
    with pytest.warns(DataWarning, match=message):
        assert_same(read(text, **options))


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("a;b\n1.250;3\n980;4\n", "decimal", ",", {"a": [1250, 980], "b": [3, 4]}),
        ("a;b\n1.250;3\n980;4\n", "decimal", ".", {"a": [1.25, 980], "b": [3, 4]}),
        ("a\tb\n1,250\t3\n2,500\t4\n", "decimal", ".", {"a": [1250, 2500], "b": [3, 4]}),
        ("a;b\n1.5;3,5\n2.5;4\n", "decimal", ".", {"a": [1.5, 2.5], "b": ["3,5", "4"]}),
        ("вес,рост\n1,2\n".encode("cp1251"), "encoding", "cp1251", {"вес": [1], "рост": [2]}),
        ("left,right\na,b\n1,5\n2,7\n3,4\n", "header", "2", {"a": [1, 2, 3], "b": [5, 7, 4]}),
        ("0,1\n1,0\n0,1\n", "header", 1, {"0": [1, 0], "1": [0, 1]}),
        ("0,1\n1,0\n0,1\n", "header", "none", {0: [0, 1, 0], 1: [1, 0, 1]}),
        (
            workbook(old=[["a", "b"]] * 5, new=[["a", "b"]] + [[1, 2]] * 4),
            "sheet",
            "new",
            {"a": [1] * 4, "b": [2] * 4},
        ),
    ],
    ids=itertools.count(),
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, option, value, expected):
    with pytest.raises(InputError, match=f"the {option} option"):
        read(text)
    assert read(text, **{option: value}).to_dict("list") == expected


def test_the_separator_hints_at_the_decimal_mark():
    assert read("a,b\n1.250,3\n980,4\n").a.tolist() == [1.25, 980]
    with pytest.warns(DataWarning, match="as a thousands separator"):
        assert read('a,b\n"1,250",3\n980,4\n').a.tolist() == [1250, 980]
    with pytest.warns(DataWarning, match="as a decimal mark"):
        assert read("a;b\n1,250;3\n2,500;4\n").a.tolist() == [1.25, 2.5]


def test_evidence_far_down_the_file():
    assert read("a\tb\n" + "1.250\t3\n" * 1000).a[0] == 1.25
    with pytest.raises(InputError, match="the decimal option"):
        read("a\tb\n" + "1.250\t3\n" * 1000 + "980\t4\n")
    assert read("a;b\n" + "1.250;3\n" * 1000 + "980;0,5\n").iloc[[0, -1]].sum().tolist() == [2230, 3.5]
    assert read("a,b\n" + "0.5,3\n" * 1000 + '1,"1,200"\n').b.iloc[-1] == 1200


def test_a_misplaced_mark_is_never_dropped():
    with pytest.raises(InputError, match="'1,5'"):
        as_table(read("a\tb\n" + "1,200\t3\n" * 5 + "1,5\t4\n", thousands=","))
    with pytest.raises(InputError, match=r"'1\.5'"):
        read("a;b\n" + "1.200,5;3\n" * 1000 + "1.5;4\n")
    assert read("day;b\n01.02.2024;0,5\n02.02.2024;1,5\n").day[0] == "01.02.2024"


@pytest.mark.parametrize(
    "names", [["体重", "身長", "Δt"], ["0", "1", "2"], ["x", "2000", "y"], ["PAR1", "NA", "y"]]
)
def test_unusual_names(names):
    table = NUMBERS.set_axis(names, axis=1)
    assert_same(read(table.to_csv(index=False)), table)


def test_tables_of_labels():
    labels = pd.DataFrame(np.random.default_rng(1).choice(["yes", "no"], (30, 3)), columns=["a", "b", "c"])
    assert_same(read(labels.to_csv(index=False)), labels)
    assert_same(read(labels.to_csv()), labels)
    assert_same(read("Answers, by item, 2024 survey\n\n" + labels.to_csv(index=False)), labels)
    with pytest.warns(DataWarning, match="looks like data"):
        assert read(labels.to_csv(index=False, header=False)).shape == (30, 3)


def test_arrays_as_numpy_saves_them():
    array = np.random.default_rng(2).normal(size=(20, 3)) * [1e-150, 1, 1e150]
    assert np.array_equal(read(npy(array.astype(">f8"))), array)
    np.savetxt(stream := io.BytesIO(), array, header="a b c")
    found = read(stream.getvalue())
    assert list(found) == ["a", "b", "c"] and np.allclose(found, array, rtol=1e-14, atol=0)


def test_aligned_columns():
    assert_same(read(NUMBERS.to_string(index=False)), NUMBERS)
    assert_same(read(NUMBERS.to_string()), NUMBERS)


@pytest.mark.parametrize("sep", ",;\t ")
def test_spaces_inside_cells_do_not_mislead(sep):
    table = pd.DataFrame(
        {"seen at": [f"2024-01-0{day} 10:00" for day in range(1, 9)], "dose": np.arange(8) / 4}
    )
    assert_same(read("Visits this year\n" + table.to_csv(sep=sep, index=False)), table)


def test_a_sparse_first_row_is_kept_without_a_header():
    with pytest.warns(DataWarning, match="looks like data"):
        assert read(",,Köln,\n" + BODY).shape == (31, 4)


def test_a_wide_table():
    wide = pd.DataFrame(np.random.default_rng(3).normal(size=(4, 7500))).add_prefix("x")
    assert_same(read(wide.to_csv(index=False)), wide)


def test_paths_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "données (2).xlsx"  # the content counts, not the suffix
    path.write_text(CSV, encoding="utf-8")
    assert_same(read_table(path))
    for name in ["utf-16", "xlsx", "parquet"]:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED[name])))
        assert_same(read_table("-"))
    for source in tmp_path, tmp_path / "absent.csv":
        with pytest.raises(InputError, match="Cannot read"):
            read_table(source)


@pytest.mark.parametrize(
    "text",
    [
        "164\na b c\n1\n.3 1\n-.2 .5 1",
        "/covariance\r\n164\r\na\tb\tc\r\n1\r\n.3\t1\r\n-.2\t.5\t1\r\n\r\n".encode("utf-16"),
        "164\na\u00a0b c\n1\n0,3 1\n-0,2\u00a00,5 1",
        "164,,\na,b,c\n1,,\n.3,1,\n-.2,.5,1\n",
        "164;;\na;b;c\n1;;\n0,3;1;\n-0,2;0,5;1\n",
        "164\na b c\n1 .3 -.2\n.3 1 .5\n-.2 .5 1\n",
    ],
)
def test_covariance_files(text):
    found = read(text)
    assert (found.rows, found.names) == (164, ("a", "b", "c"))
    assert found.matrix.tolist() == [[1, 0.3, -0.2], [0.3, 1, 0.5], [-0.2, 0.5, 1]]


def zipped():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", CSV)
    return stream.getvalue()


def parquet_with_twin_names():
    pyarrow.parquet.write_table(pyarrow.table([[1], [2]], names=["a", "a"]), stream := io.BytesIO())
    return stream.getvalue()


REFUSED = {
    "empty": ("", "no rows of data"),
    "blank": (" \n,,\n", "no rows of data"),
    "names only": (HEAD, "no rows of data"),
    "empty sheet": (workbook(data=[]), "no rows of data"),
    "twin names": ("a,b,a \n1,2,3\n", "named 'a'"),
    "twin names in xlsx": (workbook(data=[["a", "a"], [1, 2]]), "named 'a'"),
    "twin names in parquet": (parquet_with_twin_names(), "named 'a'"),
    "short row": (HEAD + LINES[0] + "1,2,3\n" + BODY, "Line 3 has 3 cells"),
    "long first row": (HEAD + "1,2,x,4,5\n" + BODY, "Line 2 has 5 cells"),
    "long row far down": (HEAD + BODY * 10 + "1,2,x,4,5\n" + BODY, "Line 302 has 5 cells"),
    "cut off": (CSV + "0.5,12", "Line 32 has 2 cells"),
    "too many names": ("a b c d\n1.5 2 3\n4.5 5 7\n6.5 1 2\n", "Line 1 has 4 names"),
    "too few names": ("a,b,c\n1,5,2,25,3,5\n4,5,5,75,7,25\n", "Line 1 has 3 names"),
    "open quote": (HEAD + LINES[0] + '1,2,"x,4\n' + BODY, "Line 3 opens a quote"),
    "ditto marks": (HEAD + BODY + '1,2,",4\n5,6,",8\n', "runs over several rows"),
    "correlations": (NUMBERS.corr().to_csv(), "needs its sample size"),
    "triangle": (NUMBERS.corr().where(np.tri(3, dtype=bool)).to_csv(), "needs its sample size"),
    "short triangle": ("164\na b c\n1\n.3 1\n", "3 names but 2 rows"),
    "objects": (npy(np.array([[1, None]])), "never loaded"),
    "cube": (npy(np.zeros((2, 2, 2))), "shape"),
    "pickle": (pickle.dumps(CLEAN), "pickle"),
    "json": (CLEAN.to_json(), "JSON"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(100), "Excel"),
    "archive": (zipped(), "Unpack"),
    "binary": (bytes(range(128)), "not text"),
    **{
        f"damaged {name}": (SAVED[name][:200], "(?i)save|copy")
        for name in ["gzip", "xlsx", "parquet", "records"]
    },
}


@pytest.mark.parametrize("name", REFUSED)
def test_bad_files_are_refused(name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [{"sep": "ab"}, {"sep": 1}, {"decimal": ";"}, {"decimal": ",", "thousands": ","}, {"thousands": "x"}]
    + [
        {"header": 0},
        {"header": 99},
        {"header": "first"},
        {"encoding": "klingon"},
        {"encoding": 5},
        {"sheet": 1},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(CSV, **options)


def test_a_mangled_file_never_gives_a_bare_error():
    warnings.simplefilter("ignore", DataWarning)
    rng, outcomes = np.random.default_rng(4), set()
    for _ in range(300):
        text = list(HEAD + "".join(LINES[: rng.integers(1, 7)]))
        for place in rng.integers(len(text), size=rng.integers(1, 8)):
            text[place] = rng.choice([*',;\t "\n.#*a1', ""])
        try:
            as_table(read("".join(text)))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("name", "sep", "continuous", "categorical"),
    [
        ("alarm.discrete", " ", 0, 37),
        ("hepar2.discrete", " ", 0, 70),
        ("water.discrete", " ", 0, 26),
        ("auto-mpg", "\t", 6, 2),
        ("credit-approval", "\t", 6, 10),
        ("residential-building", "\t", 102, 7),
    ],
)
def test_published_tables(outside, name, sep, continuous, categorical):
    frame = read_table(outside / f"{name}.txt")
    assert_same(frame, pd.read_csv(outside / f"{name}.txt", sep=sep, na_values="*"))
    with collecting(quiet=True):  # water has constant columns
        levels = as_table(frame, find_order=False).levels
    assert ((levels == 0).sum(), (levels > 0).sum()) == (continuous, categorical)


def test_a_published_matrix(outside):
    found = read_table(outside / "cites.cov.txt")
    assert found.rows == 164 and found.matrix.shape == (7, 7) and found.matrix[0, 4] < 0


def test_text_in_a_typed_file_is_a_label(tmp_path):
    frame = pd.DataFrame({"region": ["NA", "EU", "?", None] * 10, "sales": np.sqrt(np.arange(40))})
    frame.to_parquet(tmp_path / "parquet")
    frame.to_feather(tmp_path / "feather")
    frame.to_stata(tmp_path / "stata", write_index=False)
    pytest.importorskip("pyreadstat").write_sav(frame.fillna(""), str(tmp_path / "spss"))
    for path in tmp_path.iterdir():
        found = read_table(path)
        assert found.attrs["typed"] and found.region.isna().sum() == 10
        assert as_table(found).readings["region"] == "categorical (3 levels)"
    assert not read(frame.to_csv()).attrs.get("typed")


@pytest.mark.parametrize("labelled", [0, 2, 14])
def test_the_measurement_levels_of_spss_are_believed(tmp_path, labelled):
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({name: rng.integers(1, 15, 300) for name in ("area", "rank")}, dtype=float)
    frame = frame.assign(dose=rng.integers(1, 4, 300), ward=frame.area.astype(str)[::-1].to_numpy())
    frame = frame.assign(name=[f"person {row}" for row in range(300)])
    pytest.importorskip("pyreadstat").write_sav(
        frame,
        str(path := tmp_path / "survey.sav"),
        variable_measure=dict.fromkeys(frame, "nominal") | {"rank": "ordinal", "dose": "scale"},
        variable_value_labels={"area": {code + 1: f"area {code}" for code in range(labelled)}}
        if labelled
        else None,
    )
    kinds = {"area": "categorical", "rank": "ordinal", "dose": "continuous", "ward": "categorical"}
    assert read_table(path).attrs["kinds"] == kinds
    with collecting(quiet=True):
        readings = as_table(read_table(path)).readings
    assert readings["area"] == readings["ward"] == "categorical (14 levels)"
    assert readings["dose"] == "continuous" and readings["name"].startswith("left out")
