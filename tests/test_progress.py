"""The progress bar, on a real pseudo-terminal, in a pipe and in a Jupyter kernel."""

import io
import os
import struct
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import dsepcp_nb as dc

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
    with progress.Progress(enabled):
        for step in "earlier", label:  # as two searches would, each with a Progress of its own
            bar = progress.Progress(enabled)
            bar.start(step, 4)
            for _ in range(4):
                now += seconds / 8
                bar.advance()
            bar.close()

run("short", None, 0.9)
run("silenced", False, 60)
assert "tqdm" not in sys.modules
now = 100
run("long", None, 16)
"""


def check_bar(frames):
    *frames, wiped = frames
    shown = "|".join(frames)
    assert "00:12 long  50%|#####     | 00:04 left" in shown and "earlier   0%" not in shown
    assert not any(word in shown for word in ("short", "silenced", "Warning", "\n"))
    clocks = [frame[:5] for frame in frames]
    assert clocks == sorted(clocks) and clocks[-1] == "00:16"
    assert not wiped.strip()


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
    check_bar(frames := shown.split("\r")[:-1])
    assert len(frames[-1]) >= len(frames[-2].rstrip())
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
    assert not any(m["msg_type"] == "stream" for m in messages)  # which would leave a red box
    updates = [m["content"]["data"] for m in messages if m["msg_type"] == "update_display_data"]
    check_bar([data.get("text/plain", "") for data in updates])
    assert updates[-1] == {} and sum(m["msg_type"] == "display_data" for m in messages) == 1


def test_the_line_is_drawn_before_the_first_step_is(capsys):
    class SlowFile(io.BytesIO):
        def read(self, *size):
            for _ in range(6000):  # until the line appears
                if "working" in capsys.readouterr().err:
                    return super().read(*size)
                time.sleep(0.01)
            pytest.fail("Nothing was drawn while the table was being read.")

    table = dc.simulate(dc.network("asia"), 200).to_csv(index=False)
    assert len(dc.discover(SlowFile(table.encode()), progress=True).readings) == 8
    assert capsys.readouterr().err.split("\r")[-2].isspace()
