"""Read the stored experiments, and judge the paper's claims by them. Chapter 8 shows the outcome."""

from collections.abc import Iterable, Iterator
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from benchmarks.results import RESULTS
from dsepcp_nb.study.simulation import NETWORKS

NAMES = {
    "sada": "SADA",
    "capa": "CAPA",
    "cp": "CP",
    "pc": "PC",
    "dsep-cp": "Dsep-CP",
    "dsep-cp+": "Dsep-CP with recovery",
}
STYLES = {"sada": "C1^", "capa": "C2v", "cp": "C0s", "pc": "C7x", "dsep-cp": "C4o", "dsep-cp+": "kD"}
TITLES = {
    "f1": "F1",
    "tests": "tests in all",
    "refine_tests": "refining tests",
    "refine_seconds": "refining seconds",
}
SERIES = {  # which problems, and what varies among them
    "networks": ("graph != 'random' and rows == 500", "graph"),
    "nodes": ("graph == 'random' and rows == 500", "nodes"),
    "rows": ("graph == 'random' and nodes == 50", "rows"),
    "mildew": ("graph == 'mildew'", "rows"),
}
AXES = {
    "networks": "network, with 500 rows",
    "nodes": "nodes of a random graph, with 500 rows",
    "rows": "rows, from a random graph of 50 nodes",
    "mildew": "rows, from Mildew",
}
PLACES = {
    "50 nodes, 250 to 2,000 rows": SERIES["rows"][0],
    "eight networks": SERIES["networks"][0],
    "50 nodes": "graph == 'random' and nodes == 50 and rows == 500",
    "200 and 400 nodes": "graph == 'random' and nodes >= 200",
    "Andes and Pigs": "graph in ['andes', 'pigs']",
    "six larger networks": f"graph in {list(NETWORKS[2:])} and rows == 500",
}
AS_ACCURATE = {
    "cp": ["50 nodes, 250 to 2,000 rows", "eight networks"],
    "pc": ["eight networks"],
    "sada": ["50 nodes, 250 to 2,000 rows", "eight networks"],
    "capa": ["50 nodes, 250 to 2,000 rows"],
}
# Against each rival: where, what, and the least and most that the paper says is saved, in per cent.
# It gives no figure against PC or CAPA.
SAVINGS: dict[str, list[tuple[str, str, tuple[int, int] | None]]] = {
    "cp": [
        ("200 and 400 nodes", "refine_tests", (73, 75)),
        ("Andes and Pigs", "refine_tests", (81, 86)),
        ("200 and 400 nodes", "refine_seconds", (73, 75)),
        ("200 and 400 nodes", "seconds", (13, 14)),
        ("Andes and Pigs", "seconds", (11, 13)),
    ],
    "pc": [
        ("Andes and Pigs", "tests", None),
        ("50 nodes", "seconds", None),
        ("Andes and Pigs", "seconds", None),
    ],
    "sada": [
        ("200 and 400 nodes", "refine_tests", (98, 99)),
        ("Andes and Pigs", "refine_tests", (51, 81)),
        ("200 and 400 nodes", "seconds", (83, 92)),
        ("Andes and Pigs", "seconds", (37, 58)),
    ],
    "capa": [("200 and 400 nodes", "seconds", None)],
}
F1_TOLERANCE = 0.03
LEAST_SAVING = {"pc": 0, "capa": 90}  # we read "CAPA does not scale" as ten times the time


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{float(f'{end:.2g}'):g}" for end in (low, high))) + " times"


