"""A zip archive as the input."""

import stat
import zipfile

import numpy as np
import pytest

from shapealign import FileError, Review, align_folder, load
from shapealign.jobs.align import archive
from tests.chairs import chairs, scrambled, snapshot, turn, write_folder
from tests.report.test_review import correct, write

QUICK = {"transforms_only": True, "jobs": 1}


@pytest.fixture
def files(tmp_path):
    return snapshot(write_folder(tmp_path / "in", scrambled(chairs(3))[0]))


def zipped(path, entries):
    with zipfile.ZipFile(path, "w") as file:
        for name, content in entries.items():
            file.writestr(name, content)
    return path


def test_an_archive_gives_what_its_folder_does_and_can_be_reviewed(files, tmp_path):
    entries = {f"Pack\\{name}": content for name, content in files.items()} | {"__MACOSX/._c00.ply": b"x"}
    result = align_folder(zipped(tmp_path / "pack.ZIP", entries), reference="c01.ply", **QUICK)
    assert result.output == tmp_path / "pack_aligned"
    assert [pose.path for pose in result.shapes] == sorted(files)
    assert np.array_equal(result.matrices, align_folder(tmp_path / "in", reference="c01.ply", **QUICK).matrices)
    with Review(result.output, jobs=1) as review:
        correct(review, "c00.ply", turn(9) @ result.shapes[0].rotation)
        assert write(review).startswith("Written")
    assert snapshot(result.output / "unpacked") == files
    assert align_folder(tmp_path / "pack.ZIP", keep=True, **QUICK).matrices == pytest.approx(
        load(result.output).matrices
    )


def test_no_entry_is_written_outside_and_each_bad_one_is_named(files, tmp_path):
    link, shape = zipfile.ZipInfo("link.ply"), files["c00.ply"]
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    escaping = ["../../../up.ply", f"{tmp_path.as_posix()}/absolute.ply", "C:/drive.ply", "a/../../../../back.ply"]
    entries = files | dict.fromkeys(escaping, shape) | {link: "c00.ply", "./c00.ply": shape, "bad.ply": b"0123456789"}
    pack = zipped(tmp_path / "pack.zip", entries)
    pack.write_bytes(pack.read_bytes().replace(b"0123456789", b"9876543210"))
    before = snapshot(tmp_path)
    result = align_folder(pack, tmp_path / "out", **QUICK)
    assert {name: data for name, data in snapshot(tmp_path).items() if not name.startswith("out")} == before
    assert snapshot(tmp_path / "out" / "unpacked") == files
    assert {entry.path: entry.reason for entry in result.skipped} == {
        **dict.fromkeys(escaping, "its name leads out of the archive"),
        "link.ply": "it is a link, and those are not unpacked",
        "c00.ply": "another file in the archive has the same name",
        "bad.ply": "it is damaged in the archive",
    }


def test_an_archive_that_is_too_large_damaged_or_not_alone_is_refused(files, tmp_path, monkeypatch):
    pack = zipped(tmp_path / "pack.zip", files)
    (tmp_path / "cut.zip").write_bytes(pack.read_bytes()[:-40])
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", sum(map(len, files.values())) - 1)
    for source, cause in (pack, "unpacks to more"), (tmp_path / "cut.zip", "cut short"), ([pack, pack], "only input"):
        with pytest.raises(FileError, match=rf"\.zip: .*{cause}"):
            align_folder(source, tmp_path / "out", **QUICK)
        assert not (tmp_path / "out").exists()
