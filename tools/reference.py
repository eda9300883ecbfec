"""The reference pages of the site, written from the public names and the command line's own help."""

import inspect
import io
import re
import textwrap
from contextlib import redirect_stdout, suppress
from functools import cached_property
from pathlib import Path

from pages import fenced

import dsepcp_nb
from dsepcp_nb.api.command_line import main


def call(name, function):
    "How to call `function`. The annotations are left out, since they spell out private module paths."
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    text = f"{name}{inspect.Signature(bare)}"
    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


def prose(thing):
    "The docstring, with its Args section as a table."
    text, _, arguments = (inspect.getdoc(thing) or "").partition("\nArgs:\n")
    if not arguments:
        return text
    parameters, rows = (
        inspect.signature(thing).parameters,
        ["| Option | Default | Meaning |", "|---|---|---|"],
    )
    for name, meaning in re.findall(r"^    (\w+): (.*(?:\n {5,}.*)*)", arguments, re.MULTILINE):
        default = parameters[name].default
        shown = "" if default is inspect.Parameter.empty else f"`{default!r}`"
        rows.append(f"| `{name}` | {shown} | {' '.join(meaning.split())} |")
    return "\n".join([text, *rows])


def members(cls):
    "A line for each documented method and property that `cls` has from this package."
    ours = [base for base in cls.__mro__ if base.__module__.startswith("dsepcp_nb")]
    for name in sorted({name for base in ours for name in vars(base) if not name.startswith("_")}):
        member = getattr(cls, name)
        is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
        if (is_method or isinstance(member, property | cached_property)) and inspect.getdoc(member):
            yield f"`{call(name, member) if is_method else name}`\n:   {' '.join(prose(member).split())}"


def entry(name):
    thing = getattr(dsepcp_nb, name)
    yield f"## {name}"
    if not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        yield fenced(textwrap.fill(call(f"dc.{name}", thing), 90, subsequent_indent="    "), "python")
    yield prose(thing)
    if inspect.isclass(thing):
        yield from members(thing)
    source = Path(inspect.getfile(thing)).read_text(encoding="utf-8")
    page = re.search(r"File to edit: \S*?nbs/(\S+)\.ipynb", source)[1]
    yield f"[Explanation, source and examples](../{page}.md)"


def api_page():
    names = sorted(dsepcp_nb.__all__, key=lambda name: (name != "discover", name != "Result", name.lower()))
    opening = ["# Python reference", "These are all the public names, after `import dsepcp_nb as dc`."]
    return "\n\n".join([*opening, *(block for name in names for block in entry(name))])


def help_of(*command):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="utf-8")) as printed:
        with suppress(SystemExit):
            main([*command, "--help"])
        printed.seek(0)
        return printed.read()


def commands_page():
    blocks = ["# Command reference", fenced(help_of(), "text")]
    for command in re.findall(r"^    (\w+)", help_of(), re.MULTILINE):
        blocks += [f"## dsepcp {command}", fenced(help_of(command), "text")]
    return "\n\n".join(blocks)
