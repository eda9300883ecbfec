"""Tables as people really have them, all the way through `discover`."""

import gc
import re
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.problem import METHODS
from dsepcp_nb.engine.regression import correlation_matrix
from dsepcp_nb.method.ci_tests import FisherZ

NAMED_METHODS = [method for method in METHODS if method != "auto"]
ROWS = 400
CLEAN = dc.simulate(dc.network("asia"), ROWS, model="gaussian", seed=1)

pytestmark = pytest.mark.filterwarnings("error")  # a NumPy warning is a NaN on its way to a verdict


def warned(data, pattern, **options):
    "The result, given that a warning matches, points at this file, and is kept."
    with warnings.catch_warnings(record=True, action="always", category=dc.DataWarning) as caught:
        result = dc.discover(data, **options)
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert {warning.filename for warning in caught} == {__file__}
    assert re.search(pattern, result.summary())
    return result


UNTESTABLE = {
    "constant": 3.5,
    "empty": np.nan,
    "identifier": np.arange(ROWS) + 1001,
    "date": pd.date_range("2020-01-01", periods=ROWS),
    "free text": [f"seen by the {number}th nurse" for number in range(ROWS)],
}


@pytest.mark.parametrize("method", NAMED_METHODS)
@pytest.mark.parametrize("kind", UNTESTABLE)
def test_an_untestable_column_is_an_isolated_node(kind, method):
    data = CLEAN.copy()
    data.insert(3, "odd", UNTESTABLE[kind])
    result = warned(data, f"{kind}.*'odd'", method=method)
    assert list(result.skeleton) == list(result.cpdag) == list(data.columns)
    assert set(result.cpdag.edges) == set(dc.discover(CLEAN, method=method).cpdag.edges)
    assert kind in result.readings["odd"] and kind in str(result.explain("odd", "smoke"))


@pytest.mark.parametrize("orient", ["cpdag", "non-gaussian"])
@pytest.mark.parametrize("method", NAMED_METHODS)
@pytest.mark.parametrize("testable", [[], ["smoke"], ["smoke", "lung"]], ids=len)
def test_hardly_any_columns(testable, method, orient, tmp_path):
    result = warned(CLEAN[testable].assign(flat=0), "flat", method=method, orient=orient)
    assert list(result.cpdag) == [*testable, "flat"] and len(result.edges) == (len(testable) == 2)
    assert result.adjacency().shape == (len(testable) + 1,) * 2 and "prepare" in result.stats.index
    result.save(tmp_path / "result.json")
    assert dc.load(tmp_path / "result.json").summary() == result.summary()


@pytest.mark.parametrize("method", NAMED_METHODS)
@pytest.mark.parametrize("odd", [CLEAN.lung, -3 * CLEAN.lung + 7, CLEAN.lung + CLEAN.bronc])
def test_collinear_columns(odd, method, tmp_path):
    result = warned(CLEAN.assign(odd=odd), "'odd'.*collinear", method=method, orient="non-gaussian")
    assert result.skeleton.has_edge("asia", "tub") and result.skeleton.degree["odd"] > 0
    result.save(tmp_path / "result.json")  # which refuses a NaN or an infinity anywhere in the evidence


@pytest.mark.parametrize("method", NAMED_METHODS)
def test_more_columns_than_rows(method):
    dag = dc.random_dag(80)
    result = warned(dc.simulate(dag, 60), "80 columns and only 60 rows", method=method)
    assert dc.compare(result, dag).precision > 0.7


def with_cell(value):
    data = CLEAN.astype({"lung": object} if isinstance(value, str) else {})
    data.loc[17, "lung"] = value
    return data


