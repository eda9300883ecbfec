"""The names that `import dsepcp_nb` offers, and what importing them costs."""

import ast
import configparser
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import dsepcp_nb as dc

ROOT = Path(__file__).parents[1]


def test_the_three_lists_of_names_agree():
    tree = ast.parse(Path(dc.__file__).read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    for_type_checkers = {(node.module, alias.name) for node in imports for alias in node.names}
    at_run_time = {(module, name) for module, names in dc._HOMES.items() for name in names}
    assert for_type_checkers == at_run_time
    assert sorted(name for _, name in at_run_time) == sorted(dc.__all__)


@pytest.mark.parametrize("name", dc.__all__)
def test_a_public_name_has_help(name):
    assert getattr(dc, name).__name__ == name and getattr(dc, name).__doc__ and name in dir(dc)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(dc, "discovery")


def test_the_help_of_discover_covers_every_option():
    assert [
        name for name in inspect.signature(dc.discover).parameters if f" {name}: " not in dc.discover.__doc__
    ] == []


def test_the_version_is_that_of_the_settings():
    settings = configparser.ConfigParser()
    settings.read(ROOT / "settings.ini")
    assert dc.__version__ == settings["DEFAULT"]["version"]


def test_only_what_is_used_is_loaded():
    script = """
import sys
def loaded(*names):
    print([name for name in names if name in sys.modules])
import dsepcp_nb as dc
loaded("numpy", "pandas", "numba", "matplotlib", "dask", "distributed")
import numpy
dc.discover(numpy.random.default_rng(0).random((100, 5)), method="pc").edges
loaded("networkx", "scipy.stats", "dsepcp_nb.analysis.hidden_causes", "dsepcp_nb.files.table_files")
from dsepcp_nb import *
loaded("matplotlib", "dask", "distributed", "nbdev", "fastcore", "IPython")
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "[]\n[]\n[]\n"
