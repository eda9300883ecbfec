"""Install the last commit as a user would, away from the checkout, and run it.

Each Python gets one fresh environment, which takes the package from a wheel built from the sdist and from a
git URL in turn. The order alternates, so that each source also has to bring the dependencies itself.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VERSIONS = "3.11", "3.13"
DEVELOPMENT_ONLY = "nbdev", "fastcore", "IPython", "jupyter_core", "dask", "pytest"
USER_ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


def run(*command, cwd=None, env=USER_ENVIRONMENT):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8")
    require(done.returncode == 0, f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def require(condition, problem):
    if not condition:
        sys.exit(f"The install check failed: {problem}")


def find_python(version):
    "That version of Python, if it is this one, on the PATH or in pyenv."
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    in_pyenv = pyenv.glob(f"versions/{version}.*/bin/python")
    for python in filter(None, [sys.executable, shutil.which(f"python{version}"), *in_pyenv]):
        # A pyenv shim is on the PATH even when it cannot run.
        if f" {version}." in subprocess.run([python, "--version"], capture_output=True, text=True).stdout:
            return python
    return None


def snapshot(folder):
    return {(path, path.lstat().st_mtime_ns) for path in [folder, *folder.rglob("*")]}


def check_contents(venv, clone):
    site = next(venv.glob("lib/*/site-packages"))
    for name in run("git", "ls-files", "dsepcp_nb", cwd=clone).splitlines():
        require((site / name).is_file(), f"{name} was not installed.")
    require((site / "dsepcp_nb/py.typed").is_file(), "py.typed was not installed.")
    for name in (*DEVELOPMENT_ONLY, "tests", "tools", "nbs"):
        require(not (site / name).exists(), f"{name} was installed with the package.")


def use(venv, example, home):
    "Run the README's example and each command, as a user with an empty home folder."
    env = {name: value for name, value in USER_ENVIRONMENT.items() if not name.startswith(("XDG_", "NUMBA_"))}
    # Python's own bytecode is not the package's doing, so it goes elsewhere.
    env |= {"HOME": str(home), "PYTHONPYCACHEPREFIX": str(venv.with_name("bytecode")), "MPLBACKEND": "agg"}

    def dsepcp(arguments):
        return run(venv / "bin/dsepcp", *arguments.split(), cwd=home, env=env)

    (home / "example.py").write_text(example, encoding="utf-8")
    require(
        run(venv / "bin/python", "example.py", cwd=home, env=env), "the README's example printed nothing."
    )
    require(dsepcp("demo").startswith("source,target"), "the demo printed no edges.")
    require((home / "out/sachs.png").is_file(), "the demo drew no picture.")
    dsepcp("simulate asia --rows 2000 -o data.csv --truth truth.txt")
    dsepcp("discover data.csv -o result.json --backend processes --n-jobs 2")
    scores = dict(line.split(",") for line in dsepcp("score result.json truth.txt").splitlines())
    require(float(scores["f1"]) > 0.8, f"Asia was found with a skeleton F1 of only {scores['f1']}.")


def check(venv, source, clone):
    pip = venv / "bin/python", "-m", "pip"
    run(*pip, "install", "--no-compile", source)
    check_contents(venv, clone)
    example = re.search(r"```python\n(.*?)```", (clone / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    require(example, "the README has no example.")
    run("chmod", "-R", "a-w", venv)
    try:
        before = snapshot(venv)  # Permissions do not stop root, so we also look.
        with tempfile.TemporaryDirectory() as home:
            use(venv, example[1], Path(home))
        written = sorted({str(path) for path, _ in snapshot(venv) ^ before})
        require(not written, f"running the package wrote to its install folder: {written[:5]}")
    finally:
        run("chmod", "-R", "u+w", venv)
    run(*pip, "uninstall", "--yes", "dsepcp_nb")


def main():
    pythons = {version: python for version in VERSIONS if (python := find_python(version))}
    for version in VERSIONS:
        if version not in pythons:
            print(f"Python {version} is not installed here, so it is not checked.")
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        run("git", "clone", "--quiet", ROOT, clone)
        run(sys.executable, "-m", "build", cwd=clone)  # the sdist, and then the wheel from it
        sources = [("the wheel", next(clone.glob("dist/*.whl"))), ("a git URL", f"git+{clone.as_uri()}")]
        for version, python in (pythons or {sys.version.split()[0]: sys.executable}).items():
            venv = Path(scratch, version, "venv")
            run(python, "-m", "venv", venv)
            for name, source in sources:
                check(venv, source, clone)
                print(f"Python {version}, installed from {name}: all is well.", flush=True)
            sources.reverse()


if __name__ == "__main__":
    main()
