import os

import pytest

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import find_files, read_file_list
from shapealign.runtime.output import MARKER
from tests.formats.samples import save


def make(folder, *names):
    save(folder, dict.fromkeys(names, "x"))


def test_shapes_are_found_at_any_depth_in_any_case_and_script(tmp_path):
    shapes = ["A.OBJ", "Stühle & co/椅子 1.stl", "a/model.obj", "a/models/model_normalized.obj", "b.ply/model.obj"]
    make(tmp_path, *shapes, "a/model.mtl", "a/images/t.jpg", "taxonomy.json", "obj")
    found = find_files([tmp_path])
    assert (found.root, found.paths, found.skipped) == (tmp_path, shapes, [])


def test_hidden_files_system_files_notes_and_earlier_results_are_passed_over(tmp_path):
    make(tmp_path, "a.ply", "._a.ply", ".git/b.obj", "__MACOSX/a.ply", "$RECYCLE.BIN/c.obj", "~$table.csv")
    make(tmp_path, "README.txt", "Licence.TXT", "readme_first.txt", f"out/{MARKER}", "out/aligned/a.ply")
    assert find_files([tmp_path]).paths == ["a.ply"]
    assert find_files([tmp_path / "out"]).paths == ["aligned/a.ply"]


def test_a_format_that_is_not_read_is_reported_unless_it_was_also_exported(tmp_path):
    make(tmp_path, "a.blend", "a.obj", "b.E57")
    assert find_files([tmp_path]).skipped == [("b.E57", "files named .e57 are not read: export it as PLY, OBJ or GLB")]


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_links_are_followed_once_and_loops_end(tmp_path):
    make(tmp_path, "in/real/a.obj", "elsewhere/b.obj", "beside.obj")
    for name, target in {"alias": "real", "real/up": "..", "top": "..", "self": "self", "more": "../elsewhere"}.items():
        (tmp_path / "in" / name).symlink_to(target)
    assert find_files([tmp_path / "in"]).paths == ["more/b.obj", "real/a.obj"]


@pytest.mark.parametrize(
    ("include", "exclude", "expected"),
    [
        (["*.OFF"], [], ["test/b.off", "train/a.off"]),
        (["train"], [], ["train/a.obj", "train/a.off"]),
        (["**/*.obj"], ["train/"], ["c.obj"]),
        ([], ["a.*", "./c.obj"], ["test/b.off"]),
        (["train\\*.off", "c.obj"], [], ["c.obj", "train/a.off"]),
    ],
)
def test_globs(tmp_path, include, exclude, expected):
    make(tmp_path, "train/a.off", "train/a.obj", "test/b.off", "c.obj")
    assert find_files([tmp_path], include, exclude).paths == expected


def test_files_and_folders_are_named_from_their_common_folder(tmp_path):
    make(tmp_path, "a/m.obj", "b/m.obj", "b/n.obj", "b/t.png")
    found = find_files([tmp_path / name for name in ("a", "a/m.obj", "b/m.obj", "b/t.png")])
    assert (found.root, found.paths) == (tmp_path, ["a/m.obj", "b/m.obj"])
    assert found.skipped == [("b/t.png", "files named .png are not read")]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(ShapealignError, match=r"no folder or file called .*chairs"):
        find_files([tmp_path / "chairs"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_list_of_files(tmp_path, encoding):
    make(tmp_path, "a/é 1.obj", "b.obj")
    save(tmp_path, {"list.txt": f'# chosen\r\n"a\\é 1.obj"\r\n\r\n{tmp_path / "b.obj"} \r\n'.encode(encoding)})
    assert read_file_list(tmp_path / "list.txt") == [tmp_path / "a/é 1.obj", tmp_path / "b.obj"]


@pytest.mark.parametrize(("text", "reason"), [("\ngone.obj", "line 2 names 'gone.obj'"), ("# none", "names no files")])
def test_a_fault_in_a_list_is_named(tmp_path, text, reason):
    save(tmp_path, {"list.txt": text})
    with pytest.raises(FileError, match=reason):
        read_file_list(tmp_path / "list.txt")


def test_a_missing_file_in_a_list_is_skipped_and_changes_no_other_name(tmp_path):
    make(tmp_path, "in/a.obj", "in/b.ply")
    save(tmp_path, {"list.txt": "in/a.obj\nin\\b.obj\nin/b.ply\nother/c.obj\n"})
    found = find_files(read_file_list(tmp_path / "list.txt"))
    assert (found.root, found.paths) == (tmp_path / "in", ["a.obj", "b.ply"])
    assert found.skipped == [("../other/c.obj", "the file does not exist"), ("b.obj", "the file does not exist")]


def test_a_missing_folder_is_an_error_even_among_other_sources(tmp_path):
    save(tmp_path, {"a.obj": "x", "list.txt": "a.obj\nchairs\n"})
    with pytest.raises(FileError, match="line 2 names 'chairs'"):
        read_file_list(tmp_path / "list.txt")
    with pytest.raises(ShapealignError, match=r"no folder or file called .*chairs"):
        find_files([tmp_path / "a.obj", tmp_path / "chairs"])
