import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.reading import read_shape
from tests.formats.samples import COLOURS, NORMALS, VERTICES, copied, lines, motion, moved, read, table

COUNT = np.arange(42)[:, None]
CSV = table(",")
STYLES = {
    "spaces after commas": table(", "),
    "bars": table(" | "),
    "fixed width": table("", style="%14.6f"),
    "decimal commas and spaces": table().replace(".", ","),
    "decimal commas and tabs": "x\ty\tz\n" + table("\t").replace(".", ","),
    "trailing delimiter": "x;y;z;\n" + table(";").replace("\n", ";\n"),
    "all quoted": '"x","y","z"\n' + table(",", style='"%.6f"'),
    "padded quotes": table(";", style='" %.6f "').replace(".", ",").replace(";", ","),
    "excel separator line": "sep=;\nX;Y;Z\n" + table(";"),
    "title and empty rows": "Scan 12, of 3 May 2024,,\n,,\nx,y,z\n" + CSV.replace("\n", "\n,,\n\n"),
    "title of three words": "Upper left molar\n" + table(),
    "padded title above names": "Report,,,\n,,,\nname,x,y,z\n" + lines("p%d,%f,%f,%f", COUNT, VERTICES),
    "comment of three words": "# Exported on Monday\n# Source: lab\n" + CSV,
    "labelled names": "# The columns are: X Y Z R G B\n" + table(" ", COLOURS),
    "spaced name for row numbers": "Point ID X Y Z\n" + lines("%d %f %f %f", COUNT, VERTICES),
    "quoted spaced names": '"GPS Time" X Y Z\n' + table(" ", VERTICES, points=NORMALS[:, :1]),
    "totals": "name,x,y,z\n" + lines("p%d,%f,%f,%f", COUNT, VERTICES) + "Total,9,9,9\n",
    "preamble": "".join(f"setting {k}: {k / 2}\n" for k in range(12)) + table(),
    "comments": "# a\n% b\n" + table().replace("\n", " # 1 2\n// 3 4 5\n"),
    "footer": "x,y,z\n" + CSV + "end of scan\n",
    "two parts": "x,y,z\n" + table(",", points=VERTICES[:9]) + "x,y,z\n" + table(",", points=VERTICES[9:]),
    "two counted scans": "9\n" + table(points=VERTICES[:9]) + "33\n" + table(points=VERTICES[9:]),
    "cloudcompare": "//X Y Z R G B Nx Ny Nz\n42\n" + table(" ", COLOURS, NORMALS),
    "paraview": '"Normals:0","Normals:1","Normals:2","Points:0","Points:1","Points:2"\n'
    + table(",", VERTICES, points=NORMALS),
    "other order": "intensity,Z,Y,X\n" + table(",", VERTICES[:, ::-1], points=NORMALS[:, :1]),
    "units": "X (mm),Y (mm),Z [mm]\n" + CSV,
    "units row": "x,y,z\nmm,mm,mm\n" + CSV,
    "prefixed names": "x_error,pos_x,pos_y,pos_z\n" + table(",", VERTICES, points=NORMALS[:, :1]),
    "survey names": "Point,Northing,Easting,Elevation,Note\n"
    + lines("%d,%f,%f,%f,wall", COUNT, VERTICES[:, [1, 0, 2]]),
    "survey letters": "P,N,E,Z,D\n" + lines("%d,%f,%f,%f,wall", COUNT, VERTICES[:, [1, 0, 2]]),
    "r, read and written again": '"X","x","y","z"\n' + lines("%d,%f,%f,%f", COUNT + 1, VERTICES),
    "row numbers from savetxt": table(" ", VERTICES, points=COUNT, style="%.18e"),
    "pandas": ",0,1,2\n" + lines("%d,%f,%f,%f", COUNT, VERTICES),
    "pandas without index": "0,1,2\n" + CSV,
    "r": '"V1" "V2" "V3"\n' + lines('"%d" %f %f %f', COUNT + 1, VERTICES),
    "row numbers": lines("%d %f %f %f", COUNT + 1, VERTICES),
    "point numbers": lines("%d,%f,%f,%f", 7 * COUNT + 1001, VERTICES),
    "landmark names": lines("LM%d %f %f %f", COUNT, VERTICES),
    "landmark names and header": "name,x,y,z\n" + lines('"cusp %d, left",%f,%f,%f', COUNT, VERTICES),
    "slicer": "label,r,a,s,defined\n" + lines("F-%d,%f,%f,%f,1", COUNT, VERTICES),
    "code page": ("Höhe in µm\nx;y;z;Stück\n" + table(";").replace("\n", ";é\n")).encode("cp1252"),
    "shift-jis": ("点群\nx,y,z,名前\n" + CSV.replace("\n", ",表\n")).encode("cp932"),
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16 with a header": ("x\ty\tz\r\n" + table("\t")).encode("utf-16"),
    "old mac lines": CSV.replace("\n", "\r"),
    "typeset minus": CSV.replace("-", "−"),
    "fortran": table(style="%+.8E").replace("E", "D"),
}


