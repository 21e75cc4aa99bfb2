"""The package works outside the checkout, with only the dependencies that it declares."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deployment import smoke
from tests.server import free_port

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.installs


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with an environment of its own, which the tests share to install less."""
    folder = tmp_path_factory.mktemp("elsewhere")
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    return folder


def pip(home, *arguments):
    subprocess.run([home / "venv/bin/pip", "--quiet", *arguments], cwd=home, check=True)


def install(home, source):
    pip(home, "uninstall", "--yes", "kmpa-portfolio")
    pip(home, "install", "--constraint", ROOT / "requirements/dev.txt", source)


@contextlib.contextmanager
def kmpa_serve(home):
    port = free_port()
    environment = os.environ | {"KMPA_CACHE_DIR": str(home / "kernels"), "PYTHONPATH": ""}
    command = [home / "venv/bin/kmpa", "serve", "--port", str(port)]
    with subprocess.Popen(command, cwd=home, env=environment) as process:
        try:
            url = f"http://127.0.0.1:{port}"
            smoke.wait_until_ready(url, has_exited=lambda: process.poll() is not None)
            yield url
        finally:
            process.terminate()


def compiled_kernels(home):
    return {path: path.stat().st_mtime_ns for path in (home / "kernels").rglob("*.kernel")}


def test_a_wheel_serves_and_compiles_only_before_it_is_first_ready(home):
    pip(home, "wheel", "--no-deps", ROOT)
    (wheel,) = home.glob("*.whl")
    install(home, wheel)

    with kmpa_serve(home) as url:
        when_ready = compiled_kernels(home)
        smoke.exercise(url)
    with kmpa_serve(home) as url:
        smoke.exercise(url)

    assert when_ready
    assert compiled_kernels(home) == when_ready


def test_an_install_from_a_git_url_serves(home):
    install(home, f"git+{ROOT.as_uri()}")
    with kmpa_serve(home) as url:
        smoke.exercise(url)
