"""Put edited modules to work in a running Python, and keep the objects that the reader has made.

IPython's autoreload runs only the edited module again. What others took from it would stay as it was: a
constant, a compiled kernel, a base class, a row in the table of models. So its importers run again too.
"""

import gc
import importlib
import inspect
import re
import sys
import warnings
from contextlib import suppress
from functools import cached_property, reduce
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
from types import FunctionType, ModuleType

from sources import PACKAGE, module_at, stamps


def affected_by(changed):
    "The `changed` modules and all that import them, each after those that it imports."
    imports, affected = {}, []
    for path in map(Path, stamps(PACKAGE, ".py")):
        names = re.findall(r"^from (\.\S*) import", path.read_text(encoding="utf-8"), re.MULTILINE)
        imports[module_at(path)] = {resolve_name(name, module_at(path.parent)) for name in names}
    for name in TopologicalSorter(imports).static_order():
        if name in changed or imports.get(name, set()).intersection(affected):
            affected.append(name)
    return affected


def run_again(names):
    "Run the modules again in their own emptied namespaces, and return the old ones. All do, or none does."
    before, loaded = {}, set(sys.modules)
    importlib.invalidate_caches()
    try:
        for name in names:
            before[name] = dict(scope := vars(sys.modules[name]))
            for key, value in before[name].items():
                if not key.startswith("__") and not isinstance(value, ModuleType):
                    del scope[key]
            importlib.reload(sys.modules[name])
    except BaseException:
        for name, scope in before.items():
            vars(sys.modules[name]).update(scope)
        for name in sys.modules.keys() - loaded:
            if name.startswith(f"{PACKAGE.name}."):
                del sys.modules[name]
        raise
    return before


def successor(thing, home):
    "What has the name of this function or class today, in the module `home`."
    with suppress(AttributeError):
        return reduce(getattr, thing.__qualname__.split("."), sys.modules[home])


def update_function(old, new):
    "For a function that the reader holds, as in a `partial`."
    new = inspect.unwrap(getattr(new, "__func__", new))
    if type(new) is not FunctionType or new.__globals__ is not old.__globals__:
        return
    if new.__code__.co_freevars == old.__code__.co_freevars:
        old.__code__, old.__defaults__ = new.__code__, new.__defaults__
        old.__kwdefaults__ = new.__kwdefaults__
        for ours, theirs in zip(old.__closure__ or (), new.__closure__ or (), strict=True):
            ours.cell_contents = theirs.cell_contents  # the class, for super()


def update_instance(thing, cls):
    if getattr(cls, "_fields", None) != getattr(type(thing), "_fields", None):
        raise TypeError("its values would be read under the wrong names")
    object.__setattr__(thing, "__class__", cls)
    for name in list(getattr(thing, "__dict__", ())):
        if isinstance(getattr(cls, name, None), cached_property):
            del vars(thing)[name]


def update_objects(reloaded, scope):
    "Give every function its new code, and every instance and subclass its new class. Names what is left."
    gc.collect()
    everything, successors, left = gc.get_objects(), {}, set()
    for function in (thing for thing in everything if type(thing) is FunctionType):
        if (home := function.__globals__.get("__name__")) in reloaded:
            update_function(function, successor(function, home))
    classes = [thing for thing in everything if issubclass(type(thing), type)]
    for cls in classes:
        new = successor(cls, home) if (home := str(vars(cls).get("__module__"))) in reloaded else None
        if isinstance(new, type) and new is not cls:
            successors[id(cls)] = new

    def renewed(things):
        return tuple(successors.get(id(thing), thing) for thing in things)

    for thing in (thing for thing in everything if id(type(thing)) in successors):
        try:
            update_instance(thing, successors[id(type(thing))])
        except TypeError:
            left.add(type(thing).__name__)
    for cls in classes:
        if id(cls) not in successors and renewed(cls.__bases__) != cls.__bases__:
            try:
                cls.__bases__ = renewed(cls.__bases__)
            except TypeError:
                left.add(cls.__name__)
    scope.update(zip(list(scope), renewed(scope.values()), strict=True))
    warnings.filters[:] = map(renewed, warnings.filters)  # one may make a DataWarning an error
    return sorted(left)


def update_names(before, scope, code):
    "In `scope`, do again each `from dsepcp_nb... import ...` of its `code`."
    for home, listed in re.findall(rf"from +({PACKAGE.name}[\w.]*) +import *(\([^)]*|.*)", code):
        old = before.get(home, {})
        names = re.findall(
            r"(\w+)(?: +as +(\w+))?", " ".join(old.get("__all__", ())) if "*" in listed else listed
        )
        for name, alias in names:
            if name in old and (alias := alias or name) in scope and scope[alias] is old[name]:
                try:
                    scope[alias] = getattr(sys.modules[home], name)
                except (AttributeError, ImportError):  # the edit has removed it
                    del scope[alias]


def own_modules():
    "The modules that the reader has imported from files that are not installed, such as `benchmarks`."
    installed = sys.prefix, sys.base_prefix
    for name, module in list(sys.modules.items()):
        file = type(module) is ModuleType and vars(module).get("__file__") or ""
        is_own = not file.startswith(installed) and name.split(".")[0] != PACKAGE.name
        if is_own and file.endswith(".py") and Path(file).is_file():
            yield module


def reload_package(changed, scope, cells):
    "Reload the `changed` modules, for a notebook that has run `cells` in `scope`. Returns any caveats."
    affected = affected_by(changed)
    for deleted in set(changed).difference(affected):
        sys.modules.pop(deleted, None)
    names = [name for name in affected if name in sys.modules and name != PACKAGE.name]
    # The package itself always runs again. That drops the names that it has handed out, and it retires the
    # waiting worker processes, which may have imported a module that we have not.
    before = run_again(names := [*names, PACKAGE.name])
    update_names(before, scope, "\n".join(cells))
    for module in own_modules():
        update_names(before, vars(module), Path(module.__file__).read_text("utf-8", "replace"))
    del before  # so that only what the reader holds is left to update
    notes = []
    if left := update_objects(set(names), scope):
        notes.append(f"The edit has changed what these hold, so make them again: {', '.join(left)}.")
    if compiling := sys.modules.get(f"{PACKAGE.name}.engine.compiling"):
        compiling.notice_edits(certain=True)
    if (workers := sys.modules.get(f"{PACKAGE.name}.engine.workers")) and workers.current_client():
        notes.append("The workers of your Dask cluster keep the old code until you restart them.")
    return notes
