"""Draw a mesh or a point cloud with a depth buffer, in numpy: no display and no OpenGL."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from shapealign.geometry.clouds import splats_of
from shapealign.geometry.vectors import cross, lengths

Colour = tuple[int, int, int]

SUPERSAMPLING = 2
SLATE: Colour = (158, 168, 182)
_KEY_LIGHT = np.array([-0.38, 0.72, 0.58])
_FILL_LIGHT = np.array([0.75, 0.05, 0.66])
_DEPTH_STEPS = 1 << 20  # per unit of depth
_LEAST_FACING = 0.35
_FACES_AT_ONCE = 8192  # bounds the memory that their pixels take

# A pixel is one integer, depth * 256 + brightness, so that keeping the greatest keeps the nearest. Empty is 0.


@dataclass(frozen=True, eq=False)
class Markers:
    """Coloured dots on a shape. Those that the shape hides are drawn faintly."""

    points: np.ndarray  # (k, 3), in the frame of the vertices
    colours: np.ndarray  # (k, 3), from 0 to 255
    radius_pixels: float = 4.0


def camera(up: str = "z", azimuth_degrees: float = 35.0, elevation_degrees: float = 22.0) -> np.ndarray:
    """Return the rotation whose rows point right, up and at the viewer.

    Azimuth 0 looks from -Y, or from +Z if Y is up.
    """
    level = np.array(
        {
            "x": [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
            "y": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
            "z": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
        }[up]
    )
    azimuth, elevation = np.radians([azimuth_degrees, elevation_degrees])
    right = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
    back = np.array([np.sin(azimuth) * np.cos(elevation), np.sin(elevation), np.cos(azimuth) * np.cos(elevation)])
    return np.array([right, np.cross(back, right), back]) @ level


def render(
    vertices: np.ndarray,
    faces: np.ndarray | None,
    view: np.ndarray,
    size_pixels: int,
    colour: Colour = SLATE,
    markers: Markers | None = None,
    splats: np.ndarray | None = None,
) -> Image.Image:
    """Draw the unit ball as a square RGBA picture, seen through the orthogonal matrix `view` (see `camera`).

    Both sides of a face are lit, so winding does not matter. Without faces the vertices are drawn as splats.
    """
    pixels = _depth_buffer(vertices, faces, view, size_pixels, splats)
    picture = _develop(pixels, colour)
    if markers is not None:
        _add_markers(picture, pixels, markers, view)
    return picture


def render_marked(
    vertices: np.ndarray, faces: np.ndarray | None, view: np.ndarray, size_pixels: int, colour: Colour, markers: Markers
) -> tuple[Image.Image, np.ndarray, np.ndarray]:
    """Draw as `render` does. Return the picture, the markers' (k, 2) pixels, and which of them are visible."""
    pixels = _depth_buffer(vertices, faces, view, size_pixels)
    picture = _develop(pixels, colour)
    return picture, *_add_markers(picture, pixels, markers, view)


def render_values(
    vertices: np.ndarray, faces: np.ndarray, view: np.ndarray, size_pixels: int, values: np.ndarray
) -> np.ndarray:
    """Return for each pixel of `render` the value, from 0 to 1, of the face that it shows. `values` is (f,)."""
    pixels = _depth_buffer(vertices, faces, view, size_pixels, shades=(255 * values).astype(np.int32))
    blocks = pixels.reshape(size_pixels, SUPERSAMPLING, size_pixels, SUPERSAMPLING)
    return (blocks & 255).sum(axis=(1, 3)) / (blocks > 0).sum(axis=(1, 3)).clip(1) / 255


def _depth_buffer(
    vertices: np.ndarray,
    faces: np.ndarray | None,
    view: np.ndarray,
    size_pixels: int,
    splats: np.ndarray | None = None,
    shades: np.ndarray | None = None,
) -> np.ndarray:
    """Draw a shape into a square of supersampled pixels. `shades` replace the lighting of the faces."""
    side = size_pixels * SUPERSAMPLING
    seen = np.asarray(vertices, dtype=float) @ view.T
    buffer = np.zeros(side * side, dtype=np.int32)
    if faces is None:
        _draw_splats(buffer, side, seen, (splats_of(vertices) if splats is None else splats) @ view.T)
    else:
        for first in range(0, len(faces), _FACES_AT_ONCE):
            some = slice(first, first + _FACES_AT_ONCE)
            _draw_faces(buffer, side, seen, faces[some], None if shades is None else shades[some])
    return buffer.reshape(side, side)


