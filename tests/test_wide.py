"""Very wide tables: no matrix, a level that follows the width, and one answer on any workers."""

import numpy as np
import pytest

import dsepcp_nb as dc
from dsepcp_nb.engine.search import Separations
from dsepcp_nb.models.linear import alpha_for

pytestmark = pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
DAG = dc.random_dag(3100, seed=0)
DATA = dc.simulate(DAG, 600)


@pytest.fixture(scope="module")
def result():
    return dc.discover(DATA, n_jobs=1)


def test_the_default_is_accurate_and_holds_no_matrix(result, monkeypatch, tmp_path):
    assert (
        result.settings["alpha"] == 2e-4 and result.test == "fisher-z" and dc.compare(result, DAG).f1 > 0.96
    )
    assert result.edges["strength"].notna().all()
    monkeypatch.setattr("dsepcp_nb.models.linear.correlation_matrix", None)
    assert dc.discover(DATA.iloc[::-1, ::-1], n_jobs=2) == result
    result.save(tmp_path / "result.json")
    assert dc.load(tmp_path / "result.json") == result


@pytest.mark.parametrize("backend", ["processes", "dask"])
def test_any_back_end_gives_the_same_graph(result, backend):
    assert dc.discover(DATA, test="fisher-z", n_jobs=2, backend=backend) == result


def test_the_tests_agree_with_the_stored_matrix(monkeypatch):
    unstored = dc.discover(DATA, method="pc", alpha=1e-4)
    monkeypatch.setattr("dsepcp_nb.models.linear.is_wide", lambda *_: False)
    assert dc.compare(unstored, dc.discover(DATA, method="pc", alpha=1e-4)).f1 > 0.998


def test_a_named_method_or_level_keeps_its_meaning():
    part = DATA.iloc[:200, :2000]
    loose = dc.discover(part, method="pc", max_order=1, test="fisher-z")
    assert loose.settings["alpha"] == 0.05 and "too loose" in loose.summary()
    assert dc.discover(DATA.iloc[:, :600], alpha=0.05, test="fisher-z", effort=0.01).settings["alpha"] == 0.05
    assert [alpha_for(n) for n in (2, 500)] == [0.05, 0.05]


def test_the_sparse_record_agrees_with_the_matrix():
    random, records = np.random.default_rng(0), (Separations(300), Separations(30_000))
    for size in 1, 5, 400, 3000:
        pairs = np.unique(np.sort(random.integers(300, size=(size, 2)), axis=1), axis=0)
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        for record in records:
            record.add("pc", pairs, pairs[:, :1], pairs[:, 1] / 300)
    every = np.column_stack(np.triu_indices(300, 1))
    assert np.array_equal(*(record.find(every)[1] for record in records))
