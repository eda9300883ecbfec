"""The progress bar, on a real pseudo-terminal, in a pipe and in a Jupyter kernel."""

import os
import struct
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "IN_TEST"}

# The script moves the module's clock by hand, so that a long run takes no time.
RUNS = """
import sys
from dsepcp_nb.engine import batches as progress

now = 0.0
progress.monotonic = lambda: now

def run(label, enabled, seconds):
    global now
    with progress.Progress(enabled) as bar:
        bar.start("earlier", 7)
        bar.advance(7)
        bar.start(label, 4)
        for _ in range(4):
            now += seconds / 4
            bar.advance()

run("short", None, 1.9)
run("silenced", False, 60)
assert "tqdm" not in sys.modules
run("long", None, 4)
"""


def check_bar(shown):
    *frames, wiped = shown.strip("\r").split("\r")
    assert "long:  50%" in shown and "2/4 [00:02<00:02]" in shown and "4/4" in frames[-1]
    assert not any(word in shown for word in ("short", "silenced", "earlier", "1/4", "Warning", "\n"))
    assert wiped.isspace() and len(wiped) >= len(frames[-1].rstrip())


def on_a_terminal(columns, **variables):
    termios, fcntl = pytest.importorskip("termios"), pytest.importorskip("fcntl")
    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24 if columns else 0, columns, 0, 0))
    process = subprocess.Popen(
        [sys.executable, "-c", RUNS], stderr=terminal, cwd=ROOT, env=ENVIRONMENT | variables
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # Linux reports the end of a terminal as an error.
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert process.wait() == 0, shown
    return shown.decode()


@pytest.mark.parametrize("columns", [60, 0], ids=["narrow", "of unknown size"])
def test_a_terminal_shows_long_runs_only(columns):
    shown = on_a_terminal(columns)
    check_bar(shown)
    assert max(map(len, shown.split("\r"))) <= (columns or 80)


def test_a_notebook_under_test_is_silent():
    assert on_a_terminal(60, IN_TEST="1") == ""


def test_a_pipe_is_silent():
    run = subprocess.run([sys.executable, "-c", RUNS], capture_output=True, cwd=ROOT, env=ENVIRONMENT)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_a_jupyter_kernel_shows_long_runs_only():
    pytest.importorskip("ipykernel")
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(cwd=ROOT, env=ENVIRONMENT)
    messages = []
    try:
        reply = client.execute_interactive(RUNS, output_hook=messages.append, timeout=60)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok"
    check_bar("".join(m["content"]["text"] for m in messages if m["content"].get("name") == "stderr"))
