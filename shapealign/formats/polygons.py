"""Polygons, held as all their corners end to end and the size of each, and their triangles."""

import numpy as np

from shapealign.formats.source import Unreadable

_EAR_CLIPPING_CORNERS = 100_000  # in one file; concave polygons beyond that become fans, to bound the time
_LARGEST_CLIPPED = 2000


def runs(firsts: np.ndarray, sizes: np.ndarray, step: int = 1) -> np.ndarray:
    """Return first, first + step, ... for each first and size, end to end."""
    if len(sizes) and 0 < sizes[0] <= 4 and (sizes == sizes[0]).all():
        rows = np.empty((len(firsts), sizes[0]), firsts.dtype)
        for column in range(sizes[0]):
            np.add(firsts, column * step, out=rows[:, column])
        return rows.ravel()
    result = np.repeat(firsts - step * (np.cumsum(sizes, dtype=np.intp) - sizes), sizes)
    result += np.arange(0, step * len(result), step)
    return result


def reversed_corners(sizes: np.ndarray) -> np.ndarray:
    """Return the order of corners that reverses each polygon. The first stays first, which keeps the triangles."""
    ends = np.cumsum(sizes, dtype=np.intp)
    order = runs(ends, sizes, step=-1)
    firsts = (ends - sizes)[sizes > 0]
    order[firsts] = firsts
    return order


def triangulate(vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> np.ndarray | None:
    """Return triangles in the order of their polygons, or None if no polygon has three corners."""
    if len(corners) and (corners.min() < 0 or corners.max() >= len(vertices)):
        raise Unreadable(f"a face uses a vertex that is not among the {len(vertices):,} in the file")
    if not len(sizes) or sizes.max() < 3:
        return None
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    counts = np.maximum(sizes.astype(np.intp) - 2, 0)
    firsts = np.cumsum(sizes, dtype=np.intp) - sizes
    seconds = runs(firsts + 1, counts)
    apexes = np.repeat(corners[firsts[counts > 0]], counts[counts > 0])
    fans = np.stack([apexes, corners[seconds], corners[seconds + 1]], axis=1)
    with np.errstate(all="ignore"):
        _mend_concave(vertices, fans, counts)
    return fans


def _mend_concave(vertices: np.ndarray, fans: np.ndarray, counts: np.ndarray) -> None:
    """Replace in place each fan that does not cover its polygon, which shows in a triangle that faces backwards."""
    starts, counts = (np.cumsum(counts) - counts)[counts > 1], counts[counts > 1]
    if not len(counts):
        return
    apex, left, right = fans[runs(starts, counts)].T
    areas = np.cross(vertices[left] - vertices[apex], vertices[right] - vertices[apex])
    offsets = np.cumsum(counts) - counts
    normals = np.add.reduceat(areas, offsets)
    along_normal = np.einsum("ij,ij->i", areas, np.repeat(normals, counts, axis=0))  # for each triangle
    facing = np.minimum.reduceat(along_normal, offsets)  # the least of each polygon
    concave = facing < -1e-6 * np.einsum("ij,ij->i", normals, normals)

    quads = starts[concave & (counts == 2)]
    (a, b, c), d = fans[quads].T, fans[quads + 1, 2]
    fans[quads], fans[quads + 1] = np.stack([a, b, d], 1), np.stack([b, c, d], 1)

    larger = np.flatnonzero(concave & (counts > 2) & (counts < _LARGEST_CLIPPED))
    for polygon in larger[np.cumsum(counts[larger]) <= _EAR_CLIPPING_CORNERS]:
        fan = fans[starts[polygon] : starts[polygon] + counts[polygon]]
        ring = np.concatenate([fan[0, :2], fan[:, 2]])
        fan[:] = ring[_clip_ears(vertices[ring], normals[polygon])]


def _clip_ears(points: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Triangulate a simple polygon by ear clipping, in the coordinate plane that is nearest to its own."""
    axis = int(np.abs(normal).argmax())
    points = points - points[0]
    flat = (points[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * points[:, (axis + 2) % 3]).tolist()

    def turn(a: complex, b: complex, c: complex) -> float:
        return ((b - a).conjugate() * (c - a)).imag

    ring, triangles, place = list(range(len(flat))), [], 0
    patience = 8 * len(ring)  # a polygon that crosses itself runs out of ears
    while len(ring) > 3 and patience:
        place, patience = place % len(ring), patience - 1
        ear = ring[place - 1], ring[place], ring[(place + 1) % len(ring)]
        a, b, c = (flat[corner] for corner in ear)
        others = (point for point in map(flat.__getitem__, ring) if point not in (a, b, c))
        area = turn(a, b, c)
        if area == 0 or (
            area > 0 and not any(turn(c, a, p) >= 0 and turn(a, b, p) >= 0 and turn(b, c, p) >= 0 for p in others)
        ):
            triangles.append(ear)
            del ring[place]
        else:
            place += 1
    return np.array(triangles + [(ring[0], ring[k], ring[k + 1]) for k in range(1, len(ring) - 1)])


def around_holes(vertices: np.ndarray, ring: np.ndarray, holes: list[np.ndarray]) -> np.ndarray:
    """Make one polygon of an outline and its holes, by a slit to each hole from the nearest corner, nearest first."""

    def area_vector(corners: np.ndarray) -> np.ndarray:
        spokes = vertices[corners] - vertices[corners[0]]
        return np.cross(spokes[:-1], spokes[1:]).sum(axis=0)

    if len(ring) + sum(map(len, holes)) > _LARGEST_CLIPPED:
        return ring
    normal = area_vector(ring)
    holes = [hole[::-1] if area_vector(hole) @ normal > 0 else hole for hole in holes if len(hole) >= 3]
    while holes:
        inner = np.concatenate(holes)
        gaps = np.linalg.norm(vertices[ring][:, None] - vertices[inner], axis=2)  # (outer corners, inner corners)
        gaps[np.bincount(ring)[ring] > 1] = np.inf  # the end of a slit is passed twice, on different sides
        start, corner = np.unravel_index(gaps.argmin(), gaps.shape)
        hole = holes.pop(int(np.searchsorted(np.cumsum([len(each) for each in holes]), corner, "right")))
        hole = np.roll(hole, -int(np.argmax(hole == inner[corner])))
        ring = np.concatenate([ring[: start + 1], hole, hole[:1], ring[start:]])
    return ring
