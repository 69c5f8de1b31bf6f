"""COLLADA's polygons, transforms and controllers, against values worked out from its specification."""

from pathlib import Path

import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.copying import write_copy
from shapealign.formats.motion import Motion
from shapealign.formats.reading import parse_file, read_shape
from tests.formats.library_samples import words
from tests.formats.samples import area, copied, motion, moved, read, save

CORNERS = np.diag([1.0, 2, 3])
VERTEX = '<input semantic="VERTEX" offset="0"/>'
USE = '<instance_geometry url="#g"/>'


def source(name, values, stride, kind="float", accessor=""):
    array = f'<{kind}_array id="{name}-a">{values if isinstance(values, str) else words(values)}</{kind}_array>'
    accessor = accessor or f'<accessor source="#{name}-a" stride="{stride}"/>'
    return f'<source id="{name}">{array}<technique_common>{accessor}</technique_common></source>'


def geometry(name="g", points=CORNERS, surface=f"<triangles>{VERTEX}<p>0 1 2</p></triangles>", accessor=""):
    vertices = f'<vertices><input semantic="POSITION" source="#{name}-s"/></vertices>'
    positions = source(f"{name}-s", points, 3, accessor=accessor)
    return f'<geometry id="{name}"><mesh>{positions}{vertices}{surface}</mesh></geometry>'


def document(geometries, nodes=f"<node>{USE}</node>", more=""):
    scenes = f'<library_visual_scenes><visual_scene id="s">{nodes}</visual_scene></library_visual_scenes>'
    return f"<COLLADA>{more}<library_geometries>{geometries}</library_geometries>{scenes}</COLLADA>"


def inputs(**sources):
    return "".join(
        f'<input semantic="{kind}" source="#{name}" offset="{k}"/>' for k, (kind, name) in enumerate(sources.items())
    )


def shifted(x=0, y=0):
    return np.array([[1, 0, 0, x], [0, 1, 0, y], [0, 0, 1, 0], [0, 0, 0, 1.0]])


L_SHAPE = [[4, 0, 0], [4, 1, 0], [1, 1, 0], [1, 4, 0], [0, 4, 0], [0, 0, 0]]
SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
HOLED = np.r_[5 * SQUARE, SQUARE + np.array([1, 1, 0]), SQUARE + np.array([3, 2, 0])]


@pytest.mark.parametrize(
    ("points", "kind", "body", "wanted"),
    [
        (L_SHAPE, "polylist", "<vcount>6</vcount><p>0 1 2 3 4 5</p>", 7),
        (L_SHAPE, "polygons", '<input semantic="NORMAL" offset="1"/><p>0 9 1 9 2 9 3 9 4 9 5 9</p>', 7),
        (HOLED, "polygons", "<ph><p>0 1 2 3</p><h>4 5 6 7</h><h>11 10 9 8</h></ph>", 23),
        (SQUARE, "tristrips", "<p>0 1 3 2</p>", 1),
        (SQUARE, "trifans", "<p>0 1 2 3</p>", 1),
    ],
)
def test_polygons_cover_their_own_area(points, kind, body, wanted):
    assert area(read("a.dae", document(geometry("g", points, f"<{kind}>{VERTEX}{body}</{kind}>")))) == wanted


@pytest.mark.parametrize(
    ("transform", "wanted"),
    [
        ("<lookat>1 2 5 4 2 5 0 1 0</lookat>", [[1, 2, 6], [1, 4, 5], [-2, 2, 5]]),
        (
            "<translate>1 0 0</translate><rotate>0 0 2 90</rotate><scale>2 1 1</scale>",
            [[1, 2, 0], [-1, 0, 0], [1, 0, 3]],
        ),
        ("<skew>45 0 1 0 1 0 0</skew>", [[1, 0, 0], [2, 2, 0], [0, 0, 3]]),
        ("<translate>0,5 0 5000000,22</translate>", CORNERS + np.array([0.5, 0, 5000000.22])),
    ],
)
def test_transforms(transform, wanted):
    shape = read("a.dae", document(geometry(), f"<node>{transform}{USE}</node>"))
    np.testing.assert_allclose(shape.vertices, wanted, rtol=0, atol=1e-8)


