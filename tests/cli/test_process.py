"""What only a real process shows: imports, signals, pipes and terminals."""

import contextlib
import json
import os
import pty
import signal
import socket
import subprocess
import sys

import pytest

from tests.prices import prices_csv
from tests.server import PATIENCE

KMPA = [sys.executable, "-c", "from kmpa.cli import main; main()"]


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "prices.csv").write_bytes(prices_csv(assets=("Zürich", "東京", "C")))
    return str(tmp_path / "prices.csv")


def run(*arguments, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings
    return subprocess.run([*KMPA, *arguments], text=True, timeout=PATIENCE, **settings)


def test_help_imports_nothing_heavy():
    done = run("backtest", "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--strategy" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "kmpa.schema", "numba", "fastapi", "httpx", "rich"}


def test_a_closed_pipe_ends_quietly(prices):
    reader, writer = os.pipe()
    os.close(reader)
    done = run("convert", prices, stdout=writer)
    os.close(writer)
    assert done.returncode == 141
    assert "Error" not in done.stderr


def test_a_terminal_that_knows_only_ascii_gets_its_answer(prices):
    done = run("optimize", prices, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0, done.stderr
    assert "Z?rich" in done.stdout


def test_a_port_in_use_is_said_plainly():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run("serve", "--port", str(taken.getsockname()[1]))
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot listen")


def test_a_terminal_sees_progress_and_ctrl_c_stops_endless_work(prices):
    grid = {field: [step / 1e4 for step in range(1, 1000)] for field in ("tau", "min_return")}
    endless = {"strategy": {"solver": "paper"}, "grid": grid}
    # A shell's background job starts with SIGINT ignored, which a terminal's job does not.
    as_on_a_terminal = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    command = [
        *KMPA[:2],
        as_on_a_terminal + KMPA[2],
        "sweep",
        prices,
        "--options",
        json.dumps(endless),
    ]
    screen, terminal = pty.openpty()
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        try:
            seen = b""
            while seen.count(b"Working") < 10:  # The bar is drawn ten times a second.
                seen += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            with contextlib.suppress(OSError):  # How Linux says that the terminal has closed.
                while more := os.read(screen, 4096):
                    seen += more
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()
            os.close(screen)
    assert b"Traceback" not in seen
