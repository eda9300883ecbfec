"What every built-in CI test promises, whichever table it is given."

import pickle
import re

import numpy as np
import pandas as pd
import pytest

from dsepcp_nb.engine.questions import marginal_batch, neighbour_pools
from dsepcp_nb.engine.search import Search
from dsepcp_nb.engine.test_interface import Codes, disagreements, in_canonical_order
from dsepcp_nb.method.dsep_cp import dsep_cp
from dsepcp_nb.method.pc import pc
from dsepcp_nb.models.catalogue import MODELS, choose_test
from dsepcp_nb.study.simulation import figure_2, simulate
from dsepcp_nb.tables.tables import as_table

NAMES = list(MODELS)
every_test = pytest.mark.parametrize("name", NAMES)
with_and_without_gaps = pytest.mark.parametrize("gaps", [0, 0.05])


def sample(name, gaps=0.0, rows=200):
    table = (
        simulate(figure_2(), rows, model="gaussian", seed=3).sort_index(axis=1).rename(columns="v{}".format)
    )
    graded = {"g-square": 8, "chi-square": 8, "mixed": 3}.get(name, 0)
    for column in table.columns[:graded]:
        table[column] = pd.cut(table[column], [-9, -0.5, 0.6, 9], labels=list("pqr")).astype(object)
    return table.mask(np.random.default_rng(0).random(table.shape) < gaps)


def build(table, name):
    return choose_test(as_table(table), name)


def outcome(test, method=dsep_cp, **options):
    with Search(in_canonical_order(test), **{"n_jobs": 1, **options}) as search:
        return search.named(method(search).edges), sum(search.ledger.tests.values())


def check_search(test, max_order=3, alpha=0.05):
    "Hold the compiled search to the plain one on every pair, and say how many batches were compared."
    n = len(test.names)
    pairs = np.column_stack(np.triu_indices(n, 1))
    batch = marginal_batch(pairs, n, alpha)._replace(pools=neighbour_pools(pairs, np.zeros((n, n))))
    for order in range(max_order + 1):
        assert not len(disagreements(test, batch._replace(order=order)))
    if (in_bulk := test.dependent_pairs(alpha)) is not None:
        assert in_bulk.tolist() == [[x, y] for x, y in pairs.tolist() if test.pvalue(x, y, []) <= alpha]
    return len(pairs) * (max_order + 1)


def some_pvalues(test):
    rng, number = np.random.default_rng(0), test.names.index
    members = ([number(f"v{v + 1}") for v in rng.permutation(8)[: 2 + trial % 4]] for trial in range(20))
    return [test.pvalue(x, y, given) for x, y, *given in members]


@every_test
@with_and_without_gaps
def test_arrangement_labels_and_scale_change_nothing(name, gaps):
    table = sample(name, gaps)
    changed = table.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
    for column, scale in zip(table, np.logspace(-150, 150, 8), strict=True):
        if pd.api.types.is_float_dtype(table[column]):
            changed[column] = (changed[column] + 1e6) * scale
        else:
            changed[column] = changed[column].map({"p": "z", "q": "x", "r": "y"})
    first, second = build(table, name), build(changed, name)
    assert first.label == second.label == name
    np.testing.assert_allclose(some_pvalues(first), some_pvalues(second), rtol=1e-5)
    assert len(set(first.fingerprint().round(8))) == 8
    assert outcome(first) == outcome(second)


@every_test
@with_and_without_gaps
def test_a_reordered_or_pickled_test_is_the_same_test(name, gaps):
    table, order = sample(name, gaps), np.array([3, 7, 0, 5, 1, 6, 2, 4])
    test = build(table, name)
    test.likelihood(), test.association()  # whatever these keep must be reordered too
    twin, fresh = pickle.loads(pickle.dumps(test.reordered(order))), build(table.iloc[:, order], name)
    assert (twin.names, twin.label, twin.notes) == (fresh.names, name, fresh.notes)
    np.testing.assert_allclose(some_pvalues(twin), some_pvalues(fresh), rtol=1e-7)
    np.testing.assert_allclose(twin.fingerprint(), fresh.fingerprint(), atol=1e-7)
    if name != "nonlinear":
        assert check_search(twin, max_order=1) > 0
        for mine, theirs in zip(twin.likelihood(), fresh.likelihood(), strict=True):
            if mine is not None or theirs is not None:
                np.testing.assert_allclose(mine, theirs, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "gaps", "backend"),
    [
        ("g-square", 0.05, "threads"),
        ("mixed", 0, "threads"),
        ("mixed", 0.05, "threads"),
        ("nonlinear", 0, "threads"),
        ("nonlinear", 0.05, "processes"),
    ],
)
def test_back_ends_agree(name, gaps, backend):
    test = build(sample(name, gaps), name)
    assert outcome(test, n_jobs=2, backend=backend) == outcome(test)


