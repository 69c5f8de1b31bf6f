"""The GLB copy of an FBX file, as trimesh reads it."""

import base64
import io
import json
import struct

import numpy as np
import pytest
import trimesh
from PIL import Image

import shapealign
from shapealign.formats.copying import write_copy
from shapealign.formats.scenes.fbx_materials import _embedded_pictures
from shapealign.formats.scenes.fbx_settings import metres_per_unit
from tests.formats.library_samples import PLACE, fbx, words
from tests.formats.samples import FACES, VERTICES, motion, moved, save

UVS = np.random.default_rng(0).random((240, 2)).round(3)


def picture(kind):
    Image.new("RGB", (2, 2), (200, 100, 50)).save(stream := io.BytesIO(), kind)
    return stream.getvalue()


def textured(name, content=""):
    layers = f"""LayerElementUV: 0 {{
        MappingInformationType: "ByPolygonVertex"\nReferenceInformationType: "Direct"
        UV: *480 {{\na: {words(UVS, ",")}\n}}
    }}\nLayerElementMaterial: 0 {{
        MappingInformationType: "AllSame"\nReferenceInformationType: "IndexToDirect"\nMaterials: *1 {{\na: 0\n}}
    }}\nLayer: 0 {{
        LayerElement: {{\nType: "LayerElementUV"\nTypedIndex: 0\n}}
        LayerElement: {{\nType: "LayerElementMaterial"\nTypedIndex: 0\n}}
    }}"""
    objects = f"""Material: 3, "Material::Oak", "" {{\nShadingModel: "phong"\nProperties70: {{\n}}\n}}
    Texture: 4, "Texture::Grain", "" {{\nRelativeFilename: "{name}"\nProperties70: {{\n}}\n}}
    Video: 5, "Video::Grain", "Clip" {{\nRelativeFilename: "{name}"\n{content}\nProperties70: {{\n}}\n}}"""
    return fbx(100, objects, 'C: "OO",3,2\nC: "OP",4,3,"DiffuseColor"\nC: "OO",5,4', layers)


@pytest.mark.parametrize("matrix", [np.eye(4), motion(0)], ids=["unmoved", "moved"])
@pytest.mark.parametrize("centimetres", [1, 2.54, 100])
def test_the_copy_is_in_metres(tmp_path, centimetres, matrix):
    save(tmp_path, {"a.fbx": fbx(centimetres)})
    write_copy(tmp_path, "a.fbx", tmp_path / "out", matrix)
    wanted = moved(matrix, moved(PLACE, VERTICES) * centimetres / 100)
    bounds = trimesh.load(tmp_path / "out/a.glb").bounds
    np.testing.assert_allclose(bounds, [wanted.min(axis=0), wanted.max(axis=0)], atol=1e-5)


@pytest.mark.parametrize(
    "files",
    [
        {"a.fbx": textured("maps\\grain.png"), "maps/grain.png": picture("PNG")},
        {"a.fbx": textured("C:\\art\\grain.tga"), "grain.tga": picture("TGA")},
        {"a.fbx": textured("grain.png", f'Content: ,\n "{base64.b64encode(picture("PNG")).decode()}"')},
    ],
    ids=["beside", "converted", "embedded"],
)
def test_the_copy_holds_its_texture(tmp_path, files):
    save(tmp_path, files)
    assert len(write_copy(tmp_path, "a.fbx", tmp_path / "out", motion(0)).notes) == 1
    (mesh,) = trimesh.load(tmp_path / "out/a.glb", process=False).geometry.values()
    assert mesh.visual.material.baseColorTexture.getpixel((0, 0))[:3] == (200, 100, 50)
    np.testing.assert_allclose(mesh.visual.uv[mesh.faces.ravel()], UVS, atol=1e-6)
    np.testing.assert_allclose(mesh.vertices[mesh.faces], VERTICES[FACES], atol=1e-6)


def test_a_texture_outside_the_input_is_not_taken_in(tmp_path):
    save(tmp_path, {"in/a.fbx": textured("../grain.png"), "grain.png": picture("PNG")})
    assert "outside the input folder" in write_copy(tmp_path / "in", "a.fbx", tmp_path / "out", motion(0)).notes[1]
    assert b"PNG" not in (tmp_path / "out/a.glb").read_bytes()


@pytest.mark.parametrize("header_bytes", [12, 24])
def test_the_unit_and_the_pictures_are_found_among_binary_records(header_bytes):
    def text(value, code=b"S"):
        return code + struct.pack("<I", len(value)) + value

    def unit(name, value):
        return b"".join(map(text, [name, b"double", b"Number", b""])) + b"D" + struct.pack("<d", value)

    content = unit(b"OriginalUnitScaleFactor", 7) + unit(b"UnitScaleFactor", 2.54) + b"\x10RelativeFilename"
    content += text(b"a.png") + bytes(header_bytes) + b"\x07Content" + text(b"pixels", b"R") + b"more"
    assert (metres_per_unit(content), list(_embedded_pictures(content))) == (0.0254, [(b"a.png", b"pixels")])


@pytest.mark.parametrize(("setting", "size"), [("centre", 0.01), ("scale", 1)])
def test_a_pose_from_before_metres_still_puts_its_shape_in_place(tmp_path, setting, size):
    matrix = motion(0, scale=0.5 if setting == "scale" else 1)
    pose = {"path": "a.fbx", "matrix": matrix.tolist(), "confidence": 1}
    stored = {"format": 1, "settings": {setting: True, "input": "../in"}, "shapes": [pose]}
    save(tmp_path, {"in/a.fbx": fbx(centimetres=1), "out/transforms.json": json.dumps(stored)})
    in_centimetres = moved(PLACE, VERTICES)
    found = shapealign.load(tmp_path / "out").shapes[0].apply(in_centimetres / 100)
    np.testing.assert_allclose(found, size * moved(matrix, in_centimetres), atol=1e-9)
