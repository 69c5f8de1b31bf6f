import io
import os
from pathlib import Path

import pytest
import trimesh
from PIL import Image

from shapealign.formats.copying import write_copy
from tests.formats.samples import motion, obj, ply, save


def copy_of(folder, model, files):
    """The names of what is written beside the model, and the notes."""
    save(folder / "in", files)
    notes = write_copy(folder / "in", model, folder / "out", motion(0)).notes
    written = {path.relative_to(folder / "out").as_posix() for path in (folder / "out").rglob("*") if path.is_file()}
    return written - {model}, notes


def textures(path):
    scene = trimesh.load(path, force="scene", process=False)
    materials = (getattr(mesh.visual, "material", None) for mesh in scene.geometry.values())
    return {material.name: material.image and material.image.tobytes() for material in materials if material}


def test_a_textured_model_opens_with_its_texture(tmp_path):
    Image.new("RGB", (2, 1), (9, 99, 199)).save(picture := io.BytesIO(), "png")
    files = {"a/m.obj": "mtllib m.mtl\nusemtl oak\n" + obj("%d/%d/%d"), "a/m.mtl": "newmtl oak\nmap_Kd maps/t.png\n"}
    files |= {"a/maps/t.png": picture.getvalue(), "a/maps/unused.png": b""}
    assert copy_of(tmp_path, "a/m.obj", files) == ({"a/m.mtl", "a/maps/t.png"}, [])
    assert list(textures(tmp_path / "out/a/m.obj").values()) == [bytes([9, 99, 199] * 2)]
    # Older versions of trimesh lose a material's name, so that is read from the files.
    assert "\nusemtl oak\n" in (tmp_path / "out/a/m.obj").read_text()
    assert (tmp_path / "out/a/m.mtl").read_text() == files["a/m.mtl"]


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("map_Kd ../images/texture0.jpg", "images/texture0.jpg"),
        ("map_Kd ..\\Images\\WOOD.JPG", "images/wood.jpg"),
        ("\tmap_bump -bm 0.5 -s 1 1 1 -clamp on dark oak.png \r", "models/dark oak.png"),
        ('norm "2.png"', "models/2.png"),
        ("bump t.png -bm 0.5", "models/t.png"),
        ("map_bump oak - dark.png -imfchan l -bm 1\nmap_aat on", "models/oak - dark.png"),
        ("map_Ks -o 1 2.png", "models/2.png"),
        ("map_Kd C:\\Users\\me\\t.png", "models/t.png"),
        ("map_Kd t.png # wood", "models/t.png"),
        ("map_Kd é.png".encode("cp1252"), "models/é.png"),
        ("map_Kd 木.png".encode("gbk"), "models/木.png"),
        ("map_Kd t.png".encode("utf-16"), "models/t.png"),
    ],
)
def test_a_texture_is_found_however_it_is_named(line, file, tmp_path):
    files = {"models/m.obj": "mtllib m.mtl\n" + obj(), "models/m.mtl": line, file: "picture"}
    assert copy_of(tmp_path, "models/m.obj", files) == ({"models/m.mtl", file}, [])


@pytest.mark.parametrize("names", [["a.mtl", "b.mtl"], ["my chair #2.mtl"]])
def test_a_line_may_name_several_libraries_or_one_with_spaces(names, tmp_path):
    files = {"m.obj": f"mtllib {' '.join(names)}\n" + obj()} | dict.fromkeys(names, "")
    assert copy_of(tmp_path, "m.obj", files) == (set(names), [])


def test_the_texture_of_a_ply(tmp_path):
    files = {"m.ply": ply().replace(b"made for a test", b"TextureFile t.png"), "t.png": "picture"}
    assert copy_of(tmp_path, "m.ply", files) == ({"t.png"}, [])


def test_a_missing_library_is_noted(tmp_path):
    written, notes = copy_of(tmp_path, "m.obj", {"m.obj": "mtllib gone.mtl\n" + obj()})
    assert (written, notes) == (set(), ["'gone.mtl' is missing, so it is not copied"])


def test_the_note_on_a_long_path_shows_the_name_of_the_file(tmp_path):
    files = {"m.obj": "mtllib m.mtl\n" + obj(), "m.mtl": "map_Kd C:/Documents and Settings/me/My Documents/oak.jpg"}
    assert "/oak.jpg' lies outside" in copy_of(tmp_path, "m.obj", files)[1][0]


@pytest.mark.skipif(os.name != "posix", reason="needs links")
@pytest.mark.parametrize("name", ["../private/t.png", "{}/private/t.png", "link.png", "linked/t.png"])
def test_nothing_outside_the_input_folder_is_copied(name, tmp_path):
    save(tmp_path, {"private/t.png": "private", "in/m.obj": "mtllib m.mtl\n" + obj()})
    (tmp_path / "in/link.png").symlink_to(tmp_path / "private/t.png")
    (tmp_path / "in/linked").symlink_to(tmp_path / "private")
    written, notes = copy_of(tmp_path, "m.obj", {"m.mtl": "map_Kd " + name.format(tmp_path)})
    assert written == {"m.mtl"}
    assert "outside the input folder" in notes[0]


def test_a_shape_is_never_copied_as_a_material(tmp_path):
    written, notes = copy_of(tmp_path, "m.obj", {"m.obj": "mtllib other.obj\n" + obj(), "other.obj": obj()})
    assert (written, notes) == (set(), ["'other.obj' is not a material or a texture, so it is not copied"])


def test_real_shapenet_models_take_all_their_textures(data, tmp_path):
    root, count = data / "benches", 0
    for model in root.rglob("*.obj"):
        write_copy(root, model.relative_to(root).as_posix(), tmp_path, motion(0))
        library = model.with_suffix(".mtl")
        names = [line.split()[-1] for line in library.read_text().splitlines() if line.startswith("map_")]
        for file in [library, *filter(os.path.isfile, (model.parent / name for name in names))]:
            assert (tmp_path / file.relative_to(root)).read_bytes() == file.read_bytes()
            count += file != library
    assert count > 0


def test_a_material_that_another_worker_is_copying_is_no_fault(tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(partial, path):
        replace(partial, path)
        if path.suffix == ".mtl":
            raise PermissionError(path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert copy_of(tmp_path, "m.obj", {"m.obj": "mtllib m.mtl\n" + obj(), "m.mtl": "newmtl a\n"}) == ({"m.mtl"}, [])
