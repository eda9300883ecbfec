"""Write README.md and its pictures from the stored outputs of nbs/index.ipynb."""

import posixpath
import re
from pathlib import Path

from pages import as_markdown

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Edit nbs/index.ipynb, then run `make readme`. -->\n\n"


def readme_files():
    "The contents of the README and of its pictures, by path from the root."

    def from_root(link):
        if link.startswith("#"):  # GitHub names the README's own sections in lower case
            return re.sub(r"[^#\w-]", "", link.lower())
        return posixpath.normpath(f"nbs/{link}")

    text, pictures = as_markdown(ROOT / "nbs/index.ipynb", from_root, "assets/readme-{}.png".format)
    return {"README.md": (NOTICE + text).encode(), **pictures}


if __name__ == "__main__":
    for old in ROOT.glob("assets/readme-*.png"):
        old.unlink()
    for name, content in readme_files().items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_bytes(content)
        print(f"Wrote {name}")
