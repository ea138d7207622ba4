"""Ctrl-C in the command's first moments."""

import subprocess
import sys

PROGRAM = """
import sys
from boilscope.pipelines.cli import main
class Finder:
    def find_spec(self, *_):
        raise KeyboardInterrupt
sys.meta_path.insert(0, Finder())
main()"""


def test_ctrl_c_during_the_very_first_import_ends_quietly():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True)
    assert (run.returncode, run.stderr) == (130, b"")
