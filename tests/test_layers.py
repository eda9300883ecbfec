"""Imports point one way, and the chapters stay plain."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "dsepcp_nb"
LAYERS = [
    *("graphs", "tables", "files", "engine", "method", "models", "recovery"),
    *("analysis", "plots", "results", "effects", "study", "api"),
]
MODULES = sorted(path for path in PACKAGE.glob("*/*.py") if path.name != "__init__.py")


def folders_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("dsepcp_nb."):
            yield node.module.split(".")[1]


@pytest.mark.parametrize("folder", sorted({path.parent.name for path in MODULES}))
def test_a_folder_imports_only_those_below_it(folder):
    above = LAYERS[LAYERS.index(folder) + 1 :]
    modules = [path for path in MODULES if path.parent.name == folder]
    upwards = {(path.name, up) for path in modules for up in folders_imported_by(path) if up in above}
    assert upwards <= {("knowledge.py", "files")}  # inside the public method Knowledge.read


def test_no_chapter_holds_speed_machinery():
    signs = ("<<", ">>", "bitwise", "searchsorted", "kernel", "numba")
    texts = {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.glob("method/*.py")}
    assert "merge.py" in texts
    assert [(name, sign) for name, text in texts.items() for sign in signs if sign in text] == []
