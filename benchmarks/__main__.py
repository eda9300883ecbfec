"""Run the benchmark suites, and store what they measure."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter

from benchmarks.harness import Options, Skipped
from benchmarks.report import target_table
from benchmarks.results import QUICK_RESULTS, RESULTS, circumstances, write_table
from benchmarks.suites import SUITES
from dsepcp_nb.graphs.errors import InputError, check_choice


def run_suite(name: str, folder: Path, options: Options) -> None:
    "Run one suite, store its rows under `folder`, and print its time, unfinished runs and verdicts."
    start, suite = perf_counter(), SUITES[name]
    try:
        table = suite.run(options)
    except Skipped as reason:
        print(f"{name}: skipped. {reason}", flush=True)
        return
    about = {"quick": options.quick, "seconds": round(perf_counter() - start), **circumstances()}
    write_table(folder / "benchmarks" / f"{name}.csv", table, about)
    if hasattr(suite, "digest"):
        write_table(folder / f"{name}.csv", suite.digest(table).assign(quick=options.quick))
    lines = [f"{name}: {about['seconds']} s"]
    if {"contestant", "graph", "status"} <= set(table):
        unfinished = table[~table.status.isin(["ok", "skipped"])].drop_duplicates(["contestant", "status"])
        lines += [f"{row.contestant} on {row.graph}: {row.status}" for row in unfinished.itertuples()]
    lines += [f"{row.met}: {row.target}: {row.measured}" for row in target_table(folder, [name]).itertuples()]
    print(*lines, sep="\n  ", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    "The command line."
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    add("--quick", action="store_true", help="use tiny stand-ins, to show that the suites run")
    add("--output", type=Path, metavar="FOLDER", help="default: results, or out/quick with --quick")
    add("--data", type=Path, metavar="FOLDER", default=Options().data, help="default: %(default)s")
    given = parser.parse_args(arguments)
    folder = given.output or (QUICK_RESULTS if given.quick else RESULTS)
    try:
        for name in given.suites:
            check_choice("suite", name, SUITES)
        (folder / "benchmarks").mkdir(parents=True, exist_ok=True)  # a bad folder should fail before the work
    except (InputError, OSError) as error:
        parser.error(str(error))
    for name in given.suites or SUITES:
        run_suite(name, folder, Options(given.quick, given.data))


if __name__ == "__main__":
    main()
