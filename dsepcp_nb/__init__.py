"""Find the causal graph behind a table of observations.

    import dsepcp_nb as dc

    result = dc.discover(dc.sachs_data())
    print(result.summary())
    print(result.edges)

Start with `help(dc.discover)` and `help(dc.Result)`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each name is imported on first use, so that importing the package costs nothing and a worker process loads
# only what it runs. A public name goes in all three lists; tests/test_surface.py holds them equal.
_HOMES = {
    "recovery.orientation": ("orient",),
    "recovery.recovery": ("recover",),
    "engine.search": ("Search",),
    "engine.workers": ("WorkerError",),
    "engine.test_interface": ("CITest",),
    "graphs.errors": ("DataWarning", "InputError"),
    "graphs.knowledge": ("Knowledge",),
    "models.own_tests": ("Oracle",),
    "api.bootstrap": ("Bootstrap", "bootstrap"),
    "api.check": ("check",),
    "api.discover": ("discover", "Discovery"),
    "effects.effect": ("effect",),
    "method.dsep_cp": ("dsep_cp",),
    "method.merge": ("merge",),
    "method.partition": ("partition",),
    "method.pc": ("pc",),
    "method.refinement": ("refine",),
    "plots.edge_shapes": ("draw_edge",),
    "plots.matrix_plots": ("draw_frequencies", "draw_matrix"),
    "plots.plots": ("draw", "draw_comparison", "draw_graph", "draw_neighbourhood"),
    "plots.stage_plots": ("draw_independence", "draw_step", "draw_tree"),
    "files.graph_files": ("read_graph",),
    "results.result": ("Result", "load"),
    "study.metrics": ("compare",),
    "study.simulation": ("network", "random_dag", "sachs_data", "simulate"),
    "tables.covariance": ("Covariance",),
    "files.table_files": ("read_table",),
}

__all__ = [
    "Bootstrap",
    "CITest",
    "Covariance",
    "DataWarning",
    "Discovery",
    "InputError",
    "Knowledge",
    "Oracle",
    "Result",
    "Search",
    "WorkerError",
    "bootstrap",
    "check",
    "compare",
    "discover",
    "draw",
    "draw_comparison",
    "draw_edge",
    "draw_frequencies",
    "draw_graph",
    "draw_independence",
    "draw_matrix",
    "draw_neighbourhood",
    "draw_step",
    "draw_tree",
    "dsep_cp",
    "effect",
    "load",
    "merge",
    "network",
    "orient",
    "partition",
    "pc",
    "random_dag",
    "read_graph",
    "read_table",
    "recover",
    "refine",
    "sachs_data",
    "simulate",
]

if TYPE_CHECKING:
    from .recovery.orientation import orient
    from .recovery.recovery import recover
    from .engine.search import Search
    from .engine.workers import WorkerError
    from .engine.test_interface import CITest
    from .graphs.errors import DataWarning, InputError
    from .graphs.knowledge import Knowledge
    from .models.own_tests import Oracle
    from .api.bootstrap import Bootstrap, bootstrap
    from .api.check import check
    from .api.discover import discover
    from .effects.effect import effect
    from .api.discover import Discovery
    from .method.dsep_cp import dsep_cp
    from .method.merge import merge
    from .method.partition import partition
    from .method.pc import pc
    from .method.refinement import refine
    from .plots.edge_shapes import draw_edge
    from .plots.matrix_plots import draw_frequencies, draw_matrix
    from .plots.plots import draw, draw_comparison, draw_graph, draw_neighbourhood
    from .plots.stage_plots import draw_independence, draw_step, draw_tree
    from .files.graph_files import read_graph
    from .results.result import Result, load
    from .study.metrics import compare
    from .study.simulation import network, random_dag, sachs_data, simulate
    from .tables.covariance import Covariance
    from .files.table_files import read_table
else:

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]


def _compare_with_notebooks() -> None:
    "In a checkout, warn if the notebooks differ from their export. An installed package has none."
    from os.path import dirname, isfile, join, realpath

    root = dirname(dirname(realpath(__file__)))
    tool = join(root, "tools", "sources.py")
    if isfile(join(root, "nbs", "06_dsep_cp.ipynb")) and isfile(tool):
        from importlib.machinery import SourceFileLoader

        scope: dict[str, Any] = {"__file__": tool, "__name__": "sources"}
        exec(SourceFileLoader("sources", tool).get_code("sources") or "", scope)
        scope["warn_if_stale"](stacklevel=3)


_compare_with_notebooks()
