"""What real programs write, whatever the formats say."""

import json
import os
import struct
import unicodedata

import numpy as np
import pytest

import shapealign
from shapealign.errors import FileError, ShapealignError
from shapealign.formats import reading
from shapealign.formats.copying import write_copy
from shapealign.formats.finding import read_file_list
from shapealign.formats.reading import parse_file, read_shape
from shapealign.results.pins import load_pins
from tests.chairs import chairs, run, scrambled, write_folder
from tests.formats.samples import (
    FACES,
    VERTICES,
    Gltf,
    copied,
    motion,
    moved,
    npy,
    obj,
    pcd,
    ply,
    read,
    save,
    stl,
    table,
)

NAMES = {"cp1251": "Череп мыши", "gbk": "小鼠头骨", "cp932": "ねずみの頭骨", "cp850": "Crâne épais"}


@pytest.mark.parametrize(("suffix", "convert"), [(".glb", None), (".obj", "glb")])
def test_tumbled_shapes_stand_on_y_in_gltf(tmp_path, suffix, convert):
    shapes, turns = scrambled(chairs(12), "full")
    result = shapealign.align_folder(write_folder(tmp_path / "in", shapes, suffix), convert=convert)
    assert min((pose.rotation @ turn)[1, 2] for pose, turn in zip(result.shapes, turns, strict=True)) > 0.98


def test_gltf_copies_with_another_up_axis_get_a_note(tmp_path):
    result = shapealign.align_folder(write_folder(tmp_path / "in", chairs(3), ".glb"), up="z")
    assert ["lying down" in note.text for note in result.notes] == [True]


@pytest.mark.parametrize("colour_counts", [0, 1])
def test_binary_off_may_be_little_endian(tmp_path, colour_counts):
    faces = np.c_[np.full(80, 3), FACES, np.zeros((80, colour_counts))].astype("<i4")
    content = b"OFF BINARY\n" + struct.pack("<3i", 42, 80, 0) + VERTICES.astype("<f4").tobytes() + faces.tobytes()
    copy = read_shape(copied(tmp_path, "a.off", content, motion(0)))
    np.testing.assert_allclose(copy.vertices, moved(motion(0), VERTICES), atol=1e-5)
    assert np.array_equal(copy.faces, FACES)


@pytest.mark.parametrize("count", [7, 4000])
def test_binary_stl_with_a_wrong_count_is_read_with_a_remark(tmp_path, count):
    parsed = parse_file(tmp_path / "a.stl", data=stl(count=count))
    assert np.array_equal(parsed.shape.vertices[parsed.shape.faces], VERTICES[FACES])
    assert f"claims {count:,} triangles, but it holds 80" in parsed.remarks[0]


def test_ply_may_have_a_bool_property():
    assert np.array_equal(read("a.ply", ply().replace(b"uchar blue", b"bool chosen")).vertices, VERTICES)


@pytest.mark.parametrize("line", ["my wood.mtl # from the shop", "my\\ wood.mtl", '"my wood.mtl"'])
def test_a_material_library_with_a_space_is_copied(tmp_path, line):
    save(tmp_path, {"a.obj": f"mtllib {line}\n{obj()}", "my wood.mtl": "newmtl wood\n"})
    assert write_copy(tmp_path, "a.obj", tmp_path / "out", motion(0)).notes == []
    assert (tmp_path / "out/my wood.mtl").read_text() == "newmtl wood\n"


@pytest.mark.parametrize(("shift", "kind"), [(1, "float"), (1e7, "double")])
def test_ply_and_pcd_copies_have_doubles_only_where_needed_and_then_say_so(tmp_path, shift, kind):
    save(tmp_path, {"a.obj": obj(), "b.pcd": pcd("binary")})
    matrix = motion(0, shift=(shift, 0, 0))
    notes = write_copy(tmp_path, "a.obj", tmp_path / "out", matrix, "ply").notes
    notes += write_copy(tmp_path, "b.pcd", tmp_path / "out", matrix).notes
    assert f"property {kind} x".encode() in (tmp_path / "out/a.ply").read_bytes()
    assert ["PCL" in note for note in notes] == [True, True] * (kind == "double")


@pytest.mark.parametrize(("encoding", "name"), NAMES.items())
def test_a_pairs_table_in_a_code_page_keeps_its_names(tmp_path, encoding, name):
    save(tmp_path, {"pairs.csv": f"i,j,difference\n{name} 1,{name} 2,1\n{name} 2,{name} 3,1\n".encode(encoding)})
    assert "--encoding" in run("solve", tmp_path / "pairs.csv", "--modulus", 3).output
    assert "--encoding" not in run("solve", tmp_path / "pairs.csv", "--modulus", 3, "--encoding", encoding).output
    assert f"{name} 2" in (tmp_path / "pairs_labels.csv").read_text("utf-8-sig")