@pytest.mark.parametrize("style", STYLES)
def test_each_style_is_read_and_moved(style, tmp_path):
    assert np.array_equal(read("a.txt", STYLES[style]).vertices, VERTICES)
    copy = copied(tmp_path, "a.csv", STYLES[style], motion(0))
    np.testing.assert_allclose(read_shape(copy).vertices, moved(motion(0), VERTICES), atol=1e-6)


@pytest.mark.parametrize("cell", ["", "NA", "nan", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize("row", ["{},1,2\n", "{0},{0},2\n"])
def test_a_row_with_missing_values_keeps_its_place(cell, row):
    vertices = read("a.csv", row.format(cell) + CSV).vertices
    assert np.isnan(vertices[0, 0])
    assert np.array_equal(vertices[1:], VERTICES)


def test_thousands_separators():
    survey = VERTICES + np.array([5e5, 4e6, 100])
    text = "".join(";".join(f"{value:,.6f}" for value in row) + "\n" for row in survey)
    for spelled in (text, text.translate(str.maketrans(",.", ".,")), text.translate(str.maketrans(",.", "\u00a0,"))):
        assert np.array_equal(read("a.csv", spelled).vertices, survey)


def test_a_flat_first_column_is_not_taken_for_point_numbers():
    flat = VERTICES * [0, 1, 1]
    assert np.array_equal(read("a.xyz", table(" ", NORMALS[:, :1], points=flat)).vertices, flat)


@pytest.mark.parametrize(("style", "extra"), [("%f", NORMALS), ("%.9g", NORMALS), ("%f", NORMALS[:, :1])])
@pytest.mark.parametrize("rounded", [[0], [1], [2]])
def test_slices_at_whole_positions_are_not_taken_for_point_numbers(style, extra, rounded):
    points = VERTICES.copy()
    points[:, rounded] = points[:, rounded].round()
    assert np.array_equal(read("a.xyz", table(" ", extra, points=points, style=style)).vertices, points)


def test_a_height_field_with_normals():
    points = np.c_[COUNT // 7, COUNT % 7, VERTICES[:, 2]]
    assert np.array_equal(read("a.xyz", table(" ", NORMALS, points=points)).vertices, points)


def test_whole_coordinates():
    voxels = VERTICES * 64
    assert np.array_equal(read("a.xyz", table(" ", COLOURS, points=voxels, style="%d")).vertices, voxels)


def test_a_long_table_may_name_its_columns_in_any_language():
    points = np.tile(VERTICES, (20, 1))
    assert np.array_equal(read("a.csv", "Rechtswert;Hochwert;Höhe\n" + table(";", points=points)).vertices, points)


SHIFT = np.array([[1, 0, 0, 10], [0, 1, 0, 20], [0, 0, 1, 30], [0, 0, 0, 1.0]])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("1.000000 2.000000 3.500000\n", "11.000000 22.000000 33.500000\n"),
        (
            "# tooth 7\r\nname;x;y;z;note\r\ntip;0,5;1;2;=1+1\r\nlost;NA;NA;NA;\r\nbase;3;4;5;0,5\r\n",
            "# tooth 7\r\nname;x;y;z;note\r\ntip;10,50000;21,00000;32,00000;=1+1\r\nlost;NA;NA;NA;\r\n"
            "base;13,00000;24,00000;35,00000;0,5\r\n",
        ),
        (
            "id,x,y,z\n1,,,\n2,0.5,1,2\n3,4,5,6\n",
            "id,x,y,z\n1,,,\n2,10.50000,21.00000,32.00000\n3,14.00000,25.00000,36.00000\n",
        ),
    ],
)
def test_a_copy_of_landmarks_changes_only_their_coordinates(before, after, tmp_path):
    assert copied(tmp_path, "a.txt", before, SHIFT).read_bytes().decode() == after


@pytest.mark.parametrize("header", ["", "x y z r g b nx ny nz\n"])
def test_normals_are_turned_and_other_columns_kept(header, tmp_path):
    copy = copied(tmp_path, "a.txt", header + table(" ", COLOURS, NORMALS), motion(0, mirror=True, scale=3))
    rows = np.loadtxt(copy, skiprows=header.count("\n"))
    assert np.array_equal(rows[:, 3:6], COLOURS)
    np.testing.assert_allclose(rows[:, 6:], -NORMALS @ motion(0)[:3, :3].T, atol=1e-6)


def test_normals_of_any_length_are_turned_in_an_xyz_but_scalars_are_not(tmp_path):
    normals, scalars = NORMALS * (1 + COUNT), np.c_[NORMALS[:, 0], COLOURS[:, :2] / 7]
    for extras, expected in (normals, normals @ motion(0)[:3, :3].T), (scalars, scalars):
        copy = np.loadtxt(copied(tmp_path, "a.xyz", table(" ", extras), motion(0)))
        np.testing.assert_allclose(copy[:, 3:], expected, atol=1e-4)


FAULTS = {
    "commas for both": (CSV.replace(".", ","), "both as separators and as decimal marks"),
    "a word": (CSV + "1,two,3\n" + CSV, "line 43 has 'two'"),
    "a short row": (table() + "1.5 2.5\n", "line 43 has 2 values"),
    "a long row": (table() + "1.5 2 5 3.5\n" + table(), "line 43 has 4 values"),
    "two columns": (table(points=VERTICES[:, :2]), "only 2 of the 3"),
    "no z": ("id,x,y\n" + lines("%d,%f,%f", COUNT, VERTICES[:, :2]), "no z"),
    "empty z": ("x;y;z\n" + lines("%f;%f;", VERTICES[:, :2]), "column for z has no numbers"),
    "degrees": ("lat,lon,alt\n" + CSV, "latitudes"),
    "labels": ("id,class,split\n" + table(",", points=COLOURS, style="%d"), "labels or measurements"),
    "measurements": ("specimen,length,width,mass\n" + lines("a%d,%f,%f,%f", COUNT, VERTICES), "or measurements"),
    "sizes": ("id,w,h,d\n" + lines("%d,%f,%f,%f", COUNT, VERTICES), "or measurements"),
    "numbered labels": (lines("%d %d %d", COUNT, COLOURS[:, :2]), "labels or measurements"),
    "scan rows and columns": (lines("%d %d %f %f %f", COUNT // 7, COUNT % 7, VERTICES), "first two columns"),
    "spaced names": ("GPS Time X Y Z\n" + table(" ", VERTICES, points=NORMALS[:, :1]), "names with spaces"),
    "list of files": (lines("chair%d.obj,%f,%f,%f", COUNT, VERTICES), "lists files"),
    "descriptors": (table(" ", *[NORMALS] * 9), "none of its 30 columns"),
    "wide landmarks": ("x1,y1,z1,x2,y2,z2\n" + table(",", NORMALS), "several points"),
    "matrix": (table(points=motion(0)), "4 x 4 matrix"),
    "brackets": (lines("[%f, %f, %f, %d, %d, %d]", VERTICES, COLOURS), "brackets"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(fault):
    content, reason = FAULTS[fault]
    with pytest.raises(FileError, match=reason):
        read("a.csv", content)


def test_real_landmarks_move_and_move_back(data, tmp_path):
    files = sorted((data / "teeth_landmarks").iterdir())
    assert len(files) == 58
    for seed, file in enumerate(files):
        matrix = motion(seed, mirror=seed % 2)
        there = copied(tmp_path, file.name, file.read_bytes(), matrix)
        np.testing.assert_allclose(np.loadtxt(there), moved(matrix, np.loadtxt(file)), atol=1e-6)
        back = copied(tmp_path, file.name, there.read_bytes(), np.linalg.inv(matrix))
        np.testing.assert_allclose(np.loadtxt(back), np.loadtxt(file), atol=2e-6)
