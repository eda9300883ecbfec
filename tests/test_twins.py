"""Each compiled twin mirrors the plain code as it stands, and gives way to any other code."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.engine.test_interface import obeyed, stamp
from dsepcp_nb.method.ci_tests import FisherZ
from dsepcp_nb.models.catalogue import choose_test
from dsepcp_nb.models.own_tests import check_search
from dsepcp_nb.tables.tables import as_table

NUMBERS = dc.simulate(dc.network("asia"), 300, seed=0).iloc[:, :6]
LABELS = NUMBERS.apply(pd.qcut, q=3, labels=list("abc")).astype(str)
MIXED = pd.concat([NUMBERS.iloc[:, :3], LABELS.iloc[:, 3:]], axis=1)
TWINS = {
    "fisher-z": (NUMBERS, "fisher-z"),
    "rank": (NUMBERS, "rank"),
    "g-square": (LABELS, "g-square"),
    "mixed": (MIXED, "mixed"),
    "gaps": (MIXED.mask(np.random.default_rng(0).random(MIXED.shape) < 0.05), "mixed"),
    "curved": (MIXED, "curved"),
    "curved gaps": (MIXED.mask(np.random.default_rng(0).random(MIXED.shape) < 0.05), "curved"),
}


@pytest.fixture(params=TWINS)
def test(request):
    data, name = TWINS[request.param]
    return choose_test(as_table(data), name)


def test_the_twin_gives_the_plain_answers(test):
    assert check_search(test) > 0


def test_the_twin_was_written_for_this_code(test):
    assert test.mirrors == stamp(test), (
        f"The code behind {type(test).__name__}.pvalue has changed, so it runs as plain Python. Make the "
        f'same change in its compiled twin, and then set mirrors = "{stamp(test)}".'
    )
    assert obeyed(test) is test


def test_a_replaced_pvalue_is_obeyed(test):
    assert len(dc.discover(test).edges) > 0
    test.pvalue = lambda x, y, given: 1.0
    result = dc.discover(test)
    assert result.edges.empty and "plain Python" in result.summary()


class Truthful:
    "Answers by the position of each variable, so any silent renumbering would show."

    def pvalue(self, x, y, given):
        return dc.Oracle(self.dag).pvalue(x, y, given)


class Subclass(FisherZ):
    def pvalue(self, x, y, given):
        return Truthful.pvalue(self, x, y, given)


class MixedIn(Truthful, FisherZ):
    pass


@pytest.mark.parametrize("kind", [Subclass, MixedIn])
@pytest.mark.parametrize("method", ["auto", "pc", "dsep-cp"])
def test_a_subclass_is_obeyed(kind, method):
    dag = dc.network("asia")
    noise = np.random.default_rng(0).normal(size=(len(dag), 200))
    test = kind(np.corrcoef(noise), 200, dag.nodes)
    test.dag = dag
    assert nx.utils.edges_equal(dc.discover(test, method=method).skeleton.edges, dag.edges)
