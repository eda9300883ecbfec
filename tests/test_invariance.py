"""What must not change the answer: the order of things, their units, and where the work runs."""

import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import erfc

import dsepcp_nb as dc
from dsepcp_nb.api.problem import METHODS

NAMED_METHODS = [method for method in METHODS if method != "auto"]
DATA = dc.simulate(dc.network("water"), 300, seed=1)  # few rows, so that errors and conflicts abound
SMALL = dc.simulate(dc.network("sachs"), 300, model="gaussian", seed=2)


def outcome(result):
    "The edges with their reasons, and the tests of each phase."
    edges = result.edges[["source", "target", "type", "reason"]]
    return edges.to_numpy().tolist(), result.stats.tests.to_dict(), sorted(result.conflicts)


def shuffled(data, seed):
    return data.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)


def thirds(column):
    return pd.qcut(column, 3, labels=["low", "middle", "high"]).astype(str)


def own_test():
    "A local function, which like one from a notebook cell has to travel to workers by value."

    def by_residuals(x, y, z):
        design = np.column_stack([np.ones(len(x)), z])
        both = np.column_stack([x, y])
        r = np.corrcoef((both - design @ np.linalg.lstsq(design, both)[0]).T)[0, 1]
        return float(erfc(np.sqrt((len(x) - z.shape[1] - 3) / 2) * np.arctanh(abs(r))))

    return by_residuals


@pytest.mark.parametrize("method", NAMED_METHODS)
def test_the_order_of_rows_and_columns(method):
    expected = outcome(dc.discover(DATA, method=method))
    for seed in range(3):
        assert outcome(dc.discover(shuffled(DATA, seed), method=method)) == expected


TABLES = {
    "categorical": (SMALL.apply(thirds), {}),
    "mixed": (SMALL.assign(**{name: thirds(SMALL[name]) for name in SMALL.columns[:4]}), {}),
    "missing": (SMALL.mask(np.random.default_rng(0).random(SMALL.shape) < 0.03), {}),
    "rank": (SMALL, {"test": "rank"}),
    "nonlinear": (SMALL.iloc[:, :7], {"test": "nonlinear"}),
    "function": (SMALL, {"test": own_test()}),
    "non-gaussian": (DATA, {"orient": "non-gaussian"}),
    "copies": (SMALL.assign(twin=SMALL.iloc[:, 0], triplet=SMALL.iloc[:, 0]), {}),
}


@pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_the_order_of_rows_and_columns_in_every_family(kind):
    data, options = TABLES[kind]
    expected = outcome(dc.discover(data, n_jobs=1, **options))
    assert expected[0]
    for seed in range(2):
        assert outcome(dc.discover(shuffled(data, seed), n_jobs=1, **options)) == expected


def test_the_hash_seed():
    script = f"""
import dsepcp_nb as dc
data = dc.simulate(dc.network("water"), 300, seed=1)
names = sorted(data.columns)
knowledge = dc.Knowledge(tiers=[set(names[:9]), set(names[9:20])], required={{(names[0], names[30])}})
for method in {NAMED_METHODS}:
    for known in (None, knowledge):
        result = dc.discover(data, method=method, knowledge=known)
        print(result.edges.to_csv(), result.stats.tests.to_dict(), result.conflicts, list(result.cpdag.edges))
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=Path(__file__).parents[1],
            env={**os.environ, "PYTHONHASHSEED": seed},
        )
        for seed in ("1", "2")
    ]
    assert outputs[0] == outputs[1] and b"directed" in outputs[0]


def assert_same_when_run_with(**running):
    for options in ({}, {"method": "pc"}, {"test": own_test(), "leaf_size": 8}):
        expected = outcome(dc.discover(SMALL, n_jobs=1, **options))
        assert outcome(dc.discover(SMALL, **running, **options)) == expected


def test_threads_on_a_problem_large_enough_to_get_them_unasked():
    data = dc.simulate(dc.random_dag(600), 700)
    for method in ("auto", "pc"):
        outcomes = [outcome(dc.discover(data, method=method, n_jobs=n_jobs)) for n_jobs in (1, None, 3)]
        assert outcomes[0] == outcomes[1] == outcomes[2]


@pytest.mark.parametrize(
    "running",
    [{"n_jobs": 2}, {"n_jobs": 3, "backend": "threads"}, {"n_jobs": 2, "backend": "processes"}],
    ids=str,
)
def test_the_workers(running):
    assert_same_when_run_with(**running)


def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same_when_run_with(backend="dask")
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10


@pytest.mark.parametrize("options", [{}, {"method": "pc"}, {"orient": "non-gaussian"}], ids=str)
def test_scales_and_offsets(options):
    expected = dc.discover(DATA, **options)
    scales = np.logspace(-150, 150, DATA.shape[1]) * np.resize([1, -1], DATA.shape[1])
    for changed in (DATA * scales, DATA * 1e150, DATA * 1e-150, DATA + 1e8):
        assert dc.discover(changed, **options) == expected


@pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_a_frame_is_left_as_it_was(kind):
    data, options = TABLES[kind]
    before = data.copy(deep=True)
    for missing in ("test-wise", "drop"):
        dc.discover(data, missing=missing, n_jobs=1, max_order=1, **options)
    pd.testing.assert_frame_equal(data, before, check_exact=True)


@pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
@pytest.mark.parametrize("order", "CF")
def test_an_array_is_left_as_it_was(order):
    values = np.array(SMALL, order=order)
    values[:, 0], values[:, 1], values[::50, 2] = 7, 5 + 2 * (values[:, 1] > 0), np.nan
    before = values.copy()
    for missing in ("test-wise", "drop"):
        dc.discover(values, missing=missing)
    assert np.array_equal(values, before, equal_nan=True) and values.flags.writeable


@pytest.mark.parametrize("orient", ["cpdag", "non-gaussian"])
@pytest.mark.parametrize("method", NAMED_METHODS)
def test_the_arrows_never_form_a_cycle(method, orient):
    for seed in range(3):
        data = dc.simulate(dc.network("water"), 60, seed=seed)
        edges = dc.discover(data, method=method, orient=orient, alpha=0.4, max_order=1, penalty=0.2).edges
        arrows = edges[edges.type == "directed"]
        assert len(arrows) > 10
        assert nx.is_directed_acyclic_graph(nx.from_pandas_edgelist(arrows, create_using=nx.DiGraph))
