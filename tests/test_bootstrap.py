"The bootstrap counts what `discover` finds, wherever it runs."

import importlib
import threading
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.api.discover import discover_like

module = importlib.import_module("dsepcp_nb.api.bootstrap")
QUICK = {"replicates": 8, "method": "pc"}


@pytest.fixture(scope="module")
def data():
    return dc.simulate(dc.network("asia"), 120, model="gaussian")


@pytest.mark.parametrize("resample", ["halves", "replacement"])
def test_frequencies_equal_a_plain_loop(data, resample):
    counted = dc.bootstrap(data, **QUICK, resample=resample, alpha=0.2, seed=5)
    samples = [data.iloc[module._rows_of(number, len(data), resample, 5)] for number in range(8)]
    arcs = np.array([dc.discover(sample, method="pc", alpha=0.2).adjacency() for sample in samples], bool)
    reverse = arcs.transpose(0, 2, 1)
    assert np.array_equal(counted.adjacencies, (arcs | reverse).mean(axis=0))
    assert np.array_equal(counted.directions, (arcs & ~reverse).mean(axis=0))
    edges = counted.edges
    assert np.allclose(edges["frequency"], edges[["forward", "backward", "undirected"]].sum(axis=1))
    assert edges["frequency"].between(0.1, 0.9).any()


@pytest.mark.parametrize("backend", ["threads", "processes", "dask"])
def test_workers_and_column_order_change_nothing(data, backend):
    if backend == "dask":
        pytest.importorskip("distributed")
    expected = dc.bootstrap(data, **QUICK).edges
    assert dc.bootstrap(data.iloc[:, ::-1], **QUICK, backend=backend, n_jobs=2).edges.equals(expected)
    assert not dc.bootstrap(data, **QUICK, seed=1).edges.equals(expected)


def test_the_default_uses_processes_only_for_long_work_that_can_be_sent(data):
    resampling = module._resampling(data, dc.discover(data, method="pc"), {}, "halves", 0)
    assert not module._worth_processes(resampling, 0.5) and module._worth_processes(resampling, 60)
    assert not module._worth_processes(resampling._replace(options={"test": threading.Lock()}), 60)


def test_every_replicate_reads_the_columns_alike(data, monkeypatch):
    def spy(*arguments, **options):
        results.append(discover_like(*arguments, **options))
        return results[-1]

    results = []
    score = np.random.default_rng(0).integers(3, size=len(data))
    score[:12] = np.arange(3, 15)  # Too many levels for a category, but not in half of the rows.
    monkeypatch.setattr(module, "discover_like", spy)
    results.append(dc.bootstrap(data.assign(score=score), **QUICK).result)
    assert len(results) == 9
    assert len({(result.test, result.readings["score"].split()[0]) for result in results}) == 1


def test_knowledge_holds_and_each_warning_comes_once(data):
    table = data.assign(flat=1.0, rare=[0.5] + [0.0] * (len(data) - 1))
    known = dc.Knowledge(required=[("xray", "asia"), ("rare", "smoke")], tiers=[["flat", "dysp"], ["bronc"]])
    with pytest.warns(dc.DataWarning) as caught:
        counted = dc.bootstrap(table, **QUICK, knowledge=known, backend="threads", n_jobs=2)
    assert len(caught) == 2 and "'flat'" in str(caught[0].message) and "'rare'" in str(caught[1].message)
    assert counted.directions.loc["xray", "asia"] == 1 and counted.directions.loc["bronc", "dysp"] == 0
    assert set(counted.consensus(1)) == set(table) and counted.consensus(1).has_edge("xray", "asia")


def test_the_consensus_has_no_directed_cycle():
    random = np.random.default_rng(0)
    for seed in range(50):
        pairs = nx.tournament.random_tournament(7, seed=seed).edges
        tally = Counter()
        for a, b in pairs:
            tally.update({(a, b, "-->"): int(random.integers(3, 9)), (b, a, "-->"): 2, (a, b, "---"): 1})
        votes = module._edge_shares(tuple(range(7)), tally, 11)
        graph = module._consensus(range(7), votes)
        arrows = nx.DiGraph([(a, b) for a, b in graph.edges if not graph.has_edge(b, a)])
        assert nx.is_directed_acyclic_graph(arrows) and len(graph.to_undirected().edges) == 21


def test_files_arrays_awkward_names_and_no_edges(data, tmp_path):
    data.rename(columns={"tub": "<b>"}).to_csv(tmp_path / "data.csv", index=False)
    page = dc.bootstrap(tmp_path / "data.csv", **QUICK)._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert list(dc.bootstrap(data.to_numpy(), **QUICK).adjacencies) == list(range(8))
    alone = dc.bootstrap(data[["tub"]], **QUICK)
    assert alone.edges.empty and list(alone.consensus()) == ["tub"] and "0 edges" in alone._repr_html_()


def test_mistakes(data):
    for arguments, message in [
        ({"data": dc.Covariance(data.cov(), len(data))}, "covariance matrix has none"),
        ({"data": data, "replicates": 0}, "replicates"),
        ({"data": data, "resample": "half"}, "Did you mean 'halves'"),
        ({"data": data.iloc[:7, :2], "method": "pc"}, "7 rows"),
        ({"data": pd.DataFrame()}, "0 rows"),
    ]:
        with pytest.raises(dc.InputError, match=message):
            dc.bootstrap(**arguments)
    with pytest.raises(dc.InputError, match="threshold"):
        dc.bootstrap(data, **QUICK).consensus(50)


@pytest.mark.parametrize("missing", ["test-wise", "drop"])
def test_labels_gaps_and_an_identifier(data, missing):
    table = data[["smoke", "lung"]].assign(
        bronc=np.where(data["bronc"] > 0, "yes", "no"), id=range(len(data))
    )
    table.loc[::10, "lung"] = np.nan
    with pytest.warns(dc.DataWarning, match="identifier") as caught:
        counted = dc.bootstrap(table, **QUICK, missing=missing)
    assert len(caught) == 1 and counted.result.test == "mixed"
    assert counted.adjacencies.loc["smoke", "lung"] > 0.5 and not counted.adjacencies["id"].any()
