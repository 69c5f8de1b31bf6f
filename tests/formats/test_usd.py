"""USD stages that use their parts more than once, and copies of them."""

import numpy as np
import pytest
from pxr import Usd, UsdGeom

from shapealign.errors import FileError
from shapealign.formats.copying import write_copy
from shapealign.formats.reading import parse_file, read_shape
from shapealign.formats.scenes import usd
from tests.formats.library_samples import zipped
from tests.formats.samples import copied, motion, moved, save

CORNERS = np.diag([1.0, 2, 3])
POINTS = (
    "point3f[] points = [(1,0,0), (0,2,0), (0,0,3)]\nint[] faceVertexCounts = [3]\nint[] faceVertexIndices = [0,1,2]\n"
)
MESH = f'def Mesh "m" {{\n{POINTS}}}\n'
MATRIX = motion(1, scale=2.0)


def shift(x, first=""):
    return f'double3 xformOp:translate = ({x}, 0, 0)\nuniform token[] xformOpOrder = [{first}"xformOp:translate"]\n'


def prim(head, *body, metadata=""):
    kind, _, name = head.rpartition(" ")
    return f'{kind} "{name}" (\n{metadata}\n) {{\n{"".join(body)}}}\n'


def stage(*prims, metadata=""):
    return f"#usda 1.0\n(\n{metadata}\n)\n" + "".join(prims)


def instancer(target, count=2):
    places = ", ".join(f"({10 * (k + 1)}, 0, 0)" for k in range(count))
    return f"rel prototypes = [<{target}>]\nint[] protoIndices = {[0] * count}\npoint3f[] positions = [{places}]\n"


A, RESET = prim("def Xform A", shift(1), MESH), '"!resetXformStack!", '
# Each stage, with how far along x each of its triangles lies.
STAGES = {
    "reference": (stage(A, prim("def Xform W", shift(5), prim("def B", metadata="references = </A>"))), [1, 6]),
    "root reference": (stage(A, prim("def B", shift(5), metadata="references = </A>")), [1, 5]),
    "default prim": (
        stage(A, prim("def Xform W", prim("def B", metadata="references = <>")), metadata='defaultPrim = "A"'),
        [1, 1],
    ),
    "inherits": (stage(A, prim("def W", prim("def Xform B", metadata="inherits = </A>"))), [1, 1]),
    "scope instance": (
        stage(prim("class P", MESH), prim("def Scope A", metadata="instanceable = true\nreferences = </P>")),
        [0],
    ),
    "root within an instance": (
        stage(
            A,
            prim("class P", prim("def B", metadata="references = </A>")),
            prim("def Xform W", shift(5), metadata="instanceable = true\nreferences = </P>"),
        ),
        [1, 6],
    ),
    "root as prototype": (stage(A, prim("def PointInstancer I", instancer("/A"))), [1, 11, 21]),
    "prototype in a scope": (
        stage(prim("def Scope S", A), prim("def PointInstancer I", instancer("/S/A"))),
        [1, 11, 21],
    ),
    "prototype not drawn": (stage(prim("over S", A), prim("def PointInstancer I", instancer("/S/A"))), [11, 21]),
    "reset": (stage(prim("def Xform W", shift(5), MESH, prim("def Xform R", shift(2, RESET), MESH))), [2, 5]),
    "start time": (
        stage(
            prim("def Xform A", shift(0).replace(" = (0, 0, 0)", ".timeSamples = {0: (99,0,0), 10: (4,0,0)}"), MESH),
            metadata="startTimeCode = 10\nendTimeCode = 20",
        ),
        [4],
    ),
}


def triangles_at(shifts):
    return np.concatenate([CORNERS + np.array([x, 0, 0]) for x in shifts])


@pytest.mark.parametrize("case", STAGES)
def test_each_part_is_read_in_its_place_and_moved_once(tmp_path, case):
    content, shifts = STAGES[case]
    copy = copied(tmp_path, "a.usda", content, MATRIX)
    np.testing.assert_allclose(read_shape(tmp_path / "in/a.usda").vertices, triangles_at(shifts))
    np.testing.assert_allclose(read_shape(copy).vertices, moved(MATRIX, triangles_at(shifts)), atol=1e-9)
    again = copied(tmp_path / "again", "a.usda", copy.read_bytes(), np.linalg.inv(MATRIX))
    np.testing.assert_allclose(read_shape(again).vertices, triangles_at(shifts), atol=1e-9)


