"""Find the causal graph behind a table of observations.

    import dsepcp_nb as dc

    result = dc.discover(dc.sachs_data())
    print(result.summary())
    print(result.edges)

Start with `help(dc.discover)` and `help(dc.Result)`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each name is imported on first use, so that importing the package costs nothing and a worker process loads
# only what it runs. A public name goes in all three lists; tests/test_surface.py holds them equal.
_HOMES = {
    "foundations.errors": ("DataWarning", "InputError"),
    "foundations.knowledge": ("Knowledge",),
    "engine.tasks": ("WorkerError",),
    "engine.test_interface": ("CITest",),
    "independence.oracle": ("Oracle",),
    "engine.search": ("Search",),
    "method.dsep_cp": ("dsep_cp",),
    "method.merge": ("merge",),
    "beyond.orientation": ("orient",),
    "method.partition": ("partition",),
    "method.pc": ("pc",),
    "beyond.recovery": ("recover",),
    "method.refinement": ("refine",),
    "study.metrics": ("compare",),
    "study.simulation": ("network", "random_dag", "sachs_data", "simulate"),
    "interface.bootstrap": ("Bootstrap", "bootstrap"),
    "tables.covariance": ("Covariance",),
    "interface.check": ("check",),
    "interface.discover": ("discover",),
    "interface.effect": ("effect",),
    "interface.estimator": ("Discovery",),
    "tables.files": ("read_table",),
    "results.graph_files": ("read_graph",),
    "plots.edge_shapes": ("draw_edge",),
    "plots.matrix_plots": ("draw_frequencies", "draw_matrix"),
    "plots.plots": ("draw", "draw_comparison", "draw_graph", "draw_neighbourhood"),
    "results.result": ("Result", "load"),
    "plots.stage_plots": ("draw_independence", "draw_step", "draw_tree"),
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
    from .beyond.orientation import orient
    from .beyond.recovery import recover
    from .engine.search import Search
    from .engine.tasks import WorkerError
    from .engine.test_interface import CITest
    from .foundations.errors import DataWarning, InputError
    from .foundations.knowledge import Knowledge
    from .independence.oracle import Oracle
    from .interface.bootstrap import Bootstrap, bootstrap
    from .interface.check import check
    from .interface.discover import discover
    from .interface.effect import effect
    from .interface.estimator import Discovery
    from .method.dsep_cp import dsep_cp
    from .method.merge import merge
    from .method.partition import partition
    from .method.pc import pc
    from .method.refinement import refine
    from .plots.edge_shapes import draw_edge
    from .plots.matrix_plots import draw_frequencies, draw_matrix
    from .plots.plots import draw, draw_comparison, draw_graph, draw_neighbourhood
    from .plots.stage_plots import draw_independence, draw_step, draw_tree
    from .results.graph_files import read_graph
    from .results.result import Result, load
    from .study.metrics import compare
    from .study.simulation import network, random_dag, sachs_data, simulate
    from .tables.covariance import Covariance
    from .tables.files import read_table
else:

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