def _on_screen(seen: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points' columns, rows and depths. Pixel centres lie at whole numbers."""
    half = side / 2
    return (1 + seen[:, 0]) * half - 0.5, (1 - seen[:, 1]) * half - 0.5, (seen[:, 2].clip(-2, 2) + 3) * _DEPTH_STEPS


def brightness_of(normals: np.ndarray) -> np.ndarray:
    """Return the brightness, from 0 to 255, of unit normals on either side of the surface."""
    side = np.where(normals[:, 2] < 0, -1.0, 1.0)
    key, fill = side * (normals @ _KEY_LIGHT), side * (normals @ _FILL_LIGHT)
    return (255 * (0.36 + 0.58 * key.clip(0) + 0.14 * fill.clip(0)).clip(0, 1)).astype(np.int32)


def _upper_first(rows: np.ndarray, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Swap two arrays of vertex numbers where needed, so that the first is higher on the screen."""
    swap = (other - one) * (rows[one] > rows[other])
    return one + swap, other - swap


def _runs(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lay runs of these sizes end to end, and return the run of each element and its place in that run."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]


def _draw_faces(buffer: np.ndarray, side: int, seen: np.ndarray, faces: np.ndarray, shades: np.ndarray | None) -> None:
    """Draw triangles by scanline conversion, so that a long thin face costs only the pixels that it covers."""
    columns, rows, depths = _on_screen(seen, side)
    a, b, c = faces.T.astype(np.intp)
    a, b = _upper_first(rows, a, b)  # three swaps sort the corners from top to bottom
    b, c = _upper_first(rows, b, c)
    a, b = _upper_first(rows, a, b)
    first, second, third = (seen.T.take(corner, axis=1) for corner in (a, b, c))
    normals = cross(second - first, third - first)
    areas = lengths(normals)
    facing = np.flatnonzero(np.abs(normals[2]) > 1e-4 * areas)
    corners, normals = np.array([a, b, c]).take(facing, axis=1), (normals.take(facing, axis=1) / areas[facing]).T
    (x0, x1, x2), (y0, y1, y2) = columns.take(corners), rows.take(corners)

    # Cut each face into rows. One end of a row lies on the long side, and the other on the upper or the lower side.
    top, bottom = np.ceil(y0).clip(0, side), np.ceil(y2).clip(0, side)
    face, step = _runs((bottom - top).astype(np.intp))
    row = top[face] + step
    below_top, below_middle = row - y0[face], row - y1[face]
    long, upper, lower = (
        x / np.maximum(y, 1e-9) for x, y in ((x2 - x0, y2 - y0), (x1 - x0, y1 - y0), (x2 - x1, y2 - y1))
    )
    one_end = x0[face] + below_top * long[face]
    other_end = x1[face] + below_middle * np.where(below_middle < 0, upper[face], lower[face])
    left = np.ceil(np.minimum(one_end, other_end)).clip(0, side)
    widths = (np.ceil(np.maximum(one_end, other_end)).clip(0, side) - left).astype(np.intp)
    drawn = np.flatnonzero(widths)
    face, row, below_top, left, widths = face[drawn], row[drawn], below_top[drawn], left[drawn], widths[drawn]

    # Depth is linear over a face, so each row needs only its depth at the left end and its slope.
    depth_per_pixel = 2 * _DEPTH_STEPS / side / normals[:, 2]
    across, down = (-normals[:, 0] * depth_per_pixel)[face], (normals[:, 1] * depth_per_pixel)[face]
    left_depth = depths[corners[0]][face] + (left - x0[face]) * across + below_top * down
    brightness = brightness_of(normals) if shades is None else shades[facing]
    left_value = left_depth.astype(np.int64) * 256 + brightness[face]
    _fill_spans(buffer, row * side + left, widths, left_value, across)


def _draw_splats(buffer: np.ndarray, side: int, seen: np.ndarray, splats: np.ndarray) -> None:
    """Draw each point as a disc. One that is seen edge-on is tilted a little, so that wires and thin walls show."""
    radii = lengths(splats.T)
    normals = splats / (radii * np.where(splats[:, 2] < 0, -1, 1))[:, None]
    brightness, radii = brightness_of(normals), np.maximum(radii * side / 2, 1)
    rightwards, downwards = (normals[:, :2] * [-1, 1] / np.maximum(normals[:, 2:], _LEAST_FACING)).T
    columns, rows, depths = _on_screen(seen, side)
    tops = np.ceil(rows - radii).clip(0, side)
    splat, step = _runs((np.ceil(rows + radii).clip(0, side) - tops).astype(np.intp))
    row, slope = tops[splat] + step, rightwards[splat]
    down = row - rows[splat]
    rise, stretch = down * downwards[splat], 1 + slope**2
    # In each row, solve across^2 + down^2 + (slope * across + rise)^2 = radius^2.
    middle = -slope * rise / stretch
    half = np.sqrt((middle**2 + (radii[splat] ** 2 - down**2 - rise**2) / stretch).clip(0))
    left, right = (np.ceil(columns[splat] + middle + each).clip(0, side) for each in (-half, half))
    per_pixel = 2 * _DEPTH_STEPS / side
    left_depth = depths[splat] + (slope * (left - columns[splat]) + rise) * per_pixel
    left_value = left_depth.astype(np.int64) * 256 + brightness[splat]
    _fill_spans(buffer, row * side + left, right - left, left_value, slope * per_pixel)


def _fill_spans(
    buffer: np.ndarray, starts: np.ndarray, widths: np.ndarray, values: np.ndarray, depth_slopes: np.ndarray
) -> None:
    """Write horizontal runs of pixels into the buffer, wherever they are nearer than what it holds."""
    span, step = _runs(widths.astype(np.intp))
    pixels = values[span] + step * (np.rint(depth_slopes).astype(np.int64) * 256)[span]
    np.maximum.at(buffer, starts.astype(np.intp)[span] + step, pixels.astype(np.int32))


def _develop(pixels: np.ndarray, colour: Colour) -> Image.Image:
    """Average the samples of each pixel, and darken what lies behind its surroundings, as a soft shadow would."""
    covered = Image.fromarray((pixels > 0).astype(np.uint8) * 255).reduce(SUPERSAMPLING)
    lit = Image.fromarray(pixels.astype(np.uint8)).reduce(SUPERSAMPLING)
    nearness = ((pixels >> 21) - 256).clip(0, 255).astype(np.uint8)  # depth from -1 to 1, as a byte
    near = Image.fromarray(nearness).reduce(SUPERSAMPLING)
    blur = ImageFilter.BoxBlur(max(1, covered.width // 36))

    def mean(image: Image.Image, weight: Image.Image) -> np.ndarray:
        return np.asarray(image, dtype=np.float32) / np.asarray(weight, dtype=np.float32).clip(1)

    behind = mean(near.filter(blur), covered.filter(blur)) - mean(near, covered)
    brightness = mean(lit, covered) * (1 - (4 * behind - 0.02).clip(0, 0.3))
    grey = Image.fromarray((255 * brightness).clip(0, 255).astype(np.uint8))
    grey.putpalette(_palette(*colour))
    picture = grey.convert("RGBA")
    picture.putalpha(covered)
    return picture


@cache
def _palette(*colour: int) -> bytes:
    """Return 256 shades of a colour, from nearly black to a highlight."""
    ramps = [np.interp(np.arange(256), [0, 200, 255], [0.1 * c, c, (c + 255) / 2]) for c in colour]
    return np.column_stack(ramps).astype(np.uint8).tobytes()


def _add_markers(
    picture: Image.Image, pixels: np.ndarray, markers: Markers, view: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the markers onto the picture. Return their (k, 2) pixels in it, and which of them are visible."""
    side = len(pixels)
    layer = Image.new("RGBA", (side, side))
    pen = ImageDraw.Draw(layer)
    radius = markers.radius_pixels * SUPERSAMPLING
    columns, rows, depths = _on_screen(np.asarray(markers.points, dtype=float) @ view.T, side)
    surface = pixels[np.rint(rows).astype(int).clip(0, side - 1), np.rint(columns).astype(int).clip(0, side - 1)] >> 8
    visible = depths > surface - 0.08 * _DEPTH_STEPS
    opacity = np.where(visible, 255, 70)
    for k in np.lexsort((depths, opacity)):
        box = (columns[k] - radius, rows[k] - radius, columns[k] + radius, rows[k] + radius)
        fill = (*(int(channel) for channel in markers.colours[k][:3]), int(opacity[k]))
        pen.ellipse(box, fill=fill, outline=(255, 255, 255, int(opacity[k])), width=SUPERSAMPLING)
    picture.alpha_composite(layer.reduce(SUPERSAMPLING))
    return np.column_stack([columns, rows]) / SUPERSAMPLING, visible