def drawn_by_the_library(file):
    """Return the world matrix of each triangle, by USD's own transform cache and instancer."""
    opened, matrices = Usd.Stage.Open(str(file)), []
    time = Usd.TimeCode(opened.GetStartTimeCode())
    for each in opened.Traverse(Usd.TraverseInstanceProxies()):
        world = UsdGeom.XformCache(time).GetLocalToWorldTransform(each)
        if each.IsA(UsdGeom.PointInstancer):
            matrices += [m * world for m in UsdGeom.PointInstancer(each).ComputeInstanceTransformsAtTime(time, time)]
        elif each.IsA(UsdGeom.Mesh):
            matrices.append(world)
    return np.array(matrices).swapaxes(1, 2)


@pytest.mark.parametrize("case", STAGES)
def test_the_library_finds_each_part_where_the_matrix_says(tmp_path, case):
    after = drawn_by_the_library(copied(tmp_path, "a.usda", STAGES[case][0], MATRIX))
    assert len(after) == len(STAGES[case][1])
    np.testing.assert_allclose(after, MATRIX @ drawn_by_the_library(tmp_path / "in/a.usda"), atol=1e-9)


def with_variants(head, first, second):
    variants = f'variantSet "lod" = {{\n"hi" {{\n{first}}}\n"lo" {{\n{second}}}\n}}\n'
    return stage(prim(head, variants, metadata='variants = {string lod = "hi"}\nprepend variantSets = "lod"'))


def test_a_variant_that_is_not_chosen_moves_too(tmp_path):
    opened = Usd.Stage.Open(
        str(copied(tmp_path, "a.usda", with_variants("def A", MESH, MESH.replace('"m"', '"n"')), MATRIX))
    )
    opened.GetPrimAtPath("/A").GetVariantSet("lod").SetVariantSelection("lo")
    np.testing.assert_allclose(UsdGeom.XformCache().GetLocalToWorldTransform(opened.GetPrimAtPath("/A/n")), MATRIX.T)


def test_variants_with_their_own_root_transforms_get_a_note(tmp_path):
    save(tmp_path, {"a.usda": with_variants("def Xform A", MESH, shift(3) + MESH)})
    assert "variants of /A" in write_copy(tmp_path, "a.usda", tmp_path / "out", MATRIX).notes[0]


def test_a_package_may_hold_packages_and_sublayers_but_lead_nowhere_else(tmp_path):
    def package(inner):
        root = stage(prim("def Xform T", metadata="references = @0/b.usdz@"), metadata="subLayers = [@sub.usda@]")
        return zipped({"a.usda": root, "sub.usda": STAGES["reference"][0], "0/b.usdz": zipped({"b.usda": inner})})

    copy = copied(tmp_path, "a.usdz", package(stage(A, metadata='defaultPrim = "A"')), MATRIX)
    np.testing.assert_allclose(read_shape(copy).vertices, moved(MATRIX, triangles_at([1, 6, 1])), atol=1e-9)
    outward = stage(prim("def A", metadata=f"references = @{(tmp_path / 'c.usda').as_posix()}@</A>"))
    save(tmp_path, {"in/b.usdz": package(outward), "c.usda": stage(A)})
    with pytest.raises(FileError, match="outside the input folder"):
        read_shape(tmp_path / "in/b.usdz")


@pytest.mark.parametrize("how", ["instanceable = true\nreferences", "references", "inherits", "instancers"])
def test_nested_copies_past_the_limit_are_refused_before_they_are_made(tmp_path, how):
    levels = [prim("over Xform n0", MESH)]
    for k in range(1, 31):
        if how == "instancers":
            levels.append(prim(f"over PointInstancer n{k}", instancer(f"/n{k - 1}")))
        else:
            pair = (prim(f"def Xform {name}", metadata=f"{how} = </n{k - 1}>") for name in "ab")
            levels.append(prim(f"over Xform n{k}", *pair))
    save(tmp_path, {"a.usda": stage(*levels, prim("def PointInstancer W", instancer("/n30")))})
    with pytest.raises(FileError, match="more than the limit"):
        read_shape(tmp_path / "a.usda")


def test_holes_and_implicit_shapes_are_left_out_and_the_latter_named(tmp_path):
    holed = MESH.replace("= [3]", "= [3, 3]\nint[] holeIndices = [0]").replace("[0,1,2]", "[0,1,2, 2,1,0]")
    save(tmp_path, {"a.usda": stage(holed, prim("def Sphere s"))})
    parsed = parse_file(tmp_path / "a.usda")
    assert parsed.shape.faces.tolist() == [[2, 1, 0]] and "Sphere" in parsed.remarks[0]


def test_a_copy_that_differs_from_matrix_times_input_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(usd, "move_stage", lambda stage, matrix: [])
    with pytest.raises(FileError, match="would not move with the rest"):
        copied(tmp_path, "a.usda", stage(A), MATRIX)
    assert not list(tmp_path.glob("out/*"))
