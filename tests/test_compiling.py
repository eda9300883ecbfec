"""The compile cache serves machine code only for the very code that was compiled, and never stops a run."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import pytest

import dsepcp_nb
from dsepcp_nb import engine
from dsepcp_nb.engine.compiling import _method_names

FILES = {
    "loops.py": """
import settings
from dsepcp_nb.engine.compiling import kernel

@kernel
def total(outer):
    "Add up."
    return outer.value() + settings.OFFSET
""",
    "settings.py": "OFFSET = 1000\nUNUSED = 0\n",
    "inner.py": """
from typing import NamedTuple
import numpy as np
from dsepcp_nb.engine.compiling import compiled_methods, subkernel

TABLE = np.array([100])

@subkernel
def helper(k, extra=0):
    return 10 * k + TABLE[0] + extra

@compiled_methods
class Inner(NamedTuple):
    k: int

    def value(self):
        return helper(self.k)
""",
    "script.py": """
from typing import NamedTuple
from dsepcp_nb.engine.compiling import compiled_methods, on_first_compile
from inner import Inner
from loops import total

@compiled_methods
class Outer(NamedTuple):
    parts: tuple

    def value(self):
        return self.parts[0].value() + 1

with on_first_compile(lambda: print("compiled", end=" ")):
    print(total(Outer((Inner(1),))))
""",
}


def run(folder, cache=None):
    paths = os.pathsep.join([str(folder), str(Path(dsepcp_nb.__file__).parents[1])])
    settings = {"NUMBA_CACHE_DIR": str(cache or folder / "cache"), "PYTHONPATH": paths}
    command = [sys.executable, "-B", "-W", "error", "script.py"]
    return subprocess.check_output(command, cwd=folder, env=os.environ | settings, text=True).strip()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    assert run(folder) == "compiled 1111"
    return folder


@pytest.fixture
def warm(first, tmp_path):
    return shutil.copytree(first, tmp_path / "copy", copy_function=shutil.copyfile)


def test_a_copy_with_other_prose_compiles_nothing(warm):
    edit(warm / "loops.py", '"Add up."', '"Sum."  # a comment')
    edit(warm / "inner.py", "TABLE = ", "\n\ndef unrelated(): ...\nTABLE = ")
    edit(warm / "settings.py", "UNUSED = 0", "UNUSED = 1")
    assert run(warm) == "1111"


@pytest.mark.parametrize(
    "name, old, new, answer",
    [
        ("script.py", "value() + 1", "value() + 2", 1112),
        ("inner.py", "helper(self.k)", "helper(2 * self.k)", 1121),
        ("inner.py", "10 * k", "30 * k", 1131),
        ("inner.py", "[100]", "[200]", 1211),
        ("inner.py", "extra=0", "extra=5", 1116),
        ("settings.py", "1000", "2000", 2111),
    ],
)
def test_an_edit_anywhere_reaches_the_kernel(warm, name, old, new, answer):
    edit(warm / name, old, new)
    assert run(warm) == f"compiled {answer}"


def test_code_compiled_before_a_redefinition_is_not_kept(warm):
    shutil.rmtree(warm / "cache")
    later = "import inner, loops\ninner.TABLE = inner.TABLE * 2\ntotal(Inner(1))\n"
    (warm / "script.py").write_text(FILES["script.py"] + later)
    run(warm)
    (warm / "script.py").write_text(
        "from inner import Inner\nfrom loops import total\nprint(total(Inner(1)))"
    )
    edit(warm / "inner.py", "[100]", "[200]")
    assert run(warm) == "1210"


@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[:2000] + bytes(500) + old[2500:]])
def test_a_damaged_file_is_written_again(warm, damage):
    (file,) = (warm / "cache" / "dsepcp_nb").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [run(warm), run(warm)] == ["compiled 1111", "1111"]


def test_a_cache_that_cannot_be_written_is_done_without(warm):
    assert run(warm, cache=warm / "script.py" / "cache") == "compiled 1111"


def test_no_compiled_method_hides_a_field():
    "numba gives a method to every named tuple, where it would stand in front of a field of the same name."
    modules = [import_module(found.name) for found in iter_modules(engine.__path__, f"{engine.__name__}.")]
    classes = [thing for module in modules for thing in vars(module).values() if isinstance(thing, type)]
    fields = {field for cls in classes for field in getattr(cls, "_fields", ())}
    assert "tally" in fields and "scan" in _method_names and not fields & _method_names
