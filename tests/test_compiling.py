"""A kernel runs the code as it is written: whatever is edited or cached, and whatever numba does."""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import textwrap
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import NamedTuple

import cloudpickle
import numba
import numpy as np
import pytest
from scipy import special

import dsepcp_nb
from dsepcp_nb import engine, models
from dsepcp_nb.engine.batches import count_sets
from dsepcp_nb.engine.compiling import (
    _method_names,
    compiled_methods,
    kernel,
    notice_edits,
    on_each_compile,
    subkernel,
)
from dsepcp_nb.graphs.errors import DataWarning, collecting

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
    tens = 10 * k
    return tens + TABLE[0] + extra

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
    edit(warm / "inner.py", "tens", "other_name")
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
    found = (
        each
        for package in (engine, models)
        for each in iter_modules(package.__path__, f"{package.__name__}.")
    )
    modules = [import_module(each.name) for each in found]
    classes = [thing for module in modules for thing in vars(module).values() if isinstance(thing, type)]
    classes = [cls for cls in classes if cls.__name__ != "SeparatingSet"]  # which no kernel is given
    fields = {field for cls in classes for field in getattr(cls, "_fields", ())}
    assert "tally" in fields and "scan" in _method_names and not fields & _method_names


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


SCALE = 1


@subkernel
def scaled(x):
    return SCALE * x


def unmarked(x):
    return 2 * x


def calls_scipy(self, x):
    return special.comb(x, 1) * 2


def calls_unmarked(self, x):
    return unmarked(x)


def prints(self, x):
    print(f"{x:.2f}", end="")
    return 2 * x


def mixes_a_list(self, x):
    values = [2 * x]
    values.append("twice")
    return values[0]


def makes_arrays(self, x):
    return np.array([x, x]).sum()


def misspells(self, x):
    return math.sqroot(x)


def doubles(self, x):
    return 2 * scaled(x)


def kernel_on(method):
    "A new kernel, which reaches `method` through a subkernel, and the class that has the method."

    class Model(NamedTuple):
        unused: int
        apply = method

    @subkernel
    def middle(model, x):
        return model.apply(x)

    outer, model = kernel(lambda model, x: middle(model, x) + 1), compiled_methods(Model)(0)
    return lambda x: outer(model, x), Model


@pytest.mark.parametrize("method", [calls_scipy, calls_unmarked, prints, mixes_a_list])
def test_what_cannot_be_compiled_runs_as_python_and_is_named(empty_cache, method):
    call, _ = kernel_on(method)
    for first_time in True, False:
        compiled = []
        with collecting(quiet=True) as cautions, on_each_compile(compiled.append):
            assert [call(3), call(4)] == [7, 9]
        (caution,) = cautions
        assert caution.kind == "uncompiled" and repr(method.__name__) in caution.problem and caution.cure
        assert bool(compiled) == first_time


def test_outside_a_collector_the_warning_is_given_once(empty_cache):
    call, _ = kernel_on(calls_scipy)
    with warnings.catch_warnings(record=True, action="always") as given:
        assert [call(x) for x in range(1, 4)] == [3, 5, 7]
    assert [warning.category for warning in given] == [DataWarning]


def test_a_kernel_that_creates_arrays_is_compiled_and_kept(empty_cache):
    with collecting() as cautions:
        assert kernel_on(makes_arrays)[0](3) == 7
    assert not cautions and len(list(empty_cache.rglob("*.nbi"))) == 1


def test_broken_code_raises_its_own_error(empty_cache):
    with pytest.raises(AttributeError, match="sqroot"):
        kernel_on(misspells)[0](3)


def test_an_error_in_machine_code_is_not_a_failure_to_compile(empty_cache):
    @kernel
    def count_and_refuse(calls):
        calls[0] += 1
        if calls[0] < 3:
            raise ValueError("too soon")

    calls = np.zeros(1)
    with collecting() as cautions:
        for _ in range(2):
            with pytest.raises(ValueError, match="too soon"):
                count_and_refuse(calls)
        count_and_refuse(calls)
    assert calls[0] == 3 and not cautions


@pytest.mark.parametrize("fate", ["raised", "swallowed", "disguised"])
def test_ctrl_c_while_compiling_is_not_a_failure_to_compile(empty_cache, fate):
    def interrupt(name):
        if name == "doubles":
            with suppress(KeyboardInterrupt if fate != "raised" else ()):
                signal.raise_signal(signal.SIGINT)
            if fate == "disguised":
                raise RuntimeError

    call, _ = kernel_on(doubles)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), on_each_compile(interrupt):
            call(3)
    finally:
        signal.signal(signal.SIGINT, before)
    with collecting() as cautions:
        assert call(3) == 7
    assert not cautions


@pytest.mark.parametrize("what", ["constant", "subkernel", "code", "method"])
def test_a_live_edit_is_compiled_and_can_be_undone(empty_cache, monkeypatch, what):
    call, model = kernel_on(doubles)
    edits = {
        "constant": (sys.modules[__name__], "SCALE", 5),
        "subkernel": (sys.modules[__name__], "scaled", subkernel(lambda x: 5 * x)),
        "code": (scaled, "__code__", (lambda x: 5 * x).__code__),
        "method": (model, "apply", lambda self, x: 10 * x),
    }
    with collecting() as cautions:
        assert call(3) == 7
        with monkeypatch.context() as patch:
            patch.setattr(*edits[what])
            notice_edits()
            assert call(3) == 31
        notice_edits()
        assert call(3) == 7 and call(0.5) == 2  # the second has new types, so it is compiled afresh
    assert not cautions