@pytest.mark.parametrize(
    "data, message",
    [
        (with_cell("oops"), "(?=.*'lung')(?=.*'oops')"),
        (with_cell(np.inf), "infinite.*'lung'"),
        (CLEAN.rename(columns={"tub": "lung"}), "'lung'"),
        (CLEAN.set_axis([*range(7), np.nan], axis=1), "Column 8 is named nan"),
        (dc.CITest(["a", None]), "Column 2 is named None"),
        (CLEAN.head(2), "2 rows"),
        (CLEAN.iloc[:, :0], "0 columns"),
        (CLEAN.lung, "2-D"),
        (np.zeros((9, 9, 9)), "2-D"),
        (None, "DataFrame"),
        ("no such file.csv", "no such file.csv"),
        (dc.network("asia"), "Oracle"),
        (dc.CITest("aab"), "'a'"),
        (dc.CITest("abc"), "needs a method pvalue"),
    ],
)
def test_unusable_data(data, message):
    with pytest.raises(dc.InputError, match=message):
        dc.discover(data)


BAD_OPTIONS = {
    "method": ["dsepcp", None, ["pc"]],
    "test": ["fisherz", None, 3, dc.Oracle(dc.network("asia")), dc.Oracle],
    "alpha": [0, 1, 5, np.nan, "0.05"],
    "max_order": [-1, 1.5, True],
    "leaf_size": [0, 2.5],
    "refine": ["y", None],
    "separators": ["neighbors"],
    "orient": ["dag", True],
    "effort": [0, -1, np.inf],
    "penalty": [0, np.nan],
    "missing": ["impute"],
    "n_jobs": [0, 1.5],
    "backend": ["ray"],
    "progress": ["yes"],
    "seed": [-1, None, 0.5],
}


@pytest.mark.parametrize("option, value", [(k, v) for k, values in BAD_OPTIONS.items() for v in values])
def test_a_bad_option_is_refused_before_the_data_are_opened(option, value):
    with pytest.raises(dc.InputError, match=f"(?i){option[:5]}"):
        dc.discover("no such file.csv", **{option: value})


COVARIANCE, ORACLE = dc.Covariance(CLEAN.cov(), ROWS), dc.Oracle(dc.network("asia"))