@every_test
@with_and_without_gaps
@pytest.mark.parametrize("testable", [0, 1])
def test_a_table_with_nothing_to_test(name, gaps, testable):
    table = sample(name, gaps).iloc[:, :testable].assign(constant=1.5)
    test = in_canonical_order(build(table, name))
    assert test.names == tuple(table)[:testable] and not test.warnings
    test.likelihood()
    assert outcome(test, pc) == (set(), 0)


@every_test
@with_and_without_gaps
def test_the_search_gives_the_plain_answers_even_with_a_copied_column(name, gaps):
    table = sample(name, gaps).iloc[:, :5]
    assert check_search(build(table.assign(again=table["v1"]), name)) > 0


@every_test
@with_and_without_gaps
def test_residuals_are_uncorrelated_with_the_parents_and_keep_the_gaps(name, gaps):
    table = as_table(sample(name, gaps))
    left, (parents,) = MODELS[name].residuals(table, 3, [0, 1]), MODELS[name].blocks(table, [0])
    complete = ~np.isnan(table.values[:, [3, 0, 1]]).any(axis=1)
    assert np.array_equal(~np.isnan(left[:, 0]), complete) and left[complete].std() > 0.1
    np.testing.assert_allclose(left[complete].T @ parents[complete], 0, atol=1e-5)


@every_test
@with_and_without_gaps
def test_a_copy_separates_nothing_from_its_original(name, gaps):
    test = build(sample(name, gaps).assign(again=lambda table: table["v1"]), name)
    assert [test.pvalue(0, y, [8]) for y in range(1, 8)] == [0] * 7
    assert all(test.pvalue(0, 8, [z]) < 1e-6 for z in range(1, 8))


@every_test
def test_too_few_rows_give_neither_an_edge_nor_a_separation(name):
    table = sample(name)
    table.iloc[12:, 7] = np.nan
    table.iloc[:100, 5] = table.iloc[100:, 6] = np.nan
    test = build(table, name)
    assert test.pvalue(5, 6, []) == test.pvalue(0, 7, []) == test.pvalue(0, 1, [7]) == 0
    with Search(test, n_jobs=1) as search:
        edges, untested = search.named(pc(search).edges), search.named(search.untested)
    assert untested == {frozenset(("v6", "v7")), *(frozenset((f"v{v}", "v8")) for v in range(1, 8))}
    assert edges and not edges & untested


@every_test
@pytest.mark.parametrize("rows", [4, 7, 12, 30])
def test_tiny_tables_give_p_values(name, rows):
    assert check_search(build(sample(name, rows=rows).iloc[:, :6], name)) > 0


def test_many_levels_at_high_order():
    codes = np.random.default_rng(0).integers(0, [2, 3, 40, 100, 300, 300], (300, 6))
    assert check_search(choose_test(as_table(codes, categorical=range(6))), max_order=4, alpha=1e-3) > 30


def test_the_mixed_test_refuses_too_many_indicators():
    table = pd.DataFrame({"town": np.arange(24_000) // 2, "size": np.linspace(0, 1, 24_000) ** 2})
    with pytest.raises(ValueError, match="indicator columns.*'town'"):
        choose_test(as_table(table, categorical=["town"]))


def test_recovery_gets_the_complete_rows_of_categories_unless_they_are_few():
    few_gaps, many_gaps = sample("g-square", 0.05), sample("g-square", 0.2)
    complete, every = (build(table, "auto").likelihood() for table in (few_gaps, many_gaps))
    assert isinstance(complete, Codes) and complete.codes.shape == few_gaps.dropna().T.shape
    assert np.array_equal(every.codes < 0, many_gaps.isna().T)


@pytest.mark.parametrize(("network", "least"), [("alarm", 0.96), ("hepar2", 0.75)])
@pytest.mark.parametrize("method", [pc, dsep_cp])
def test_public_categorical_data(outside, network, least, method):
    arcs = re.findall(r"(\S+) --> (\S+)", (outside / f"{network}.graph.txt").read_text())
    found, _ = outcome(build(pd.read_csv(outside / f"{network}.discrete.txt", sep=r"\s+"), "auto"), method)
    assert 2 * len(found & set(map(frozenset, arcs))) / (len(found) + len(arcs)) >= least
