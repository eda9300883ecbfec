"""`Discovery` in the hands of scikit-learn, and beside pgmpy."""

import inspect
import pickle
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks, estimator_html_repr
from sklearn.utils.validation import check_is_fitted

import dsepcp_nb as dc
from dsepcp_nb.study.series import simulate_series

DAG = nx.DiGraph(["ac", "bc", "cd", "ae"])
DATA = dc.simulate(DAG, 2000, model="gaussian")


def test_the_options_are_those_of_discover():
    options = list(inspect.signature(dc.discover).parameters)[1:]
    assert list(dc.Discovery().get_params()) == list(inspect.signature(dc.Discovery).parameters) == options
    with pytest.raises(TypeError, match="Did you mean 'alpha'"):
        dc.Discovery(alhpa=0.1)
    with pytest.raises(ValueError, match="Did you mean 'alpha'"):
        dc.Discovery().set_params(alhpa=0.1)
    unchecked = dc.Discovery(alpha=7)
    with pytest.raises(dc.InputError, match="alpha"):
        unchecked.fit(DATA)


def test_a_clone_has_the_options_and_not_the_fit_and_a_pickle_has_both():
    model = dc.Discovery(alpha=0.01, knowledge=dc.Knowledge(required=[("a", "e")])).fit(DATA)
    check_is_fitted(model)
    with pytest.raises(NotFittedError):
        check_is_fitted(clone(model))
    assert repr(clone(model)) == repr(model) and repr(model).startswith("Discovery(alpha=0.01, knowledge=")
    assert clone(model).fit(DATA).result_ == pickle.loads(pickle.dumps(model)).result_ == model.result_
    assert set(model.causal_graph_.edges) == set(DAG.edges)


def test_names_are_kept_only_while_the_table_has_them():
    model = dc.Discovery().fit(DATA)
    assert list(model.feature_names_in_) == list(DATA) and model.feature_names_in_.dtype == object
    assert model.fit(DATA.to_numpy()[:, :4]).n_features_in_ == 4 and not hasattr(model, "feature_names_in_")


PANEL = DATA.assign(a=DATA.a.mask(DATA.index % 50 == 0, -999), day=DATA.index % 500, site=DATA.index // 500)


@pytest.mark.parametrize(
    "options",
    [{}, {"hidden": True}, {"lags": 2}, {"lags": 1, "time": "day"}, {"time": "day", "hidden": True}],
    ids=str,
)
@pytest.mark.parametrize("index", [[], ["site"]], ids=["columns", "index"])
@pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
def test_it_describes_the_table_that_it_was_given(options, index):
    table, options = (
        PANEL.set_index(index) if index else PANEL,
        {"groups": "site", "na_values": -999, **options},
    )
    model = clone(dc.Discovery(**options)).fit(table)
    assert model.result_ == dc.discover(table, **options) == pickle.loads(pickle.dumps(model)).result_
    assert list(model.feature_names_in_) == list(table) and model.n_features_in_ == table.shape[1]
    nodes = [name for name in table if name not in options.values()]
    matrix, graph = model.adjacency_matrix_, model.causal_graph_
    assert list(graph) == list(matrix.index) == list(matrix.columns) == nodes
    arcs = {(a, b) for a in nodes for b in nodes if matrix.loc[a, b]}
    assert arcs == set((graph.to_undirected().to_directed() if "hidden" in options else graph).edges)


def test_the_matrix_holds_marks_and_feedback():
    marks = dc.Discovery(hidden=True).fit(DATA).adjacency_matrix_
    assert [marks.loc[a, b] for a, b in ("ac", "ca", "cd", "dc")] == [2, 1, 2, 3]
    series = simulate_series([("x", "y", 1), ("y", "x", 2), ("y", "z", 1)], 2000)
    assert dc.Discovery(lags=2).fit(series).adjacency_matrix_.values.tolist() == [
        [0, 1, 0],
        [1, 0, 1],
        [0, 0, 0],
    ]


@pytest.mark.parametrize(
    "check",
    [
        "estimator_cloneable",
        "estimator_repr",
        "valid_tag_types",
        "get_params_invariance",
        "set_params",
        "fit_idempotent",
        "estimators_fit_returns_self",
        "estimators_overwrite_params",
        "dont_overwrite_parameters",
        "estimators_pickle",
        "fit_check_is_fitted",
        "n_features_in",
        "pipeline_consistency",
        "fit_score_takes_y",
    ],
)
@pytest.mark.filterwarnings("ignore::dsepcp_nb.DataWarning")
def test_scikit_learns_own_checks(check):
    getattr(estimator_checks, f"check_{check}")("Discovery", dc.Discovery())


def test_it_ends_a_pipeline_and_can_be_tuned():
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), dc.Discovery())
    assert pipeline.fit(DATA)[-1].result_ == dc.discover(DATA) and "Discovery" in estimator_html_repr(
        pipeline
    )

    def score(fitted, rows):
        return dc.compare(fitted[-1].causal_graph_, DAG).f1

    search = GridSearchCV(pipeline, {"discovery__penalty": [500, 1]}, scoring=score, cv=2).fit(DATA)
    assert search.best_params_ == {"discovery__penalty": 1}


def test_the_graph_and_the_matrix_mean_what_they_do_in_pgmpy():
    from pgmpy.causal_discovery import PC

    theirs = PC(ci_test="pearsonr", return_type="pdag", show_progress=False, n_jobs=1).fit(DATA)
    ours = dc.Discovery().fit(DATA)
    assert set(ours.causal_graph_.edges) == set(theirs.causal_graph_.edges) == {*DAG.edges, ("e", "a")}
    pd.testing.assert_frame_equal(ours.adjacency_matrix_, theirs.adjacency_matrix_, check_like=True)


def test_neither_library_is_needed():
    script = """
import sys, numpy, dsepcp_nb as dc
sys.modules.update(sklearn=None, pgmpy=None)
print(dc.Discovery(method="pc").fit(numpy.random.default_rng(0).random((50, 3))).n_features_in_)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "3\n"
