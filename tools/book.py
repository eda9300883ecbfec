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

ROOT = Path(__file__).resolve().parents[1]
NBS = ROOT / "nbs"
REFERENCE = {"reference/python.md": api_page, "reference/commands.md": commands_page}
MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def chapters():
    "The notebooks of each folder by file name, with the folders in the order that the index names them."
    index = (NBS / "index.ipynb").read_text(encoding="utf-8")
    named = re.findall(r"`nbs/(\w+)/`", index)
    found = {path.name: sorted(path.glob("*.ipynb")) for path in sorted(NBS.glob("[!.]*/"))}
    return {folder: found[folder] for folder in [*named, *found] if found[folder]}


def page_of(notebook):
    return notebook.relative_to(NBS).with_suffix(".md").as_posix()


def on_config(config):
    config.nav = [
        {"Start": "index.md"},
        {"The method": [page_of(path) for path in sorted(NBS.glob("*.ipynb")) if path.stem != "index"]},
        *({folder.capitalize(): list(map(page_of, notebooks))} for folder, notebooks in chapters().items()),
        {"Reference": list(REFERENCE)},
    ]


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
    for notebook in [*NBS.glob("*.ipynb"), *(path for paths in chapters().values() for path in paths)]:
        move, page = partial(moved, notebook=notebook, attached=contents), page_of(notebook)
        contents[page], pictures = as_markdown(notebook, move, f"{notebook.stem}-{{}}.png".format)
        contents |= {Path(page).with_name(name).as_posix(): png for name, png in pictures.items()}
    written = [File.generated(config, name, content=content) for name, content in contents.items()]
    return Files([file for file in files if not file.src_uri.endswith(".ipynb")] + written)


def on_page_content(content, **_):
    "Set the maths now, as MathML, which browsers draw with no script."

    def mathml(match):
        text = convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")
        # Browsers would space the bars of |Z| as relations, and run ln and ⊥ into their neighbours.
        text = re.sub(r"<mo([^>]*>&#x0007C;)", r'<mo lspace="0" rspace="0"\1', text)
        return re.sub(r"<mi>(ln|log|&#x027C2;)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', text)

    return MATHS.sub(mathml, content)
