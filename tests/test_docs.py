"""The examples in the README and docs/ run as they stand, and their links lead somewhere.

A `python` block is an example, and so is an `sh` block that calls curl or kmpa. The examples of a
page run in order, in an empty folder, against a real server. An `sh refused` block must be refused.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.server import running_server

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DOCUMENTED_ADDRESS = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")

BLOCK = re.compile(r"^( *)```([\w ]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
CALLS_THE_PRODUCT = re.compile(r"^(curl|kmpa) (?!serve)", re.MULTILINE)
NEVER_ENDS_OR_INSTALLS = re.compile(r"kmpa serve|scripts/|docker |kubectl |pip install")

# Left alone, curl succeeds on a refusal. With --fail, its status is 22.
STRICT_SHELL = """set -euo pipefail
curl() { [[ $* == *--fail* ]] || set -- --fail "$@"; command curl "$@"; }
"""
SHELL_STATUS = {"sh": 0, "bash": 0, "sh refused": 22}


def examples(text):
    """Yield (language, code) for each block that is meant to run."""
    for _indent, language, code in BLOCK.findall(text):
        code = textwrap.dedent(code)
        is_call = CALLS_THE_PRODUCT.search(code) and not NEVER_ENDS_OR_INSTALLS.search(code)
        if language == "python" or (language in SHELL_STATUS and is_call):
            yield language, code


def run_examples(text, folder, url):
    """As one Python program, so that Python blocks share their names. All share their files."""
    program = "import subprocess\n"
    for language, code in examples(DOCUMENTED_ADDRESS.sub(url, text)):
        if language == "python":
            program += code
        else:
            status = f"subprocess.call({['bash', '-c', STRICT_SHELL + code]!r})"
            program += f"assert {status} == {SHELL_STATUS[language]}\n"
    (folder / "examples.py").write_text(program, encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        [sys.executable, "-W", "error", "examples.py"],
        cwd=folder,
        env=os.environ | {"PATH": path, "BROWSER": "true"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=600,
    )


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def url():
    with running_server() as server:
        yield server.url


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(read(page)))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, url):
    run = run_examples(read(page), tmp_path, url)
    assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-4000:]


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        ("sh\ncurl http://127.0.0.1:8000/optimize --json '{}' | cat", "error: 422"),
        ("sh\nkmpa optimize absent.csv\necho done", "absent.csv"),
        ("sh refused\ncurl http://127.0.0.1:8000/healthz", "AssertionError"),
        ("python\nimport kmpa\nkmpa.optimise", "AttributeError"),
    ],
    ids=["curl", "kmpa", "not refused", "python"],
)
def test_a_broken_example_is_noticed(block, complaint, tmp_path, url):
    run = run_examples(f"```{block}\n```\n", tmp_path, url)
    assert run.returncode != 0
    assert complaint in run.stderr


def test_the_readme_shows_a_curl_call():
    assert any("curl " in code for _language, code in examples(read(ROOT / "README.md")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", BLOCK.sub("", read(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []
