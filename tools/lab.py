"""Start JupyterLab so that a saved notebook is exported, and its code runs in every open notebook.

All settings are made here, for this one server. The arguments are passed on to it.
"""

import os
import subprocess
import sys
from pathlib import Path

from jupyterlab.labapp import main
from sources import NBS, ROOT

TOOLS = ROOT / "tools"


def export_on_save(os_path, contents_manager, **_):
    """Jupyter's post-save hook. It must not raise, or JupyterLab would take the notebook for unsaved.

    A failure is shown where it matters: each kernel reports it above the output of every cell.
    """
    if os_path.endswith(".ipynb") and Path(os_path).resolve().is_relative_to(NBS):
        command = [sys.executable, TOOLS / "export.py", "--changed", os_path]
        if failure := subprocess.run(command, stderr=subprocess.PIPE, text=True).stderr:
            contents_manager.log.error(failure.strip())


if __name__ == "__main__":
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    os.environ["PYTHONSTARTUP"] = str(TOOLS / "kernel_startup.py")  # which IPython runs in each kernel
    os.environ["DSEPCP_LAB_PYTHON"] = sys.executable  # has nbdev, as a kernel of the reader's own may not
    os.chdir(ROOT)
    main(
        [
            "nbs/index.ipynb",
            "--ServerApp.root_dir=.",
            "--ContentsManager.post_save_hook=lab.export_on_save",
            *sys.argv[1:],
        ]
    )
