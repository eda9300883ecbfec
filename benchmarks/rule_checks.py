"""Try each refinement rule with the oracle on 2,000 graphs, and write results/rule_checks.csv."""

import argparse

from benchmarks.results import RESULTS, write_table
from dsepcp_nb.engine.batches import Progress
from dsepcp_nb.engine.workers import Workers
from dsepcp_nb.study.proofs import totals, try_rules

if __name__ == "__main__":
    argparse.ArgumentParser("python -m benchmarks.rule_checks", description=__doc__).parse_args()
    tasks, answers = [(family, seed) for seed in range(1000) for family in ("random", "planted")], {}
    with Workers(None) as workers, Progress() as bar:
        bar.start("Graphs", len(tasks))
        for position, rows in workers.map(lambda _, task: try_rules(*task), tasks):
            answers[position] = rows
            bar.advance()
    table = totals(row for position in sorted(answers) for row in answers[position])
    write_table(RESULTS / "rule_checks.csv", table.reset_index())
