"""Before each cell runs, bring the package up to date: first on disk, and then in this kernel."""

import os
import subprocess
import sys
import traceback
from pathlib import Path

from reloading import reload_package
from sources import PACKAGE, ROOT, module_at, stamps, state


def alert(text):
    print(text, file=sys.stderr, flush=True)


class Watch:
    "Adds itself to the IPython `shell`."

    def __init__(self, shell):
        self.shell, self.modules = shell, stamps(PACKAGE, ".py")
        self.files, self.failure = None, ""  # at the last export, and what went wrong in it
        shell.events.register("pre_run_cell", self.before_cell)

    def before_cell(self, _):
        self.export()
        for failure in filter(None, [self.failure, self.reload()]):
            alert(f"{failure}\nUntil that is mended and saved, dsepcp_nb runs its OLD code.")

    def export(self):
        "A save has been exported already. This finds what else has changed, as by git, and any failure."
        if (files := state()) != self.files:
            command = [os.environ["DSEPCP_LAB_PYTHON"], ROOT / "tools/export.py", "--changed"]
            run = subprocess.run(command, capture_output=True, text=True)
            self.files, self.failure = files, run.stderr.strip() if run.returncode else ""

    def reload(self):
        "Reload what has changed. Returns what went wrong, if anything."
        modules, package = stamps(PACKAGE, ".py"), sys.modules.get(PACKAGE.name)
        changed = sorted({module_at(path) for path, _ in modules.items() ^ self.modules.items()})
        if changed and package and Path(package.__file__).resolve().parent == PACKAGE:
            try:
                notes = reload_package(changed, self.shell.user_ns, self.shell.user_ns["_ih"])
            except Exception as error:
                places = traceback.extract_tb(error.__traceback__)
                ours = [place for place in places if PACKAGE.name in Path(place.filename).parent.parts[-2:]]
                trace = traceback.format_list(ours) + traceback.format_exception_only(error)
                return f"The edited code cannot be imported.\n{''.join(trace).rstrip()}"
            print(f"Reloaded {', '.join(changed)}.", flush=True)
            for note in notes:
                alert(note)
        self.modules = modules
