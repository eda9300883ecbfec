"""An edit to what a chapter exports is the code that runs, on a small table and on a large one."""

import importlib
import inspect
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import dsepcp_nb as dc

# The function, a piece of its text, what a reader puts in its place, and the options under which it is used.
EDITS = [
    ("ci_tests.partial_correlation", "return shared / math.sqrt", "return 0.1 * shared / math.sqrt", {}),
    ("ci_tests.z_test", "freedom = rows - order - 3", "freedom = 5", {"method": "pc"}),
    ("ci_tests.FisherZ.pvalue", "self.rows, len(given)", "8, len(given)", {}),
    ("pc.sweep", "neighbours, order)", "neighbours.first(1), order)", {"method": "pc"}),
    ("pc.sweep", "neighbours, order)", "neighbours.first(1), order)", {}),
    ("pc.highest_order", "min(search.max_order,", "min(1,", {"method": "pc"}),
    ("pc.pc", "order += 1", "order += 9", {"method": "pc"}),
    ("pc.pc", "return skeleton", "return skeleton - skeleton", {}),
    ("partition.choose_sides", "c.add(v)", "smaller.add(v)", {}),
    ("partition.separate_further", "return sweep(", "return skeleton - sweep(", {}),
    ("partition.partition", "    return split", "    split.c[:] = split.c[:1]\n    return split", {}),
    ("partition.is_useful", "smaller_side > 0", "False", {"refine": "y-structure"}),
    ("merge.merge", "merged.within(part.variables) - part", "merged.within(part.variables[:9])", {}),
    ("refinement.carry_out", "range(1,", "range(3,", {}),
    ("refinement.crossing_rule", "at=split.c", "at=split.a", {}),
    ("refinement.plan_for_ys", "as_indices(feet)", "as_indices(colliders)", {"refine": "y-structure"}),
    ("refinement.recorded_colliders", "found is not None", "False", {"refine": "collider"}),
    ("refinement.all_rule", "at=merged.variables", "at=split.c[:0]", {"refine": "all"}),
    ("refinement.refine", "RULES[rule]", 'RULES["y-structure"]', {}),
    ("dsep_cp.dsep_cp", "examined, refined)", "examined, merged)", {}),
]


@cache
def table(network):
    return dc.simulate(dc.network(network), 500, seed=0)


def skeleton(network, options):
    return set(dc.discover(table(network), **{"method": "dsep-cp", **options}, n_jobs=1).skeleton.edges)


def edit(monkeypatch, name, old, new):
    "Change the function itself, as an export would, so that every name for it sees the change."
    package, module, *path = name.split(".")
    function = importlib.import_module(f"dsepcp_nb.{package}.{module}")
    for part in path:
        function = getattr(function, part)
    source = inspect.getsource(function)
    assert old in source, f"{name} has changed. Give it another edit in this file."
    scope = {}
    exec("if True:\n" * source.startswith(" ") + source.replace(old, new), function.__globals__, scope)
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)


@pytest.mark.parametrize("network", ["water", "andes"])
@pytest.mark.parametrize(("name", "old", "new", "options"), EDITS, ids=[name for name, *_ in EDITS])
def test_an_edit_changes_the_graph(monkeypatch, network, name, old, new, options):
    before = skeleton(network, options)  # which also leaves the compiled code warm
    edit(monkeypatch, f"method.{name}", old, new)
    assert skeleton(network, options) != before


@pytest.mark.parametrize("network", ["water", "andes"])
@pytest.mark.parametrize(
    "name",
    ["method.pc.sweep", "method.ci_tests.partial_correlation", "engine.test_interface.candidate_sets"],
)
def test_nothing_goes_round_a_function(monkeypatch, network, name):
    def refuse(*_, **__):
        raise NotImplementedError

    module, _, function = name.rpartition(".")
    monkeypatch.setattr(importlib.import_module(f"dsepcp_nb.{module}"), function, refuse)
    with pytest.raises(NotImplementedError):
        skeleton(network, {"method": "pc"})


def test_an_edit_on_disk_beats_a_warm_cache(tmp_path):
    package = shutil.copytree(Path(dc.__file__).parent, tmp_path / "dsepcp_nb")
    result = "dc.discover(dc.simulate(dc.network('water'), 500))"
    script = f"import dsepcp_nb as dc; print(len({result}.tree.edges))"  # before recovery puts edges back

    def edges():
        env = {**os.environ, "PYTHONPATH": str(tmp_path)}
        return int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env))

    assert edges() > 0
    chapter = package / "method" / "ci_tests.py"
    text = chapter.read_text(encoding="utf-8")
    chapter.write_text(text.replace("math.atanh(r)", "0 * r"), encoding="utf-8")
    assert edges() == 0
