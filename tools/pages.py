"""Turn a notebook and its stored outputs into Markdown, for the README and the site."""

import base64
import io
import json
import re
from html import escape

from PIL import Image

DIRECTIVE = re.compile(r"^#\|.*\n?", re.MULTILINE)
# Code is matched first, so that what looks like a link inside it is left alone.
CODE_OR_LINK = re.compile(r"(?P<ticks>`+).*?(?P=ticks)|\]\((?P<target>(?![a-z]+:)[^)\s]+)\)", re.DOTALL)


def fenced(text, kind):
    fence = "`" * max([2, *map(len, re.findall("`+", text))]) + "`"
    return f"{fence}{kind}\n{text.rstrip()}\n{fence}"


def with_links(markdown, move):
    "`markdown` with `move` applied to the target of each relative link."
    return CODE_OR_LINK.sub(lambda m: f"]({move(m['target'])})" if m["target"] else m[0], markdown)


def _image(path, png, description):
    "A picture at 100 pixels to the inch, however finely it was drawn."
    with Image.open(io.BytesIO(png)) as image:
        width = round(image.width * 100 / image.info.get("dpi", [100])[0])
    return f'<img src="{path}" width="{width}" alt="{escape(description)}">'


def _output(output, move, keep_picture):
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "text/markdown" in data:
        return with_links(data["text/markdown"], move)
    if "image/png" in data:
        return keep_picture(base64.b64decode(data["image/png"]))
    if html := data.get("text/html") or data.get("image/svg+xml"):
        return f'<div class="output">\n{html}\n</div>'
    text = data.get("text/plain") or "".join(output.get("text", ""))
    return fenced(text, "text") if text.strip() else ""


def as_markdown(notebook, move, picture_path):
    """The text of the page, and its pictures by path.

    `move` rewrites a relative link, and `picture_path` gives the path for a picture's number. A cell marked
    `#| echo: false` shows only its outputs, and `#| fig-alt: ...` describes its picture.
    """
    blocks, pictures = [], {}

    def keep_picture(png):
        path = picture_path(len(pictures) + 1)
        pictures[path] = png
        described = re.search(r"^#\| *fig-alt: *(.*)", source, re.MULTILINE)
        return _image(path, png, described[1] if described else "The picture that the code above draws")

    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            blocks.append(with_links(DIRECTIVE.sub("", source), move))
        elif cell["cell_type"] == "code":
            code = DIRECTIVE.sub("", source).strip()
            if code and not re.search(r"^#\| *echo: *false", source, re.MULTILINE):
                blocks.append(fenced(code, "python"))
            blocks += [_output(output, move, keep_picture) for output in cell["outputs"]]
    return "\n\n".join(filter(None, blocks)) + "\n", pictures
