import io
import json
import sys

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy.spatial.transform import Rotation

from shapealign.errors import FileError
from shapealign.formats.copying import write_copy
from shapealign.formats.meshes.gltf_file import GltfFile
from shapealign.formats.reading import read_shape, referenced_geometry
from shapealign.formats.source import Source
from tests.formats.samples import FACES, NORMALS, VERTICES, Gltf, copied, motion, moved, read, save, volume

BONES, WEIGHTS = np.zeros((42, 4), "u1"), np.tile(np.array([1, 0, 0, 0], "f4"), (42, 1))


def vertices_of(model):
    return read("a.glb", model.binary()).vertices


def test_nested_nodes_are_applied_from_the_inside_out():
    turn, outer = Rotation.from_rotvec([0.3, -1, 0.5]), motion(0)
    model = Gltf(rotation=turn.as_quat().tolist(), scale=[1, 2, 3], translation=[4, 5, 6])
    model.json["nodes"].append({"matrix": outer.T.ravel().tolist(), "children": [0]})
    model.json["scenes"] = [{"nodes": [1]}]
    expected = moved(outer, turn.apply(VERTICES * [1, 2, 3]) + np.array([4, 5, 6]))
    np.testing.assert_allclose(vertices_of(model), expected, atol=1e-12)


def test_a_mirroring_node_keeps_the_outside_out():
    shape = read("a.glb", Gltf(scale=[-1, 1, 1]).binary())
    assert volume(shape.vertices, shape.faces) == pytest.approx(volume(VERTICES, FACES))


def test_only_the_default_scene_counts_and_a_mesh_may_be_placed_twice():
    model = Gltf()
    model.json["nodes"] += [{"mesh": 0, "translation": [9, 0, 0]}, {"mesh": 0, "translation": [0, 9, 0]}]
    model.json |= {"scene": 1, "scenes": [{"nodes": [2]}, {"nodes": [0, 1]}]}
    shape = read("a.glb", model.binary())
    assert np.array_equal(shape.vertices, np.r_[VERTICES, VERTICES + np.array([9, 0, 0])])
    assert np.array_equal(shape.faces, np.r_[FACES, FACES + 42])


def test_a_file_without_scenes_or_nodes_is_read_and_moved(tmp_path):
    model = Gltf()
    for key in ("scene", "scenes", "nodes"):
        del model.json[key]
    copy = read_shape(copied(tmp_path, "a.glb", model.binary(), motion(0)))
    np.testing.assert_allclose(copy.vertices, moved(motion(0), VERTICES), atol=1e-12)


def test_materials_that_share_positions_list_them_once():
    model = Gltf(corners=FACES[:30])
    rest = model.primitive | {"indices": model.accessor(FACES[30:].astype("u1").reshape(-1, 1))}
    model.json["meshes"][0]["primitives"].append(rest)
    shape = read("a.glb", model.binary())
    assert np.array_equal(shape.vertices, VERTICES)
    assert np.array_equal(shape.faces, FACES)


@pytest.mark.parametrize(
    ("mode", "faces"),
    [(0, None), (1, None), (4, [[0, 1, 2]]), (5, [[0, 1, 2], [2, 1, 3]]), (6, [[0, 1, 2], [0, 2, 3]])],
)
def test_modes_without_indices(mode, faces):
    model = Gltf(VERTICES[:4], corners=None)
    model.primitive["mode"] = mode
    found = read("a.glb", model.binary()).faces
    assert (found if found is None else found.tolist()) == faces


def test_interleaved_attributes():
    model = Gltf()
    view = model.view(np.c_[NORMALS, VERTICES].astype("f4").tobytes(), byteStride=24)
    model.json["accessors"][0] |= {"bufferView": view, "byteOffset": 12}
    assert np.array_equal(vertices_of(model), VERTICES)


def test_quantised_positions():
    model = Gltf(scale=[8, 8, 8])
    model.primitive["attributes"]["POSITION"] = model.accessor((VERTICES / 8 * 32767).astype("i2"), normalized=True)
    np.testing.assert_allclose(vertices_of(model), VERTICES, atol=8 / 32767)


