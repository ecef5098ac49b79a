"""CI must not pass by leaving tests out."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SKIPPING = {
    "module": "import pytest\npytest.importorskip('no_such_package')\ndef test_one(): pass",
    "test": "import pytest\ndef test_one(): pytest.skip('no reason')",
}


@pytest.mark.parametrize("what", SKIPPING)
def test_a_skip_fails_in_ci(what, tmp_path):
    (tmp_path / "test_skipping.py").write_text(SKIPPING[what])
    variables = {"CI": "true", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    variables["PYTHONPATH"] = str(Path(__file__).parents[2])
    command = [sys.executable, "-m", "pytest", "-p", "tests.support.no_skips"]
    ended = subprocess.run(
        command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
    )
    assert ended.returncode != 0 and "no test may skip in CI" in ended.stdout
