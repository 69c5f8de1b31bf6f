"""Each function gives a file's text for some points in LPS. Those of GAPPED end in one more point, which is missing."""

import json

RAS = [-1, -1, 1]


def rows(points, form="{:.5f} {:.5f} {:.5f}"):
    return "".join(form.format(*point, k=k + 1) + "\n" for k, point in enumerate(points))


def markups(points, system="LPS"):
    placed = [
        {"label": f"é {k}", "position": row, "description": '"position": [1, 2, 3]'}
        for k, row in enumerate(points.round(5).tolist())
    ]
    placed.append({"label": "lost", "position": [0, 0, 0], "positionStatus": "undefined"})
    return json.dumps({"markups": [{"type": "Fiducial", "coordinateSystem": system, "controlPoints": placed}]})


def fcsv(points, system):
    head = f"# Markups fiducial file version = 5.2\n# CoordinateSystem = {system}\n"
    head += "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
    return (
        head
        + rows(points, '{k},{:.5f},{:.5f},{:.5f},0,0,0,1,1,1,0,"F, {k}",,,2,0')
        + "99,,,,0,0,0,1,1,1,0,lost,,,0,0\n"
    )


def amira(p):
    head = f'# Avizo 3D ASCII 2.0\n\ndefine Markers {len(p) + 1}\n\nParameters {{\n ContentType "LandmarkSet"\n}}\n'
    return head + "Markers { float[3] Coordinates } @1\n\n# Data section follows\n@1\n" + rows(p) + "9999 9999 9999\n"


def morphologika(p):
    head = f"[individuals]\n1\n[landmarks]\n{len(p) + 1}\n[dimensions]\n3\n[names]\none\n[rawpoints]\n'one\n"
    return head + rows(p) + "9999 9999 9999\n[wireframe]\n1 2\n"


def picked(p):
    body = rows(p, ' <point y="{1:.5f}" active="1" name="a&gt;{k}" z="{2:.5f}" x="{0:.5f}"/>')
    body += ' <point x="0" y="0" z="0" active="0" name="n"/>\n'
    return f"<!DOCTYPE PickedPoints>\n<PickedPoints>\n{body}</PickedPoints>\n"


def scalismo(p, stddevs=(1, 1, 1)):
    uncertainty = {"stddevs": stddevs, "pcvectors": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}
    return json.dumps(
        [{"id": f"L{k}", "coordinates": row, "uncertainty": uncertainty} for k, row in enumerate(p.tolist())]
    )


def flat(p, separator):
    return separator.join(f"{value:.5f}" for value in p.ravel())


GAPPED = {
    "lps.mrk.json": markups,
    "ras.mrk.json": lambda p: markups(p * RAS, "RAS"),
    "lps.fcsv": lambda p: fcsv(p, "LPS"),
    "old.fcsv": lambda p: fcsv(p * RAS, "0"),
    "ras.csv": lambda p: "label,r,a,s\n" + rows(p * RAS, "F-{k},{:.5f},{:.5f},{:.5f}") + "F-0,-999,-999,-999\n",
    "editor.pts": lambda p: (
        f"Version 1.0\n{len(p) + 1}\n" + rows(p, "S{k:03} {:.5f} {:.5f} {:.5f}") + "S099 9999 9999 9999\n"
    ),
    "scaled.tps": lambda p: (
        f"LM3=2\n{rows(p[:2] * 4)}CURVES=1\nPOINTS={len(p) - 1}\n{rows(p[2:] * 4)}-1 -1 -1\nID=7\nSCALE=0.25\n"
    ),
    "comma.tps": lambda p: f"LM3={len(p) + 1}\r\n" + rows(p).replace(".", ",") + "NA NA NA\n",
    "tall.nts": lambda p: f"'a comment\n1 {len(p) + 1} 3 1 -5 DIM=3\n{rows(p)}-5 -5 -5\n",
    "nts.txt": lambda p: f"1 {len(p) + 1} 3 0\n{rows(p)}-999 -999 -999\n",
    "flat.dta": lambda p: f"1 1L {p.size + 3} 1 9999 Dim=3\n\none\n\n{rows(p)}9999 9999 9999\n",
    "morphologika.txt": morphologika,
    "picked.pp": picked,
    "set.landmarkAscii": amira,
    "local.particles": lambda p: rows(p) + "nan nan nan\n",
    "axes.csv": lambda p: "".join(f"{axis},{flat(p[:, k], ',')},NA\n" for k, axis in enumerate("xyz")),
    "wide.csv": lambda p: (
        "id;" + ";".join(f"{a}{k + 1}" for k in range(len(p) + 1) for a in "XYZ") + f"\none;{flat(p, ';')};;;\n"
    ),
}