class Findings:
    "The means that `python -m benchmarks.experiments` stored in `folder`, and those that the paper prints."

    def __init__(self, folder: str | Path = RESULTS) -> None:
        self.table = pd.read_csv(Path(folder, "experiments.csv"))
        self.runs = int(self.table.runs.max())
        printed = pd.read_csv(files("dsepcp_nb") / "data" / "paper_results.csv")
        self.printed = printed.pivot(index="network", columns="method").loc[list(NETWORKS)]

    def series(self, name: str, figure: str) -> pd.DataFrame:
        "One figure along one of the `SERIES`, with a column for each method."
        problems, along = SERIES[name]
        table = self.table.query(problems).pivot(index=along, columns="method", values=figure)
        return table.loc[list(NETWORKS)] if name == "networks" else table

    def plot(self, ax: Axes, name: str, figure: str, methods: Iterable[str]) -> None:
        "Draw a series, with a bar for each margin. Costs get a logarithmic axis."
        values, margins = self.series(name, figure), self.series(name, f"{figure}_ci")
        for shift, method in enumerate(methods):
            places = [i + (0.12 * shift - 0.18) * (name == "networks") for i in range(len(values))]
            style = STYLES[method] + "-" * (name != "networks")
            ax.errorbar(places, values[method], margins[method], fmt=style, ms=4, lw=1.2, label=NAMES[method])
        ax.set_xticks(range(len(values)), labels=values.index, fontsize=8)
        scale = "linear" if figure in ("precision", "recall", "f1") else "log"
        ax.set(title=TITLES.get(figure, figure), yscale=scale)
        ax.set_xlabel(AXES[name], fontsize=8)

    def _at(self, place: str, figure: str) -> pd.DataFrame:
        return self.table.query(PLACES[place]).pivot(index=["graph", "nodes", "rows"], columns="method")[
            figure
        ]

    def ratios(self, figure: str, rival: str, *places: str) -> pd.Series:
        "Dsep-CP's `figure` as a multiple of its `rival`'s, on each problem of these `PLACES`."
        values = pd.concat(self._at(place, figure) for place in places)
        return values["dsep-cp"] / values[rival]

    def against_pc(self) -> tuple[float, str]:
        "The share of PC's tests that Dsep-CP saves, as a geometric mean, and the span of its time over PC's."
        tests = self.ratios("tests", "pc", "six larger networks")
        seconds = self.ratios("seconds", "pc", "50 nodes", "Andes and Pigs")
        return 1 - np.exp(np.log(tests).mean()), _span(seconds.min(), seconds.max())

    def verdicts(self) -> str:
        "Chapter 8's summary, as Markdown. The chapter asserts what is said here without a figure."
        f1, (saved, slower) = self.series("networks", "f1").mean(), self.against_pc()
        refining = self.ratios("refine_tests", "cp", "200 and 400 nodes", "Andes and Pigs")
        savings = self.claims(["cp"]).query("claim.str.startswith('Fewer')").verdict
        held, in_part = (savings.eq(verdict).sum() for verdict in ("held", "in part"))
        return (
            "- **Dsep-CP is about as accurate as CP, with fewer refining tests**, which is the paper's idea. "
            f"Mean F1 on the networks is {f1['dsep-cp']:.2f} against {f1['cp']:.2f}. On the largest problems "
            f"it runs {_span(refining.min(), refining.max())} as many of those tests.\n"
            f"- **Of the paper's {len(savings)} claims of a saving over CP, {held} held in full and "
            f"{in_part} in part**, that is, with a smaller saving than the paper's.\n"
            f"- **Against plain PC, Dsep-CP saves tests but not time.** PC's F1 is {f1['pc']:.2f}. Dsep-CP "
            f"runs {saved:.0%} fewer tests on the six larger networks, through its split and its narrow "
            "search together. But with a test as cheap as Fisher z, "
            f"it takes {slower} as long to find the skeleton, on the problems in the table below.\n"
            "- **What raises the accuracy is [recovery](recovery/02_recovery.ipynb)**, to an F1 of "
            f"{f1['dsep-cp+']:.3f}. It is not in the paper, and `discover` runs it by default."
        )

    def _claims(self, rival: str) -> Iterator[tuple[str, str, str, str, str]]:
        for place in AS_ACCURATE[rival]:
            f1 = self._at(place, "f1")
            gain = f1["dsep-cp"] - f1[rival]
            verdict = (
                "held" if gain.min() >= -F1_TOLERANCE else "in part" if gain.mean() >= -F1_TOLERANCE else "no"
            )
            measured = f"F1 {gain.min():+.3f} to {gain.max():+.3f}"
            yield (
                f"As accurate as {NAMES[rival]}",
                place,
                "" if rival == "pc" else "similar",
                measured,
                verdict,
            )
        for place, figure, saved in SAVINGS[rival]:
            ratio = self.ratios(figure, rival, place)
            in_full = round(100 * (1 - ratio.max())) >= (saved[0] if saved else LEAST_SAVING[rival])
            verdict = "no" if ratio.max() >= 1 else "held" if in_full else "in part"
            printed = _span(1 - saved[1] / 100, 1 - saved[0] / 100) if saved else ""
            claim = f"Fewer {TITLES.get(figure, figure)} than {NAMES[rival]}"
            yield claim, place, printed, _span(ratio.min(), ratio.max()), verdict

    def claims(self, rivals: Iterable[str]) -> pd.DataFrame:
        "What is claimed for Dsep-CP against these `rivals`, what we measured, and the verdict."
        rows = [row for rival in rivals for row in self._claims(rival)]
        columns = ["claim", "on", "the paper", "our version", "verdict"]
        return pd.DataFrame(rows, columns=columns).set_index(["claim", "on"])
