"Ratings, grades and counts are read as ordered, and arbitrary codes are not."

import numpy as np
import pandas as pd
import pytest

import dsepcp_nb as dc
from dsepcp_nb.graphs.errors import collecting
from dsepcp_nb.tables.tables import as_table

pytestmark = pytest.mark.filterwarnings("error")

SHUFFLED = np.array([0, 3, 1, 5, 2, 4])
AGREE = np.array(["", "Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])


def world(seed, nodes=18):
    dag = dc.random_dag(nodes, seed=seed)
    latent = dc.simulate(dag, 1000, model="gaussian", seed=seed)[list(dag)]
    return dag, latent, latent.apply(np.digitize, bins=[-1.2, -0.4, 0.3, 1.1]) + 1


DAG, LATENT, ITEMS = world(0)


@pytest.mark.parametrize("seed", range(3))
def test_items_and_counts_are_ordered_and_codes_are_not(seed):
    _, latent, items = world(seed)
    table = as_table(items.assign(alone=np.random.default_rng(seed).integers(1, 6, 1000)))
    assert set(table.readings.values()) == {"ordered (5 levels)"} and not table.levels.any()
    assert np.array_equal(table.values[:, :-1], items)
    assert as_table(np.floor(np.exp(1.5 + latent))).ordered.all()
    assert as_table(np.random.default_rng(seed).poisson(np.exp(0.5 * latent))).ordered.all()
    assert as_table(SHUFFLED[items]).levels.tolist() == [5] * 18


@pytest.mark.parametrize("with_measurements", [False, True])
def test_a_mixture_in_any_order_of_rows_and_columns(with_measurements):
    mixed = ITEMS.copy()
    mixed[list(range(1, 18, 3))] = SHUFFLED[ITEMS.iloc[:, 1::3]]
    if with_measurements:
        mixed[list(range(2, 18, 3))] = LATENT.iloc[:, 2::3]
    mixed = mixed.mask(np.random.default_rng(0).random(mixed.shape) < 0.03)
    table = as_table(mixed)
    assert table.ordered[::3].all() and table.levels[1::3].all()
    assert as_table(mixed.sample(frac=1, random_state=0).iloc[:, ::-1]).readings == table.readings


@pytest.mark.parametrize(
    "labels",
    [AGREE, ["", "F", "D", "C", "B", "A"], ["", "<18", "18-24", "25-64", "65-99", "100+"]],
)
def test_labels_take_their_own_order(labels):
    table = as_table(LATENT.assign(answer=np.array(labels)[ITEMS[3]]))
    assert table.ordered[-1] and np.array_equal(table.values[:, -1], ITEMS[3] - 1)


def test_measurements_in_whole_numbers():
    noise = np.random.default_rng(1).integers(0, 6, (2, 1000))
    data = pd.DataFrame({"age": 17 + ITEMS[0], "risk": (ITEMS[0] - 3) ** 2 + LATENT[9], "T": 36 + noise[0]})
    table = as_table(data.assign(site=noise[1]))
    assert table.ordered.tolist() == [True, False, True, False] and table.levels[-1] == 6


def test_the_user_has_the_last_word():
    data = pd.DataFrame(
        {"x": LATENT[0], "code": SHUFFLED[ITEMS[0]], "item": ITEMS[0], "word": AGREE[ITEMS[1]]}
    )
    table = as_table(data, ordinal=["code", "word"], categorical=["item"])
    assert table.ordered.tolist() == [False, True, False, True] and table.levels.tolist() == [0, 0, 5, 0]
    assert np.array_equal(table.values[:, 3], ITEMS[1] - 1)
    with pytest.raises(dc.InputError, match="'town' is listed as ordinal, but its labels show no order"):
        as_table(data.assign(town=np.array(list("_uvwxy"))[ITEMS[0]]), ordinal=["town"])
    with pytest.raises(dc.InputError, match="both ordered and continuous"):
        as_table(data, ordinal=["x"], continuous=["x"])


def test_an_ordered_categorical_keeps_its_order():
    size = pd.Categorical.from_codes(ITEMS[0] - 1, ["xs", "s", "m", "l", "xl"], ordered=True)
    table = as_table(pd.DataFrame({"size": size, "plain": size.as_unordered(), "x": LATENT[0]}))
    assert table.ordered.tolist() == [True, False, False] and np.array_equal(table.values[:, 0], ITEMS[0] - 1)


@pytest.mark.parametrize("name", ["alarm", "hepar2", "water"])
def test_published_networks_stay_categorical(outside, name):
    with collecting(quiet=True):
        assert as_table(dc.read_table(outside / f"{name}.discrete.txt")).levels.all()


def test_cars_have_ordered_cylinders_and_unordered_origins(outside):
    readings = as_table(dc.read_table(outside / "auto-mpg.txt")).readings
    assert (readings["cylinders"], readings["origin"]) == ("ordered (5 levels)", "categorical (3 levels)")


def test_three_levels_are_counted_when_rows_abound():
    coarse = (dc.simulate(DAG, 3000, model="gaussian") * 1.2).round().clip(-1, 1) + 1
    assert as_table(coarse[:1000]).ordered.all() and as_table(coarse).levels.all()


def test_counts_are_ordered_within_groups_too():
    counts = np.floor(np.exp(1.5 + LATENT.iloc[:, :4])).assign(site=np.arange(1000) % 50)
    assert all("ordered" in how for how in dc.discover(counts, groups="site").readings.values())