def test_kernels_take_defaults_call_kernels_and_are_pickled(empty_cache):
    inner = kernel(lambda x, by=2: by * x)
    outer = kernel(lambda x: inner(x, 3) + 1)
    with collecting() as cautions:
        assert [inner(1), inner(1, by=5), inner(0.25), outer(2)] == [2, 5, 0.5, 7]
        assert pickle.loads(cloudpickle.dumps(outer))(2) == 7
    assert not cautions and pickle.loads(pickle.dumps(count_sets)) is count_sets


def test_subkernels_count_no_references(empty_cache):
    "They take that option from the kernel. Were it lost, nothing would fail, but every test would be slower."
    from numba.core import event

    second = subkernel(lambda values: values[1:][0])
    with event.install_recorder("numba:compile") as recorded:
        assert kernel(lambda values: second(values))(np.arange(3)) == 1
    compiled = {happened.data["dispatcher"] for _, happened in recorded.buffer}
    listings = [text for dispatcher in compiled for text in dispatcher.inspect_llvm().values()]
    assert len(listings) >= 2 and not any("NRT_incref" in text for text in listings)


def test_a_helper_with_numbas_own_decorator_is_compiled(empty_cache):
    helper = numba.njit(lambda x: 2 * x)
    with collecting() as cautions:
        assert kernel(lambda x: helper(x) + 1)(3) == 7
    assert not cautions


# Each changes a private part of numba, as a later version might, before the package is imported.
OTHER_NUMBAS = {
    "no _nrt option": """
        jit = numba.njit
        numba.njit = lambda *a, **k: jit(*a, **{name.replace("_nrt", "unheard_of"): k[name] for name in k})
    """,
    "no cache hook": """
        Dispatcher._cache = property(lambda self: NullCache(), lambda self, cache: None)
    """,
    "another cache protocol": """
        compile = Dispatcher.compile
        Dispatcher.compile = lambda self, types: (self._cache.enable(), compile(self, types))[1]
    """,
    "no CompileResult": """
        del numba.core.compiler.CompileResult._rebuild, numba.core.compiler.CompileResult._reduce
    """,
    "a CompileResult that misbehaves": """
        numba.core.compiler.CompileResult._rebuild = lambda *_: "something else"
    """,
    "no events": """
        del numba.core.event
        sys.modules["numba.core.event"] = None
    """,
    "a sealed intrinsic": """
        type(numba.extending.intrinsic(lambda context: None)).__getattribute__ = lambda self, name: (
            object.__getattribute__(self, name.replace("__wrapped__", "unheard_of"))
        )
    """,
}
INTRINSIC = """
from dsepcp_nb.engine.compiling import kernel

@numba.extending.intrinsic
def one(context):
    return numba.int64(), lambda context, *_: context.get_constant(numba.int64, 1)

print(kernel(lambda: one())())  # which plain Python could not run
"""


def with_other_numba(folder, change, ending=""):
    imports = "import sys, numba.extending\nfrom numba.core.caching import NullCache\n"
    imports += "from numba.core.dispatcher import Dispatcher\n"
    (folder / "script.py").write_text(imports + textwrap.dedent(change) + FILES["script.py"] + ending)
    return run(folder).replace("compiled ", "").split()


@pytest.mark.parametrize("name", OTHER_NUMBAS)
def test_a_numba_with_other_private_parts_still_compiles(warm, name):
    "The script makes warnings errors, so it fails if it falls back to plain Python."
    later = "print(total(Inner(2)))\n"  # not in the cache, unlike the first call
    assert with_other_numba(warm, OTHER_NUMBAS[name], later + INTRINSIC) == ["1111", "1120", "1"]


@pytest.mark.parametrize(
    "change",
    [
        "templates._OverloadFunctionTemplate._get_impl = get_impl",
        "templates._OverloadFunctionTemplate.__subclasses__ = None",
    ],
    ids=["kept elsewhere", "out of reach"],
)
def test_a_live_edit_is_obeyed_by_a_numba_that_cannot_forget(warm, change):
    before = """
from numba.core.typing import templates
original, elsewhere = templates._OverloadFunctionTemplate._get_impl, {}

def get_impl(self, args, kws):
    key = type(self), tuple(args), tuple(kws.items())
    return elsewhere.get(key) or elsewhere.setdefault(key, original(self, args, kws))
"""
    later = """
import inner
from dsepcp_nb.engine.compiling import notice_edits
from dsepcp_nb.graphs.errors import collecting
print(total(Inner(1)))
inner.TABLE = inner.TABLE * 2
notice_edits()
with collecting(quiet=True) as cautions:
    print(total(Inner(1)), cautions[0].kind)
"""
    assert with_other_numba(warm, before + change, later) == ["1111", "1110", "1210", "uncompiled"]
