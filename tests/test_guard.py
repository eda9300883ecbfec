"""An edit to Fisher z that touches only some answers is noticed, and a rewording is not."""

from functools import cache

import pytest
from test_edits import edit

import dsepcp_nb as dc
from dsepcp_nb.engine.test_interface import in_canonical_order, obeyed
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.study.simulation import fisher_test

PVALUE = "method.ci_tests.FisherZ.pvalue", "return z_test(r, self.rows, len(given))"
CONDITIONAL = [  # when the p-value `p` is replaced, and by what
    ("abs(c) > 0.7", "0.0"),
    ("abs(c) > 0.7", "1.0"),
    ("abs(c) > 0.7 and len(given) == 2", "0.0"),
    ("abs(c) < 0.05", "1.0"),
    ("abs(c) > 0.5 and p > 0.05", "0.0"),
    ("c < -0.05", "0.0"),
    ("abs(r) < 0.02", "1.0"),
    ("abs(r) > 0.6", "1.0"),
    ("given and abs(r) < abs(c) / 3", "1.0"),
    ("given and abs(r) > abs(c)", "0.0"),
    ("given and r * c < 0", "0.0"),
    ("p < 0.1", "0.0"),
    ("p > 0.9", "0.9"),
    ("len(given) == 3", "p / 2"),
    ("any(abs(self.correlation[x, z]) > 0.7 for z in given)", "0.0"),
]


@cache
def samples():
    tables = (
        dc.simulate(dc.network(name), 500, seed=seed)
        for name in ("water", "hepar2", "win95pts", "andes")
        for seed in range(3)
    )
    return [in_canonical_order(fisher_test(table)) for table in tables]


def noticed():
    with collecting(quiet=True):
        return [obeyed(test) is not test for test in samples()]


@pytest.mark.parametrize(("condition", "answer"), CONDITIONAL)
def test_a_conditional_edit_is_noticed(monkeypatch, condition, answer):
    usual = "p, c = z_test(r, self.rows, len(given)), self.correlation[x, y]"
    edit(monkeypatch, *PVALUE, f"{usual}; return {answer} if {condition} else p")
    assert all(noticed())


@pytest.mark.parametrize(
    "rewording", ["math.erfc(abs(z) / math.sqrt(2))", "2 * (1 - __import__('scipy').special.ndtr(abs(z)))"]
)
def test_a_rewording_raises_no_alarm(monkeypatch, rewording):
    edit(monkeypatch, "method.ci_tests.z_test", "math.erfc(abs(z) / math.sqrt(2))", rewording)
    assert not any(noticed())


def test_the_warning_names_the_twin(monkeypatch):
    edit(monkeypatch, *PVALUE, "return 0.5")
    with pytest.warns(dc.DataWarning, match="engine/10_fisher_twin"):
        obeyed(samples()[0])
