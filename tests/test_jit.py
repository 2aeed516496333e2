import os
import subprocess
import sys


def test_switching_the_compiler_off_is_refused_with_the_cause():
    ran = subprocess.run(
        [sys.executable, "-c", "import mapd_env; mapd_env.make('lifelong/kiva')"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "Unset NUMBA_DISABLE_JIT" in ran.stderr.splitlines()[-1]
