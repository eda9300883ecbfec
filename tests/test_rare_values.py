"""The nonlinear test holds its level on columns that nearly always have one value."""

import numpy as np
import pytest

from dsepcp_nb.models.nonlinear import NonlinearTest


@pytest.mark.parametrize("rows, share", [(500, 0.05), (500, 0.01), (5000, 0.01)])
@pytest.mark.parametrize("kind", ["amounts", "flags", "either sign"])
def test_independent_columns_of_rare_values_are_separated(rows, share, kind):
    rng = np.random.default_rng(0)
    rare = rng.normal(size=(rows, 21))
    rare = {"amounts": np.abs(rare), "flags": 1.0, "either sign": rare}[kind] * (
        rng.random(rare.shape) < share
    )
    test = NonlinearTest(np.column_stack([rare, rng.normal(size=rows)]), range(22))
    for given in [], [20], [20, 21]:
        assert np.mean([test.pvalue(x, y, given) <= 0.05 for x in range(10) for y in range(10, 20)]) < 0.1


def test_rare_values_that_come_together_are_joined():
    rng = np.random.default_rng(0)
    values = rng.exponential(size=(2000, 2)) * (rng.random((2000, 1)) < 0.02)
    assert NonlinearTest(values, "xy").pvalue(0, 1, []) < 0.001
