"""Runs in the namespace of each notebook under `make lab`, so it defines no names."""

if "get_ipython" in globals():  # and not a plain Python in one of JupyterLab's terminals
    __import__("kernel_watch").Watch(globals()["get_ipython"]())
