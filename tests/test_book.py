"""The links of the book lead somewhere, and the README says what the index notebook says."""

import json
import re
import runpy
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [
    README,
    *sorted(path for path in ROOT.glob("nbs/**/*.ipynb") if ".ipynb_checkpoints" not in path.parts),
]


def prose_of(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix != ".ipynb":
        return text
    cells = json.loads(text)["cells"]
    written = [cell["source"] for cell in cells if cell["cell_type"] == "markdown"]
    shown = [
        out.get("data", {}).get("text/markdown", "") for cell in cells for out in cell.get("outputs", [])
    ]
    return "\n\n".join(map("".join, written + shown))


def links_in(page):
    for block in MarkdownIt().enable("table").parse(prose_of(page)):
        for token in block.children or []:
            if link := token.attrs.get("href") or token.attrs.get("src"):
                yield link


def sections_of(page):
    "JupyterLab names a section by its heading, with hyphens for spaces. GitHub also lowers and strips it."
    blocks = MarkdownIt().parse(prose_of(page))
    for opening, heading in pairwise(blocks):
        if opening.type == "heading_open":
            name = "".join(token.content for token in heading.children).replace(" ", "-")
            yield name if page.suffix == ".ipynb" else re.sub(r"[^\w-]", "", name.lower())


def resolves(link, page):
    scheme, _, path, _, section = urlsplit(link)  # JupyterLab does not unquote the section
    target = (page.parent / unquote(path)).resolve() if path else page
    if scheme:
        return True
    if not (target.is_file() and target.is_relative_to(ROOT.resolve())):
        return False
    return not section or section in sections_of(target)


def test_every_relative_link_resolves():
    links = [(page, link) for page in PAGES for link in links_in(page)]
    assert len(links) > len(PAGES)
    broken = [f"{page.relative_to(ROOT)}: {link}" for page, link in links if not resolves(link, page)]
    rule = "Name a section by its heading, capitals and all, with hyphens for spaces: 02_pc.ipynb#All-orders"
    assert not broken, "\n".join(["These links lead nowhere:", *broken, rule])


def test_readme_is_the_index_notebook(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    for name, content in runpy.run_path(ROOT / "tools/readme.py")["readme_files"]().items():
        assert (ROOT / name).read_bytes() == content, f"{name} has drifted. Run `make readme`."


def test_readme_example_prints_what_the_readme_shows(tmp_path, monkeypatch):
    code, shown = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", prose_of(README), re.DOTALL).groups()
    monkeypatch.setenv("MPLBACKEND", "agg")
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout == shown, "The example's output has changed. Run `make readme`."