def test_sparse_changes_and_morph_weights():
    model = Gltf()
    places = {"bufferView": model.view(bytes([5])), "componentType": 5121}
    values = {"bufferView": model.view(np.array([7, 8, 9], "f4").tobytes())}
    model.json["accessors"][0]["sparse"] = {"count": 1, "indices": places, "values": values}
    model.primitive["targets"] = [{"POSITION": model.accessor(np.ones((42, 3), "f4"))}]
    model.json["meshes"][0]["weights"] = [0.5]
    assert np.array_equal(vertices_of(model), np.r_[VERTICES[:5], [[7, 8, 9]], VERTICES[6:]] + 0.5)
    model.json["nodes"][0]["weights"] = [2]
    assert np.array_equal(vertices_of(model), np.r_[VERTICES[:5], [[7, 8, 9]], VERTICES[6:]] + 2)


def test_a_skinned_mesh_follows_its_joints_and_not_its_node(tmp_path):
    model = Gltf(skin=0, translation=[100, 0, 0])
    model.json["nodes"].append({"translation": [0, 2, 0]})
    model.json |= {"scenes": [{"nodes": [0, 1]}], "skins": [{"joints": [1]}]}
    model.primitive["attributes"]["JOINTS_0"] = model.accessor(np.zeros((42, 4), "u1"))
    model.primitive["attributes"]["WEIGHTS_0"] = model.accessor(np.tile(np.array([1, 0, 0, 0], "f4"), (42, 1)))
    copy = read_shape(copied(tmp_path, "a.glb", model.binary(), motion(0)))
    np.testing.assert_allclose(copy.vertices, moved(motion(0), VERTICES + np.array([0, 2, 0])), atol=1e-12)


def skinned_model():
    model = Gltf(skin=0)
    model.json["nodes"].append({"scale": [1, 2, 3]})
    model.json |= {"scenes": [{"nodes": [0, 1]}], "skins": [{"joints": [1]}]}
    model.primitive["attributes"] |= {"JOINTS_0": model.accessor(BONES), "WEIGHTS_0": model.accessor(WEIGHTS)}
    return model


def test_the_mirror_image_of_a_skinned_mesh_faces_outwards(tmp_path):
    copy = read_shape(copied(tmp_path, "a.glb", skinned_model().binary(), motion(0, mirror=True)))
    assert volume(copy.vertices, copy.faces) == pytest.approx(6 * volume(VERTICES, FACES))


def test_instances():
    model = Gltf()
    shifts = model.accessor(np.array([[0, 0, 0], [0, 0, 5]], "f4"))
    model.json["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": shifts}}}
    assert np.array_equal(vertices_of(model), np.r_[VERTICES, VERTICES + np.array([0, 0, 5])])


def draco_model(compressed, model=None, **attributes):
    model = model or Gltf()
    extension = {"bufferView": model.view(compressed), "attributes": {"POSITION": 0} | attributes}
    model.primitive["extensions"] = {"KHR_draco_mesh_compression": extension}
    for accessor in model.json["accessors"]:
        del accessor["bufferView"]
    return model.binary()


def test_draco_is_decoded_with_the_extra():
    draco = pytest.importorskip("DracoPy")
    shape = read("a.glb", draco_model(draco.encode(VERTICES, FACES, quantization_bits=16)))
    assert volume(shape.vertices, shape.faces) == pytest.approx(volume(VERTICES, FACES), rel=1e-3)
    with pytest.raises(FileError, match="Draco-compressed geometry is damaged"):
        read("a.glb", draco_model(b"DRACO" + bytes(20)))


def test_a_compressed_skinned_mesh_follows_its_joints():
    draco = pytest.importorskip("DracoPy")
    if not hasattr(draco.DracoMesh, "get_attribute_by_unique_id"):
        pytest.skip("this DracoPy has no generic attributes")
    packed = draco.encode(VERTICES, FACES, 16, preserve_order=True, generic_attributes={5: BONES, 6: WEIGHTS})
    shape = read("a.glb", draco_model(packed, skinned_model(), JOINTS_0=5, WEIGHTS_0=6))
    np.testing.assert_allclose(shape.vertices, VERTICES * [1, 2, 3], atol=1e-3)


def test_draco_without_the_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    with pytest.raises(FileError, match="pip install DracoPy"):
        read("a.glb", draco_model(b"DRACO"))


