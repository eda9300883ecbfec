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
    "foundations.tasks": ("WorkerError",),
    "independence.ci_tests": ("CITest", "Oracle"),
    "independence.search": ("Search",),
    "method.dsep_cp": ("dsep_cp",),
    "method.merge": ("merge",),
    "method.orientation": ("orient",),
    "method.partition": ("partition",),
    "method.pc": ("pc",),
    "method.recovery": ("recover",),
    "method.refinement": ("refine",),
    "study.metrics": ("compare",),
    "study.simulation": ("network", "random_dag", "sachs_data", "simulate"),
    "usage.bootstrap": ("Bootstrap", "bootstrap"),
    "usage.covariance": ("Covariance",),
    "usage.discover": ("discover",),
    "usage.files": ("read_table",),
    "usage.graph_files": ("read_graph",),
    "usage.matrix_plots": ("draw_frequencies", "draw_matrix"),
    "usage.plots": ("draw", "draw_comparison", "draw_graph", "draw_neighbourhood"),
    "usage.result": ("Result", "load"),
    "usage.stage_plots": ("draw_independence", "draw_step", "draw_tree"),
}

__all__ = [
    "Bootstrap",
    "CITest",
    "Covariance",
    "DataWarning",
    "InputError",
    "Knowledge",
    "Oracle",
    "Result",
    "Search",
    "WorkerError",
    "bootstrap",
    "compare",
    "discover",
    "draw",
    "draw_comparison",
    "draw_frequencies",
    "draw_graph",
    "draw_independence",
    "draw_matrix",
    "draw_neighbourhood",
    "draw_step",
    "draw_tree",
    "dsep_cp",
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
    from .foundations.errors import DataWarning, InputError
    from .foundations.knowledge import Knowledge
    from .foundations.tasks import WorkerError
    from .independence.ci_tests import CITest, Oracle
    from .independence.search import Search
    from .method.dsep_cp import dsep_cp
    from .method.merge import merge
    from .method.orientation import orient
    from .method.partition import partition
    from .method.pc import pc
    from .method.recovery import recover
    from .method.refinement import refine
    from .study.metrics import compare
    from .study.simulation import network, random_dag, sachs_data, simulate
    from .usage.bootstrap import Bootstrap, bootstrap
    from .usage.covariance import Covariance
    from .usage.discover import discover
    from .usage.files import read_table
    from .usage.graph_files import read_graph
    from .usage.matrix_plots import draw_frequencies, draw_matrix
    from .usage.plots import draw, draw_comparison, draw_graph, draw_neighbourhood
    from .usage.result import Result, load
    from .usage.stage_plots import draw_independence, draw_step, draw_tree
else:

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