def test_an_accessor_skips_values_and_keeps_all_digits():
    params = '<param name="X"/><param/><param name="Y"/><param name="Z"/>'
    accessor = f'<accessor source="#g-s-a" count="3" offset="1" stride="4">{params}</accessor>'
    content = document(geometry("g", "7 1 7 0 0  0 7 5000000,22 0  0 7 0 3  7 7 7 7", accessor=accessor))
    assert read("a.dae", content).vertices.tolist() == [[1, 0, 0], [0, 5000000.22, 0], [0, 0, 3]]


@pytest.mark.parametrize("mirror", [False, True])
def test_a_morph_under_a_skin_is_posed_by_its_joints_and_its_copy_moves_once(tmp_path, mirror):
    morph = source("t", "big", 1, "IDREF") + source("w", [0.5], 1)
    morph += f"<targets>{inputs(MORPH_TARGET='t', MORPH_WEIGHT='w')}</targets>"
    skin = f"<bind_shape_matrix>{words(shifted(1))}</bind_shape_matrix>" + source("j", "hip knee", 1, "Name")
    skin += source("b", [shifted(-1), np.eye(4)], 16) + source("sw", [1, 0.5], 1)
    skin += f"<joints>{inputs(JOINT='j', INV_BIND_MATRIX='b')}</joints><vertex_weights>{inputs(JOINT='j', WEIGHT='sw')}"
    skin += "<vcount>1 1 2</vcount><v>0 0  1 0  0 1 1 1</v></vertex_weights>"
    controllers = f'<controller id="m"><morph source="#g">{morph}</morph></controller>'
    controllers += f'<controller id="c"><skin source="#m">{skin}</skin></controller>'
    nodes = '<node id="r" sid="hip"><translate>10 0 0</translate>'
    nodes += '<node sid="knee"><translate>0 4 0</translate></node></node>'
    nodes += (
        '<node><scale>7 7 7</scale><instance_controller url="#c"><skeleton>#r</skeleton></instance_controller></node>'
    )
    content = document(
        geometry() + geometry("big", 3 * CORNERS), nodes, f"<library_controllers>{controllers}</library_controllers>"
    )
    wanted, matrix = 2 * CORNERS + [[10, 0, 0], [11, 4, 0], [10.5, 2, 0]], motion(0, mirror)
    np.testing.assert_allclose(read("a.dae", content).vertices, wanted, atol=1e-12)
    copy = read_shape(copied(tmp_path, "a.dae", content, matrix))
    np.testing.assert_allclose(copy.vertices, moved(matrix, wanted), atol=1e-12)
    assert copy.faces.tolist() == [[0, 2, 1] if mirror else [0, 1, 2]]


@pytest.mark.parametrize(
    "damaged", [geometry("b", "1 0 0 0 2 0"), geometry("b", "1 0 0 0 two 0 0 0 3")], ids=["short", "word"]
)
def test_a_damaged_mesh_is_not_dropped_in_silence(damaged):
    with pytest.raises(FileError, match="mesh 'b' is damaged"):
        read("a.dae", document(geometry() + damaged, f'<node>{USE}<instance_geometry url="#b"/></node>'))


def test_a_missing_mesh_gets_a_remark():
    content = document(geometry(), f'<node>{USE}<instance_geometry url="#b"/></node>')
    assert parse_file(Path("a.dae"), data=content.encode()).remarks == (
        "its scene uses '#b', which the file does not hold",
    )


@pytest.mark.parametrize(
    ("first", "reason"), [(USE, "more than the limit"), ('<instance_node url="#n9"/>', "itself"), ("", "no geometry")]
)
def test_nested_instances_are_counted_before_they_are_made(first, reason):
    levels = "".join(f'<node id="n{k + 1}">' + f'<instance_node url="#n{k}"/>' * 2 + "</node>" for k in range(40))
    library = f'<library_nodes><node id="n0">{first}</node>{levels}</library_nodes>'
    with pytest.raises(FileError, match=reason):
        read("a.dae", document(geometry(), '<node><instance_node url="#n40"/></node>', library))


@pytest.mark.parametrize("asset", ["", "<asset/>", "<asset><unit/></asset>", "<asset><up_axis/></asset>"])
def test_a_copy_declares_its_up_axis_once(tmp_path, asset):
    save(tmp_path, {"a.dae": document(geometry(), more=asset)})
    write_copy(tmp_path, "a.dae", tmp_path / "out", Motion(motion(0), up="z"))
    assert parse_file(tmp_path / "out/a.dae").up == "z" and (tmp_path / "out/a.dae").read_text().count("<up_axis") == 1
