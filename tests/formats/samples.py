"""One lopsided solid, as many programs would save it. Nothing here uses the writers under test."""

import base64
import io
import json
import struct

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from shapealign.formats.copying import write_copy
from shapealign.formats.reading import read_shape

_BALL = trimesh.creation.icosphere(1)
FACES = np.array(_BALL.faces)
# Multiples of 1/64 are exact both as float32 and with six decimals.
VERTICES = np.round(64 * (_BALL.vertices * np.random.default_rng(0).uniform(1, 1.3, (42, 1)) * [3, 2, 1] + 0.3)) / 64
NORMALS = np.array(_BALL.vertices).round(6)
COLOURS = np.random.default_rng(1).integers(0, 256, (42, 3))


def read(name, content):
    return read_shape(name, data=as_bytes(content))


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))


def copied(folder, name, content, matrix):
    """The path of a file's moved copy."""
    save(folder / "in", {name: content})
    return folder / "out" / write_copy(folder / "in", name, folder / "out", matrix).path


def motion(seed, mirror=False, scale=1.0, shift=(1.5, -2.0, 0.5)):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.random(random_state=seed).as_matrix() * (-scale if mirror else scale)
    matrix[:3, 3] = np.multiply(shift, scale)
    return matrix


def moved(matrix, points):
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def volume(vertices, faces):
    """Positive if the faces wind outwards."""
    return np.linalg.det((vertices - vertices.mean(axis=0))[faces]).sum() / 6


def area(shape):
    first, second, third = shape.vertices[shape.faces.T]
    return np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2


def lines(style, *tables):
    return "".join(style % tuple(row) + "\n" for row in np.hstack(tables).tolist())


def table(separator=" ", *extra, style="%.6f", points=VERTICES):
    rows = np.hstack([points, *extra])
    return lines(separator.join([style] * rows.shape[1]), rows)


def obj(corner="%d", vertices=VERTICES):
    corners = np.repeat(FACES + 1, corner.count("%"), axis=1)
    text = lines("v %.6f %.6f %.6f", vertices)
    if "/" in corner:
        text += lines("vt %.4f %.4f", COLOURS[:, :2] / 255) + lines("vn %.6f %.6f %.6f", NORMALS)
    return text + lines("f " + " ".join([corner] * 3), corners)


def off(keyword="OFF", *extra, after_face=""):
    return f"{keyword}\n42 80 0\n" + table(" ", *extra) + lines("3 %d %d %d" + after_face, FACES)


def binary_off():
    faces = np.c_[np.full(80, 3), FACES, np.zeros(80)].astype(">i4")
    return b"OFF BINARY\n" + struct.pack(">3i", 42, 80, 0) + VERTICES.astype(">f4").tobytes() + faces.tobytes()


def ply(storage="binary_little_endian", kind="float", polygons=FACES, vertices=VERTICES, index="int", newline="\n"):
    """With normals and colours for vertices, and a label for each face."""
    codes = {"float": "f", "double": "d", "short": "h", "int": "i", "ushort": "H", "uint32": "I", "uchar": "B"}
    header = ["ply", f"format {storage} 1.0", "comment made for a test", f"element vertex {len(vertices)}"]
    header += [f"property {kind} {name}" for name in "xyz"] + [f"property float n{name}" for name in "xyz"]
    header += [f"property uchar {name}" for name in ("red", "green", "blue")]
    if polygons is not None:
        header += [f"element face {len(polygons)}", f"property list uchar {index} vertex_indices", "property int label"]
    extras = zip(np.resize(NORMALS, vertices.shape).tolist(), np.resize(COLOURS, vertices.shape).tolist(), strict=True)
    rows = [(codes[kind] * 3 + "fffBBB", [*v, *n, *c]) for v, (n, c) in zip(vertices.tolist(), extras, strict=True)]
    for label, polygon in enumerate([] if polygons is None else polygons):
        rows.append(("B" + codes[index] * len(polygon) + "i", [len(polygon), *map(int, polygon), label]))
    if storage == "ascii":
        body = "".join(" ".join(map(str, row)) + newline for _, row in rows).encode()
    else:
        body = b"".join(struct.pack((">" if "big" in storage else "<") + code, *row) for code, row in rows)
    return newline.join([*header, "end_header", ""]).encode() + body


def face_normals():
    return trimesh.Trimesh(VERTICES, FACES, process=False).face_normals


def stl(header=b"binary", count=80):
    rows = np.c_[face_normals(), VERTICES[FACES].reshape(-1, 9)].tolist()
    return struct.pack("<80sI", header, count) + b"".join(struct.pack("<12fH", *row, 31744) for row in rows)


