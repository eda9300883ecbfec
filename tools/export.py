"""Write the package from the notebooks, with nbdev. After an error, nothing is written.

python tools/export.py                          every notebook
python tools/export.py --changed [NOTEBOOK...]  those whose code has changed, and those named
"""

import os
import sys
import tempfile
from importlib.util import cache_from_source
from pathlib import Path

from sources import NBS, PACKAGE, ROOT, differences, exported_cells, exports, shown, stamps


def check_syntax(notebook, code):
    "nbdev would export a cell that does not parse."
    try:
        compile(code, notebook.name, "exec")
    except SyntaxError as error:
        cell = code.splitlines()
        line = cell[min(error.lineno or 1, len(cell)) - 1].strip()
        raise ValueError(f"{shown(notebook)} has a syntax error ({error.msg}) at: {line}") from None


def drafts(notebook):
    "The new text of each module that `notebook` writes."
    if not (modules := exported_cells(notebook)):
        return {}
    for cells in modules.values():
        for code in cells:
            check_syntax(notebook, code)
    from nbdev.export import nb_export  # slow, and most saves export nothing

    # The draft lies as the checkout does, since a module names its notebook by a relative path.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve() / shown(notebook)
        copy.parent.mkdir(parents=True)
        copy.write_bytes(notebook.read_bytes())
        try:
            nb_export(copy, lib_path=Path(folder).resolve() / PACKAGE.name)
            return {module: Path(folder, shown(module)).read_bytes() for module in modules}
        except Exception as error:
            raise ValueError(f"nbdev cannot export {shown(notebook)}: {error}") from None


def write(module, text):
    module.parent.mkdir(parents=True, exist_ok=True)
    if not (marker := module.with_name("__init__.py")).exists():
        marker.touch()
    draft = module.with_name(f".{module.name}.{os.getpid()}")
    draft.write_bytes(text)
    draft.replace(module)  # in one step, since a kernel may be reading
    # Python would trust its bytecode after an edit of the same length in the same second.
    Path(cache_from_source(module)).unlink(missing_ok=True)


def export(notebooks):
    changed, orphans = differences()
    wanted = {*changed, *(notebook for notebook, _ in exports().values() if notebook in notebooks)}
    texts = {module: text for notebook in sorted(wanted) for module, text in drafts(notebook).items()}
    for module, text in texts.items():
        if not module.exists() or module.read_bytes() != text:
            write(module, text)
            print(f"Wrote {shown(module)}")
    for module in orphans:
        module.unlink(missing_ok=True)
        print(f"Deleted {shown(module)}, which no notebook writes")


if __name__ == "__main__":
    named = sys.argv[2:] if sys.argv[1:2] == ["--changed"] else stamps(NBS, ".ipynb")
    notebooks = {Path(name).resolve() for name in named}
    os.chdir(ROOT)  # for nbdev's settings
    try:
        export(notebooks)
    except (OSError, ValueError, ImportError) as error:
        sys.exit(f"The export failed. {error}")
