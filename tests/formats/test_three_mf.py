"""3MF builds of several parts and of nested components, and the projects of slicers."""

import zipfile

import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.copying import write_copy
from shapealign.formats.reading import read_shape
from tests.formats.library_samples import zipped
from tests.formats.samples import copied, motion, moved, read, save

CORNERS = np.diag([1.0, 2, 3])


def mesh(number=1, kind="model", count=1):
    corners = np.concatenate([CORNERS + 10 * k for k in range(count)])
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in corners)
    faces = "".join(f'<triangle v1="{3 * k}" v2="{3 * k + 1}" v3="{3 * k + 2}"/>' for k in range(count))
    body = f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"
    return f'<object id="{number}" type="{kind}">{body}</object>'


def use(tag, number, x=0, more=""):
    return f'<{tag} objectid="{number}" transform="1 0 0 0 1 0 0 0 1 {x} 0 0" {more}/>'


def group(number, *components):
    return f'<object id="{number}"><components>{"".join(components)}</components></object>'


def model(resources, build=""):
    return f'<model xmlns:p="production"><resources>{resources}</resources><build>{build}</build></model>'


def package(resources, build, others=None):
    start = '<Relationships><Relationship Target="/3D/Main%20one.model" Type="x/3dmodel"/></Relationships>'
    return zipped((others or {}) | {"_rels/.rels": start, "3D/main one.model": model(resources, build)})


OTHER, IN_OTHER = {"3D/o.model": model(mesh(), use("item", 1, 99))}, 'p:path="/3D/o.model"'
PRUSA = """<config><object id="1">
<volume firstid="0" lastid="0"><metadata key="volume_type" value="ModelPart"/></volume>
<volume firstid="1" lastid="1"><metadata key="volume_type" value="NegativeVolume"/></volume></object></config>"""
BAMBU = """<config><object id="3">
<part id="1" subtype="normal_part"/><part id="2" subtype="modifier_part"/></object></config>"""
BOTH = group(3, use("component", 1), use("component", 2, 5))
# Each file, with how far along x each of its triangles lies.
BUILDS = {
    "repeated item": (package(mesh(), use("item", 1, 1) + use("item", 1, 2)), [1, 2]),
    "item of another part": (package(mesh(5), use("item", 5) + use("item", 1, 4, IN_OTHER), OTHER), [0, 4]),
    "component of another part": (package(group(1, use("component", 1, 2, IN_OTHER)), use("item", 1, 1), OTHER), [3]),
    "nested": (
        package(
            mesh()
            + group(2, *(use("component", 1, x) for x in range(10)))
            + group(3, *(use("component", 2, 10 * x) for x in range(10))),
            use("item", 3),
        ),
        range(100),
    ),
    "negative object": (package(mesh() + mesh(2, "other") + BOTH, use("item", 3)), [0]),
    "Prusa": (package(mesh(count=2), use("item", 1), {"Metadata/Slic3r_PE_model.config": PRUSA}), [0]),
    "Bambu": (package(mesh() + mesh(2) + BOTH, use("item", 3), {"Metadata/model_settings.config": BAMBU}), [0]),
    "UTF-16": (zipped({"3D/3dmodel.model": model(mesh(), use("item", 1, 5e6 + 0.01)).encode("utf-16")}), [5e6 + 0.01]),
}


@pytest.mark.parametrize("case", BUILDS)
def test_the_build_is_read_whole_and_moved_once(tmp_path, case):
    (content, shifts), matrix = BUILDS[case], motion(0)
    wanted = np.concatenate([CORNERS + np.array([x, 0, 0]) for x in shifts])
    shape, copy = read("a.3mf", content), copied(tmp_path, "a.3mf", content, matrix)
    np.testing.assert_allclose(shape.vertices[shape.faces.ravel()], wanted, rtol=0, atol=1e-7)
    np.testing.assert_allclose(read_shape(copy).vertices, moved(matrix, wanted), rtol=0, atol=1e-7)
    with zipfile.ZipFile(copy) as archive:
        assert "another part" not in case or archive.read("3D/o.model").decode() == OTHER["3D/o.model"]


@pytest.mark.parametrize(
    ("resources", "reason"),
    [
        (mesh(), "object '30'.*missing"),
        (group(30, use("component", 30)), "contains itself"),
        (mesh(30).replace('v3="2"', 'v3="3"'), "not among the 3"),
        (mesh(30).replace('z="3.0"', ""), "not valid 3MF"),
        (mesh(0) + "".join(group(k + 1, *[use("component", k)] * 2) for k in range(30)), "more than the limit"),
    ],
    ids=["missing", "cycle", "face", "vertex", "limit"],
)
def test_a_fault_is_named(resources, reason):
    with pytest.raises(FileError, match=reason):
        read("a.3mf", package(resources, use("item", 30)))


def test_converting_millimetres_to_glb_gets_a_note(tmp_path):
    save(tmp_path, {"a.3mf": package(mesh(), use("item", 1))})
    assert "units of 0.001 m" in write_copy(tmp_path, "a.3mf", tmp_path / "out", motion(0), "glb").notes[0]
