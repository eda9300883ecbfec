"""The recipes of the guide to other tools, taken from the page and run against the real libraries."""

import json
import os
import re
from pathlib import Path

import pytest

import dsepcp_nb as dc

GUIDE = next(Path(__file__).parents[1].glob("nbs/guides/*_other_tools.ipynb"))
CELLS = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(GUIDE.read_bytes())["cells"]]


@pytest.fixture
def page():
    "The names that the page's own cells define."
    names = {}
    exec("\n".join(text for kind, text in CELLS if kind == "code"), names)
    return names


def follow(library, page):
    blocks = re.findall(r"```python\n(.*?)```", "\n".join(text for _, text in CELLS), re.DOTALL)
    (recipe,) = (block for block in blocks if block.startswith(f"from {library}"))
    exec(recipe, page)


@pytest.mark.parametrize("yes_no", [False, True])
def test_dowhy_gives_our_estimate_back(page, yes_no):
    if not os.environ.get("REQUIRE_DOWHY"):
        pytest.importorskip("dowhy", reason="DoWhy has an environment of its own: run `make test-dowhy`")
    if yes_no:
        data = page["data"]
        treated = page["random"].logistic(size=len(data)) < (data.age - 50) / 10
        page["data"] = data.assign(dose=treated, pressure=data.pressure + 0.5 * data.dose - 4 * treated)
        page["ours"] = dc.effect(page["data"], page["result"], "dose", "pressure")
    follow("dowhy", page)
    assert (
        set(page["estimand"].get_backdoor_variables()) == set(page["ours"].adjusted_for[0]) == {"age", "salt"}
    )
    (ours,) = page["ours"].itertuples()  # doubly robust for a yes/no cause, where DoWhy's is a regression
    assert page["theirs"].value == pytest.approx(
        ours.estimate, abs=(ours.high - ours.low) / 8 * yes_no + 1e-9
    )


def test_the_pipeline_finds_the_same_graph(page):
    follow("sklearn", page)
    assert page["pipeline"][-1].result_ == page["result"]


def test_pgmpy_fits_the_same_slope(page):
    follow("pgmpy", page)
    fitted = page["network"].get_cpds("pressure")
    assert fitted.beta[1 + fitted.evidence.index("dose")] == pytest.approx(page["ours"].estimate[0])