def test_buffers_and_images_go_with_the_copy(tmp_path):
    model, root, out = Gltf(), tmp_path / "in", tmp_path / "out"
    model.json |= {"images": [{"uri": "../maps/wood%20é.png"}], "materials": [{"name": "oak"}]}
    files = {"a/a.gltf": model.text("my%20data.bin"), "a/my data.bin": model.buffer, "maps/wood é.png": b"picture"}
    save(root, files)
    assert referenced_geometry(root / "a/a.gltf", files["a/a.gltf"].encode(), root) == [root / "a/my data.bin"]
    assert write_copy(root, "a/a.gltf", out, motion(0)).notes == []
    assert (out / "maps/wood é.png").read_bytes() == b"picture"
    assert json.loads((out / "a/a.gltf").read_bytes())["materials"] == [{"name": "oak"}]
    np.testing.assert_allclose(read_shape(out / "a/a.gltf").vertices, moved(motion(0), VERTICES), atol=1e-12)


def test_converting_to_glb_packs_the_buffers_and_pictures_and_loses_nothing(tmp_path):
    model, root, out = Gltf(), tmp_path / "in", tmp_path / "out"
    Image.new("RGB", (3, 3), (200, 30, 30)).save(picture := io.BytesIO(), "PNG")
    model.primitive["attributes"]["TEXCOORD_0"] = model.accessor(np.zeros((42, 4), "f4"), type="VEC2")
    model.primitive["material"] = 0
    kept = {
        "materials": [{"name": "oak", "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        "textures": [{"source": 0}],
    }
    document = json.loads(model.text("a.bin")) | kept | {"images": [{"uri": "wood.png"}, {"uri": "lost.png"}]}
    # The geometry comes second, after a buffer whose length is odd.
    document["buffers"].insert(0, {"byteLength": 5, "uri": "other.bin"})
    for view in document["bufferViews"]:
        view["buffer"] = 1
    files = {"a.gltf": json.dumps(document), "a.bin": model.buffer, "other.bin": b"12345"}
    save(root, files | {"wood.png": picture.getvalue()})

    copy = write_copy(root, "a.gltf", out, motion(0), convert="glb")
    assert copy.notes == ["'lost.png' is missing, so it is not copied"]
    assert [file.name for file in out.iterdir()] == ["a.glb"]
    packed = GltfFile(Source(out / "a.glb", (out / "a.glb").read_bytes(), out)).json
    assert {name: packed[name] for name in kept} == kept
    assert all(view["byteOffset"] % 4 == 0 for view in packed["bufferViews"])
    Image.new("RGB", (3, 3)).save(out / "lost.png")  # An old trimesh refuses a file whose picture is missing.
    mesh = trimesh.load(out / "a.glb", force="scene").dump()[0]
    np.testing.assert_allclose(mesh.vertices, moved(motion(0), VERTICES), atol=1e-5)
    assert mesh.visual.material.baseColorTexture.getpixel((1, 1)) == (200, 30, 30)


@pytest.mark.parametrize(("uri", "reason"), [("../a.bin", "lies outside the input folder"), ("b.bin", "is missing")])
def test_a_buffer_must_be_in_the_input_folder(tmp_path, uri, reason):
    save(tmp_path, {"in/a.gltf": Gltf().text(uri), "a.bin": Gltf().buffer})
    with pytest.raises(FileError, match=reason):
        read_shape(tmp_path / "in/a.gltf")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda json: json["nodes"][0].update(children=[0]), "reached twice"),
        (lambda json: json["nodes"][0].update(mesh=-1), "does not exist"),
        (lambda json: json["asset"].update(version="1.0"), "glTF 1.0"),
        (lambda json: json["accessors"][0].update(count=43), "cut short"),
        (lambda json: json["accessors"][0].update(type=[]), "not valid glTF"),
        (lambda json: json["bufferViews"][0].update(extensions={"EXT_meshopt_compression": {}}), "meshopt"),
    ],
)
def test_a_fault_is_named(change, reason):
    model = Gltf()
    change(model.json)
    with pytest.raises(FileError, match=reason):
        vertices_of(model)


def test_a_small_file_that_repeats_its_bytes_beyond_the_limit_is_refused():
    model = Gltf(np.zeros((50_000, 3)), corners=None)
    model.json["meshes"] *= 5000
    model.json |= {"nodes": [{"mesh": index} for index in range(5000)], "scenes": []}
    with pytest.raises(FileError, match="more than the limit"):
        vertices_of(model)