@pytest.mark.parametrize(
    "data, options, message",
    [
        (COVARIANCE, {"orient": "non-gaussian"}, "needs rows"),
        (CLEAN.assign(smoke=CLEAN.smoke > 0), {"orient": "non-gaussian"}, "'smoke' are categorical"),
        (COVARIANCE, {"test": "rank"}, "covariance"),
        (COVARIANCE, {"categorical": ["smoke"]}, "columns of a table"),
        (ORACLE, {"test": "fisher-z"}, "already a test"),
        (ORACLE, {"method": "dsep-cp+"}, "score.*'dsep-cp'"),
        (CLEAN, {"categorical": ["smok"]}, "Did you mean 'smoke'"),
        (CLEAN, {"test": lambda x, y, z: np.nan}, "returned nan"),
        (CLEAN, {"method": lambda search: None}, "Step or a Skeleton"),
        (CLEAN, {"method": lambda search: dc.dsep_cp(search)._replace(edges=[[0, 8]])}, "from 0 to 7"),
    ],
)
def test_options_that_do_not_suit_the_data(data, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.discover(data, **options)


def test_a_table_on_its_side_is_refused_for_its_size():
    wide = np.random.default_rng(0).random((8, 600_000))
    with pytest.raises(
        dc.InputError, match=r"600,000 variables need about [\d,.]+ GB .* limit is [\d,.]+ GB"
    ):
        dc.discover(wide)


def test_a_continuous_test_reads_codes_as_quantities():
    data = CLEAN.assign(smoke=pd.qcut(CLEAN.smoke, 4, labels=False))
    assert dc.discover(data).readings["smoke"] == "ordered (4 levels)"
    assert dc.discover(data, test="fisher-z").readings["smoke"] == "continuous"


@pytest.mark.parametrize("method", ["auto", "pc"])
@pytest.mark.parametrize("missing, words", [("test-wise", "Each test uses"), ("drop", "dropped")])
def test_missing_cells_are_reported(missing, words, method):
    data = dc.simulate(dc.network("asia"), 3000, model="gaussian", seed=1)
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    result = dc.discover(data, missing=missing, method=method)
    assert words in result.summary() and "completely at random" in result.summary()
    assert dc.compare(result, dc.network("asia")).f1 > 0.85
    if missing == "drop":
        assert result == dc.discover(data.dropna(), method=method)


def test_columns_that_are_never_seen_together_are_listed_as_untested():
    first_half = np.arange(ROWS) < ROWS // 2
    data = pd.DataFrame({"a": CLEAN.asia.where(first_half), "b": CLEAN.smoke.where(~first_half)})
    result = warned(data, "could not be tested")
    assert result.edges.empty and len(result.untested) == 1


def test_a_messy_file_gives_the_clean_graph_and_keeps_its_warnings(tmp_path):
    data = CLEAN.rename(columns={"smoke": "fumée"})
    text = "Survey of 2020\r\n\r\n" + data.to_csv(sep=";", decimal=",", lineterminator="\r\n")
    (tmp_path / "survey.csv").write_bytes(text.encode("cp1252"))
    assert warned(tmp_path / "survey.csv", "Warning: ") == dc.discover(data)


def test_a_result_lets_go_of_the_data_and_the_test():
    values = dc.simulate(dc.random_dag(520), 600).to_numpy().copy()
    test = FisherZ(correlation_matrix(values), 600, range(520))
    results = [dc.discover(values, orient="non-gaussian"), dc.discover(test, method="pc")]
    watched = [weakref.ref(held) for held in (values, test, test.correlation)]
    del values, test
    gc.collect()
    assert [reference() for reference in watched] == [None] * 3
    assert all(result.record.correlation is None for result in results)


def test_a_test_of_your_own_keeps_its_score():
    class Wrapped(dc.CITest):
        def __init__(self, inner):
            super().__init__(inner.names)
            self.inner = inner

        def pvalue(self, x, y, given):
            return self.inner.pvalue(x, y, given)

        def likelihood(self):
            return self.inner.likelihood()

    result = dc.discover(Wrapped(FisherZ(CLEAN.corr().to_numpy(), ROWS, CLEAN.columns)), n_jobs=1)
    assert result.method == "dsep-cp+" and result == dc.discover(CLEAN)


def test_mixed_columns_with_tiers(outside):
    knowledge = dc.Knowledge.read(outside / "auto-mpg.knowledge.txt")
    with pytest.warns(dc.DataWarning) as caught:  # the cars are listed by year
        result = dc.discover(outside / "auto-mpg.txt", knowledge=outside / "auto-mpg.knowledge.txt")
    assert any("rows are not independent" in str(warning.message) for warning in caught)
    tier = {name: number for number, names in enumerate(knowledge.tiers) for name in names}
    assert result.cpdag.has_edge("weight", "mpg")
    assert all(tier[x] <= tier[y] for x, y in result.cpdag.edges if x in tier and y in tier)


def test_text_categories_with_missing_cells(outside):
    with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
        result = dc.discover(outside / "credit-approval.txt")
    assert len(result.cpdag) == 16 and len(result.edges) >= 5 and "Missing cells: 67," in result.summary()


@pytest.mark.parametrize("test", ["auto", "fisher-z"])
def test_a_singular_matrix(outside, test):
    result = warned(outside / "residential-building.txt", "collinear", test=test)
    assert len(result.cpdag) == 109 and 50 < len(result.edges) < 400
    assert result.method == "dsep-cp" and "Recovery was left out" in result.summary()


def test_a_covariance_file(outside):
    result = dc.discover(outside / "cites.cov.txt")
    assert result.test == "fisher-z" and result.skeleton.has_edge("PUBS", "CITES")


@pytest.mark.parametrize("name, least", [("alarm", 0.96), ("hepar2", 0.80)])
def test_categorical_benchmarks(outside, name, least):
    result = dc.discover(outside / f"{name}.discrete.txt")
    assert dc.compare(result, dc.read_graph(outside / f"{name}.graph.txt")).f1 >= least


def test_constant_columns_in_a_real_file(outside):
    result = warned(outside / "water.discrete.txt", "constant")
    constant = [name for name, reading in result.readings.items() if "constant" in reading]
    assert len(constant) == 6 and not result.skeleton.edges(constant)
