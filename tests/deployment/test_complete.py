"""Under `--complete`, which CI passes, no test goes missing in silence."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NO_BROWSER = "import pytest\ndef test(): pytest.skip('no browser')"
NO_MODULE = "import pytest\npytest.importorskip('no_such_module')"
NO_DATA = "from tests.reference import needs_data\n@needs_data\ndef test(): pass"


@pytest.mark.parametrize(
    ("source", "options", "data_folder", "passes"),
    [
        (NO_BROWSER, [], "absent", True),
        (NO_BROWSER, ["--complete"], "absent", False),
        (NO_MODULE, ["--complete"], "absent", False),
        (NO_DATA, ["--complete"], "absent", True),
        (NO_DATA, ["--complete"], ".", False),
    ],
    ids=["plain run", "no browser", "no module", "no data", "data not found in its folder"],
)
def test_which_skips_fail_the_run(tmp_path, source, options, data_folder, passes):
    (tmp_path / "test_it.py").write_text(source)
    variables = {
        "PYTHONPATH": str(ROOT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "KMPA_REFERENCE_DATA": str(tmp_path / data_folder),
    }
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tests.conftest", *options],
        cwd=tmp_path,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert (run.returncode == 0) == passes
    assert ("1 skipped" if passes else "allows no skips") in run.stdout
