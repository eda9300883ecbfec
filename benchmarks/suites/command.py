"""The seconds that `dsepcp discover` takes on the Sachs measurements, from the start of Python to its exit.

The first run has an empty kernel cache, so it must compile, and should say so (1 for yes). The later run is
the best of three that reuse the cache.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from importlib.resources import as_file, files
from tempfile import TemporaryDirectory
from time import perf_counter
from timeit import repeat

import pandas as pd

from benchmarks.harness import Options, Target
from benchmarks.results import Results, means


def run(options: Options) -> pd.DataFrame:
    script = "import sys; from dsepcp_nb.interface.cli import main; sys.exit(main())"  # as `dsepcp` does
    with TemporaryDirectory() as cache, as_file(files("dsepcp_nb") / "data" / "sachs.csv") as table:
        command = [sys.executable, "-c", script, "discover", str(table)]
        environment = os.environ | ({} if options.quick else {"NUMBA_CACHE_DIR": cache})
        call = partial(subprocess.run, command, env=environment, capture_output=True, text=True, check=True)
        start = perf_counter()
        messages = call().stderr
        figures = {
            "first run (s)": perf_counter() - start,
            "says it is compiling": float("compiling" in messages.lower()),
            "later run (s)": min(repeat(call, number=1, repeat=3)),
        }
    return pd.DataFrame(figures.items(), columns=["quantity", "value"])


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return means(rows, ["value"], by=["quantity"])


def targets(results: Results) -> Iterator[Target]:
    bounds = {"later run (s)": (None, 2.5), "first run (s)": (None, 25), "says it is compiling": (1, None)}
    for quantity, (least, most) in bounds.items():
        value = results.mean("command", "value", quantity=quantity)
        yield Target(f"Command line on Sachs, {quantity}", value, least, most)