@pytest.mark.parametrize(("encoding", "name"), NAMES.items())
def test_a_file_list_in_a_code_page_finds_its_files(tmp_path, encoding, name):
    save(tmp_path, {f"{name}.obj": obj(), "list.txt": f"{name}.obj\n".encode(encoding)})
    assert read_file_list(tmp_path / "list.txt") == [tmp_path / f"{name}.obj"]


def test_a_file_list_may_have_decomposed_accents_or_raw_bytes(tmp_path):
    names = ["crâne.obj", os.fsdecode(b"caf\xe9.obj")]
    listed = unicodedata.normalize("NFD", names[0]).encode() + b"\ncaf\xe9.obj\n"
    save(tmp_path, dict.fromkeys(names, obj()) | {"list.txt": listed})
    assert read_file_list(tmp_path / "list.txt") == [tmp_path / name for name in names]


def test_a_hidden_gltf_node_hides_its_children():
    model, hidden = Gltf(), {"extensions": {"KHR_node_visibility": {"visible": False}}}
    model.json["nodes"] += [{"children": [2], **hidden}, {"mesh": 0, "translation": [9, 0, 0]}]
    model.json["scenes"] = [{"nodes": [0, 1]}]
    assert np.array_equal(read("a.glb", model.binary()).vertices, VERTICES)


def test_the_profile_of_a_gltf_light_is_copied(tmp_path):
    model = Gltf()
    model.json["extensions"] = {"EXT_lights_ies": {"lights": [{"uri": "lamp%201.ies"}]}}
    save(tmp_path / "in", {"lamp 1.ies": "IESNA"})
    assert copied(tmp_path, "a.gltf", model.text(), motion(0)).with_name("lamp 1.ies").read_text() == "IESNA"


def test_a_single_gltf_root_stays_single_and_unmoved(tmp_path):
    model = Gltf(name="Root")
    model.json["extensionsUsed"] = ["GODOT_single_root"]
    copy = copied(tmp_path, "a.gltf", model.text(), motion(0))
    document = json.loads(copy.read_text())
    assert (document["scenes"], document["nodes"][0]) == ([{"nodes": [0]}], {"name": "Root", "children": [1]})
    np.testing.assert_allclose(read_shape(copy).vertices, moved(motion(0), VERTICES), atol=1e-9)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_npy_keeps_field_names_that_are_not_latin(tmp_path):
    rows = np.rec.fromarrays([*VERTICES.T, np.arange(42)], names=["x", "y", "z", "强度"])
    assert np.load(copied(tmp_path, "a.npy", npy(rows), motion(0)))["强度"].tolist() == list(range(42))


@pytest.mark.parametrize("units", ["-,-,-", "---,---,---"])
def test_a_row_of_dashes_under_a_header_is_no_point(units):
    assert np.array_equal(read("a.csv", f"x,y,z\n{units}\n" + table(",")).vertices, VERTICES)


def test_a_quoted_cell_may_hold_a_line_break(tmp_path):
    content = "x,y,z,note\n" + table(",").replace("\n", ',"worn\nand chipped"\n')
    copy = copied(tmp_path, "a.csv", content, motion(0))
    np.testing.assert_allclose(read_shape(copy).vertices, moved(motion(0), VERTICES), atol=1e-5)
    assert copy.read_text().count('"worn\nand chipped"') == 42


def test_a_format_number_may_be_written_as_a_real(tmp_path):
    save(tmp_path, {"pins.json": json.dumps({"format": 1.0, "pins": [{"path": "a", "rotation": np.eye(3).tolist()}]})})
    assert list(load_pins(tmp_path / "pins.json").fixed) == ["a"]


def test_an_array_over_the_limit_is_refused_by_its_header(tmp_path, monkeypatch):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f2", "fortran_order": False, "shape": (300_000_000, 3)})
        file.truncate(1_800_000_128)
    monkeypatch.setattr(reading, "read_bytes", lambda path: pytest.fail("it was read"))
    with pytest.raises(FileError, match="300,000,000 points"):
        read_shape(tmp_path / "a.npy")


def test_too_large_a_problem_for_the_sdp_is_refused_before_pairs_are_matched():
    stages = []
    with pytest.raises(ShapealignError, match="too many for the SDP"):
        shapealign.match([np.eye(1000, 5)] * 20, solver="sdp", progress=lambda stage, *_: stages.append(stage))
    assert set(stages) <= {"Reading"}
