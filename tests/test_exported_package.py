"""The package is what the notebooks export: nothing stale, nothing missing and nothing left behind."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def modules(root):
    paths = (path for path in (root / "dsepcp_nb").rglob("*.py") if path.name != "_modidx.py")
    return {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if ".ipynb_checkpoints" not in path.parts
    }


def test_package_equals_its_export(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    (tmp_path / "dsepcp_nb").mkdir()
    for name in "pyproject.toml", "dsepcp_nb/__init__.py", "dsepcp_nb/__main__.py":
        shutil.copy(ROOT / name, tmp_path / name)
    subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=tmp_path, check=True)

    present, exported = modules(ROOT), modules(tmp_path)
    stale = sorted(name for name, text in exported.items() if present.get(name) != text)
    assert not stale, f"These differ from their notebooks. Run `make export`: {stale}"
    orphans = sorted(present.keys() - exported.keys())
    assert not orphans, f"No notebook exports these. Delete them: {orphans}"
