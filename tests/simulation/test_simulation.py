import subprocess
import sys

import pytest
from commands import ENVIRONMENT, PATIENCE, ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full and Linux's pipes")
@pytest.mark.parametrize(("recipe", "algo"), [("nightly", "auto"), ("live", "auto"), ("live-to-file", "rls")])
def test_a_recipe_loses_no_row_to_bad_lines_kills_or_failing_outputs(recipe, algo):
    """In a process of its own, since forking one that has threads is not safe."""
    command = [sys.executable, "-m", "simulation.run", recipe, "--days", "7", "--seed", "1", "--algo", algo]
    done = subprocess.run(
        command, cwd=ROOT / "tests", env=ENVIRONMENT, capture_output=True, text=True, timeout=3 * PATIENCE
    )
    assert done.returncode == 0, done.stderr
    assert "'failed run': 0" not in done.stdout and "failed run" in done.stdout
