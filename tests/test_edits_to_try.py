"""Each stage's chapter ends with an edit to try. Made as the chapter words it, it has the effect stated."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

CHAPTERS = sorted((Path(__file__).parents[1] / "nbs").glob("0[1-6]_*.ipynb"))
EDIT = re.compile(
    r"## An edit to try\n.*In `(?P<function>\w+)`.*```diff\n-(?P<old>.*?\n)\+(?P<new>.*?\n)```"
    r".*```text\n(?P<prints>.*?)```",
    re.DOTALL,
)
MARK = "The last cell prints:\n"


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_the_edit_has_the_effect_that_the_chapter_states(chapter):
    cells = json.loads(chapter.read_text(encoding="utf-8"))["cells"]
    (edit,) = filter(None, (EDIT.match("".join(cell["source"])) for cell in cells))
    code = ["".join(cell["source"]) + "\n" for cell in cells if cell["cell_type"] == "code"]
    (edited,) = (source for source in code if edit["old"] in source)
    assert edited.startswith("#| export\n") and f"def {edit['function']}(" in edited

    # The reader runs the chapter, then the edited cell, and then the last cell again.
    mark, last = f"print({MARK!r}, end='')\n", code[-1]
    steps = [*code[:-1], mark, last, edited.replace(edit["old"], edit["new"]), mark, last]
    run = subprocess.run(
        [sys.executable, "-c", "".join(steps)],
        cwd=chapter.parents[1],
        env={**os.environ, "MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 0, run.stderr
    _, before, after = run.stdout.split(MARK)
    assert before != after == edit["prints"]
