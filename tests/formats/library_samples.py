"""The solid of samples.py in the formats that libraries read. Scenes place it by PLACE."""

import io
import zipfile

import numpy as np

from tests.formats.samples import FACES, NORMALS, VERTICES, as_bytes, lines

PLACE = np.array([[0, -1, 0, 5], [1, 0, 0, 0], [0, 0, 2, 0], [0, 0, 0, 1.0]])


def words(values, separator=" "):
    return separator.join(map(str, np.ravel(values).tolist()))


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def vtk(version="4.2", binary=False, title="a solid"):
    def numbers(values, kind):
        return (np.asarray(values, ">" + kind).tobytes() if binary else words(values).encode()) + b"\n"

    head = f"# vtk DataFile Version {version}\n{title}\n{'BINARY' if binary else 'ASCII'}\nDATASET POLYDATA\n"
    text = head.encode() + b"POINTS 42 float\n" + numbers(VERTICES, "f4")
    if version == "4.2":
        text += b"POLYGONS 80 320\n" + numbers(np.c_[np.full(80, 3), FACES], "i4")
    else:
        text += b"POLYGONS 81 240\nOFFSETS vtktypeint64\n" + numbers(np.arange(81) * 3, "i8")
        text += b"CONNECTIVITY vtktypeint64\n" + numbers(FACES, "i8")
    text += b"POINT_DATA 42\nSCALARS thickness int\nLOOKUP_TABLE default\n" + numbers(np.arange(42), "i4")
    return text + b"NORMALS Normals float\n" + numbers(NORMALS, "f4")


def vtp():
    def array(kind, name, values, width=1):
        attributes = f'type="{kind}" Name="{name}" NumberOfComponents="{width}" format="ascii"'
        return f"<DataArray {attributes}>{words(values)}</DataArray>"

    return f"""<?xml version="1.0"?>
<VTKFile type="PolyData" version="0.1" byte_order="LittleEndian"><PolyData>
<Piece NumberOfPoints="42" NumberOfPolys="80">
<PointData>{array("Int32", "thickness", np.arange(42))}</PointData>
<Points>{array("Float32", "Points", VERTICES, 3)}</Points>
<Polys>{array("Int32", "connectivity", FACES)}{array("Int32", "offsets", np.arange(1, 81) * 3)}</Polys>
</Piece></PolyData></VTKFile>"""


def collada(up="Z_UP", url="#solid", prologue=""):
    return f"""<?xml version="1.0" encoding="utf-8"?>{prologue}
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><contributor><author>thickness</author></contributor><up_axis>{up}</up_axis></asset>
<library_geometries><geometry id="solid"><mesh>
<source id="xyz"><float_array id="numbers" count="126">{words(VERTICES)}</float_array>
<technique_common><accessor source="#numbers" count="42" stride="3">
<param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
</accessor></technique_common></source>
<vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
<triangles count="80"><input semantic="VERTEX" source="#corners" offset="0"/><p>{words(FACES)}</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="scene">
<node id="top"><matrix>{words(PLACE)}</matrix><instance_geometry url="{url}"/></node>
</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""


def three_mf():
    model = f"""<?xml version="1.0" encoding="UTF-8"?>
<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<resources><object id="1" name="thickness" type="model"><mesh>
<vertices>{lines('<vertex x="%f" y="%f" z="%f"/>', VERTICES)}</vertices>
<triangles>{lines('<triangle v1="%d" v2="%d" v3="%d"/>', FACES)}</triangles>
</mesh></object></resources><build><item objectid="1" transform="{words(PLACE[:3].T)}"/></build></model>"""
    return zipped({"3D/3dmodel.model": model})


def usda(more=""):
    rows = ", ".join(str(tuple(row)) for row in PLACE.T.tolist())
    return f"""#usda 1.0
(
    upAxis = "Z"
    defaultPrim = "Top"
)
def Xform "Top" {{
    matrix4d xformOp:transform = ({rows})
    uniform token[] xformOpOrder = ["xformOp:transform"]
    def Mesh "Solid" {{
        point3f[] points = [{", ".join(str(tuple(row)) for row in VERTICES.tolist())}]
        int[] faceVertexCounts = [{words([3] * 80, ", ")}]
        int[] faceVertexIndices = [{words(FACES, ", ")}]
        custom int thickness = 7
    }}
    {more}
}}
"""


def fbx(centimetres=100, objects="", connections="", layers=""):
    corners = FACES ^ [0, 0, -1]  # the last corner of a polygon is stored inverted
    return f"""; FBX 7.4.0 project file
FBXHeaderExtension: {{
    FBXHeaderVersion: 1003
    FBXVersion: 7400
}}
GlobalSettings: {{
    Version: 1000
    Properties70: {{
        P: "UpAxis", "int", "Integer", "",2
        P: "UnitScaleFactor", "double", "Number", "",{centimetres}
    }}
}}
Objects: {{
    Geometry: 1, "Geometry::Solid", "Mesh" {{
        Vertices: *126 {{
            a: {words(VERTICES, ",")}
        }}
        PolygonVertexIndex: *240 {{
            a: {words(corners, ",")}
        }}
        {layers}
    }}
    Model: 2, "Model::Solid", "Mesh" {{
        Properties70: {{
            P: "Lcl Translation", "Lcl Translation", "", "A",5,0,0
            P: "Lcl Rotation", "Lcl Rotation", "", "A",0,0,90
            P: "Lcl Scaling", "Lcl Scaling", "", "A",1,1,2
        }}
    }}
    {objects}
}}
Connections: {{
    {connections}
    C: "OO",2,0
    C: "OO",1,2
}}
"""


def las(compressed=False):
    import laspy

    cloud = laspy.create(point_format=3, file_version="1.2")
    cloud.header.scales = [1e-6] * 3
    cloud.x, cloud.y, cloud.z = VERTICES.T
    cloud.intensity = np.arange(42)
    cloud.write(stream := io.BytesIO(), compressed)
    return stream.getvalue()


def hdf5(**arrays):
    import h5py

    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.update(arrays)
        file.attrs["source"] = "a test"
    return stream.getvalue()


_PLAIN = {
    "old.vtk": vtk(),
    "old_binary.vtk": vtk(binary=True),
    "new.vtk": vtk("5.1"),
    "new_binary.vtk": vtk("5.1", binary=True),
    "surface.vtp": vtp(),
}
_SCENES = {
    "scene.dae": collada(),
    "build.3mf": three_mf(),
    "stage.usda": usda(),
    "stage.usd": usda(),
    "package.usdz": zipped({"stage.usda": usda()}),
    "scene.fbx": fbx(),
}
PLAIN = {name: as_bytes(content) for name, content in _PLAIN.items()}
SCENES = {name: as_bytes(content) for name, content in _SCENES.items()}
