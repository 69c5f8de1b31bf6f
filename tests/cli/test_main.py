import subprocess
import sys

from shapealign.cli.main import main
from tests.chairs import run

INTERRUPTED_START = """
import runpy, sys

class CtrlC:
    def find_spec(self, name, *details):
        if name == "click":
            raise KeyboardInterrupt

sys.meta_path.insert(0, CtrlC())
runpy.run_module("shapealign", run_name="__main__")
"""


def test_ctrl_c_while_the_command_loads_gives_no_traceback():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_START], capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")


def test_the_help_of_align_lists_each_flag_once_and_the_papers_last():
    text = run("align", "--help").output.split("Most used:")[1]
    flags = [each.opts[0] for each in main.get_command(None, "align").params if each.opts[0].startswith("-")]
    listed = [line.split()[0].rstrip(",") for line in text.splitlines() if line.startswith("  ") and line[2] != " "]
    assert sorted(listed) == sorted([*flags, "-h"])
    assert listed[-5:] == ["--cost", "--solver", "--bins", "--points", "--seed"]
