"""MkDocs hooks that make the notebooks into a site which needs no network."""

import html
import os
import re
from functools import partial
from pathlib import Path

from latex2mathml.converter import convert
from markdown.extensions.toc import slugify
from mkdocs.structure.files import File, Files
from pages import as_markdown
from reference import api_page, commands_page
from sources import NBS, ROOT, exports

REFERENCE = {"reference/python.md": api_page, "reference/commands.md": commands_page}
# How much more a match counts in search than one in the source code, by folder. The chapters are at the top.
# Search counts a match in a heading 1,000 times, so less than that would leave the source code on top.
BOOSTS = {"guides": 10_000, "reference": 10_000, "": 3_000}
MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def book():
    """The notebooks of the book: the index, those behind the package, and all that these link to.

    Any other file under nbs/ is the reader's own, and is not published.
    """
    found = [NBS / "index.ipynb", *(notebook for notebook, _ in exports().values())]

    def follow(link):
        target = (notebook.parent / link.partition("#")[0]).resolve()
        if target.suffix == ".ipynb" and target.is_file() and target not in found:
            found.append(target)
        return link

    for notebook in found:  # the list grows
        as_markdown(notebook, follow, str)
    return sorted(found)


def page_of(notebook):
    return notebook.relative_to(NBS).with_suffix(".md").as_posix()


def on_config(config):
    "The folders come in the order that the index names them."
    named = re.findall(r"`nbs/(\w+)/`", (NBS / "index.ipynb").read_text(encoding="utf-8"))
    folders = {folder: [] for folder in ["", *named]}
    for page in map(page_of, book()):
        if page != "index.md":
            folders.setdefault(page.rpartition("/")[0], []).append(page)
    sections = [{folder.capitalize() or "The method": pages} for folder, pages in folders.items() if pages]
    config.nav = [{"Start": "index.md"}, *sections, {"Reference": list(REFERENCE)}]


def moved(link, notebook, attached):
    "Where `link` leads on the site. A file from elsewhere in the checkout is attached, as plain text."
    path, mark, heading = link.partition("#")
    target = (notebook.parent / path).resolve()
    if not path or target.suffix == ".ipynb":
        return re.sub(r"\.ipynb$", ".md", path) + mark + slugify(heading, "-")
    name = f"files/{target.relative_to(ROOT).as_posix()}.txt"
    attached[name] = target.read_bytes()
    return Path(os.path.relpath(NBS / name, notebook.parent)).as_posix()


def on_files(files, config):
    contents = {name: write() for name, write in REFERENCE.items()}
    for notebook in book():
        move, page = partial(moved, notebook=notebook, attached=contents), page_of(notebook)
        contents[page], pictures = as_markdown(notebook, move, f"{notebook.stem}-{{}}.png".format)
        contents |= {Path(page).with_name(name).as_posix(): png for name, png in pictures.items()}
    written = [File.generated(config, name, content=content) for name, content in contents.items()]
    return Files([file for file in files if file.src_dir != config.docs_dir] + written)


def on_page_markdown(markdown, page, **_):
    page.meta["search"] = {"boost": BOOSTS.get(page.file.src_uri.rpartition("/")[0], 1)}
    return markdown


def on_page_content(content, **_):
    "Set the maths now, as MathML, which browsers draw with no script."

    def mathml(match):
        text = convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")
        # Browsers would space the bars of |Z| as relations, and run ln and ⊥ into their neighbours.
        text = re.sub(r"<mo([^>]*>&#x0007C;)", r'<mo lspace="0" rspace="0"\1', text)
        return re.sub(r"<mi>(ln|log|&#x027C2;)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', text)

    return MATHS.sub(mathml, content)
