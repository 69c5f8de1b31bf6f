import os
import shutil
import subprocess

import pytest

from shapealign.report.page.data import page_data, shell_line
from tests.report.examples import aligned_chairs, chair_poses, pose, turn


@pytest.mark.skipif(not shutil.which("bash") or os.name == "nt", reason="needs bash")
def test_a_shell_splits_the_command_into_the_same_words():
    words = ["my chairs", "it's", "$(echo no)", "a;b", "*", "", "line\nbreak's\\1", "é", os.fsdecode(b"\xff7")]
    line = shell_line(["printf", r"%s\0", *words])
    printed = subprocess.run(["bash", "-c", line], capture_output=True, check=True).stdout
    assert printed.split(b"\0")[:-1] == [os.fsencode(word) for word in words]


def test_windows_words_are_quoted_for_powershell():
    assert shell_line(["align", r"C:\a", "it's $x & y"], windows=True) == r"align C:\a 'it''s $x & y'"


def test_corrections_are_kept_apart_by_result():
    def identity(poses):
        return page_data(*aligned_chairs(poses), [])["id"]

    assert identity(chair_poses(2)) == identity(chair_poses(2))
    assert identity([pose("a", turn(0))]) != identity([pose("a", turn(90))])