def text_stl(style="%e", part=slice(None)):
    three = " ".join([style] * 3)
    facet = f"facet normal {three}\n outer loop\n" + f"  vertex {three}\n" * 3 + " endloop\nendfacet"
    return "solid part\n" + lines(facet, face_normals()[part], VERTICES[FACES[part]].reshape(-1, 9)) + "endsolid part\n"


def npy(array, **options):
    np.save(stream := io.BytesIO(), array, **options)
    return stream.getvalue()


def npz(**arrays):
    np.savez_compressed(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def pcd(storage):
    header = "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z normal_x normal_y normal_z\nSIZE 4 4 4 4 4 4\nTYPE F F F F F F\n"
    header += f"COUNT 1 1 1 1 1 1\nWIDTH 42\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 42\nDATA {storage}\n"
    rows = np.c_[VERTICES, NORMALS].astype("<f4")
    if storage == "binary_compressed":
        packed = b"".join(b"\x07" + pair.tobytes() for pair in rows.T.reshape(-1, 2))
        return header.encode() + struct.pack("<II", len(packed), rows.nbytes) + packed
    return header.encode() + (table(" ", NORMALS).encode() if storage == "ascii" else rows.tobytes())


class Gltf:
    """A document with one mesh, to change before it is saved."""

    def __init__(self, vertices=VERTICES, corners=FACES, **node):
        self.buffer = b""
        self.json = {"asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0} | node]}
        self.json |= {"accessors": [], "bufferViews": []}
        self.primitive = {"attributes": {"POSITION": self.accessor(vertices.astype("f4"))}}
        if corners is not None:
            self.primitive["indices"] = self.accessor(np.array(corners, "u2").reshape(-1, 1))
        self.json["meshes"] = [{"primitives": [self.primitive]}]

    def view(self, data, **more):
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.buffer), "byteLength": len(data)} | more)
        self.buffer += data + bytes(-len(data) % 4)
        return len(self.json["bufferViews"]) - 1

    def accessor(self, rows, **more):
        component = {"f4": 5126, "u4": 5125, "u2": 5123, "i2": 5122, "u1": 5121}[rows.dtype.str[1:]]
        kind = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}[rows.shape[1]]
        entry = {"bufferView": self.view(rows.tobytes()), "componentType": component, "count": len(rows), "type": kind}
        self.json["accessors"].append(entry | more)
        return len(self.json["accessors"]) - 1

    def text(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.buffer).decode()
        return json.dumps(self.json | {"buffers": [{"byteLength": len(self.buffer), "uri": uri}]})

    def binary(self):
        text = json.dumps(self.json | {"buffers": [{"byteLength": len(self.buffer)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.buffer), b"BIN")
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(self.buffer)) + chunks + self.buffer


_MESHES = {
    "plain.obj": obj(),
    "textured.obj": obj("%d/%d/%d"),
    "plain.off": off(),
    "normals.off": off("NOFF", NORMALS),
    "binary.off": binary_off(),
    "text.ply": ply("ascii"),
    "little.ply": ply(),
    "big.ply": ply("binary_big_endian", "double"),
    "binary.stl": stl(),
    "text.stl": text_stl(),
    "binary.glb": Gltf().binary(),
    "embedded.gltf": Gltf().text(),
    "mesh.npz": npz(vertices=VERTICES, faces=FACES, normals=NORMALS),
}
_CLOUDS = {
    "cloud.obj": lines("v %.6f %.6f %.6f", VERTICES),
    "cloud.ply": ply(polygons=None),
    "cloud.npy": npy(np.c_[VERTICES, NORMALS].astype("f4")),
    "cloud.npz": npz(points=VERTICES),
    "text.pcd": pcd("ascii"),
    "binary.pcd": pcd("binary"),
    "compressed.pcd": pcd("binary_compressed"),
    "normals.xyzn": table(" ", NORMALS),
    "plain.xyz": table(),
    "wide.txt": table("\t").encode("utf-16"),
    "counted.pts": "42\n" + table().replace("\n", " -1200 255 128 0\n"),
    "header.csv": "x,y,z,nx,ny,nz\n" + table(",", NORMALS),
    "commas.csv": "x;y;z\r\n" + table(";").replace(".", ",").replace("\n", "\r\n"),
    "quoted.csv": "x,y,z\n" + table(";", style='"%.6f"').replace(".", ",").replace(";", ","),
    "exponents.asc": "//X,Y,Z\n42\n" + table(",", style="%.18e"),
}
MESHES = {name: as_bytes(content) for name, content in _MESHES.items()}
CLOUDS = {name: as_bytes(content) for name, content in _CLOUDS.items()}
EVERY_FORMAT = MESHES | CLOUDS
